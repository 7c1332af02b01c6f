//! The changes to SAML mappings, each of which is one more member of its role or team.

use super::members::{FREE_REMOVALS, NOT_LISTED};
use super::role_parts::{changes_members, role_line};
use crate::datadog::{create_mapping, delete_mapping};
use crate::model::{
    AttributeIx, Holder, Kind, MANAGE_ACCESS, Mapping, MappingTarget, Place, RoleRef, Saml,
    missing_from,
};
use crate::operation::{
    Call, ChangeKey, Effect, Heading, Line, Milestone, Operation, Removal, Thing, Verb,
};
use crate::problem::{Code, Findings};
use crate::resolve::{Wanted, WantedPlace};
use crate::text::{Phrase, name, phrase, some_of};

/// One mapping that comes or goes.
#[derive(Debug, Clone, Copy)]
pub struct MappingChange {
    pub place: Place,
    pub attribute: AttributeIx,
    pub is_added: bool,
}

/// Every difference, by the name of the role or team.
pub fn changes(wanted: &Wanted<'_>) -> Vec<MappingChange> {
    let mut places = Vec::from_iter(
        wanted
            .places()
            .filter(|place| place.mappings.live != place.mappings.wanted),
    );
    places.sort_by_key(|place| (place.kind(), place.name, place.live.map(|live| live.id)));
    let mut changes = Vec::new();
    for WantedPlace {
        place, mappings, ..
    } in places
    {
        let added =
            missing_from(&mappings.live, &mappings.wanted).map(|attribute| (attribute, true));
        let removed =
            missing_from(&mappings.wanted, &mappings.live).map(|attribute| (attribute, false));
        changes.extend(
            added
                .chain(removed)
                .map(|(attribute, is_added)| MappingChange {
                    place,
                    attribute,
                    is_added,
                }),
        );
    }
    changes
}

/// An operation for each difference.
pub(super) fn operations<'a>(wanted: &'a Wanted<'a>) -> Vec<Operation<'a>> {
    changes(wanted)
        .into_iter()
        .map(|change| operation(wanted, change))
        .collect()
}

fn operation<'a>(wanted: &'a Wanted<'a>, change: MappingChange) -> Operation<'a> {
    let MappingChange {
        place,
        attribute,
        is_added,
    } = change;
    let (holder, pair, described) = (
        Holder::Attribute(attribute),
        &wanted.holders.attributes[attribute],
        wanted.place(place),
    );
    let live_id = described.live.map(|live| live.id);
    let mut key = ChangeKey::new(place.kind(), if is_added { Verb::Map } else { Verb::Unmap })
        .to_place(described.name, live_id);
    (key.saml_key, key.saml_value) = (Some(pair.key.clone()), Some(pair.value.clone()));
    let thing = Thing::Mapping(place, holder);
    let mut operation = Operation::new(key, thing.clone(), line(wanted, change), Vec::new());
    (operation.place, operation.holder) = (Some(place), Some(holder));
    if is_added {
        operation.calls.push(Call::new(move |now| {
            let target = MappingTarget::new(place.kind(), now.id(&place.into(), live_id));
            create_mapping(Mapping {
                id: now.id(&thing, None),
                key: pair.key.clone(),
                value: pair.value.clone(),
                target,
            })
        }));
        operation.needs.push(Milestone::Exists(place.into()));
        operation.makes.push(Milestone::Mapped(place));
    } else {
        let is_this = |live: &&Mapping| {
            Some(live.target.id()) == live_id && live.key == pair.key && live.value == pair.value
        };
        let twins = wanted
            .org
            .mappings_to(place.kind())
            .unwrap_or_default()
            .iter()
            .filter(is_this);
        operation
            .calls
            .extend(twins.map(|twin| Call::new(move |_| delete_mapping(twin.clone()))));
        // A login in between must find the mapping that replaces it.
        operation.needs.push(Milestone::Mapped(place));
        operation.makes.push(Milestone::Unmapped(place));
        operation.gap_if_early =
            Some("a login in between finds neither the old mapping nor the new one");
    }
    if let Place::Role(role) = place {
        add_effects_on_access(wanted, role, holder, &mut operation);
    }
    operation
}

/// A mapping to a role gives permissions, so it is ordered as a member of the role is.
fn add_effects_on_access(
    wanted: &Wanted<'_>,
    role: RoleRef,
    holder: Holder,
    operation: &mut Operation<'_>,
) {
    if operation.takes_away() {
        operation.effects.push(Effect::Remove(role, holder));
        // The attribute's new role may be what replaces it.
        operation.needs.insert(0, Milestone::HasRoles(holder));
    } else {
        operation.effects.push(Effect::Add(role, holder));
        operation
            .needs
            .extend(super::logs::before_first_member(wanted, role));
        operation.makes.push(Milestone::HasRoles(holder));
    }
}

fn line(
    wanted: &Wanted<'_>,
    MappingChange {
        place,
        attribute,
        is_added,
    }: MappingChange,
) -> Line {
    let (described, pair) = (wanted.place(place), &wanted.holders.attributes[attribute]);
    let (subject, target) = (format!("{}={}", pair.key, pair.value), described.name);
    let (phrase, difference) = match is_added {
        true => (
            phrase!("map {} to {}", name(&subject), described.mention()),
            format!("{subject} is listed but not mapped to {target}"),
        ),
        false => (
            phrase!("unmap {} from {}", name(&subject), described.mention()),
            format!("{subject} is mapped to {target} but not listed"),
        ),
    };
    let line = match place {
        Place::Role(role) => role_line(wanted, role, phrase),
        Place::Team(_) => Line::new(
            Heading {
                kind: Kind::Team,
                name: target.to_owned(),
                thing: place.into(),
            },
            phrase,
        ),
    };
    Line {
        gist: described.mention(),
        difference: described.live.map(|_| difference),
        reason: (!is_added).then(|| NOT_LISTED.to_owned()),
        ..line
    }
}

/// How many mappings go.
pub(super) fn removal(wanted: &Wanted<'_>) -> Removal {
    let managed = wanted.places().filter(|place| place.mappings.is_managed);
    Removal {
        what: "managed SAML mappings would go",
        going: changes(wanted)
            .iter()
            .filter(|change| !change.is_added)
            .count(),
        total: managed.map(|place| place.mappings.live.len()).sum(),
        free: FREE_REMOVALS,
        percent: Some(wanted.description.limits.max_removed_percent),
    }
}

/// Where mappings are enforced, a login replaces a person's roles by those that their attributes lead to.
fn check_logins(wanted: &Wanted<'_>, enforced: Option<bool>, findings: &mut Findings) {
    if enforced == Some(false) {
        return;
    }
    let (org, roles) = (wanted.org, &wanted.roles);
    let why = if enforced.is_some() {
        "this org enforces its mappings"
    } else {
        "this org may enforce its mappings (the switch could not be read)"
    };
    let staying = || roles.values().filter(|role| !role.standing.is_deleted());
    for (ix, attribute) in wanted.holders.attributes.iter_enumerated() {
        if !attribute.roles.is_empty() && !staying().any(|role| role.mappings.wanted.contains(&ix))
        {
            let message = phrase!(
                "{}={} is left with no role, and {}",
                name(&attribute.key),
                name(&attribute.value),
                why
            );
            findings.warn(
                Code::SamlNoRole,
                message,
                "people with no other mapped attribute lose every role and cannot log in by SAML",
            );
        }
    }
    let Some(manage) = org.permission_named(MANAGE_ACCESS) else {
        return;
    };
    let managing = wanted.holders.attributes.iter().filter(|attribute| {
        attribute
            .roles
            .iter()
            .any(|&role| org.grants[role].contains(manage))
    });
    let losers: Vec<String> = managing
        .map(|attribute| format!("{}={}", attribute.key, attribute.value))
        .collect();
    if !losers.is_empty()
        && !staying()
            .any(|role| role.permissions.contains(manage) && !role.mappings.wanted.is_empty())
    {
        let message = phrase!(
            "no SAML mapping would be left with {} ({} would lose it), and {}",
            MANAGE_ACCESS,
            name(some_of(losers, 5)),
            why
        );
        findings.block(
            Code::Lockout,
            message,
            "keep one mapping to a role that has it, or every admin loses it at their next login",
        );
    }
}

/// Refuses to delete a mapped role or team, and warns of what the next login does.
pub fn findings(wanted: &Wanted<'_>, saml: &Saml) -> Findings {
    let mut findings = Findings::default();
    check_logins(wanted, saml.enforced, &mut findings);
    if saml.enforced == Some(true) && changes_members(wanted) {
        let message = "this org enforces SAML role mappings, which overwrite a person's roles at their next login";
        let help = "change people's memberships in your identity provider instead";
        findings.warn(Code::SamlEnforced, message, help);
    }
    check_team_sources(wanted, saml.team_sources.as_deref(), &mut findings);
    for place in wanted
        .places()
        .filter(|place| place.standing.is_deleted() && !place.mappings.is_managed)
    {
        refuse_if_mapped(&place, wanted, saml, &mut findings);
    }
    findings
}

fn refuse_if_mapped(
    place: &WantedPlace<'_>,
    wanted: &Wanted<'_>,
    saml: &Saml,
    findings: &mut Findings,
) {
    let (kind, Some(live)) = (place.kind(), place.live) else {
        return;
    };
    let read = wanted.org.mappings_into(kind, live.id).map(Iterator::count);
    let uses = read.or_else(|| {
        Some(
            saml.mapped_ids(kind)?
                .iter()
                .filter(|&id| id == live.id)
                .count(),
        )
    });
    let unread = phrase!(
        "{} is to be deleted, but the SAML mappings could not be read, so it may still be in use",
        place.mention()
    );
    match uses {
        Some(0) => {}
        Some(uses) => {
            let message = phrase!(
                "{} is to be deleted, but is the target of {}",
                place.mention(),
                Phrase::count(uses, "SAML mapping")
            );
            findings.block(Code::in_use(kind), message, "remove the mapping first");
        }
        None if kind == Kind::Role => findings.warn(
            Code::SamlUnknown,
            unread,
            "check the mappings in Datadog before you apply",
        ),
        // Older snapshots have no mappings to teams, and a warning would stop a `--strict` run from one.
        None => findings.note(Code::SamlUnknown, unread),
    }
}

/// The org decides whether SAML, hand-made changes or both may put people into teams.
fn check_team_sources(wanted: &Wanted<'_>, sources: Option<&str>, findings: &mut Findings) {
    let mapped = wanted
        .teams
        .values()
        .filter(|team| team.mappings.is_managed && !team.mappings.wanted.is_empty());
    let handles = Phrase::some_of(mapped.map(|team| name(&team.handle)), 5);
    let changes_members = || {
        wanted
            .teams
            .values()
            .any(|team| team.standing.remains() && team.roster.members != team.live.enabled)
    };
    match sources {
        Some("manually") if !handles.is_empty() => {
            let message = phrase!(
                "the SAML mappings to the teams {} do nothing, since this org lets only people and the API change teams",
                handles
            );
            findings.warn(Code::NoEffect, message, "in Datadog's settings for teams, allow SAML as a further source; SAML alone removes the present members");
        }
        Some("saml_only") if changes_members() => {
            findings.warn(Code::ManagedTeam, "this org lets only SAML change a team's members, so Datadog may refuse those changes", "use `membership: watch`, or allow the API as a source too");
        }
        _ => {}
    }
}

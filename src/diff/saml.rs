//! The changes to SAML mappings, each of which is one more member of its role or team.

use super::members::{FREE_REMOVALS, NOT_LISTED};
use super::role_parts::{changes_members, role_wording};
use crate::datadog::{create_mapping, delete_mapping};
use crate::diagnostic::{Code, Diagnostics};
use crate::model::{
    AttributeIx, Kind, MANAGE_ACCESS, Mapping, MappingTarget, Principal, RoleOrTeam, RoleRef, Saml,
    missing_from,
};
use crate::operation::{
    Call, ChangeKey, Effect, Heading, Milestone, Operation, Removal, Resource, Verb, Wording,
};
use crate::resolve::{DesiredRoleOrTeam, DesiredState};
use crate::text::{Phrase, name, phrase, some_of};

/// One mapping that comes or goes.
#[derive(Debug, Clone, Copy)]
pub struct MappingChange {
    pub role_or_team: RoleOrTeam,
    pub attribute: AttributeIx,
    pub is_added: bool,
}

/// Every difference, by the name of the role or team.
pub fn changes(desired: &DesiredState<'_>) -> Vec<MappingChange> {
    let mut roles_and_teams = Vec::from_iter(
        desired
            .roles_and_teams()
            .filter(|role_or_team| role_or_team.mappings.live != role_or_team.mappings.desired),
    );
    roles_and_teams.sort_by_key(|role_or_team| {
        (
            role_or_team.kind(),
            role_or_team.name,
            role_or_team.live.map(|live| live.id),
        )
    });
    let mut changes = Vec::new();
    for DesiredRoleOrTeam {
        reference: role_or_team,
        mappings,
        ..
    } in roles_and_teams
    {
        let added =
            missing_from(&mappings.live, &mappings.desired).map(|attribute| (attribute, true));
        let removed =
            missing_from(&mappings.desired, &mappings.live).map(|attribute| (attribute, false));
        changes.extend(
            added
                .chain(removed)
                .map(|(attribute, is_added)| MappingChange {
                    role_or_team,
                    attribute,
                    is_added,
                }),
        );
    }
    changes
}

/// An operation for each difference.
pub(super) fn operations<'a>(desired: &'a DesiredState<'a>) -> Vec<Operation<'a>> {
    changes(desired)
        .into_iter()
        .map(|change| operation(desired, change))
        .collect()
}

fn operation<'a>(desired: &'a DesiredState<'a>, change: MappingChange) -> Operation<'a> {
    let MappingChange {
        role_or_team,
        attribute,
        is_added,
    } = change;
    let (principal, pair, described) = (
        Principal::Attribute(attribute),
        &desired.principals.attributes[attribute],
        desired.role_or_team(role_or_team),
    );
    let live_id = described.live.map(|live| live.id);
    let mut key = ChangeKey::new(
        role_or_team.kind(),
        if is_added { Verb::Map } else { Verb::Unmap },
    )
    .with_role_or_team(described.name, live_id);
    (key.saml_key, key.saml_value) = (Some(pair.key.clone()), Some(pair.value.clone()));
    let resource = Resource::Mapping(role_or_team, principal);
    let mut operation = Operation::new(key, resource.clone(), wording(desired, change), Vec::new());
    (operation.role_or_team, operation.principal) = (Some(role_or_team), Some(principal));
    if is_added {
        operation.calls.push(Call::new(move |current| {
            let target = MappingTarget::new(
                role_or_team.kind(),
                current.id(&role_or_team.into(), live_id),
            );
            create_mapping(Mapping {
                id: current.id(&resource, None),
                key: pair.key.clone(),
                value: pair.value.clone(),
                target,
            })
        }));
        operation.needs.push(Milestone::Exists(role_or_team.into()));
        operation.makes.push(Milestone::Mapped(role_or_team));
    } else {
        let is_this = |live: &&Mapping| {
            Some(live.target.id()) == live_id && live.key == pair.key && live.value == pair.value
        };
        let duplicates = desired
            .org
            .mappings_to(role_or_team.kind())
            .unwrap_or_default()
            .iter()
            .filter(is_this);
        operation.calls.extend(
            duplicates.map(|duplicate| Call::new(move |_| delete_mapping(duplicate.clone()))),
        );
        // A login in between must find the mapping that replaces it.
        operation.needs.push(Milestone::Mapped(role_or_team));
        operation.makes.push(Milestone::Unmapped(role_or_team));
        operation.gap_if_early =
            Some("a login in between finds neither the old mapping nor the new one");
    }
    if let RoleOrTeam::Role(role) = role_or_team {
        add_effects_on_access(desired, role, principal, &mut operation);
    }
    operation
}

/// A mapping to a role gives permissions, so it is ordered as a member of the role is.
fn add_effects_on_access(
    desired: &DesiredState<'_>,
    role: RoleRef,
    principal: Principal,
    operation: &mut Operation<'_>,
) {
    if operation.takes_away() {
        operation.effects.push(Effect::Remove(role, principal));
        // The attribute's new role may be what replaces it.
        operation.needs.insert(0, Milestone::HasRoles(principal));
    } else {
        operation.effects.push(Effect::Add(role, principal));
        operation
            .needs
            .extend(super::logs::before_first_member(desired, role));
        operation.makes.push(Milestone::HasRoles(principal));
    }
}

fn wording(
    desired: &DesiredState<'_>,
    MappingChange {
        role_or_team,
        attribute,
        is_added,
    }: MappingChange,
) -> Wording {
    let (described, pair) = (
        desired.role_or_team(role_or_team),
        &desired.principals.attributes[attribute],
    );
    let (subject, target) = (format!("{}={}", pair.key, pair.value), described.name);
    let (phrase, difference) = match is_added {
        true => (
            phrase!("map {} to {}", name(&subject), described.display_name()),
            format!("{subject} is listed but not mapped to {target}"),
        ),
        false => (
            phrase!("unmap {} from {}", name(&subject), described.display_name()),
            format!("{subject} is mapped to {target} but not listed"),
        ),
    };
    let wording = match role_or_team {
        RoleOrTeam::Role(role) => role_wording(desired, role, phrase),
        RoleOrTeam::Team(_) => Wording::new(
            Heading {
                kind: Kind::Team,
                name: target.to_owned(),
                resource: role_or_team.into(),
            },
            phrase,
        ),
    };
    Wording {
        short: described.display_name(),
        difference: described.live.map(|_| difference),
        reason: (!is_added).then(|| NOT_LISTED.to_owned()),
        ..wording
    }
}

/// How many mappings go.
pub(super) fn removal(desired: &DesiredState<'_>) -> Removal {
    let managed = desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.mappings.is_managed);
    Removal {
        what: "managed SAML mappings would go",
        going: changes(desired)
            .iter()
            .filter(|change| !change.is_added)
            .count(),
        total: managed
            .map(|role_or_team| role_or_team.mappings.live.len())
            .sum(),
        free: FREE_REMOVALS,
        percent: Some(desired.config.limits.max_removed_percent),
    }
}

/// Where mappings are enforced, a login replaces a person's roles by those that their attributes lead to.
fn check_logins(desired: &DesiredState<'_>, enforced: Option<bool>, diagnostics: &mut Diagnostics) {
    if enforced == Some(false) {
        return;
    }
    let (org, roles) = (desired.org, &desired.roles);
    let why = if enforced.is_some() {
        "this org enforces its mappings"
    } else {
        "this org may enforce its mappings (the switch could not be read)"
    };
    let staying = || roles.values().filter(|role| !role.management.is_deleted());
    for (ix, attribute) in desired.principals.attributes.iter_enumerated() {
        if !attribute.roles.is_empty() && !staying().any(|role| role.mappings.desired.contains(&ix))
        {
            let message = phrase!(
                "{}={} is left with no role, and {}",
                name(&attribute.key),
                name(&attribute.value),
                why
            );
            diagnostics.warn(
                Code::SamlNoRole,
                message,
                "people with no other mapped attribute lose every role and cannot log in by SAML",
            );
        }
    }
    let Some(manage) = org.permission_named(MANAGE_ACCESS) else {
        return;
    };
    let managing = desired.principals.attributes.iter().filter(|attribute| {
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
            .any(|role| role.permissions.contains(manage) && !role.mappings.desired.is_empty())
    {
        let message = phrase!(
            "no SAML mapping would be left with {} ({} would lose it), and {}",
            MANAGE_ACCESS,
            name(some_of(losers, 5)),
            why
        );
        diagnostics.refuse(
            Code::Lockout,
            message,
            "keep one mapping to a role that has it, or every admin loses it at their next login",
        );
    }
}

/// Refuses to delete a mapped role or team, and warns of what the next login does.
pub fn diagnostics(desired: &DesiredState<'_>, saml: &Saml) -> Diagnostics {
    let mut diagnostics = Diagnostics::default();
    check_logins(desired, saml.enforced, &mut diagnostics);
    if saml.enforced == Some(true) && changes_members(desired) {
        let message = "this org enforces SAML role mappings, which overwrite a person's roles at their next login";
        let help = "change people's memberships in your identity provider instead";
        diagnostics.warn(Code::SamlEnforced, message, help);
    }
    check_team_sources(desired, saml.team_sources.as_deref(), &mut diagnostics);
    for role_or_team in desired.roles_and_teams().filter(|role_or_team| {
        role_or_team.management.is_deleted() && !role_or_team.mappings.is_managed
    }) {
        refuse_if_mapped(&role_or_team, desired, saml, &mut diagnostics);
    }
    diagnostics
}

fn refuse_if_mapped(
    role_or_team: &DesiredRoleOrTeam<'_>,
    desired: &DesiredState<'_>,
    saml: &Saml,
    diagnostics: &mut Diagnostics,
) {
    let (kind, Some(live)) = (role_or_team.kind(), role_or_team.live) else {
        return;
    };
    let read = desired
        .org
        .mappings_into(kind, live.id)
        .map(Iterator::count);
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
        role_or_team.display_name()
    );
    match uses {
        Some(0) => {}
        Some(uses) => {
            let message = phrase!(
                "{} is to be deleted, but is the target of {}",
                role_or_team.display_name(),
                Phrase::count(uses, "SAML mapping")
            );
            diagnostics.refuse(Code::in_use(kind), message, "remove the mapping first");
        }
        None if kind == Kind::Role => diagnostics.warn(
            Code::SamlUnknown,
            unread,
            "check the mappings in Datadog before you apply",
        ),
        // Older snapshots have no mappings to teams, and a warning would stop a `--strict` run from one.
        None => diagnostics.note(Code::SamlUnknown, unread),
    }
}

/// The org decides whether SAML, hand-made changes or both may put people into teams.
fn check_team_sources(
    desired: &DesiredState<'_>,
    sources: Option<&str>,
    diagnostics: &mut Diagnostics,
) {
    let mapped = desired
        .teams
        .values()
        .filter(|team| team.mappings.is_managed && !team.mappings.desired.is_empty());
    let handles = Phrase::some_of(mapped.map(|team| name(&team.handle)), 5);
    let changes_members = || {
        desired
            .teams
            .values()
            .any(|team| team.management.remains() && team.members.after != team.live.enabled)
    };
    match sources {
        Some("manually") if !handles.is_empty() => {
            let message = phrase!(
                "the SAML mappings to the teams {} do nothing, since this org lets only people and the API change teams",
                handles
            );
            diagnostics.warn(Code::NoEffect, message, "in Datadog's settings for teams, allow SAML as a further source; SAML alone removes the present members");
        }
        Some("saml_only") if changes_members() => {
            diagnostics.warn(Code::ManagedTeam, "this org lets only SAML change a team's members, so Datadog may refuse those changes", "use `membership: watch`, or allow the API as a source too");
        }
        _ => {}
    }
}

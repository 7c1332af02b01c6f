//! The changes to SAML mappings, each of which is one more member of its role.

use super::members::{FREE_REMOVALS, NOT_LISTED};
use super::role_parts::{by_name, changes_members, role_key, role_line, target};
use crate::datadog::{create_mapping, delete_mapping};
use crate::model::{
    AttributeIx, Holder, MANAGE_ACCESS, Mapping, Place, RoleRef, Saml, missing_from,
};
use crate::operation::{Call, Effect, Line, Milestone, Operation, Removal, Thing, Verb};
use crate::problem::{Code, Findings};
use crate::resolve::Wanted;
use crate::text::{Phrase, name, phrase, quoted, some_of};

/// One mapping that comes or goes.
#[derive(Debug, Clone, Copy)]
pub struct MappingChange {
    pub role: RoleRef,
    pub attribute: AttributeIx,
    pub is_added: bool,
}

/// Every difference, by the role's name.
pub fn changes(wanted: &Wanted<'_>) -> Vec<MappingChange> {
    let mut changes = Vec::new();
    for role in by_name(wanted) {
        let mappings = &wanted.roles[role].mappings;
        changes.extend(
            missing_from(&mappings.live, &mappings.wanted).map(|attribute| MappingChange {
                role,
                attribute,
                is_added: true,
            }),
        );
        changes.extend(
            missing_from(&mappings.wanted, &mappings.live).map(|attribute| MappingChange {
                role,
                attribute,
                is_added: false,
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
        role,
        attribute,
        is_added,
    } = change;
    let (holder, pair) = (
        Holder::Attribute(attribute),
        &wanted.holders.attributes[attribute],
    );
    let mut key = role_key(wanted, role, if is_added { Verb::Map } else { Verb::Unmap });
    (key.saml_key, key.saml_value) = (Some(pair.key.clone()), Some(pair.value.clone()));
    let thing = Thing::Mapping(role, holder);
    let mut operation = Operation::new(key, thing.clone(), line(wanted, change), Vec::new());
    (operation.place, operation.holder) = (Some(Place::Role(role)), Some(holder));
    if is_added {
        operation.calls.push(Call::new(move |now| {
            create_mapping(Mapping {
                id: now.id(&thing, None),
                key: pair.key.clone(),
                value: pair.value.clone(),
                role_id: target(wanted, role, now).id,
            })
        }));
        operation.effects.push(Effect::Add(role, holder));
        operation.needs.push(Milestone::Exists(Thing::Role(role)));
        operation
            .needs
            .extend(super::logs::before_first_member(wanted, role));
        operation
            .makes
            .extend([Milestone::HasRoles(holder), Milestone::Mapped(role)]);
    } else {
        let is_this = |live: &&Mapping| {
            operation.key.role_id.as_ref() == Some(&live.role_id)
                && live.key == pair.key
                && live.value == pair.value
        };
        let twins: Vec<&Mapping> = wanted
            .org
            .mappings
            .iter()
            .flatten()
            .filter(is_this)
            .collect();
        operation.calls.extend(
            twins
                .into_iter()
                .map(|twin| Call::new(move |_| delete_mapping(twin.clone()))),
        );
        operation.effects.push(Effect::Remove(role, holder));
        // A login in between must find the mapping that replaces it: the attribute's new one, or the role's.
        operation
            .needs
            .extend([Milestone::HasRoles(holder), Milestone::Mapped(role)]);
        operation.makes.push(Milestone::Unmapped(role));
        operation.gap_if_early =
            Some("a login in between finds neither the old mapping nor the new one");
    }
    operation
}

fn line(
    wanted: &Wanted<'_>,
    MappingChange {
        role,
        attribute,
        is_added,
    }: MappingChange,
) -> Line {
    let (role_name, pair) = (
        &wanted.roles[role].name,
        &wanted.holders.attributes[attribute],
    );
    let subject = format!("{}={}", pair.key, pair.value);
    let (phrase, difference) = match is_added {
        true => (
            phrase!("map {} to {}", name(&subject), quoted(role_name)),
            format!("{subject} is listed but not mapped to {role_name}"),
        ),
        false => (
            phrase!("unmap {} from {}", name(&subject), quoted(role_name)),
            format!("{subject} is mapped to {role_name} but not listed"),
        ),
    };
    Line {
        gist: quoted(role_name),
        difference: role.live().map(|_| difference),
        reason: (!is_added).then(|| NOT_LISTED.to_owned()),
        ..role_line(wanted, role, phrase)
    }
}

/// How many mappings go.
pub(super) fn removal(wanted: &Wanted<'_>) -> Removal {
    let managed = wanted
        .roles
        .values()
        .filter(|role| role.mappings.is_managed);
    Removal {
        what: "managed SAML mappings would go",
        going: changes(wanted)
            .iter()
            .filter(|change| !change.is_added)
            .count(),
        total: managed.map(|role| role.mappings.live.len()).sum(),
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

/// Refuses to delete a mapped role, and warns of what the next login does.
pub fn findings(wanted: &Wanted<'_>, saml: &Saml) -> Findings {
    let mut findings = Findings::default();
    check_logins(wanted, saml.enforced, &mut findings);
    if saml.enforced == Some(true) && changes_members(wanted) {
        let message = "this org enforces SAML role mappings, which overwrite a person's roles at their next login";
        let help = "change people's memberships in your identity provider instead";
        findings.warn(Code::SamlEnforced, message, help);
    }
    let read = wanted.org.mappings.as_ref().map(|mappings| {
        mappings
            .iter()
            .map(|mapping| mapping.role_id.clone())
            .collect()
    });
    let Some(mapped) = read.as_ref().or(saml.mapped_role_ids.as_ref()) else {
        if wanted.roles.values().any(|role| role.standing.is_deleted()) {
            let message =
                "the SAML mappings could not be read, so a role to be deleted may still be in use";
            findings.warn(
                Code::SamlUnknown,
                message,
                "check the mappings in Datadog before you apply",
            );
        }
        return findings;
    };
    for (live, role) in wanted.org.roles.iter().zip(&wanted.roles.live) {
        let uses = mapped.iter().filter(|&id| *id == live.id).count();
        if role.standing.is_deleted() && !role.mappings.is_managed && uses > 0 {
            let message = phrase!(
                "{} is to be deleted, but is the target of {}",
                quoted(&live.name),
                Phrase::count(uses, "SAML mapping")
            );
            findings.block(Code::RoleInUse, message, "remove the mapping first");
        }
    }
    findings
}

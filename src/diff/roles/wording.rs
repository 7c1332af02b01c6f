//! Describes changes to roles for reports.

use super::changes::{Action, RoleChange, changes, old_name, old_sources};
use crate::config::write::{EntryText, RoleText};
use crate::diff::members::{NOT_LISTED, aside, describe_deletion, describe_membership};
use crate::diff::role_parts::role_wording;
use crate::model::{AttributeIx, PermissionSet, Principal, RoleRef};
use crate::operation::{Sign, Wording, YamlPair};
use crate::resolve::DesiredState;
use crate::resolve::roles::DesiredRole;
use crate::text::{Phrase, composed, name, phrase, quoted};

/// The most permissions to name in each list of a new role's summary.
const NAMED: usize = 5;

pub fn wording(desired: &DesiredState<'_>, change: RoleChange) -> Wording {
    let (role, verb) = (&desired.roles[change.role], change.action.verb());
    let (subject, reason) = match change.action {
        Action::Grant(permission) | Action::Revoke(permission) => (
            Some(desired.org.permission_name(permission)),
            role.permission_reasons.get(&permission).cloned(),
        ),
        Action::Add(principal) | Action::Remove(principal) => (
            Some(desired.principals.label(principal)),
            role.members.reason(principal, desired.scope.now),
        ),
        Action::Delete => (
            None,
            role.management.deletion.map(|why| why.reason().to_owned()),
        ),
        Action::Create | Action::Update => (None, None),
    };
    let takes = verb.sign() == Sign::Takes;
    let reason = reason.as_deref().or(takes.then_some(NOT_LISTED));
    let phrase = match subject {
        Some(subject) if takes => phrase!(
            "{} {} from {}",
            verb.word(),
            name(subject),
            quoted(&role.name)
        ),
        Some(subject) => phrase!(
            "{} {} to {}",
            verb.word(),
            name(subject),
            quoted(&role.name)
        ),
        None => phrase!("{} {}", verb.word(), quoted(&role.name)),
    };
    let is_said_by_create = change.role.live().is_none() && change.action != Action::Create;
    let (short, found) = short(desired, change);
    Wording {
        short,
        as_drift: found,
        difference: (!is_said_by_create)
            .then(|| difference(desired, change, subject.unwrap_or_default(), reason)),
        reason: reason.map(str::to_owned),
        renamed_from: old_name(desired, change.role)
            .filter(|_| change.action == Action::Update)
            .map(str::to_owned),
        ..role_wording(desired, change.role, phrase)
    }
}

/// Formats the names in `receives_permissions_from`, or returns "no role" if there are none.
pub fn sources(names: &[String]) -> Phrase {
    if names.is_empty() {
        "no role".into()
    } else {
        Phrase::join(names.iter().map(quoted), " and ")
    }
}

/// Returns the short description of the change, and its description as drift if that differs.
fn short(desired: &DesiredState<'_>, change: RoleChange) -> (Phrase, Option<Phrase>) {
    let role = &desired.roles[change.role];
    match change.action {
        Action::Create => (new_role(desired, change.role), Some("is missing".into())),
        Action::Update => {
            let (old, receives) = (
                old_name(desired, change.role),
                old_sources(desired, change.role),
            );
            let planned = [
                old.map(|old| phrase!("renamed from {}", quoted(old))),
                receives.as_ref().map(|old| {
                    phrase!(
                        "receives permissions from {} (was: {})",
                        sources(&role.receives_from),
                        sources(old)
                    )
                }),
            ];
            (
                Phrase::join(planned.into_iter().flatten(), "; "),
                Some(other_settings(desired, change.role)),
            )
        }
        Action::Delete => {
            let (short, found) = describe_deletion(
                &role.management,
                desired.org.members_of(change.role),
                desired,
            );
            (short, Some(found))
        }
        Action::Add(principal) | Action::Remove(principal) => (
            describe_membership(quoted(&role.name), &role.members, principal, desired),
            None,
        ),
        Action::Grant(_) | Action::Revoke(_) => (Phrase::default(), None),
    }
}

/// Describes a new role as the roles that it extends or clones, plus and minus individual permissions.
fn new_role(desired: &DesiredState<'_>, reference: RoleRef) -> Phrase {
    let (org, role) = (desired.org, &desired.roles[reference]);
    let parents = role.entry.map_or(&[][..], |entry| {
        if entry.extends.is_empty() {
            entry.clone_from.as_slice()
        } else {
            &entry.extends
        }
    });
    let is_parent = |other: &&DesiredRole<'_>| {
        parents
            .iter()
            .any(|parent| composed(&other.name) == parent.value)
    };
    let (known_parents, privileges) = (
        Vec::from_iter(desired.roles.values().filter(is_parent)),
        desired.privileges(),
    );
    let (basis, lent) = match known_parents[..] {
        [] => ("the defaults".into(), org.defaults.clone()),
        _ => (
            Phrase::join(
                known_parents.iter().map(|parent| quoted(&parent.name)),
                " and ",
            ),
            PermissionSet::union(known_parents.iter().map(|parent| &parent.permissions)),
        ),
    };
    let mut short = phrase!("new: {}", basis);
    for (mark, set) in [
        ("+", &role.permissions - &lent),
        ("-", &(&lent - &role.permissions) - &org.uncatalogued),
    ] {
        if !set.is_empty() {
            short.push(phrase!(" {} {}", mark, privileges.list(org, &set, NAMED)));
        }
    }
    if !role.receives_from.is_empty() {
        short.push(phrase!(
            "; receives permissions from {}",
            sources(&role.receives_from)
        ));
    }
    short
}

/// Describes how the role's name or `receives_permissions_from` differs in Datadog, as words that follow the name.
fn other_settings(desired: &DesiredState<'_>, role: RoleRef) -> Phrase {
    let parts = [
        old_name(desired, role).map(|old| phrase!("is named {} in Datadog", quoted(old))),
        old_sources(desired, role).map(|old| {
            phrase!(
                "receives permissions from {}, not from {}",
                sources(&old),
                sources(&desired.roles[role].receives_from)
            )
        }),
    ];
    Phrase::join(parts.into_iter().flatten(), " and ")
}

fn difference(
    desired: &DesiredState<'_>,
    change: RoleChange,
    subject: &str,
    reason: Option<&str>,
) -> String {
    let described = &desired.roles[change.role];
    let (role, why) = (&described.name, aside(reason));
    match change.action {
        Action::Create => format!("{role} is listed but does not exist in Datadog"),
        Action::Update => format!("{role} {}", other_settings(desired, change.role)),
        Action::Grant(_) => format!("{role} lacks {subject}, which the files give it{why}"),
        Action::Revoke(_) => format!("{role} has {subject}, which the files do not give it{why}"),
        Action::Add(_) => format!("{subject} is listed but does not have {role}{why}"),
        Action::Remove(principal)
            if !why.is_empty() || desired.principals.is_leaving(principal) =>
        {
            format!("{subject} still has {role}{why}")
        }
        Action::Remove(_) => format!("{subject} has {role} but is not listed"),
        Action::Delete if described.management.is_pruned() => {
            format!("{role} exists in Datadog but no file lists it")
        }
        Action::Delete => format!("{role} exists in Datadog but is marked delete: true"),
    }
}

/// Returns the live and the desired YAML of each changed role.
pub fn yaml_pairs(desired: &DesiredState<'_>) -> Vec<YamlPair> {
    let org = desired.org;
    let text = |name: &str,
                receives_from: &[String],
                permissions: &PermissionSet,
                members: &[Principal],
                attributes: &[AttributeIx],
                query: Option<&str>| {
        let principals = members
            .iter()
            .copied()
            .chain(attributes.iter().copied().map(Principal::Attribute));
        let text = RoleText {
            name: name.to_owned(),
            receives_from: receives_from.to_vec(),
            permissions: Some(
                org.names(permissions)
                    .into_iter()
                    .map(str::to_owned)
                    .collect(),
            ),
            log_restriction: query.map(|query| Some(query.to_owned())),
            members: Some(
                principals
                    .map(|principal| desired.principals.label(principal).to_owned())
                    .collect(),
            ),
            ..RoleText::default()
        };
        text.block()
    };
    let of_role = |reference: RoleRef| {
        let role = &desired.roles[reference];
        let live = reference.live().map(|ix| {
            text(
                &org.roles[ix].name,
                &org.roles[ix].receives_from,
                &org.grants[ix],
                &org.members[ix],
                &role.mappings.live,
                role.restrictions.live,
            )
        });
        let after = (!role.management.is_deleted()).then(|| {
            text(
                &role.name,
                &role.receives_from,
                &role.permissions,
                &role.members.after,
                &role.mappings.desired,
                role.restrictions.desired,
            )
        });
        YamlPair {
            live_name: old_name(desired, reference)
                .unwrap_or(&role.name)
                .to_owned(),
            live: live.unwrap_or_default(),
            desired_name: role.name.clone(),
            desired: after.unwrap_or_default(),
        }
    };
    let mut changed: Vec<RoleRef> = changes(desired).iter().map(|change| change.role).collect();
    changed.extend(
        crate::diff::saml::changes(desired)
            .iter()
            .filter_map(|change| change.role_or_team.role()),
    );
    changed.extend(crate::diff::logs::changes(desired));
    changed.sort_by_key(|&role| (&desired.roles[role].name, role));
    changed.dedup();
    changed.into_iter().map(of_role).collect()
}

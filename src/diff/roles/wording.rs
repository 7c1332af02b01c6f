//! Changes to roles, in words.

use super::changes::{Action, RoleChange, changes, old_name, old_sources};
use crate::config::write::{EntryText, RoleText};
use crate::diff::members::{NOT_LISTED, aside};
use crate::diff::role_parts::{role_line, starting_permissions};
use crate::model::{AttributeIx, Holder, PermissionSet, RoleRef};
use crate::operation::{Detail, Line, Sides, Sign};
use crate::resolve::Wanted;
use crate::text::{count, some_of};

/// How a change reads.
pub fn line(wanted: &Wanted<'_>, change: RoleChange) -> Line {
    let (role, verb) = (&wanted.roles[change.role], change.action.verb());
    let (subject, reason) = match change.action {
        Action::Grant(permission) | Action::Revoke(permission) => (
            Some(wanted.org.permission_name(permission)),
            role.permission_reasons.get(&permission).cloned(),
        ),
        Action::Add(holder) | Action::Remove(holder) => (
            Some(wanted.holders.label(holder)),
            role.roster.reason(holder, wanted.scope.now),
        ),
        Action::Delete => (
            None,
            role.standing.deletion.map(|why| why.reason().to_owned()),
        ),
        Action::Create | Action::Update => (None, None),
    };
    let takes = verb.sign() == Sign::Takes;
    let reason = reason.as_deref().or(takes.then_some(NOT_LISTED));
    let phrase = match subject {
        Some(subject) if takes => format!("{} {subject} from \"{}\"", verb.word(), role.name),
        Some(subject) => format!("{} {subject} to \"{}\"", verb.word(), role.name),
        None => format!("{} \"{}\"", verb.word(), role.name),
    };
    let is_said_by_create = change.role.live().is_none() && change.action != Action::Create;
    Line {
        subject: subject.map(str::to_owned),
        remark: remark(wanted, change, reason.unwrap_or_default()),
        details: if change.action == Action::Create {
            starting_details(wanted, change.role)
        } else {
            Vec::new()
        },
        difference: (!is_said_by_create)
            .then(|| difference(wanted, change, subject.unwrap_or_default(), reason)),
        reason: reason.map(str::to_owned),
        renamed_from: old_name(wanted, change.role)
            .filter(|_| change.action == Action::Update)
            .map(str::to_owned),
        ..role_line(wanted, change.role, phrase)
    }
}

/// "Datadog Admin Role", or "no role".
pub fn sources(names: &[String]) -> String {
    if names.is_empty() {
        "no role".to_owned()
    } else {
        names.join(" and ")
    }
}

fn remark(wanted: &Wanted<'_>, change: RoleChange, reason: &str) -> String {
    let role = &wanted.roles[change.role];
    let receives = sources(&role.receives_from);
    match change.action {
        Action::Create => {
            let mut remark = "create".to_owned();
            if let Some(source) = role
                .creation
                .as_ref()
                .and_then(|creation| creation.clone_of)
            {
                remark += &format!(" as a copy of \"{}\"", wanted.roles.live[source].name);
            }
            if !role.receives_from.is_empty() {
                remark += &format!(", receiving permissions from {receives}");
            }
            remark
        }
        Action::Update => {
            let mut parts = Vec::new();
            if let Some(old) = old_name(wanted, change.role) {
                parts.push(format!("rename from \"{old}\""));
            }
            if let Some(old) = old_sources(wanted, change.role) {
                parts.push(format!(
                    "receive permissions from {receives} instead of {}",
                    sources(&old)
                ));
            }
            parts.join(", ")
        }
        Action::Delete => {
            let holders = wanted.org.members_of(change.role);
            let labels = holders.iter().map(|&holder| wanted.holders.label(holder));
            let names = if holders.is_empty() {
                "nobody".to_owned()
            } else {
                some_of(labels, 5)
            };
            format!("delete, because {reason}; its members: {names}")
        }
        Action::Grant(_) | Action::Revoke(_) | Action::Add(_) | Action::Remove(_) => {
            reason.to_owned()
        }
    }
}

/// What a new role is created with, its defaults folded into a count.
fn starting_details(wanted: &Wanted<'_>, reference: RoleRef) -> Vec<Detail> {
    let (org, role) = (wanted.org, &wanted.roles[reference]);
    let start = starting_permissions(wanted, reference);
    let counted = |number, noun| Detail {
        subject: None,
        remark: count(number, noun),
    };
    if role
        .creation
        .as_ref()
        .is_some_and(|creation| creation.clone_of.is_some())
    {
        return vec![counted(org.names(start).len(), "copied permission")];
    }
    let has_defaults = !org.defaults.is_empty() && org.defaults.is_subset(start);
    let listed = if has_defaults {
        start - &org.defaults
    } else {
        start.clone()
    };
    let named = listed.iter().map(|permission| Detail {
        subject: Some(org.permission_name(permission).to_owned()),
        remark: role
            .permission_reasons
            .get(&permission)
            .cloned()
            .unwrap_or_default(),
    });
    named
        .chain(has_defaults.then(|| counted(org.defaults.len(), "default permission")))
        .collect()
}

fn difference(
    wanted: &Wanted<'_>,
    change: RoleChange,
    subject: &str,
    reason: Option<&str>,
) -> String {
    let described = &wanted.roles[change.role];
    let (role, why) = (&described.name, aside(reason));
    match change.action {
        Action::Create => format!("{role} is listed but does not exist in Datadog"),
        Action::Update => {
            let mut parts = Vec::new();
            if let Some(old) = old_name(wanted, change.role) {
                parts.push(format!("is named \"{old}\" in Datadog"));
            }
            if let Some(old) = old_sources(wanted, change.role) {
                parts.push(format!(
                    "receives permissions from {}, not from {}",
                    sources(&old),
                    sources(&described.receives_from)
                ));
            }
            format!("{role} {}", parts.join(" and "))
        }
        Action::Grant(_) => format!("{role} lacks {subject}, which the files give it{why}"),
        Action::Revoke(_) => format!("{role} has {subject}, which the files do not give it{why}"),
        Action::Add(_) => format!("{subject} is listed but does not hold {role}{why}"),
        Action::Remove(holder) if !why.is_empty() || wanted.holders.is_leaving(holder) => {
            format!("{subject} still holds {role}{why}")
        }
        Action::Remove(_) => format!("{subject} holds {role} but is not listed"),
        Action::Delete if described.standing.is_pruned() => {
            format!("{role} exists in Datadog but no file lists it")
        }
        Action::Delete => format!("{role} exists in Datadog but is marked delete: true"),
    }
}

/// Each changed role as it is and as it should be.
pub fn sides(wanted: &Wanted<'_>) -> Vec<Sides> {
    let org = wanted.org;
    let text = |name: &str,
                receives_from: &[String],
                permissions: &PermissionSet,
                members: &[Holder],
                attributes: &[AttributeIx],
                query: Option<&str>| {
        let holders = members
            .iter()
            .copied()
            .chain(attributes.iter().copied().map(Holder::Attribute));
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
                holders
                    .map(|holder| wanted.holders.label(holder).to_owned())
                    .collect(),
            ),
            ..RoleText::default()
        };
        text.block()
    };
    let of_role = |reference: RoleRef| {
        let role = &wanted.roles[reference];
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
        let after = (!role.standing.is_deleted()).then(|| {
            text(
                &role.name,
                &role.receives_from,
                &role.permissions,
                &role.roster.members,
                &role.mappings.wanted,
                role.restrictions.wanted,
            )
        });
        Sides {
            live_name: old_name(wanted, reference).unwrap_or(&role.name).to_owned(),
            live: live.unwrap_or_default(),
            wanted_name: role.name.clone(),
            wanted: after.unwrap_or_default(),
        }
    };
    let mut changed: Vec<RoleRef> = changes(wanted).iter().map(|change| change.role).collect();
    changed.extend(
        crate::diff::saml::changes(wanted)
            .iter()
            .map(|change| change.role),
    );
    changed.extend(crate::diff::logs::changes(wanted));
    changed.sort_by_key(|&role| (&wanted.roles[role].name, role));
    changed.dedup();
    changed.into_iter().map(of_role).collect()
}

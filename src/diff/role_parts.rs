//! What every change to a role needs, whether it is to its permissions, its mappings or its logs.

use crate::config::Who;
use crate::datadog::RoleTarget;
use crate::model::{Kind, PermissionSet, RoleRef};
use crate::operation::{ChangeKey, Heading, LastEdit, Line, Now, Thing, Verb};
use crate::resolve::roles::WantedRole;
use crate::resolve::{Found, Wanted};
use crate::text::{Phrase, fold};

/// Every role, by the name that it ends with.
pub fn by_name(wanted: &Wanted<'_>) -> Vec<RoleRef> {
    let mut roles: Vec<RoleRef> = wanted.roles.iter().map(|(role, _)| role).collect();
    roles.sort_by_key(|&role| (&wanted.roles[role].name, live_id(wanted, role)));
    roles
}

/// The role's permissions before any grant or revoke.
pub fn starting_permissions<'a>(wanted: &'a Wanted<'_>, role: RoleRef) -> &'a PermissionSet {
    match (role, wanted.roles[role].creation.as_ref()) {
        (_, Some(creation)) => &creation.permissions,
        (RoleRef::Live(role), None) => &wanted.org.grants[role],
        (RoleRef::New(_), None) => &wanted.roles[role].permissions,
    }
}

pub fn live_id<'a>(wanted: &Wanted<'a>, role: RoleRef) -> Option<&'a str> {
    role.live().map(|role| wanted.org.roles[role].id.as_str())
}

/// The key of a change to a role, without what it changes.
pub fn role_key(wanted: &Wanted<'_>, role: RoleRef, verb: Verb) -> ChangeKey {
    ChangeKey {
        role: Some(wanted.roles[role].name.clone()),
        role_id: live_id(wanted, role).map(str::to_owned),
        ..ChangeKey::new(Kind::Role, verb)
    }
}

/// Whether anyone joins or leaves a role.
pub fn changes_members(wanted: &Wanted<'_>) -> bool {
    let differs = |(reference, role): (RoleRef, &WantedRole<'_>)| {
        role.standing.remains() && role.roster.members != wanted.org.members_of(reference)
    };
    wanted.roles.iter().any(differs)
}

/// The role that a write is to, with the id that it has by now.
pub fn target(wanted: &Wanted<'_>, role: RoleRef, now: &Now<'_>) -> RoleTarget {
    let described = &wanted.roles[role];
    RoleTarget {
        id: now.id(&Thing::Role(role), live_id(wanted, role)),
        name: described.name.clone(),
        size: described.roster.members.len(),
    }
}

/// A line under the role's heading that has only its phrase.
pub fn role_line(wanted: &Wanted<'_>, role: RoleRef, phrase: Phrase) -> Line {
    let heading = Heading {
        kind: Kind::Role,
        name: wanted.roles[role].name.clone(),
        thing: Thing::Role(role),
    };
    Line {
        last_edit: last_edit(wanted, role),
        ..Line::new(heading, phrase)
    }
}

fn last_edit(wanted: &Wanted<'_>, role: RoleRef) -> LastEdit {
    let Some(live) = role.live().map(|role| &wanted.org.roles[role]) else {
        return LastEdit::default();
    };
    let people = wanted.holders.people;
    // A service account's handle is a bare id.
    let name_of = |handle: &String| match people.find(&Who::Account(fold(handle).into_owned())) {
        Found::One(account) if !handle.contains('@') => people.label(account).to_owned(),
        _ => handle.clone(),
    };
    LastEdit {
        at: live.modified_at,
        by: live.modified_by.as_ref().map(name_of),
    }
}

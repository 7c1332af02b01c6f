//! Helpers shared by all changes to a role: to its permissions, its SAML mappings and its log restriction.

use crate::config::Who;
use crate::datadog::RoleTarget;
use crate::model::{Kind, PermissionSet, RoleRef};
use crate::operation::{ChangeKey, CurrentState, Heading, LastEdit, Resource, Verb, Wording};
use crate::resolve::roles::DesiredRole;
use crate::resolve::{AccountMatch, DesiredState};
use crate::text::{Phrase, fold};

/// Returns every role, sorted by its desired name.
pub fn by_name(desired: &DesiredState<'_>) -> Vec<RoleRef> {
    let mut roles: Vec<RoleRef> = desired.roles.iter().map(|(role, _)| role).collect();
    roles.sort_by_key(|&role| (&desired.roles[role].name, live_id(desired, role)));
    roles
}

/// Returns the role's permissions before any grant or revoke.
pub fn starting_permissions<'a>(desired: &'a DesiredState<'_>, role: RoleRef) -> &'a PermissionSet {
    match (role, desired.roles[role].creation.as_ref()) {
        (_, Some(creation)) => &creation.permissions,
        (RoleRef::Live(role), None) => &desired.org.grants[role],
        (RoleRef::New(_), None) => &desired.roles[role].permissions,
    }
}

pub fn live_id<'a>(desired: &DesiredState<'a>, role: RoleRef) -> Option<&'a str> {
    role.live().map(|role| desired.org.roles[role].id.as_str())
}

/// Returns a `ChangeKey` that has only the role and the verb set.
pub fn role_key(desired: &DesiredState<'_>, role: RoleRef, verb: Verb) -> ChangeKey {
    ChangeKey {
        role: Some(desired.roles[role].name.clone()),
        role_id: live_id(desired, role).map(str::to_owned),
        ..ChangeKey::new(Kind::Role, verb)
    }
}

/// True if anyone joins or leaves a role.
pub fn changes_members(desired: &DesiredState<'_>) -> bool {
    let differs = |(reference, role): (RoleRef, &DesiredRole<'_>)| {
        role.management.remains() && role.members.after != desired.org.members_of(reference)
    };
    desired.roles.iter().any(differs)
}

/// Returns the role as the target of a write. A new role has its real id once it has been created.
pub fn target(desired: &DesiredState<'_>, role: RoleRef, current: &CurrentState<'_>) -> RoleTarget {
    let described = &desired.roles[role];
    RoleTarget {
        id: current.id(&Resource::Role(role), live_id(desired, role)),
        name: described.name.clone(),
        size: described.members.after.len(),
    }
}

/// Returns a `Wording` with the role's heading, the role's last edit and `phrase`.
pub fn role_wording(desired: &DesiredState<'_>, role: RoleRef, phrase: Phrase) -> Wording {
    let heading = Heading {
        kind: Kind::Role,
        name: desired.roles[role].name.clone(),
        resource: Resource::Role(role),
    };
    Wording {
        last_edit: last_edit(desired, role),
        ..Wording::new(heading, phrase)
    }
}

fn last_edit(desired: &DesiredState<'_>, role: RoleRef) -> LastEdit {
    let Some(live) = role.live().map(|role| &desired.org.roles[role]) else {
        return LastEdit::default();
    };
    let account_index = desired.principals.account_index;
    // A service account's handle is only an id, so show the account's label instead.
    let name_of =
        |handle: &String| match account_index.find(&Who::Account(fold(handle).into_owned())) {
            AccountMatch::One(account) if !handle.contains('@') => {
                account_index.label(account).to_owned()
            }
            _ => handle.clone(),
        };
    LastEdit {
        at: live.modified_at,
        by: live.modified_by.as_ref().map(name_of),
    }
}

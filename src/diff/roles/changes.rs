//! Finds the differences between each live role and its desired state.

use crate::diff::logs;
use crate::diff::role_parts::{by_name, starting_permissions};
use crate::model::{PermissionIx, Principal, RoleRef, missing_from};
use crate::operation::Verb;
use crate::resolve::DesiredState;
use crate::text::sorted;

/// What can happen to a role.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Create,
    Update,
    Grant(PermissionIx),
    Revoke(PermissionIx),
    Add(Principal),
    Remove(Principal),
    Delete,
}

/// One difference in one role.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RoleChange {
    pub role: RoleRef,
    pub action: Action,
}

impl Action {
    pub fn verb(self) -> Verb {
        match self {
            Self::Create => Verb::Create,
            Self::Update => Verb::Update,
            Self::Grant(_) => Verb::Grant,
            Self::Revoke(_) => Verb::Revoke,
            Self::Add(_) => Verb::Add,
            Self::Remove(_) => Verb::Remove,
            Self::Delete => Verb::Delete,
        }
    }
}

/// Returns every difference, sorted by role name. Removals of disabled accounts come last.
pub fn changes(desired: &DesiredState<'_>) -> Vec<RoleChange> {
    let of_role = |role| {
        actions(desired, role)
            .into_iter()
            .map(move |action| RoleChange { role, action })
    };
    let mut changes: Vec<RoleChange> = by_name(desired).into_iter().flat_map(of_role).collect();
    changes.extend(removals_while_disabled(desired));
    changes
}

/// Returns the removals of disabled accounts from roles: a leaver's remaining roles, and the old roles that an account
/// would get back when it is enabled again.
fn removals_while_disabled(desired: &DesiredState<'_>) -> Vec<RoleChange> {
    let mut changes = Vec::new();
    for &account in desired
        .principals
        .desired_statuses
        .keys()
        .filter(|&&account| !desired.org.accounts[account].is_enabled())
    {
        let principal = Principal::Account(account);
        for &ix in &desired.org.roles_of[account] {
            let role = &desired.roles.live[ix];
            let goes_anyway =
                role.management.is_deleted() && !desired.principals.is_returning(principal);
            if role.management.may_change() && !goes_anyway && !role.members.has(principal) {
                changes.push(RoleChange {
                    role: RoleRef::Live(ix),
                    action: Action::Remove(principal),
                });
            }
        }
    }
    changes
}

fn actions(desired: &DesiredState<'_>, reference: RoleRef) -> Vec<Action> {
    let role = &desired.roles[reference];
    let mut actions = Vec::new();
    if role.management.is_deleted() {
        return vec![Action::Delete];
    }
    if role.management.is_deferred {
        return actions;
    }
    if role.creation.is_some() {
        actions.push(Action::Create);
    } else if old_name(desired, reference).is_some() || old_sources(desired, reference).is_some() {
        actions.push(Action::Update);
    }
    let start = starting_permissions(desired, reference);
    let is_own_grant =
        |permission: &PermissionIx| !logs::is_granted_by_attaching(desired, reference, *permission);
    actions.extend(
        role.permissions
            .difference(start)
            .filter(is_own_grant)
            .map(Action::Grant),
    );
    actions.extend(start.difference(&role.permissions).map(Action::Revoke));
    let (live, members) = (desired.org.members_of(reference), &role.members.after);
    if live != members {
        let has_it_while_disabled = |principal: &Principal| {
            reference
                .live()
                .is_some_and(|role| desired.principals.roles_before(*principal).contains(&role))
        };
        actions.extend(
            missing_from(live, members)
                .filter(|principal| !has_it_while_disabled(principal))
                .map(Action::Add),
        );
        actions.extend(missing_from(members, live).map(Action::Remove));
    }
    actions
}

/// Returns the role's live name if the plan renames the role.
pub fn old_name<'a>(desired: &DesiredState<'a>, role: RoleRef) -> Option<&'a str> {
    let live = &desired.org.roles[role.live()?].name;
    (*live != desired.roles[role].name).then_some(live)
}

/// Returns the role's live `receives_permissions_from` if the plan changes it.
pub fn old_sources(desired: &DesiredState<'_>, role: RoleRef) -> Option<Vec<String>> {
    let live = sorted(&desired.org.roles[role.live()?].receives_from);
    (live != desired.roles[role].receives_from).then_some(live)
}

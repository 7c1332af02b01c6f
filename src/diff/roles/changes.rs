//! How each live role differs from the wanted one.

use crate::diff::logs;
use crate::diff::role_parts::{by_name, starting_permissions};
use crate::model::{Holder, PermissionIx, RoleRef, missing_from};
use crate::operation::Verb;
use crate::resolve::Wanted;
use crate::text::sorted;

/// What can happen to a role.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Create,
    Update,
    Grant(PermissionIx),
    Revoke(PermissionIx),
    Add(Holder),
    Remove(Holder),
    Delete,
}

/// One difference in one role.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RoleChange {
    pub role: RoleRef,
    pub action: Action,
}

impl Action {
    /// Its word in a plan.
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

/// Every difference, by the role's name.
pub fn changes(wanted: &Wanted<'_>) -> Vec<RoleChange> {
    let of_role = |role| {
        actions(wanted, role)
            .into_iter()
            .map(move |action| RoleChange { role, action })
    };
    let mut changes: Vec<RoleChange> = by_name(wanted).into_iter().flat_map(of_role).collect();
    changes.extend(removals_while_disabled(wanted));
    changes
}

/// What disabled accounts still hold and must not: a leaver's roles, and those that a return would bring back.
fn removals_while_disabled(wanted: &Wanted<'_>) -> Vec<RoleChange> {
    let mut changes = Vec::new();
    for &account in wanted
        .holders
        .fates
        .keys()
        .filter(|&&account| !wanted.org.accounts[account].is_enabled())
    {
        let holder = Holder::Account(account);
        for &ix in &wanted.org.roles_of[account] {
            let role = &wanted.roles.live[ix];
            let goes_anyway = role.standing.is_deleted() && !wanted.holders.is_returning(holder);
            if role.standing.may_change() && !goes_anyway && !role.roster.has(holder) {
                changes.push(RoleChange {
                    role: RoleRef::Live(ix),
                    action: Action::Remove(holder),
                });
            }
        }
    }
    changes
}

fn actions(wanted: &Wanted<'_>, reference: RoleRef) -> Vec<Action> {
    let role = &wanted.roles[reference];
    let mut actions = Vec::new();
    if role.standing.is_deleted() {
        return vec![Action::Delete];
    }
    if role.standing.is_put_off {
        return actions;
    }
    if role.creation.is_some() {
        actions.push(Action::Create);
    } else if old_name(wanted, reference).is_some() || old_sources(wanted, reference).is_some() {
        actions.push(Action::Update);
    }
    let start = starting_permissions(wanted, reference);
    let is_own_grant =
        |permission: &PermissionIx| !logs::is_granted_by_attaching(wanted, reference, *permission);
    actions.extend(
        role.permissions
            .difference(start)
            .filter(is_own_grant)
            .map(Action::Grant),
    );
    actions.extend(start.difference(&role.permissions).map(Action::Revoke));
    let (live, members) = (wanted.org.members_of(reference), &role.roster.members);
    if live != members {
        let has_it_while_disabled = |holder: &Holder| {
            reference
                .live()
                .is_some_and(|role| wanted.holders.roles_before(*holder).contains(&role))
        };
        actions.extend(
            missing_from(live, members)
                .filter(|holder| !has_it_while_disabled(holder))
                .map(Action::Add),
        );
        actions.extend(missing_from(members, live).map(Action::Remove));
    }
    actions
}

/// The role's live name, if the plan renames it.
pub fn old_name<'a>(wanted: &Wanted<'a>, role: RoleRef) -> Option<&'a str> {
    let live = &wanted.org.roles[role.live()?].name;
    (*live != wanted.roles[role].name).then_some(live)
}

/// What the role receives permissions from now, if the plan changes that.
pub fn old_sources(wanted: &Wanted<'_>, role: RoleRef) -> Option<Vec<String>> {
    let live = sorted(&wanted.org.roles[role.live()?].receives_from);
    (live != wanted.roles[role].receives_from).then_some(live)
}

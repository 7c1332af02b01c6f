//! The changes that turn the live roles into the wanted ones.

mod calls;
mod findings;
mod leftovers;
mod lookalike;
mod wording;

use std::collections::HashMap;

use super::logs;
pub use calls::target;
pub use findings::{findings, no_longer_managed, refusals, removals};
pub use leftovers::unlisted;
pub use lookalike::lookalike;
pub use wording::{role_line, sides};

use crate::model::{
    AttributeIx, Holder, PermissionIx, PermissionSet, RoleIx, RoleRef, Table, missing_from,
};
use crate::operation::{ChangeKey, Effect, Kind, Milestone, Operation, RoleAccess, Thing, Verb};
use crate::resolve::Wanted;
use crate::resolve::roles::{Fate, WantedRole};
use crate::text::{composed, sorted};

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
    fn verb(self) -> Verb {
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
            let role = &wanted.roles.table.live[ix];
            let goes_anyway = role.is_deleted() && !wanted.holders.is_returning(holder);
            if !role.is_ignored && !goes_anyway && !role.roster.has(holder) {
                changes.push(RoleChange {
                    role: RoleRef::Live(ix),
                    action: Action::Remove(holder),
                });
            }
        }
    }
    changes
}

/// Every role, by the name that it ends with.
pub(super) fn by_name(wanted: &Wanted<'_>) -> Vec<RoleRef> {
    let mut roles: Vec<RoleRef> = wanted.roles.table.iter().map(|(role, _)| role).collect();
    roles.sort_by_key(|&role| (&wanted.roles.table[role].name, live_id(wanted, role)));
    roles
}

fn actions(wanted: &Wanted<'_>, reference: RoleRef) -> Vec<Action> {
    let role = &wanted.roles.table[reference];
    let mut actions = match role.fate {
        Fate::Deleted(_) => return vec![Action::Delete],
        Fate::Created(_) => vec![Action::Create],
        Fate::Stays
            if old_name(wanted, reference).is_some()
                || old_sources(wanted, reference).is_some() =>
        {
            vec![Action::Update]
        }
        Fate::Stays => Vec::new(),
    };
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
        let held_while_disabled = |holder: &Holder| {
            reference
                .live()
                .is_some_and(|role| wanted.holders.roles_before(*holder).contains(&role))
        };
        actions.extend(
            missing_from(live, members)
                .filter(|holder| !held_while_disabled(holder))
                .map(Action::Add),
        );
        actions.extend(missing_from(members, live).map(Action::Remove));
    }
    actions
}

/// The role's permissions before any grant or revoke.
pub(super) fn starting_permissions<'a>(wanted: &'a Wanted<'_>, role: RoleRef) -> &'a PermissionSet {
    match (role, wanted.roles.table[role].creation()) {
        (_, Some(creation)) => &creation.permissions,
        (RoleRef::Live(role), None) => &wanted.org.grants[role],
        (RoleRef::New(_), None) => &wanted.roles.table[role].permissions,
    }
}

fn live_id<'a>(wanted: &Wanted<'a>, role: RoleRef) -> Option<&'a str> {
    role.live().map(|role| wanted.org.roles[role].id.as_str())
}

/// The role's live name, if the plan renames it.
pub fn old_name<'a>(wanted: &Wanted<'a>, role: RoleRef) -> Option<&'a str> {
    let live = &wanted.org.roles[role.live()?].name;
    (*live != wanted.roles.table[role].name).then_some(live)
}

/// What the role receives permissions from now, if the plan changes that.
fn old_sources(wanted: &Wanted<'_>, role: RoleRef) -> Option<Vec<String>> {
    let live = sorted(&wanted.org.roles[role.live()?].receives_from);
    (live != wanted.roles.table[role].receives_from).then_some(live)
}

/// Whether anyone joins or leaves a role.
pub(super) fn changes_members(wanted: &Wanted<'_>) -> bool {
    let differs = |(reference, role): (RoleRef, &WantedRole<'_>)| {
        !role.is_deleted() && role.roster.members != wanted.org.members_of(reference)
    };
    wanted.roles.table.iter().any(differs)
}

/// Whether any role is deleted.
pub(super) fn deletes_any(wanted: &Wanted<'_>) -> bool {
    wanted.roles.table.values().any(WantedRole::is_deleted)
}

/// What each role gives to whom, before and after.
pub(super) fn access<'a>(wanted: &'a Wanted<'a>) -> Table<RoleIx, RoleAccess<'a>> {
    wanted.roles.table.map(|reference, role| {
        let [first_logs, last_logs] = logs::logs_given(wanted, reference);
        let with = |members: &[Holder], attributes: &[AttributeIx]| {
            members
                .iter()
                .copied()
                .chain(attributes.iter().copied().map(Holder::Attribute))
                .collect()
        };
        RoleAccess {
            name: &role.name,
            start: starting_permissions(wanted, reference) | &first_logs,
            end: &role.permissions | &last_logs,
            holders_before: with(wanted.org.members_of(reference), &role.mappings.live),
            holders_after: if role.is_deleted() {
                Vec::new()
            } else {
                with(&role.roster.members, &role.mappings.wanted)
            },
            waiting: &role.roster.waiting,
            ends: &role.roster.ends,
        }
    })
}

/// An operation for each difference.
pub(super) fn operations<'a>(wanted: &'a Wanted<'a>) -> Vec<Operation<'a>> {
    let copies = copies(wanted);
    changes(wanted)
        .into_iter()
        .map(|change| operation(wanted, change, &copies))
        .collect()
}

/// The role that a new one copies.
struct Source {
    role: RoleRef,
    is_named_by_old_name: bool,
}

/// For each new role with `clone_from`, its source.
fn copies(wanted: &Wanted<'_>) -> HashMap<RoleRef, Source> {
    let roles = &wanted.roles.table;
    let source = |name: &str| {
        let listed = roles
            .iter()
            .find(|(_, role)| role.entry.is_some() && role.name == name);
        let live = || {
            wanted
                .org
                .roles
                .position(|role| composed(&role.name) == name)
                .map(RoleRef::Live)
        };
        let role = listed.map(|(role, _)| role).or_else(live)?;
        Some(Source {
            role,
            is_named_by_old_name: listed.is_none(),
        })
    };
    roles
        .iter()
        .filter_map(|(copy, role)| Some((copy, source(role.creation()?.source.as_deref()?)?)))
        .collect()
}

fn operation<'a>(
    wanted: &'a Wanted<'a>,
    change: RoleChange,
    sources: &HashMap<RoleRef, Source>,
) -> Operation<'a> {
    let RoleChange { role, action } = change;
    let (thing, described) = (Thing::Role(role), &wanted.roles.table[role]);
    let call = vec![crate::operation::Call::new(move |now| {
        calls::write(wanted, change, now)
    })];
    let mut operation = Operation::new(
        key(wanted, change),
        thing.clone(),
        wording::line(wanted, change),
        call,
    );
    let name_free = |name: &str| Milestone::NameFree(Kind::Role, composed(name).into_owned());
    // A source stays as it is until its copies are made, so that a second run would copy the same.
    let copies = sources
        .values()
        .any(|source| source.role == role)
        .then_some(Milestone::Copied(role));
    match action {
        Action::Create => {
            operation.makes.extend(
                sources
                    .get(&role)
                    .map(|source| Milestone::Copied(source.role)),
            );
            operation.needs.extend(copies);
            operation.needs.push(name_free(&described.name));
            operation.may_open_circle = true;
        }
        Action::Update => {
            operation.makes.push(Milestone::Updated(thing.clone()));
            let is_new_source = |old: Vec<String>| {
                described
                    .receives_from
                    .iter()
                    .any(|source| !old.contains(source))
            };
            operation.widens = old_sources(wanted, role).is_some_and(is_new_source);
            if let Some(old) = old_name(wanted, role) {
                operation.makes.push(name_free(old));
                let must_keep_name = sources
                    .values()
                    .any(|source| source.role == role && source.is_named_by_old_name);
                operation.needs.extend(copies.filter(|_| must_keep_name));
                operation.needs.push(name_free(&described.name));
            }
            // Datadog lets two roles share a name for a moment.
            operation.may_open_circle = true;
        }
        Action::Grant(permission) => {
            operation.effects.push(Effect::Grant(role, permission));
            logs::extend_permission_change(wanted, role, permission, &mut operation);
            operation.needs.extend(copies);
        }
        Action::Revoke(permission) => {
            operation.effects.push(Effect::Revoke(role, permission));
            logs::extend_permission_change(wanted, role, permission, &mut operation);
            operation.needs.extend(copies);
            operation.shares_call = wanted.org.defaults.contains(permission);
        }
        Action::Add(holder) => {
            operation.effects.push(Effect::Add(role, holder));
            operation.makes.push(Milestone::HasRoles(holder));
            operation
                .needs
                .extend(logs::before_first_member(wanted, role));
        }
        Action::Remove(holder) => operation.effects.push(Effect::Remove(role, holder)),
        Action::Delete => {
            operation.effects.push(Effect::Dissolve(role));
            operation.needs.push(Milestone::Unmapped(role));
            operation.makes.push(name_free(&described.name));
            operation.needs.extend(copies);
        }
    }
    if action == Action::Update || operation.shares_call {
        operation
            .calls
            .extend(logs::repair_after_update(wanted, role));
    }
    // Writes to one role's name and permissions take turns. Those to its members need not.
    if let Action::Add(holder) | Action::Remove(holder) = action {
        super::members::tie_to_account(
            &mut operation,
            holder,
            format!("role \"{}\"", described.name),
            &wanted.holders,
        );
    } else {
        operation.locks.push(thing);
    }
    operation
}

/// The key of a change to a role, without what it changes.
pub(super) fn role_key(wanted: &Wanted<'_>, role: RoleRef, verb: Verb) -> ChangeKey {
    ChangeKey {
        role: Some(wanted.roles.table[role].name.clone()),
        role_id: live_id(wanted, role).map(str::to_owned),
        ..ChangeKey::new(Kind::Role, verb)
    }
}

fn key(wanted: &Wanted<'_>, RoleChange { role, action }: RoleChange) -> ChangeKey {
    let (org, described) = (wanted.org, &wanted.roles.table[role]);
    let mut key = role_key(wanted, role, action.verb());
    match action {
        Action::Create => {
            let names = org.names(starting_permissions(wanted, role));
            let source = described.creation().and_then(|creation| creation.clone_of);
            key.permissions = Some(names.into_iter().map(str::to_owned).collect());
            key.clone_from = source.map(|source| wanted.roles.table.live[source].name.clone());
            key.receives_permissions_from =
                Some(described.receives_from.clone()).filter(|sources| !sources.is_empty());
        }
        Action::Update => key.receives_permissions_from = Some(described.receives_from.clone()),
        Action::Grant(permission) | Action::Revoke(permission) => {
            key.permission = Some(org.permission_name(permission).to_owned())
        }
        Action::Add(_) | Action::Remove(_) | Action::Delete => {}
    }
    key
}

//! The changes that turn the live roles into the wanted ones.

mod calls;
mod changes;
mod findings;
mod leftovers;
mod wording;

use std::collections::HashMap;

use super::role_parts::{role_key, starting_permissions};
use crate::diff::logs;
use crate::model::{AttributeIx, Holder, Kind, Place, RoleIx, RoleRef, Table};
use crate::operation::{Call, ChangeKey, Effect, Milestone, Operation, RoleAccess, Thing};
use crate::resolve::Wanted;
use crate::text::composed;
use changes::old_sources;

pub use changes::{Action, RoleChange, changes, old_name};
pub use findings::{findings, removals};
pub use leftovers::{unchecked, unlisted};
pub use wording::sides;

/// What each role gives to whom, before and after.
pub(super) fn access<'a>(wanted: &'a Wanted<'a>) -> Table<RoleIx, RoleAccess<'a>> {
    wanted.roles.map(|reference, role| {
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
            holders_after: if role.standing.is_deleted() {
                Vec::new()
            } else {
                with(
                    &Vec::from_iter(
                        role.roster
                            .members
                            .iter()
                            .copied()
                            .filter(|&member| wanted.holders.is_enabled_after(member)),
                    ),
                    &role.mappings.wanted,
                )
            },
            roster: &role.roster,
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
    let roles = &wanted.roles;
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
        .filter_map(|(copy, role)| {
            Some((copy, source(role.creation.as_ref()?.source.as_deref()?)?))
        })
        .collect()
}

fn operation<'a>(
    wanted: &'a Wanted<'a>,
    change: RoleChange,
    sources: &HashMap<RoleRef, Source>,
) -> Operation<'a> {
    let RoleChange { role, action } = change;
    let (thing, described) = (Thing::Role(role), &wanted.roles[role]);
    let call = vec![Call::new(move |now| calls::write(wanted, change, now))];
    let mut operation = Operation::new(
        key(wanted, change),
        thing.clone(),
        wording::line(wanted, change),
        call,
    );
    operation.place = Some(Place::Role(role));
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
            operation.needs.push(Milestone::Unmapped(Place::Role(role)));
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
        super::members::tie_to_account(&mut operation, holder, &wanted.holders);
    } else {
        operation.locks.push(thing);
    }
    operation
}

fn key(wanted: &Wanted<'_>, RoleChange { role, action }: RoleChange) -> ChangeKey {
    let (org, described) = (wanted.org, &wanted.roles[role]);
    let mut key = role_key(wanted, role, action.verb());
    match action {
        Action::Create => {
            let names = org.names(starting_permissions(wanted, role));
            let source = described
                .creation
                .as_ref()
                .and_then(|creation| creation.clone_of);
            key.permissions = Some(names.into_iter().map(str::to_owned).collect());
            key.clone_from = source.map(|source| wanted.roles.live[source].name.clone());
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

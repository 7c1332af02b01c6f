//! Builds the operations that make the live roles match the desired state.

mod calls;
mod changes;
mod wording;

use std::collections::HashMap;

use super::role_parts::{role_key, starting_permissions};
use crate::diff::logs;
use crate::model::{AttributeIx, Kind, Principal, RoleIx, RoleOrTeam, RoleRef, Table};
use crate::operation::{Call, ChangeKey, Effect, Milestone, Operation, Resource, RoleAccess};
use crate::resolve::DesiredState;
use crate::text::composed;
use changes::old_sources;

pub use changes::{Action, RoleChange, changes, old_name};
pub use wording::{sources, yaml_pairs};

/// Returns each role's permissions and principals, before and after the plan.
pub(super) fn access<'a>(desired: &'a DesiredState<'a>) -> Table<RoleIx, RoleAccess<'a>> {
    desired.roles.map(|reference, role| {
        let [first_logs, last_logs] = logs::logs_given(desired, reference);
        let with = |members: &[Principal], attributes: &[AttributeIx]| {
            members
                .iter()
                .copied()
                .chain(attributes.iter().copied().map(Principal::Attribute))
                .collect()
        };
        RoleAccess {
            name: &role.name,
            permissions_before: starting_permissions(desired, reference) | &first_logs,
            permissions_after: &role.permissions | &last_logs,
            principals_before: with(desired.org.members_of(reference), &role.mappings.live),
            principals_after: if role.management.is_deleted() {
                Vec::new()
            } else {
                with(
                    &Vec::from_iter(
                        role.members
                            .after
                            .iter()
                            .copied()
                            .filter(|&member| desired.principals.is_enabled_after(member)),
                    ),
                    &role.mappings.desired,
                )
            },
            members: &role.members,
        }
    })
}

pub(super) fn operations<'a>(desired: &'a DesiredState<'a>) -> Vec<Operation<'a>> {
    let copies = copies(desired);
    changes(desired)
        .into_iter()
        .map(|change| operation(desired, change, &copies))
        .collect()
}

/// The role that a new role clones.
struct Source {
    role: RoleRef,
    is_named_by_old_name: bool,
}

/// Maps each new role that has `clone_from` to the role that it clones.
fn copies(desired: &DesiredState<'_>) -> HashMap<RoleRef, Source> {
    let roles = &desired.roles;
    let source = |name: &str| {
        let listed = roles
            .iter()
            .find(|(_, role)| role.entry.is_some() && role.name == name);
        let live = || {
            desired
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
    desired: &'a DesiredState<'a>,
    change: RoleChange,
    sources: &HashMap<RoleRef, Source>,
) -> Operation<'a> {
    let RoleChange { role, action } = change;
    let (resource, described) = (Resource::Role(role), &desired.roles[role]);
    let call = vec![Call::new(move |current| {
        calls::write(desired, change, current)
    })];
    let mut operation = Operation::new(
        key(desired, change),
        resource.clone(),
        wording::wording(desired, change),
        call,
    );
    operation.role_or_team = Some(RoleOrTeam::Role(role));
    let name_free = |name: &str| Milestone::NameFree(Kind::Role, composed(name).into_owned());
    // A source role must not change until its clones exist, so that a second run would clone the same permissions.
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
            operation.may_break_cycle = true;
        }
        Action::Update => {
            operation.makes.push(Milestone::Updated(resource.clone()));
            let is_new_source = |old: Vec<String>| {
                described
                    .receives_from
                    .iter()
                    .any(|source| !old.contains(source))
            };
            operation.widens = old_sources(desired, role).is_some_and(is_new_source);
            if let Some(old) = old_name(desired, role) {
                operation.makes.push(name_free(old));
                let must_keep_name = sources
                    .values()
                    .any(|source| source.role == role && source.is_named_by_old_name);
                operation.needs.extend(copies.filter(|_| must_keep_name));
                operation.needs.push(name_free(&described.name));
            }
            // Datadog lets two roles share a name for a moment, so a rename can break a cycle.
            operation.may_break_cycle = true;
        }
        Action::Grant(permission) => {
            operation.effects.push(Effect::Grant(role, permission));
            logs::extend_permission_change(desired, role, permission, &mut operation);
            operation.needs.extend(copies);
        }
        Action::Revoke(permission) => {
            operation.effects.push(Effect::Revoke(role, permission));
            logs::extend_permission_change(desired, role, permission, &mut operation);
            operation.needs.extend(copies);
            operation.shares_call = desired.org.defaults.contains(permission);
        }
        Action::Add(principal) => {
            operation.effects.push(Effect::Add(role, principal));
            operation.makes.push(Milestone::HasRoles(principal));
            operation
                .needs
                .extend(logs::before_first_member(desired, role));
        }
        Action::Remove(principal) => operation.effects.push(Effect::Remove(role, principal)),
        Action::Delete => {
            operation.effects.push(Effect::DeleteRole(role));
            operation
                .needs
                .push(Milestone::Unmapped(RoleOrTeam::Role(role)));
            operation.makes.push(name_free(&described.name));
            operation.needs.extend(copies);
        }
    }
    if action == Action::Update || operation.shares_call {
        operation
            .calls
            .extend(logs::repair_after_update(desired, role));
    }
    // Writes to one role's name and permissions must not run at the same time. Writes to its members may.
    if let Action::Add(principal) | Action::Remove(principal) = action {
        super::members::tie_to_account(&mut operation, principal, &desired.principals);
    } else {
        operation.locks.push(resource);
    }
    operation
}

fn key(desired: &DesiredState<'_>, RoleChange { role, action }: RoleChange) -> ChangeKey {
    let (org, described) = (desired.org, &desired.roles[role]);
    let mut key = role_key(desired, role, action.verb());
    match action {
        Action::Create => {
            let names = org.names(starting_permissions(desired, role));
            let source = described
                .creation
                .as_ref()
                .and_then(|creation| creation.clone_of);
            key.permissions = Some(names.into_iter().map(str::to_owned).collect());
            key.clone_from = source.map(|source| desired.roles.live[source].name.clone());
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

//! Computes the permissions that each principal gains and loses in total, across all of their roles.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use crate::model::{LogAccess, PermissionIx, PermissionSet, Principal, RoleRef};
use crate::operation::{Access, Effect, Operation};

/// People whose access changes in the same way.
#[derive(Debug)]
pub struct AccessChange {
    pub people: Vec<Principal>,
    pub gains: PermissionSet,
    /// The sensitive permissions among `gains`.
    pub sensitive: PermissionSet,
    /// The privileged permissions among `sensitive`.
    pub privileged: PermissionSet,
    pub loses: PermissionSet,
    pub left_without_role: bool,
    /// Their log scopes before and after, if the change is worth reporting. See [`Person::logs`].
    pub logs: Option<[PermissionSet; 2]>,
}

/// One principal's permissions and roles, before and after the plan.
#[derive(Debug)]
pub struct Person {
    pub principal: Principal,
    pub before: PermissionSet,
    pub after: PermissionSet,
    pub roles_before: Vec<RoleRef>,
    pub roles_after: Vec<RoleRef>,
}

impl Person {
    /// Returns the privileged permissions that the principal gains. With `as_drift`, returns the privileged permissions
    /// that the principal has now and that the files do not give.
    pub fn privileged(&self, access: &Access<'_>, as_drift: bool) -> PermissionSet {
        let (less, more) = if as_drift {
            (&self.after, &self.before)
        } else {
            (&self.before, &self.after)
        };
        notable_gains(less, more, access, &access.privileges.privileged)
    }

    /// Returns the principal's log scopes before and after, if they change in a way that is worth reporting: either
    /// side is restricted, or the principal gains all logs in an org that uses restriction queries.
    pub fn logs(&self, access: &Access<'_>) -> Option<[PermissionSet; 2]> {
        let parts = access.log_scopes;
        let sides = [&self.before, &self.after].map(|side| side & &parts.every_scope());
        let is_restricted = sides
            .iter()
            .any(|side| parts.log_access(side).is_restricted());
        let gains_all = parts.has_queries() && parts.log_access(&sides[1]) == LogAccess::All;
        (sides[0] != sides[1] && (is_restricted || gains_all)).then_some(sides)
    }

    /// True if the ordering guarantee allows the principal to have the permission during the apply.
    pub fn may_have(&self, permission: PermissionIx) -> bool {
        self.before.contains(permission) || self.after.contains(permission)
    }
}

/// Returns the `notable` permissions that are in `after` and not in `before`. Going from restricted logs to all logs
/// also counts as notable.
fn notable_gains(
    before: &PermissionSet,
    after: &PermissionSet,
    access: &Access<'_>,
    notable: &PermissionSet,
) -> PermissionSet {
    let (gained, parts) = (after - before, access.log_scopes);
    if parts.log_access(before).is_restricted() {
        &gained & &(notable | &parts.all_logs())
    } else {
        &gained & notable
    }
}

/// Everyone whose roles, or whose roles' permissions, change.
#[derive(Debug)]
pub struct Affected {
    /// Sorted by principal.
    pub people: Vec<Person>,
    positions: HashMap<Principal, usize>,
}

impl Affected {
    /// Finds the principals whom the operations affect, and computes their access before and after.
    pub fn new(access: &Access<'_>, operations: &[Operation<'_>]) -> Self {
        let (mut principals, mut altered) = (Vec::new(), HashSet::new());
        for effect in operations.iter().flat_map(|operation| &operation.effects) {
            match *effect {
                Effect::Add(_, principal)
                | Effect::Remove(_, principal)
                | Effect::Enable(principal)
                | Effect::Disable(principal) => principals.push(principal),
                Effect::Grant(role, _) | Effect::Revoke(role, _) | Effect::DeleteRole(role) => {
                    altered.insert(role);
                }
            }
        }
        principals.extend(
            altered
                .into_iter()
                .flat_map(|role| &access.roles[role].principals_before),
        );
        principals.sort_unstable();
        principals.dedup();
        let positions: HashMap<Principal, usize> = principals.iter().copied().zip(0..).collect();

        let mut roles_after = vec![Vec::new(); principals.len()];
        for (reference, role) in access.roles.iter().filter(|_| !principals.is_empty()) {
            for position in role
                .principals_after
                .iter()
                .filter_map(|principal| positions.get(principal))
            {
                roles_after[*position].push(reference);
            }
        }
        let person = |(principal, roles_after): (Principal, Vec<RoleRef>)| {
            let roles_before = access.roles_before(principal);
            // A disabled account has no permissions, even if it is still a member of roles.
            let counting_before = roles_before
                .iter()
                .filter(|_| access.principals.is_enabled_before(principal));
            let counting_after = roles_after
                .iter()
                .filter(|_| access.principals.is_enabled_after(principal));
            let before = PermissionSet::union(
                counting_before.map(|&role| &access.roles[role].permissions_before),
            );
            let after = PermissionSet::union(
                counting_after.map(|&role| &access.roles[role].permissions_after),
            );
            Person {
                principal,
                before,
                after,
                roles_before,
                roles_after,
            }
        };
        Self {
            people: principals
                .into_iter()
                .zip(roles_after)
                .map(person)
                .collect(),
            positions,
        }
    }

    /// Returns the principal's index in `people`. Panics if no operation affects the principal.
    pub fn position(&self, principal: Principal) -> usize {
        self.positions[&principal]
    }

    /// Returns the principal's access, or `None` if no operation affects the principal.
    pub fn person(&self, principal: Principal) -> Option<&Person> {
        Some(&self.people[*self.positions.get(&principal)?])
    }

    /// Groups the people whose access changes in the same way. The result is sorted: most sensitive gains first, then
    /// people left with no role, then by email address.
    pub fn changes(&self, access: &Access<'_>) -> Vec<AccessChange> {
        let sensitive = &access.privileges.sensitive;
        let mut groups: HashMap<_, Vec<Principal>> = HashMap::new();
        for person in &self.people {
            let (gains, loses) = (
                &person.after - &person.before,
                &person.before - &person.after,
            );
            let left_without_role = person.roles_after.is_empty()
                && access.principals.is_enabled_after(person.principal);
            if !gains.is_empty() || !loses.is_empty() || left_without_role {
                groups
                    .entry((
                        gains,
                        loses,
                        left_without_role,
                        notable_gains(&person.before, &person.after, access, sensitive),
                        person.logs(access),
                    ))
                    .or_default()
                    .push(person.principal);
            }
        }
        let mut changes = Vec::with_capacity(groups.len());
        for ((gains, loses, left_without_role, sensitive, logs), people) in groups {
            let ordinary = &access.privileges.sensitive - &access.privileges.privileged;
            changes.push(AccessChange {
                privileged: &sensitive - &ordinary,
                sensitive,
                logs,
                people,
                gains,
                loses,
                left_without_role,
            });
        }
        changes.sort_by_cached_key(|change| {
            (
                Reverse(change.sensitive.len()),
                !change.left_without_role,
                change.people[0],
            )
        });
        changes
    }
}

//! Collects the accounts, roles, teams and permissions that a plan changes, in one pass over its operations.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{AccountIx, PermissionSet, Principal, RoleOrTeam, RoleRef};
use crate::operation::Operation;
use crate::resolve::DesiredState;

/// How a plan affects an account, a role or a team. The variants are ordered from least to most severe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Impact {
    Changes,
    TakesFrom,
}

/// Everything that a plan changes. A reference that matches nothing may be a typo for any of these.
#[derive(Default)]
pub struct Changed {
    pub accounts: BTreeMap<AccountIx, Impact>,
    pub roles_and_teams: BTreeMap<RoleOrTeam, Impact>,
    /// The permissions that each role gains or loses.
    pub permissions: BTreeMap<RoleRef, PermissionSet>,
}

impl Changed {
    pub fn new(desired: &DesiredState<'_>, operations: &[Operation<'_>]) -> Self {
        let mut changed = Self::default();
        for operation in operations {
            let impact = if operation.takes_away() {
                Impact::TakesFrom
            } else {
                Impact::Changes
            };
            if let Some(account) = operation.principal.and_then(Principal::account) {
                raise(&mut changed.accounts, account, impact);
            }
            let Some(role_or_team) = operation.role_or_team else {
                continue;
            };
            raise(&mut changed.roles_and_teams, role_or_team, impact);
            if let Some(role) = role_or_team
                .role()
                .filter(|_| operation.principal.is_none())
            {
                changed
                    .permissions
                    .entry(role)
                    .or_insert_with(|| changed_permissions(desired, role));
            }
        }
        changed
    }

    /// Returns the members of roles that lose a permission or are deleted.
    /// These accounts may lose access although no operation names them.
    pub fn indirect_losers(&self, desired: &DesiredState<'_>) -> BTreeSet<AccountIx> {
        let shrinking = self
            .permissions
            .keys()
            .filter(|&&role| self.roles_and_teams[&RoleOrTeam::Role(role)] == Impact::TakesFrom);
        shrinking
            .flat_map(|&role| desired.org.members_of(role))
            .filter_map(|principal| principal.account())
            .collect()
    }
}

/// True if the account has a permission now that it will not have after the apply.
pub fn loses_a_permission(desired: &DesiredState<'_>, account: AccountIx) -> bool {
    let before = PermissionSet::union(
        desired.org.roles_of[account]
            .iter()
            .map(|&role| &desired.org.grants[role]),
    );
    let kept = desired
        .roles
        .values()
        .filter(|role| role.members.has(Principal::Account(account)));
    !before.is_subset(&PermissionSet::union(kept.map(|role| &role.permissions)))
}

fn raise<K: Ord>(impacts: &mut BTreeMap<K, Impact>, key: K, impact: Impact) {
    let known = impacts.entry(key).or_insert(impact);
    *known = impact.max(*known);
}

fn changed_permissions(desired: &DesiredState<'_>, reference: RoleRef) -> PermissionSet {
    let role = &desired.roles[reference];
    match reference.live().map(|live| &desired.org.grants[live]) {
        _ if role.management.is_deleted() => PermissionSet::default(),
        Some(live) => &(live - &role.permissions) | &(&role.permissions - live),
        None => role.permissions.clone(),
    }
}

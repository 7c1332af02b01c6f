//! What a plan's operations change, gathered in one pass.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{AccountIx, Holder, PermissionSet, Place, RoleRef};
use crate::operation::Operation;
use crate::resolve::Wanted;

/// How a plan bears on an account, a role or a team. Each is graver than the one before.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Impact {
    Changes,
    TakesFrom,
}

/// Everything that a slip could have been meant for.
#[derive(Default)]
pub struct Changed {
    pub accounts: BTreeMap<AccountIx, Impact>,
    pub places: BTreeMap<Place, Impact>,
    /// What each role gains or loses.
    pub permissions: BTreeMap<RoleRef, PermissionSet>,
}

impl Changed {
    /// Goes through the operations once.
    pub fn new(wanted: &Wanted<'_>, operations: &[Operation<'_>]) -> Self {
        let mut changed = Self::default();
        for operation in operations {
            let impact = if operation.takes_away() {
                Impact::TakesFrom
            } else {
                Impact::Changes
            };
            if let Some(account) = operation.holder.and_then(Holder::account) {
                raise(&mut changed.accounts, account, impact);
            }
            let Some(place) = operation.place else {
                continue;
            };
            raise(&mut changed.places, place, impact);
            if let Some(role) = place.role().filter(|_| operation.holder.is_none()) {
                changed
                    .permissions
                    .entry(role)
                    .or_insert_with(|| changed_permissions(wanted, role));
            }
        }
        changed
    }

    /// Who loses a permission although no operation names them: through a role that shrinks or goes.
    pub fn bystanders(&self, wanted: &Wanted<'_>) -> BTreeSet<AccountIx> {
        let shrinking = self
            .permissions
            .keys()
            .filter(|&&role| self.places[&Place::Role(role)] == Impact::TakesFrom);
        shrinking
            .flat_map(|&role| wanted.org.members_of(role))
            .filter_map(|holder| holder.account())
            .collect()
    }
}

/// Whether the account holds a permission now that it will not afterwards.
pub fn loses_a_permission(wanted: &Wanted<'_>, account: AccountIx) -> bool {
    let before = PermissionSet::union(
        wanted.org.roles_of[account]
            .iter()
            .map(|&role| &wanted.org.grants[role]),
    );
    let kept = wanted
        .roles
        .values()
        .filter(|role| role.roster.has(Holder::Account(account)));
    !before.is_subset(&PermissionSet::union(kept.map(|role| &role.permissions)))
}

fn raise<K: Ord>(impacts: &mut BTreeMap<K, Impact>, key: K, impact: Impact) {
    let known = impacts.entry(key).or_insert(impact);
    *known = impact.max(*known);
}

fn changed_permissions(wanted: &Wanted<'_>, reference: RoleRef) -> PermissionSet {
    let role = &wanted.roles[reference];
    match reference.live().map(|live| &wanted.org.grants[live]) {
        _ if role.standing.is_deleted() => PermissionSet::default(),
        Some(live) => &(live - &role.permissions) | &(&role.permissions - live),
        None => role.permissions.clone(),
    }
}

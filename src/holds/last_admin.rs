//! Holds a removal or a revoke if, without the other held changes, it would leave no admin.
//! No other reason holds the removal of a member or a grant.

use super::defer::defer;
use super::select::DriftDetector;
use crate::diff::access;
use crate::model::{MANAGE_ACCESS, PermissionIx, Principal, RoleRef, Saml};
use crate::operation::{Access, Effect, Operation};
use crate::resolve::DesiredState;

/// Defers the operations that would leave `without_held` with no admin, and returns their positions.
///
/// Three categories must each keep an admin: the caller, the active people and, if logins may depend on them, the SAML
/// mappings.
pub fn keep_an_admin(
    without_held: &mut DesiredState<'_>,
    full: &Access<'_>,
    operations: &[Operation<'_>],
    detector: &DriftDetector<'_>,
    saml: &Saml,
) -> Vec<usize> {
    let Some(manage) = full.org.permission_named(MANAGE_ACCESS) else {
        return Vec::new();
    };
    let principals = full.principals;
    let sorts: [&dyn Fn(Principal) -> bool; 3] = [
        &|principal| principals.caller() == Some(principal),
        &|principal| principals.is_active_person(principal),
        &|principal| matches!(principal, Principal::Attribute(_)) && saml.enforced != Some(false),
    ];
    let mut held = Vec::new();
    // If the full plan also leaves a category with no admin, hold nothing for it: the guards check that case.
    for is_of_sort in sorts
        .into_iter()
        .filter(|is_of_sort| has_admin(full, manage, is_of_sort))
    {
        // Prefer to keep an admin whom this edit removes, because they were a legitimate admin until now.
        let is_preferred = |operation: &Operation<'_>| {
            detector.edit_asks_for(operation)
                && !operation
                    .principal
                    .is_some_and(|principal| principals.is_leaving(principal))
        };
        for preferred in [true, false] {
            if has_admin(&access(without_held), manage, is_of_sort) {
                break;
            }
            for (position, operation) in operations.iter().enumerate() {
                if is_preferred(operation) == preferred
                    && operation
                        .effects
                        .iter()
                        .any(|&effect| takes_from_admin(full, effect, manage, is_of_sort))
                {
                    defer(without_held, operation);
                    held.push(position);
                }
            }
        }
    }
    held
}

fn has_admin(
    access: &Access<'_>,
    manage: PermissionIx,
    is_of_sort: &dyn Fn(Principal) -> bool,
) -> bool {
    let managing = access
        .roles
        .values()
        .filter(|role| role.permissions_after.contains(manage));
    managing
        .flat_map(|role| &role.principals_after)
        .any(|&principal| is_of_sort(principal))
}

fn takes_from_admin(
    access: &Access<'_>,
    effect: Effect,
    manage: PermissionIx,
    is_of_sort: &dyn Fn(Principal) -> bool,
) -> bool {
    let manages = |role: RoleRef| access.roles[role].permissions_before.contains(manage);
    let has_one = |role: RoleRef| {
        access.roles[role]
            .principals_before
            .iter()
            .any(|&principal| is_of_sort(principal))
    };
    match effect {
        Effect::Revoke(role, permission) => permission == manage && has_one(role),
        Effect::DeleteRole(role) => manages(role) && has_one(role),
        Effect::Remove(role, principal) => manages(role) && is_of_sort(principal),
        Effect::Disable(principal) => {
            is_of_sort(principal) && access.roles_before(principal).into_iter().any(manages)
        }
        Effect::Grant(..) | Effect::Add(..) | Effect::Enable(_) => false,
    }
}

//! The one case in which taking a member or a grant away waits: without the held changes, it would leave no admin.

use super::holds::Evidence;
use super::smaller::put_off;
use crate::diff::access;
use crate::model::{Holder, MANAGE_ACCESS, PermissionIx, RoleRef, Saml};
use crate::operation::{Access, Effect, Operation};
use crate::resolve::Wanted;

/// Puts off what would lock everyone out of the `smaller` org, and gives the positions of those operations.
///
/// The caller, some active person and, where logins may depend on it, some SAML mapping must each stay an admin.
pub fn keep_an_admin(
    smaller: &mut Wanted<'_>,
    whole: &Access<'_>,
    operations: &[Operation<'_>],
    evidence: &Evidence<'_>,
    saml: &Saml,
) -> Vec<usize> {
    let Some(manage) = whole.org.permission_named(MANAGE_ACCESS) else {
        return Vec::new();
    };
    let holders = whole.holders;
    let sorts: [&dyn Fn(Holder) -> bool; 3] = [
        &|holder| holders.caller() == Some(holder),
        &|holder| holders.is_active_person(holder),
        &|holder| matches!(holder, Holder::Attribute(_)) && saml.enforced != Some(false),
    ];
    let mut held = Vec::new();
    // Where the whole plan leaves none of a sort either, the guards have the say.
    for is_of_sort in sorts
        .into_iter()
        .filter(|is_of_sort| has_admin(whole, manage, is_of_sort))
    {
        // Someone whom this edit removes was a rightful admin until now, so they are kept before anyone else.
        let is_preferred = |operation: &Operation<'_>| {
            evidence.edit_asks_for(operation)
                && !operation
                    .holder
                    .is_some_and(|holder| holders.is_leaving(holder))
        };
        for preferred in [true, false] {
            if has_admin(&access(smaller), manage, is_of_sort) {
                break;
            }
            for (position, operation) in operations.iter().enumerate() {
                if is_preferred(operation) == preferred
                    && operation
                        .effects
                        .iter()
                        .any(|&effect| takes_from_admin(whole, effect, manage, is_of_sort))
                {
                    put_off(smaller, operation);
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
    is_of_sort: &dyn Fn(Holder) -> bool,
) -> bool {
    let managing = access
        .roles
        .values()
        .filter(|role| role.end.contains(manage));
    managing
        .flat_map(|role| &role.holders_after)
        .any(|&holder| is_of_sort(holder))
}

fn takes_from_admin(
    access: &Access<'_>,
    effect: Effect,
    manage: PermissionIx,
    is_of_sort: &dyn Fn(Holder) -> bool,
) -> bool {
    let manages = |role: RoleRef| access.roles[role].start.contains(manage);
    let has_one = |role: RoleRef| {
        access.roles[role]
            .holders_before
            .iter()
            .any(|&holder| is_of_sort(holder))
    };
    match effect {
        Effect::Revoke(role, permission) => permission == manage && has_one(role),
        Effect::Dissolve(role) => manages(role) && has_one(role),
        Effect::Remove(role, holder) => manages(role) && is_of_sort(holder),
        Effect::Disable(holder) => {
            is_of_sort(holder) && access.roles_before(holder).into_iter().any(manages)
        }
        Effect::Grant(..) | Effect::Add(..) | Effect::Enable(_) => false,
    }
}

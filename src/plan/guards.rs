//! The checks that refuse any plan, whatever its kinds, before the first write.

use super::access::Affected;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::model::{MANAGE_ACCESS, PermissionIx, Principal};
use crate::operation::{Access, Effect, Operation, Removal};
use crate::text::{Phrase, name, phrase, some_of};

/// Refuses a plan after which the caller, or every person, could no longer manage access.
pub(super) fn lockout(
    access: &Access<'_>,
    affected: &Affected,
    operations: &[&Operation<'_>],
) -> Diagnostics {
    let (principals, mut diagnostics) = (access.principals, Diagnostics::default());
    if operations.is_empty() {
        return diagnostics;
    }
    let (why_unidentified, remedy) = access.org.why_unidentified();
    let unidentified = phrase!(
        "the account behind these credentials could not be identified ({})",
        name(&why_unidentified)
    );
    if principals.caller().is_none() {
        diagnostics.warn(Code::UnknownCaller, unidentified.clone(), remedy);
    }
    let disables_caller = |caller| {
        operations
            .iter()
            .any(|operation| operation.effects.contains(&Effect::Disable(caller)))
    };
    if let Some(caller) = principals
        .caller()
        .filter(|&caller| disables_caller(caller))
    {
        let message = phrase!(
            "{}, the account behind these credentials, would be disabled",
            name(principals.label(caller))
        );
        diagnostics.refuse(Code::Lockout, message, "use other credentials");
    }
    let Some(manage) = access.org.permission_named(MANAGE_ACCESS) else {
        if operations.iter().any(|operation| operation.takes_away()) {
            let message = phrase!(
                "this org's catalogue lacks {}, so a lockout cannot be ruled out",
                MANAGE_ACCESS
            );
            diagnostics.warn(
                Code::LockoutUnchecked,
                message,
                "check the removals yourself",
            );
        }
        return diagnostics;
    };
    let losers = affected
        .people
        .iter()
        .filter(|person| person.before.contains(manage) && !person.after.contains(manage));
    let losers: Vec<Principal> = losers.map(|person| person.principal).collect();
    if let Some(caller) = principals
        .caller()
        .filter(|&caller| losers.contains(&caller) && !disables_caller(caller))
    {
        let message = phrase!(
            "{}, the account behind these credentials, would lose {}",
            name(principals.label(caller)),
            MANAGE_ACCESS
        );
        let help = "keep it in a role that has that permission, or use other credentials";
        diagnostics.refuse(Code::Lockout, message, help);
    }
    if principals.caller().is_none() && !losers.is_empty() {
        let who = some_of(losers.iter().map(|&loser| principals.label(loser)), 5);
        diagnostics.refuse(
            Code::UnknownCaller,
            phrase!(
                "{}, and {} would lose {}",
                &unidentified,
                name(&who),
                MANAGE_ACCESS
            ),
            remedy,
        );
    }
    keep_an_active_admin(access, manage, &losers, &mut diagnostics);
    diagnostics
}

/// Refuses a plan that takes `manage` from people, and leaves no active person with it.
fn keep_an_active_admin(
    access: &Access<'_>,
    manage: PermissionIx,
    losers: &[Principal],
    diagnostics: &mut Diagnostics,
) {
    let principals = access.principals;
    let people = losers.iter().filter(|&&loser| principals.is_person(loser));
    let people = Vec::from_iter(people.map(|&loser| principals.label(loser)));
    let managing = access
        .roles
        .values()
        .filter(|role| role.permissions_after.contains(manage));
    let mut keepers = managing.flat_map(|role| &role.principals_after);
    if people.is_empty()
        || keepers.any(|&keeper| {
            principals.is_active_person(keeper) && principals.is_enabled_after(keeper)
        })
    {
        return;
    }
    let message = phrase!(
        "no active person would be left with {}: {} would lose it ({})",
        MANAGE_ACCESS,
        Phrase::count(people.len(), "person"),
        name(some_of(&people, 5))
    );
    let help = "keep at least one person, not only a service account or an invitation, in a role that has it";
    diagnostics.refuse(Code::Lockout, message, help);
}

/// Refuses to take away more of any one sort than its limit allows.
pub(super) fn large_removals(removals: &[Removal]) -> Vec<Diagnostic> {
    let refusal = |&Removal {
                       what,
                       going,
                       total,
                       free,
                       percent,
                   }: &Removal| {
        if going <= free || percent.is_some_and(|percent| going * 100 <= total * percent) {
            return None;
        }
        let share = (going * 100).div_ceil(total.max(1));
        let limit = percent.map_or(free.into(), |percent| {
            phrase!("{}% and more than {}", percent, free)
        });
        let message = phrase!(
            "{} of {} {} ({}%), over the limit of {}",
            going,
            total,
            what,
            share,
            &limit
        );
        Some(Diagnostic::coded(Code::LargeRemoval, message, ""))
    };
    removals.iter().filter_map(refusal).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_removal_is_large_only_beyond_both_its_count_and_its_share() {
        let is_refused = |going, total| {
            !large_removals(&[Removal {
                what: "go",
                going,
                total,
                free: 10,
                percent: Some(25),
            }])
            .is_empty()
        };
        assert_eq!(
            [is_refused(10, 10), is_refused(11, 44), is_refused(11, 43)],
            [false, false, true]
        );
    }
}

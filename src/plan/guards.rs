//! The checks that refuse any plan, whatever its kinds, before the first write.

use super::access::Affected;
use crate::model::{Holder, MANAGE_ACCESS, PermissionIx};
use crate::operation::{Access, Effect, Operation, Removal};
use crate::problem::{Code, Findings, Problem};
use crate::text::{Phrase, name, phrase, some_of};

/// Refuses a plan after which the caller, or every person, could no longer manage access.
pub(super) fn lockout(
    access: &Access<'_>,
    affected: &Affected,
    operations: &[&Operation<'_>],
) -> Findings {
    let (holders, mut findings) = (access.holders, Findings::default());
    if operations.is_empty() {
        return findings;
    }
    let (why_unidentified, remedy) = access.org.why_unidentified();
    let unidentified = phrase!(
        "the account behind these credentials could not be identified ({})",
        name(&why_unidentified)
    );
    if holders.caller().is_none() {
        findings.warn(Code::UnknownCaller, unidentified.clone(), remedy);
    }
    let disables_caller = |caller| {
        operations
            .iter()
            .any(|operation| operation.effects.contains(&Effect::Disable(caller)))
    };
    if let Some(caller) = holders.caller().filter(|&caller| disables_caller(caller)) {
        let message = phrase!(
            "{}, the account behind these credentials, would be disabled",
            name(holders.label(caller))
        );
        findings.block(Code::Lockout, message, "use other credentials");
    }
    let Some(manage) = access.org.permission_named(MANAGE_ACCESS) else {
        if operations.iter().any(|operation| operation.takes_away()) {
            let message = phrase!(
                "this org's catalogue lacks {}, so a lockout cannot be ruled out",
                MANAGE_ACCESS
            );
            findings.warn(
                Code::LockoutUnchecked,
                message,
                "check the removals yourself",
            );
        }
        return findings;
    };
    let losers = affected
        .people
        .iter()
        .filter(|person| person.before.contains(manage) && !person.after.contains(manage));
    let losers: Vec<Holder> = losers.map(|person| person.holder).collect();
    if let Some(caller) = holders
        .caller()
        .filter(|&caller| losers.contains(&caller) && !disables_caller(caller))
    {
        let message = phrase!(
            "{}, the account behind these credentials, would lose {}",
            name(holders.label(caller)),
            MANAGE_ACCESS
        );
        let help = "keep it in a role that has that permission, or use other credentials";
        findings.block(Code::Lockout, message, help);
    }
    if holders.caller().is_none() && !losers.is_empty() {
        let who = some_of(losers.iter().map(|&loser| holders.label(loser)), 5);
        findings.block(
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
    keep_an_active_admin(access, manage, &losers, &mut findings);
    findings
}

/// Refuses a plan that takes `manage` from people, and leaves no active person with it.
fn keep_an_active_admin(
    access: &Access<'_>,
    manage: PermissionIx,
    losers: &[Holder],
    findings: &mut Findings,
) {
    let holders = access.holders;
    let people = losers.iter().filter(|&&loser| holders.is_person(loser));
    let people = Vec::from_iter(people.map(|&loser| holders.label(loser)));
    let managing = access
        .roles
        .values()
        .filter(|role| role.end.contains(manage));
    let mut keepers = managing.flat_map(|role| &role.holders_after);
    if people.is_empty()
        || keepers
            .any(|&keeper| holders.is_active_person(keeper) && holders.is_enabled_after(keeper))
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
    findings.block(Code::Lockout, message, help);
}

/// Refuses to take away more of any one sort than its limit allows.
pub(super) fn large_removals(removals: &[Removal]) -> Vec<Problem> {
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
        Some(Problem::coded(Code::LargeRemoval, message, ""))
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

//! Sorts operations into steps, and warns when a cycle forces a moment of extra or missing access.

use std::collections::BTreeMap;

use super::dependencies::PersonPermission;
use super::{Blocker, Progress, State, cycles};
use crate::diagnostic::{Code, Diagnostic};
use crate::model::MANAGE_ACCESS;
use crate::text::{name, phrase, some_of};

/// When each operation runs.
pub(super) struct Schedule {
    /// Each operation's step, from 1.
    pub steps: Vec<usize>,
    /// Warnings about the gaps and excesses that no order avoids.
    pub warnings: Vec<Diagnostic>,
}

/// An operation that runs before it is safe in order to break a cycle, with the gaps and excesses that this may cause.
struct Forced {
    operation: usize,
    taken: Vec<PersonPermission>,
    lent: Vec<PersonPermission>,
    /// True if the operation runs before one of its prerequisites.
    is_early: bool,
}

/// Assigns each operation to a step by simulating the plan, assuming that every operation succeeds.
pub(super) fn schedule(mut progress: Progress<'_>) -> Schedule {
    let mut schedule = Schedule {
        steps: vec![0; progress.operations.len()],
        warnings: Vec::new(),
    };
    let progress = &mut progress;
    let mut pending: Vec<usize> = progress.pending().collect();
    let mut blockers: Vec<Option<Blocker>> = vec![None; schedule.steps.len()];
    let mut step = 0;
    while let Some(&first) = pending.first() {
        step += 1;
        for &operation in &pending {
            // An operation that only gives access stays blocked until its blocker is done, so skip checking it until
            // then.
            let only_gives = progress.operations[operation]
                .effects
                .iter()
                .all(|effect| effect.gives());
            let awaited = blockers[operation].and_then(Blocker::operation);
            let still_waits =
                only_gives && awaited.is_some_and(|other| progress.state(other) != State::Done);
            if !still_waits {
                blockers[operation] = progress.blocker(operation);
            }
        }
        let mut batch: Vec<usize> = pending
            .iter()
            .copied()
            .filter(|&operation| blockers[operation].is_none())
            .collect();
        let mut forced = Vec::new();
        if batch.is_empty() {
            batch = cycles::cycle_breakers(progress, &pending, &blockers);
            // Blocked operations always form a cycle. This fallback only makes it obvious that the loop ends.
            if batch.is_empty() {
                batch.push(first);
            }
            batch.sort_unstable();
            forced.extend(batch.iter().map(|&operation| Forced {
                operation,
                is_early: matches!(blockers[operation], Some(Blocker::Prerequisite(_))),
                taken: progress.gaps(operation).map(|(_, need)| need).collect(),
                lent: progress.excess(operation).map(|(need, _)| need).collect(),
            }));
        }
        for &operation in &batch {
            progress.complete(operation);
            schedule.steps[operation] = step;
        }
        for forced in forced {
            schedule.warnings.extend(announce(progress, &forced, step));
        }
        pending.retain(|&operation| progress.state(operation) == State::Pending);
    }
    schedule
}

/// Returns a warning for each set of permissions that some people briefly lose or gain through a forced operation.
fn announce(progress: &Progress<'_>, forced: &Forced, step: usize) -> Vec<Diagnostic> {
    let first = &progress.operations[forced.operation].wording.phrase;
    let help = "to avoid it, split the change over two runs and keep the access through another role in between";
    let has_it = |need: &PersonPermission| progress.sources(*need).next().is_some();
    let mut warnings = Vec::new();
    if let Some(gap) = progress.operations[forced.operation]
        .gap_if_early
        .filter(|_| forced.is_early)
    {
        let message = phrase!(
            "changes wait on each other, so step {} has to {} first: {}",
            step,
            first,
            gap
        );
        warnings.push(Diagnostic::coded(
            Code::BriefGap,
            message,
            "to avoid it, split the change over two runs",
        ));
    }
    for (who, what) in grouped(progress, forced.taken.iter().filter(|need| !has_it(need))) {
        let message = phrase!(
            "{} will briefly be without {}: changes wait on each other, so step {} has to {} first",
            name(&who),
            name(what),
            step,
            first
        );
        warnings.push(Diagnostic::coded(Code::BriefGap, message, help));
    }
    for (who, what) in grouped(progress, forced.lent.iter().filter(|need| has_it(need))) {
        let message = phrase!(
            "{} will briefly have {}: step {} has to {} first, so that the caller keeps {}",
            name(&who),
            name(what),
            step,
            first,
            MANAGE_ACCESS
        );
        warnings.push(Diagnostic::coded(Code::BriefExcess, message, help));
    }
    warnings
}

/// Groups people by their set of permissions in `needs`. Returns the names of each set's people and permissions.
fn grouped<'n>(
    progress: &Progress<'_>,
    needs: impl Iterator<Item = &'n PersonPermission>,
) -> Vec<(String, String)> {
    let access = progress.access;
    let mut by_person: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
    for need in needs {
        by_person
            .entry(need.person)
            .or_default()
            .push(access.permission_name(need.permission));
    }
    let mut groups: BTreeMap<Vec<&str>, Vec<&str>> = BTreeMap::new();
    for (person, mut names) in by_person {
        names.dedup();
        groups
            .entry(names)
            .or_default()
            .push(access.principals.label(progress.person(person).principal));
    }
    groups
        .into_iter()
        .map(|(names, people)| (people.join(", "), some_of(names, 20)))
        .collect()
}

#[cfg(test)]
mod tests {
    use crate::testing::{codes, org, plan};

    #[test]
    fn a_mover_arrives_before_leaving() {
        let files = "roles: [{name: Ops, members: [ana@example.com]}, {name: Billing, members: [bo@example.com, cy@example.com]}]";
        assert_eq!(
            plan(org(), files).changes,
            [
                "1 add bo@example.com to \"Billing\"",
                "2 remove bo@example.com from \"Ops\""
            ]
        );
    }

    #[test]
    fn a_leaver_goes_before_a_grant() {
        let files = "roles: [{name: Billing, permissions: [alpha, gamma], members: []}]";
        assert_eq!(
            plan(org(), files).changes,
            [
                "1 remove cy@example.com from \"Billing\"",
                "2 grant gamma to \"Billing\""
            ]
        );
    }

    #[test]
    fn a_freed_name_is_taken_afterwards() {
        assert_eq!(
            plan(
                org(),
                "roles: [{name: SRE, renamed_from: Ops}, {name: Ops}]"
            )
            .changes,
            ["1 update \"SRE\"", "2 create \"Ops\""]
        );
    }

    #[test]
    fn a_cycle_is_broken_with_an_announced_gap() {
        let files = "roles:
          - {name: Ops, permissions: [gamma], members: [cy@example.com]}
          - {name: Billing, permissions: [alpha, beta], members: [ana@example.com, bo@example.com]}";
        assert_eq!(
            codes(&plan(org(), files).diagnostics.warnings),
            ["brief_gap"]
        );
    }
}

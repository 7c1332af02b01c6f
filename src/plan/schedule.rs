//! Sorts changes into steps, and announces where the promise has to bend.

use std::collections::BTreeMap;

use super::dependencies::Need;
use super::{Blocker, Plan, Progress, circles};
use crate::config::Problem;
use crate::model::MANAGE_ACCESS;
use crate::text::some_of;

pub(super) fn into_steps(plan: &mut Plan<'_>) {
    if plan.changes.is_empty() {
        return;
    }
    let (steps, warnings) = steps_of(plan);
    plan.changes
        .iter_mut()
        .zip(steps)
        .for_each(|(change, step)| change.step = step);
    plan.changes.sort_by_key(|change| change.step);
    plan.warnings.extend(warnings);
}

fn steps_of(plan: &Plan<'_>) -> (Vec<usize>, Vec<Problem>) {
    let mut progress = Progress::new(plan);
    let (mut steps, mut blockers) = (vec![0; plan.changes.len()], vec![None; plan.changes.len()]);
    let mut warnings = Vec::new();
    let mut pending: Vec<usize> = progress.pending().collect();
    let mut step = 0;
    while let Some(&first) = pending.first() {
        step += 1;
        for &change in &pending {
            // An addition has no way round its blocker, so it need not be judged again until that is done.
            let still_waits = !plan.changes[change].action.takes_away()
                && blockers[change]
                    .and_then(Blocker::change)
                    .is_some_and(|other| steps[other] == 0);
            if !still_waits {
                blockers[change] = progress.blocker(change);
            }
        }
        let mut batch: Vec<usize> = pending
            .iter()
            .copied()
            .filter(|&change| blockers[change].is_none())
            .collect();
        let mut at_stake: Vec<(usize, Vec<Need>)> = Vec::new();
        if batch.is_empty() {
            batch = circles::openers(&progress, &pending, &blockers);
            // Blocked changes always form a circle; this only makes plain that the loop ends.
            if batch.is_empty() {
                batch.push(first);
            }
            batch.sort_unstable();
            at_stake.extend(batch.iter().map(|&change| {
                (
                    change,
                    progress
                        .endangered(change)
                        .chain(progress.excess(change))
                        .collect(),
                )
            }));
        }
        for &change in &batch {
            progress.complete(change);
            steps[change] = step;
        }
        for (change, needs) in at_stake {
            warnings.extend(announce(&progress, change, step, &needs));
        }
        pending.retain(|&change| steps[change] == 0);
    }
    (steps, warnings)
}

/// One warning for each set of permissions that a forced change has taken from, or lent to, some people.
fn announce(progress: &Progress<'_>, ix: usize, step: usize, needs: &[Need]) -> Vec<Problem> {
    let plan = progress.plan;
    let change = &plan.changes[ix];
    let is_gap = change.action.takes_away();
    let mut groups: BTreeMap<Vec<&str>, Vec<&str>> = BTreeMap::new();
    for own in needs.chunk_by(|a, b| a.account == b.account) {
        let off = own
            .iter()
            .filter(|&&need| progress.sources(need).next().is_none() == is_gap);
        let mut names: Vec<&str> = off
            .map(|need| plan.org.permission_name(need.permission))
            .collect();
        names.dedup();
        if !names.is_empty() {
            groups
                .entry(names)
                .or_default()
                .push(plan.people.label(own[0].account));
        }
    }
    let warning = |(permissions, people): (Vec<&str>, Vec<&str>)| {
        let (who, what, first) = (
            people.join(", "),
            some_of(permissions, 20),
            plan.phrase(change),
        );
        let help = "to avoid it, split the change over two runs and keep the access through another role in between";
        if is_gap {
            let message = format!(
                "{who} will briefly be without {what}: changes wait on each other, so step {step} has to {first} first"
            );
            Problem::coded("brief_gap", message, help)
        } else {
            let message = format!(
                "{who} will briefly hold {what}: step {step} has to {first} first, so that the caller keeps {MANAGE_ACCESS}"
            );
            Problem::coded("brief_excess", message, help)
        }
    };
    groups.into_iter().map(warning).collect()
}

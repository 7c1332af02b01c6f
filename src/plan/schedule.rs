//! Sorts changes into steps, and announces where the promise has to bend.

use std::collections::BTreeMap;

use super::{Plan, Progress, circles};
use crate::config::Problem;
use crate::model::{AccountIx, MANAGE_ACCESS, PermissionSet, without};
use crate::text::some_of;

pub(super) fn into_steps(plan: &mut Plan<'_>) {
    if plan.changes.is_empty() {
        return;
    }
    let (steps, warnings) = steps_of(plan);
    plan.changes.iter_mut().zip(steps).for_each(|(change, step)| change.step = step);
    plan.changes.sort_by_key(|change| change.step);
    plan.warnings.extend(warnings);
}

fn steps_of(plan: &Plan<'_>) -> (Vec<usize>, Vec<Problem>) {
    let mut progress = Progress::new(plan);
    let mut steps = vec![0; plan.changes.len()];
    let mut warnings = Vec::new();
    let mut pending: Vec<usize> = progress.pending().collect();
    let mut step = 0;
    while let Some(&first) = pending.first() {
        step += 1;
        let judge = progress.judge();
        let (mut batch, mut blocked) = (Vec::new(), Vec::new());
        for &change in &pending {
            match judge.blocker(change) {
                None => batch.push(change),
                Some(blocker) => blocked.push((change, blocker)),
            }
        }
        let is_forced = batch.is_empty();
        if is_forced {
            batch = circles::openers(&progress, &judge, &blocked);
            // Blocked changes always form a circle; this only makes plain that the loop ends.
            if batch.is_empty() {
                batch.push(first);
            }
            batch.sort_unstable();
        }
        let forced = batch.iter().filter(|_| is_forced);
        let reach: Vec<_> = forced.map(|&change| (change, progress.touched(change), progress.moved(change))).collect();
        for &change in &batch {
            progress.complete(change);
            steps[change] = step;
        }
        for (change, people, moved) in reach {
            warnings.extend(announce(&progress, change, step, &people, &moved));
        }
        pending.retain(|&change| steps[change] == 0);
    }
    (steps, warnings)
}

/// One warning for each set of permissions that a forced change takes from, or lends to, some people.
fn announce(
    progress: &Progress<'_>,
    ix: usize,
    step: usize,
    people: &[AccountIx],
    moved: &PermissionSet,
) -> Vec<Problem> {
    let plan = progress.plan;
    let change = &plan.changes[ix];
    let is_gap = change.action.takes_away();
    let mut groups: BTreeMap<Vec<&str>, Vec<&str>> = BTreeMap::new();
    for (&account, person) in people.iter().filter_map(|account| plan.affected.get_key_value(account)) {
        let holds = progress.holds(account, None);
        let off = match is_gap {
            true => without(&(&person.before & &person.after), &holds),
            false => without(&holds, &(&person.before | &person.after)),
        };
        let mut names: Vec<&str> =
            off.intersection(moved).map(|permission| plan.org.permission_name(permission)).collect();
        names.dedup();
        if !names.is_empty() {
            groups.entry(names).or_default().push(plan.people.label(account));
        }
    }
    let warning = |(permissions, people): (Vec<&str>, Vec<&str>)| {
        let (who, what, first) = (people.join(", "), some_of(permissions, 20), plan.phrase(change));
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

//! Chooses what goes first when every pending change waits on another.

use std::collections::HashMap;

use super::progress::Judge;
use super::{Action, Blocker, Progress};

/// One change from each circle. Changes that merely wait behind a circle are never chosen.
pub(super) fn openers(progress: &Progress<'_>, judge: &Judge<'_>, blocked: &[(usize, Blocker)]) -> Vec<usize> {
    let blockers: HashMap<usize, Blocker> = blocked.iter().copied().collect();
    let mut walk_that_saw: HashMap<usize, usize> = HashMap::new();
    let mut openers = Vec::new();
    for &(start, _) in blocked {
        let mut path = Vec::new();
        let mut next = Some(start);
        while let Some(change) = next.filter(|change| !walk_that_saw.contains_key(change)) {
            walk_that_saw.insert(change, start);
            path.push(change);
            next = blockers.get(&change).and_then(|blocker| blocker.change());
        }
        if let Some(entry) = path.iter().position(|&change| Some(change) == next) {
            openers.extend(
                path[entry..].iter().map(|&change| (harm(progress, judge, change, blockers[&change]), change)).min(),
            );
        }
    }
    // A gap and an excess in one step could hide each other from the warnings.
    let only_additions = openers.iter().all(|(harm, _)| matches!(harm, Harm::Excess));
    openers.retain(|(harm, _)| only_additions || !matches!(harm, Harm::Excess));
    openers.into_iter().map(|(_, change)| change).collect()
}

/// From the least to the worst.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    /// Two roles share a name for a moment, which Datadog allows.
    SharedName,
    Gap {
        people: usize,
    },
    Excess,
    Unacceptable,
}

fn harm(progress: &Progress<'_>, judge: &Judge<'_>, ix: usize, blocker: Blocker) -> Harm {
    let (org, change) = (progress.plan.org, &progress.plan.changes[ix]);
    match (change.action, blocker) {
        (Action::Update | Action::Create, _) => Harm::SharedName,
        (_, Blocker::Prerequisite(_)) => Harm::Unacceptable,
        (Action::Grant(_) | Action::Add(_), _) => Harm::Excess,
        _ => {
            let (touched, moved) = (progress.touched(ix), progress.moved(ix));
            if let (Some(caller), Some(manage)) = (org.caller, org.manage_access())
                && touched.contains(&caller)
                && moved.contains(manage)
                && judge.exposed(caller).contains(manage)
            {
                return Harm::Unacceptable;
            }
            let dips = |&&account: &&usize| {
                let at_risk = judge.exposed(account) & &moved;
                !at_risk.is_clear() && !at_risk.is_subset(&progress.holds(account, Some(change.role)))
            };
            Harm::Gap { people: touched.iter().filter(dips).count() }
        }
    }
}

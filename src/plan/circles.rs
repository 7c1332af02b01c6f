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
            let mut circle: Vec<(Harm, usize)> = path[entry..]
                .iter()
                .map(|&change| (harm(progress, judge, change, blockers[&change]), change))
                .collect();
            if circle.iter().all(|(harm, _)| *harm != Harm::CutsCallerOff) {
                circle.retain(|(harm, _)| *harm != Harm::ExcessForCaller);
            }
            openers.extend(circle.into_iter().min());
        }
    }
    // A gap and an excess in one step could hide each other from the warnings.
    let only_additions = openers.iter().all(|(harm, _)| *harm == Harm::ExcessForCaller);
    openers.retain(|(harm, _)| only_additions || *harm != Harm::ExcessForCaller);
    openers.into_iter().map(|(_, change)| change).collect()
}

/// From the least to the worst. Every circle has a change no worse than a gap.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    /// Nobody's access dips after all, or two roles share a name for a moment, which Datadog allows.
    None,
    /// The caller manages access, and so could give itself the same at any time.
    ExcessForCaller,
        /// At a tie a remove goes first, since it clears the way for all of the role's grants at once.
    Gap { people: usize, is_revoke: bool },
    Unacceptable,
    CutsCallerOff,
}

fn harm(progress: &Progress<'_>, judge: &Judge<'_>, ix: usize, blocker: Blocker) -> Harm {
    let (org, change) = (progress.plan.org, &progress.plan.changes[ix]);
    match (change.action, blocker) {
        (Action::Update | Action::Create, _) => return Harm::None,
        (_, Blocker::Prerequisite(_)) => return Harm::Unacceptable,
        _ => {}
    }
    let (touched, moved) = (progress.touched(ix), progress.moved(ix));
    if !change.action.takes_away() {
        let exceeds = |account| {
            progress.person(account).is_some_and(|person| !moved.is_subset(&(&person.before | &person.after)))
        };
        let reaches_others = touched.into_iter().any(|account| Some(account) != org.caller && exceeds(account));
        return if reaches_others { Harm::Unacceptable } else { Harm::ExcessForCaller };
    }
    if let (Some(caller), Some(manage)) = (org.caller, org.manage_access())
        && touched.contains(&caller)
        && moved.contains(manage)
        && judge.exposed(caller).contains(manage)
    {
        return Harm::CutsCallerOff;
    }
    let dips = |&&account: &&usize| {
        let at_risk = judge.exposed(account) & &moved;
        !at_risk.is_clear() && !at_risk.is_subset(&progress.holds(account, Some(change.role)))
    };
    match touched.iter().filter(dips).count() {
        0 => Harm::None,
        people => Harm::Gap { people, is_revoke: change.action.permission().is_some() },
    }
}

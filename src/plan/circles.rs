//! Chooses what goes first when every pending change waits on another.

use std::collections::HashSet;

use super::dependencies::Need;
use super::{Action, Blocker, Progress};

/// One change from each circle. Changes that merely wait behind a circle are never chosen.
pub(super) fn openers(
    progress: &Progress<'_>,
    pending: &[usize],
    blockers: &[Option<Blocker>],
) -> Vec<usize> {
    let mut is_seen = vec![false; blockers.len()];
    let (mut path, mut openers) = (Vec::new(), Vec::new());
    for &start in pending {
        path.clear();
        let mut next = Some(start);
        while let Some(change) = next.filter(|&change| !is_seen[change]) {
            is_seen[change] = true;
            path.push(change);
            next = blockers[change].and_then(Blocker::change);
        }
        if let Some(entry) = path.iter().position(|&change| Some(change) == next) {
            let mut circle: Vec<(Harm, usize)> = path[entry..]
                .iter()
                .map(|&change| (harm(progress, change, blockers[change]), change))
                .collect();
            if circle.iter().all(|(harm, _)| *harm != Harm::CutsCallerOff) {
                circle.retain(|(harm, _)| *harm != Harm::ExcessForCaller);
            }
            openers.extend(circle.into_iter().min());
        }
    }
    // A gap and an excess in one step could hide each other from the warnings.
    let only_additions = openers
        .iter()
        .all(|(harm, _)| *harm == Harm::ExcessForCaller);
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
    Gap {
        people: usize,
        is_revoke: bool,
    },
    Unacceptable,
    CutsCallerOff,
}

fn harm(progress: &Progress<'_>, ix: usize, blocker: Option<Blocker>) -> Harm {
    let (org, change) = (progress.plan.org, &progress.plan.changes[ix]);
    let is_caller = |need: &Need| Some(need.account) == org.caller;
    match (change.action, blocker) {
        (Action::Update | Action::Create, _) => Harm::None,
        (_, Some(Blocker::Prerequisite(_))) => Harm::Unacceptable,
        (Action::Grant(_) | Action::Add(_), _) if progress.excess(ix).iter().all(is_caller) => {
            Harm::ExcessForCaller
        }
        (Action::Grant(_) | Action::Add(_), _) => Harm::Unacceptable,
        _ if progress
            .endangered(ix)
            .any(|need| is_caller(&need) && Some(need.permission) == org.manage_access()) =>
        {
            Harm::CutsCallerOff
        }
        _ => {
            let dips = progress
                .endangered(ix)
                .filter(|&need| progress.sources(need).all(|source| source == change.role));
            match dips.map(|need| need.account).collect::<HashSet<_>>().len() {
                0 => Harm::None,
                people => Harm::Gap {
                    people,
                    is_revoke: change.action.permission().is_some(),
                },
            }
        }
    }
}

//! Chooses what goes first when every pending change waits on another.

use std::collections::HashSet;

use super::dependencies::Need;
use super::{Blocker, Progress};
use crate::model::MANAGE_ACCESS;
use crate::operation::Effect;

/// One change from each circle. Changes that merely wait behind a circle are never chosen.
pub(super) fn cycle_breakers(
    progress: &Progress<'_>,
    pending: &[usize],
    blockers: &[Option<Blocker>],
) -> Vec<usize> {
    let mut is_seen = vec![false; blockers.len()];
    let (mut path, mut cycle_breakers) = (Vec::new(), Vec::new());
    for &start in pending {
        path.clear();
        let mut next = Some(start);
        while let Some(change) = next.filter(|&change| !is_seen[change]) {
            is_seen[change] = true;
            path.push(change);
            next = blockers[change].and_then(Blocker::operation);
        }
        if let Some(entry) = path.iter().position(|&change| Some(change) == next) {
            let mut cycle: Vec<(Harm, usize)> = path[entry..]
                .iter()
                .map(|&change| (harm(progress, change, blockers[change]), change))
                .collect();
            if cycle.iter().all(|(harm, _)| *harm != Harm::CutsCallerOff) {
                cycle.retain(|(harm, _)| *harm != Harm::ExcessForCaller);
            }
            cycle_breakers.extend(cycle.into_iter().min());
        }
    }
    // A gap and an excess in one step could hide each other from the warnings.
    let only_additions = cycle_breakers
        .iter()
        .all(|(harm, _)| *harm == Harm::ExcessForCaller);
    cycle_breakers.retain(|(harm, _)| only_additions || *harm != Harm::ExcessForCaller);
    cycle_breakers
        .into_iter()
        .map(|(_, change)| change)
        .collect()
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

fn harm(progress: &Progress<'_>, position: usize, blocker: Option<Blocker>) -> Harm {
    let (access, operation) = (progress.access, progress.operations[position]);
    if operation.may_break_cycle {
        return Harm::None;
    }
    let is_early = matches!(blocker, Some(Blocker::Prerequisite(_)));
    if is_early && operation.gap_if_early.is_none() {
        return Harm::Unacceptable;
    }
    let is_caller =
        |need: &Need| Some(progress.person(need.person).principal) == access.principals.caller();
    let excess: Vec<Need> = progress.excess(position).map(|(need, _)| need).collect();
    let gaps: Vec<_> = progress.gaps(position).collect();
    if !excess.is_empty() {
        let is_only_for_caller = gaps.is_empty() && excess.iter().all(is_caller);
        return if is_only_for_caller {
            Harm::ExcessForCaller
        } else {
            Harm::Unacceptable
        };
    }
    let manage = access.org.permission_named(MANAGE_ACCESS);
    if gaps
        .iter()
        .any(|(_, need)| is_caller(need) && Some(need.permission) == manage)
    {
        return Harm::CutsCallerOff;
    }
    let dips = gaps
        .iter()
        .filter(|&&(role, need)| progress.sources(need).all(|source| source == role));
    let people: HashSet<usize> = dips.map(|(_, need)| need.person).collect();
    if people.is_empty() && !is_early {
        return Harm::None;
    }
    let is_revoke = operation
        .effects
        .iter()
        .any(|effect| matches!(effect, Effect::Revoke(..)));
    Harm::Gap {
        people: people.len().max(1),
        is_revoke,
    }
}

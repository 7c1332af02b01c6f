//! Chooses which operations run first when every pending operation waits for another.

use std::collections::HashSet;

use super::dependencies::PersonPermission;
use super::{Blocker, Progress};
use crate::model::MANAGE_ACCESS;
use crate::operation::Effect;

/// Returns the least harmful operation of each cycle. An operation that only waits for a cycle is never chosen.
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
    // Keep gaps and excesses in separate steps. In one step they could cancel out, and no warning would report them.
    let only_additions = cycle_breakers
        .iter()
        .all(|(harm, _)| *harm == Harm::ExcessForCaller);
    cycle_breakers.retain(|(harm, _)| only_additions || *harm != Harm::ExcessForCaller);
    cycle_breakers
        .into_iter()
        .map(|(_, change)| change)
        .collect()
}

/// The harm of running a blocked operation, from least to worst. Every cycle has an operation no worse than `Gap`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    /// Nobody actually loses access, or two roles briefly share a name, which Datadog allows.
    None,
    /// Only the caller gets an excess. The caller manages access, and so could give itself that permission at any time.
    ExcessForCaller,
    /// Some people briefly lose a permission. In a tie, removing a member is preferred to a revoke, because the removal
    /// unblocks all of the role's grants at once.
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
    let is_caller = |need: &PersonPermission| {
        Some(progress.person(need.person).principal) == access.principals.caller()
    };
    let excess: Vec<PersonPermission> = progress.excess(position).map(|(need, _)| need).collect();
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

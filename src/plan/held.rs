//! What an unattended apply leaves for a person: drift whose repair would give something.

use std::collections::HashSet;

use super::access::Affected;
use super::{Blocker, Progress, State, circles};
use crate::model::{MANAGE_ACCESS, PermissionSet, RoleRef};
use crate::operation::{Access, ChangeKey, Effect, Operation};

/// Why a change is held.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Hold {
    /// It would give back what someone took away in Datadog.
    GivesBack,
    /// It is not safe without the held change that has this phrase.
    WaitsFor(String),
    /// Without the held changes, it would leave no person who can manage access.
    LastAdmin,
}

impl Hold {
    /// Completes "held, because ...".
    pub fn reason(&self) -> String {
        match self {
            Self::GivesBack => "it is drift, and its repair would give access".to_owned(),
            Self::WaitsFor(phrase) => format!("it needs {phrase}, which is held"),
            Self::LastAdmin => format!("it would leave no active person with {MANAGE_ACCESS}"),
        }
    }
}

type Holds = Vec<Option<Hold>>;

/// For each operation, whether it is held for its own sake: it gives something that is `withheld`.
pub(super) fn seeds(
    access: &Access<'_>,
    operations: &[&Operation<'_>],
    withheld: &HashSet<ChangeKey>,
) -> Holds {
    let gives_back = |operation: &&Operation<'_>| {
        if withheld.is_empty() || !operation.gives() {
            return None;
        }
        let given = operation.given(access.org);
        let is_withheld = given.iter().any(|gift| withheld.contains(gift));
        is_withheld.then_some(Hold::GivesBack)
    };
    operations.iter().map(gives_back).collect()
}

/// Frees removals from waiting for a held change, for people whose sensitive access is at stake or whose time is up.
///
/// Half of an ordinary move waits for its other half. But a held admin role would cover every permission
/// and so hold up every removal, and someone who has made themselves an admin must not stay one.
pub(super) fn waive(
    access: &Access<'_>,
    mut affected: Affected,
    operations: &[&Operation<'_>],
    seeds: &Holds,
) -> Affected {
    let held = operations
        .iter()
        .zip(seeds)
        .filter(|(_, seed)| seed.is_some());
    let held: HashSet<Effect> = held
        .flat_map(|(operation, _)| operation.effects.clone())
        .collect();
    let sensitive = access.org.sensitive();
    for person in affected.people.iter_mut().filter(|_| !held.is_empty()) {
        let mut certain = PermissionSet::default();
        for &role in person
            .roles_after
            .iter()
            .filter(|&&role| !held.contains(&Effect::Add(role, person.holder)))
        {
            certain.extend(
                access.roles[role]
                    .end
                    .iter()
                    .filter(|&permission| !held.contains(&Effect::Grant(role, permission))),
            );
        }
        let uncertain = &person.after - &certain;
        let at_stake = &(&uncertain - &person.before) | &(&person.before - &person.after);
        let has_expired = |&role: &RoleRef| access.has_expired(role, person.holder);
        if !at_stake.is_disjoint(&sensitive) || person.roles_before.iter().any(has_expired) {
            person.forgone = &uncertain - &sensitive;
        }
    }
    affected
}

/// For each operation, why it is held: the `seeds`, and all that needs them.
pub(super) fn find(
    access: &Access<'_>,
    affected: &Affected,
    operations: &[&Operation<'_>],
    mut seeds: Holds,
) -> Holds {
    if seeds.iter().all(Option::is_none) {
        return seeds;
    }
    let walk = |seeds: &Holds| {
        let attempt = |opens_circles| {
            let mut progress = Progress::start(access, affected, operations.to_vec());
            Some((
                spread(&mut progress, seeds.clone(), opens_circles)?,
                progress,
            ))
        };
        attempt(true).or_else(|| attempt(false))
    };
    if let Some((holds, progress)) = walk(&seeds)
        && has_admin(&progress)
    {
        return holds;
    }
    for (seed, operation) in seeds.iter_mut().zip(operations) {
        if operation
            .effects
            .iter()
            .any(|&effect| takes_from_admin(access, effect))
        {
            seed.get_or_insert(Hold::LastAdmin);
        }
    }
    walk(&seeds).map_or(seeds, |(holds, _)| holds)
}

/// Runs all that can run, and holds the rest. Gives nothing if a circle was opened that might then never close.
fn spread(progress: &mut Progress<'_>, mut holds: Holds, opens_circles: bool) -> Option<Holds> {
    for held in (0..holds.len()).filter(|&operation| holds[operation].is_some()) {
        progress.fail(held);
    }
    let mut has_opened = false;
    loop {
        let pending: Vec<usize> = progress.pending().collect();
        let Some(&first) = pending.first() else {
            return Some(holds);
        };
        let mut blockers: Vec<Option<Blocker>> = vec![None; holds.len()];
        for &operation in &pending {
            blockers[operation] = progress.blocker(operation);
        }
        let awaited = |operation: usize| blockers[operation].and_then(Blocker::operation);
        let those = |is_one: &dyn Fn(usize) -> bool| {
            Vec::from_iter(
                pending
                    .iter()
                    .copied()
                    .filter(|&operation| is_one(operation)),
            )
        };
        let mut batch = those(&|operation| blockers[operation].is_none());
        let mut stuck = those(&|operation| {
            awaited(operation).is_some_and(|other| progress.state(other) == State::Failed)
        });
        if batch.is_empty() && stuck.is_empty() {
            if opens_circles {
                batch = circles::openers(progress, &pending, &blockers);
                has_opened = true;
            }
            if batch.is_empty() {
                stuck.push(first);
            }
        }
        if !batch.is_empty() {
            batch
                .into_iter()
                .for_each(|operation| progress.complete(operation));
        } else if has_opened {
            return None;
        } else {
            for operation in stuck {
                let other = progress.operations[awaited(operation).unwrap_or(operation)];
                holds[operation] = Some(Hold::WaitsFor(other.line.phrase.clone()));
                progress.fail(operation);
            }
        }
    }
}

/// Whether an active person can manage access at this point.
fn has_admin(progress: &Progress<'_>) -> bool {
    let (access, holders) = (progress.access, progress.access.holders);
    let Some(manage) = access.org.permission_named(MANAGE_ACCESS) else {
        return true;
    };
    let mut managing = access
        .roles
        .iter()
        .filter(|(role, _)| progress.permissions()[*role].contains(manage));
    managing.any(|(reference, role)| {
        let mut candidates = role.holders_before.iter().chain(&role.holders_after);
        candidates.any(|&holder| {
            holders.is_active_person(holder)
                && holders.is_enabled_after(holder)
                && progress.is_member(holder, reference)
        })
    })
}

fn takes_from_admin(access: &Access<'_>, effect: Effect) -> bool {
    let manage = access.org.permission_named(MANAGE_ACCESS);
    let manages = |role| manage.is_some_and(|manage| access.roles[role].start.contains(manage));
    match effect {
        Effect::Revoke(_, permission) => Some(permission) == manage,
        Effect::Remove(role, holder) => manages(role) && access.holders.is_active_person(holder),
        Effect::Dissolve(role) => manages(role),
        Effect::Disable(holder) => {
            access.holders.is_active_person(holder)
                && access.roles_before(holder).into_iter().any(manages)
        }
        Effect::Grant(..) | Effect::Add(..) | Effect::Enable(_) => false,
    }
}

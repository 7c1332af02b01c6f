//! Operations -> their order, their effect on people, and the guards. Pure, and it knows no kind.

mod access;
mod circles;
mod dependencies;
mod guards;
mod held;
mod identity;
mod meanwhile;
mod policy;
mod progress;
mod schedule;

use std::collections::HashSet;

use serde::Serialize;

pub use access::{AccessChange, Person};
pub use held::Hold;
pub use identity::SavedPlan;
pub use progress::{Blocker, Progress, State};

use crate::model::Identity;
use crate::operation::{Access, ChangeKey, Diff, Drift, Kind, Operation, Sides, Unlisted};
use crate::problem::{Code, Findings, Problem};
use crate::text::count;
use access::Affected;

/// What an apply would do, in which order, and what speaks against it.
pub struct Plan<'a> {
    pub access: Access<'a>,
    /// By step, then kind, then verb, then name.
    pub changes: Vec<Change<'a>>,
    /// What people gain and lose, the most pressing first.
    pub access_changes: Vec<AccessChange>,
    pub findings: Findings,
    pub fingerprint: String,
    /// If something is held, the fingerprint of the rest. Approving it passes the guards and keeps the hold.
    pub unheld_fingerprint: Option<String>,
    /// How many live roles no file lists and the plan leaves alone.
    pub unlisted_roles: usize,
    /// What no file lists and the plan leaves, the most pressing first.
    pub unlisted: Vec<Unlisted>,
    /// The kinds for which that was looked at.
    pub kinds: Vec<Kind>,
    /// Writes each changed thing out as it is and as it should be.
    pub sides: Box<dyn Fn() -> Vec<Sides> + 'a>,
    affected: Affected,
}

/// An operation in its place in a plan.
pub struct Change<'a> {
    /// From 1.
    pub step: usize,
    /// Known only when the plan is compared with a base.
    pub origin: Option<Origin>,
    /// Why an apply leaves it for a person.
    pub hold: Option<Hold>,
    pub operation: Operation<'a>,
}

/// Whether a change comes from editing the files, or would be made without that edit too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    Change,
    Drift,
}

/// What a plan is compared with and held to.
#[derive(Default)]
pub struct Terms<'t> {
    /// What was found in the files. It comes first among the plan's findings.
    pub earlier: Findings,
    /// What the base branch's files would write too.
    pub drift: Option<&'t Drift>,
    /// Plans that someone has reviewed. A change that one of them lacks is refused.
    pub reviewed: Vec<&'t SavedPlan>,
    /// The fingerprint that was given to `--approve`.
    pub approval: Option<&'t str>,
}

impl Terms<'_> {
    /// What needs a person before it is given: what the base would give too, and what a reviewed plan showed as held.
    fn withheld(&self) -> HashSet<ChangeKey> {
        let mut given = self
            .drift
            .map(|drift| drift.given.clone())
            .unwrap_or_default();
        for saved in &self.reviewed {
            given.extend(saved.held().map(ChangeKey::what_it_gives));
        }
        given
    }
}

impl<'a> Plan<'a> {
    /// Orders and judges a diff.
    pub fn new(diff: Diff<'a>, terms: Terms<'_>) -> Self {
        let Diff {
            access, operations, ..
        } = diff;
        let listed: Vec<&Operation<'a>> = operations.iter().collect();
        let affected = Affected::new(&access, &listed);
        let org = access.org.identity.clone().unwrap_or_default();
        let fingerprint =
            identity::fingerprint(&org, listed.iter().map(|operation| &operation.key));
        let review = identity::review(
            &access,
            &listed,
            &fingerprint,
            &terms.reviewed,
            terms.approval,
        );
        let (origins, accepted_drift) = origins(&listed, terms.drift);
        let withheld = if review.approves_all {
            HashSet::new()
        } else {
            terms.withheld()
        };
        let seeds = held::seeds(&access, &listed, &withheld);
        let affected = held::waive(&access, affected, &listed, &seeds);
        let holds = held::find(&access, &affected, &listed, seeds);
        let (held, unheld): (Vec<usize>, Vec<usize>) =
            (0..holds.len()).partition(|&operation| holds[operation].is_some());
        let unheld_keys = unheld.iter().map(|&operation| &listed[operation].key);
        let unheld_fingerprint =
            (!held.is_empty()).then(|| identity::fingerprint(&org, unheld_keys));
        let schedule =
            schedule::schedule(Progress::start(&access, &affected, listed.clone()), &held);

        let mut findings = terms.earlier;
        findings.warnings.extend(schedule.warnings);
        findings.extend(guards::lockout(&access, &affected, &listed));
        findings
            .blocks
            .extend(guards::large_removals(&diff.removals));
        findings.blocks.extend(guards::likely_typos(
            &access,
            &affected,
            &listed,
            &diff.unmatched,
        ));
        let breaches = policy::check(&access, diff.rules);
        let left_out = Vec::from_iter(held.iter().map(|&operation| listed[operation]));
        let while_held = meanwhile::check(&access, diff.rules, &left_out, &breaches);
        findings.extend(breaches);
        findings.extend(while_held);
        findings.extend(diff.findings);
        findings.notes.extend(accepted_drift);

        let mut changes = Vec::with_capacity(operations.len());
        let placed = operations.into_iter().zip(schedule.steps);
        for ((operation, step), (origin, hold)) in placed.zip(origins.into_iter().zip(holds)) {
            changes.push(Change {
                step,
                origin,
                hold,
                operation,
            });
        }
        changes.sort_by_key(|change| change.step);
        findings.blocks = review.applied_to(findings.blocks, unheld_fingerprint.as_deref());
        Self {
            access_changes: affected.changes(&access),
            access,
            changes,
            findings,
            fingerprint,
            unheld_fingerprint,
            unlisted_roles: diff.unlisted_roles,
            sides: diff.sides,
            unlisted: diff.unlisted,
            kinds: diff.kinds,
            affected,
        }
    }

    /// The org before the first write. What is held counts as failed.
    pub fn progress(&self) -> Progress<'_> {
        let mut progress =
            Progress::start(&self.access, &self.affected, self.operations().collect());
        for (position, _) in self
            .changes
            .iter()
            .enumerate()
            .filter(|(_, change)| change.hold.is_some())
        {
            progress.fail(position);
        }
        progress
    }

    /// Everyone whose roles, or whose roles' permissions, change.
    pub fn people(&self) -> &[Person] {
        &self.affected.people
    }

    /// The changes that an apply leaves for a person.
    pub fn held(&self) -> impl Iterator<Item = &Change<'a>> {
        self.changes.iter().filter(|change| change.hold.is_some())
    }

    /// The fingerprint of a plan that has only the held changes.
    pub fn held_fingerprint(&self) -> String {
        identity::fingerprint(
            &self.identity(),
            self.held().map(|change| &change.operation.key),
        )
    }

    /// The operations, in the order of the changes.
    pub fn operations(&self) -> impl Iterator<Item = &Operation<'a>> {
        self.changes.iter().map(|change| &change.operation)
    }

    /// One change as a phrase: `grant monitors_write to "SRE"`.
    pub fn phrase(&self, change: usize) -> &str {
        &self.changes[change].operation.line.phrase
    }

    /// How many steps it takes.
    pub fn steps(&self) -> usize {
        self.changes.last().map_or(0, |change| change.step)
    }

    /// Which org it is for. Empty if Datadog would not say.
    pub fn identity(&self) -> Identity {
        self.access.org.identity.clone().unwrap_or_default()
    }

    /// Whether it has a refusal or a warning with this code.
    pub fn has(&self, code: Code) -> bool {
        self.is_blocked_by(code)
            || self
                .findings
                .warnings
                .iter()
                .any(|warning| warning.code == Some(code))
    }

    /// Who is listed for which role and has no account yet, as names for a report.
    pub fn waiting(&self) -> Vec<(&str, &str)> {
        let access = &self.access;
        access
            .roles
            .values()
            .flat_map(|role| {
                role.waiting
                    .iter()
                    .map(move |&holder| (access.holders.label(holder), role.name))
            })
            .collect()
    }

    /// Whether this guard refuses it.
    pub fn is_blocked_by(&self, code: Code) -> bool {
        self.findings
            .blocks
            .iter()
            .any(|block| block.code == Some(code))
    }
}

/// Where each operation comes from, and a note if the base has drift that this plan accepts.
fn origins(
    operations: &[&Operation<'_>],
    drift: Option<&Drift>,
) -> (Vec<Option<Origin>>, Option<Problem>) {
    let Some(drift) = drift else {
        return (vec![None; operations.len()], None);
    };
    let mut unmatched: HashSet<&ChangeKey> = drift.changes.iter().collect();
    let origin = |operation: &&Operation<'_>| {
        let is_drift = unmatched.remove(&operation.key.without_new_name());
        Some(if is_drift {
            Origin::Drift
        } else {
            Origin::Change
        })
    };
    let origins = operations.iter().map(origin).collect();
    let message = format!(
        "this plan no longer has {} that the base branch would make",
        count(unmatched.len(), "change")
    );
    (
        origins,
        (!unmatched.is_empty()).then(|| Problem::note(Code::AcceptedDrift, message)),
    )
}

//! The hold stage: decides which changes are held until a person approves them. It does no I/O.
//!
//! [`select`] picks the operations, and [`last_admin`] adds the removals that would leave no admin meanwhile.
//! [`defer`] removes them from the desired state, which the pipeline then plans again.

mod approval;
mod defer;
mod last_admin;
#[cfg(test)]
mod properties;
mod reasons;
mod saved;
mod select;
mod subjects;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::baseline::Baseline;
use crate::diagnostic::Diagnostic;
use crate::diff;
use crate::diff::Changes;
use crate::model::Saml;
use crate::operation::{Access, ChangeKey, Operation, fingerprint_of};
use crate::resolve::DesiredState;
use approval::Approval;
use defer::defer;
use last_admin::keep_an_admin;
use select::{DriftDetector, HeldChange};
use subjects::HoldSubject;

pub use reasons::{Hold, HoldReason};
pub use saved::SavedPlan;

/// Which changes are held, and the results of checking `--approve` and `--plan`.
#[derive(Default)]
pub struct HoldDecision<'a> {
    /// The desired state without the held changes. `None` if nothing is held.
    pub without_held: Option<DesiredState<'a>>,
    pub held: HashMap<ChangeKey, HoldReason>,
    /// The holds that are not approved, the privileged ones first.
    pub holds: Vec<Hold>,
    pub approval: Approval,
    /// A `stale_plan` refusal for each reviewed plan that lacks one of the changes.
    pub refusals: Vec<Diagnostic>,
}

impl<'a> HoldDecision<'a> {
    /// `reviewed` are the plans that a person has seen, and `approvals` the fingerprints given to `--approve`.
    pub fn new(
        changes: &Changes<'a>,
        baseline: Option<&Baseline>,
        reviewed: &[&SavedPlan],
        approvals: &[String],
        saml: &Saml,
    ) -> Self {
        let Changes {
            desired,
            operations,
            access,
            ..
        } = changes;
        if desired.wrong_org.is_some()
            || (baseline.is_none()
                && reviewed.is_empty()
                && approvals.is_empty()
                && !desired.rules.has_unknown_name())
        {
            return Self::default();
        }
        let refusals = Vec::from_iter(
            reviewed
                .iter()
                .filter_map(|saved| saved.refusal(access, operations)),
        );
        let resumed = reviewed.first().copied().filter(|_| refusals.is_empty());
        let mut decision = Self {
            approval: Approval::new(approvals, fingerprint_of(desired.org, operations), resumed),
            refusals,
            ..Self::default()
        };
        if decision.approval.covers_everything() {
            return decision;
        }

        let detector = DriftDetector::new(desired, baseline, reviewed);
        let mut held = select::select(operations, &detector);
        let approved = decision.split_by_approval(&held, operations, desired, access);
        if !approved.is_empty() {
            // A report prints the fingerprint for a refusal next to the fingerprints of the holds, and a user may pass
            // them all at once. The first must stay valid although the approved holds enlarge the plan.
            let (before_approvals, _) = defer_all(&held, changes, &detector, saml);
            decision.approval.accept_for_guards(fingerprint_of(
                desired.org,
                &diff::operations(&before_approvals),
            ));
            held.retain(|_, held| !held.subjects.is_subset(&approved));
        }
        if !held.is_empty() {
            let (without_held, reasons) = defer_all(&held, changes, &detector, saml);
            (decision.without_held, decision.held) = (Some(without_held), reasons);
        }
        decision
    }

    /// Returns the subjects of the approved holds. Stores the other holds in `self.holds`, the privileged ones first.
    fn split_by_approval(
        &mut self,
        held: &BTreeMap<usize, HeldChange>,
        operations: &[Operation<'_>],
        desired: &DesiredState<'_>,
        access: &Access<'_>,
    ) -> BTreeSet<HoldSubject> {
        let mut members: BTreeMap<HoldSubject, Vec<&Operation<'_>>> = BTreeMap::new();
        for (&position, held) in held {
            for &subject in &held.subjects {
                members
                    .entry(subject)
                    .or_default()
                    .push(&operations[position]);
            }
        }
        let mut approved = BTreeSet::new();
        for (subject, operations) in members {
            let hold = subject.describe(&operations, desired, access);
            if self.approval.lets_through(&hold) {
                approved.insert(subject);
            } else {
                self.holds.push(hold);
            }
        }
        self.holds.sort_by_key(|hold| !hold.is_privileged);
        approved
    }
}

/// Returns the desired state without the `held` operations, and the reason for each operation that was deferred.
fn defer_all<'a>(
    held: &BTreeMap<usize, HeldChange>,
    changes: &Changes<'a>,
    detector: &DriftDetector<'_>,
    saml: &Saml,
) -> (DesiredState<'a>, HashMap<ChangeKey, HoldReason>) {
    let operations = &changes.operations;
    let mut without_held = changes.desired.clone();
    let mut reasons = HashMap::new();
    for (&position, held) in held {
        defer(&mut without_held, &operations[position]);
        reasons.insert(operations[position].key.clone(), held.why);
    }
    for position in keep_an_admin(
        &mut without_held,
        &changes.access,
        operations,
        detector,
        saml,
    ) {
        reasons
            .entry(operations[position].key.clone())
            .or_insert(HoldReason::LastAdmin);
    }
    (without_held, reasons)
}

//! Wanted org + base + reviews -> the plan that a command shows. Pure.
//!
//! A hold is a smaller wish: what is held is taken out of the wanted org, and the rest is planned like any other.

mod approval;
mod base;
mod doubts;
mod groups;
mod holds;
mod last_admin;
mod later;
mod saved;
mod without_held;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use crate::config::Loaded;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff;
use crate::model::{OrgSettings, Saml};
use crate::operation::{Access, ChangeKey, Operation};
use crate::plan::{Change, HoldGroup, HoldReason, Plan, fingerprint};
use crate::resolve::DesiredState;
use crate::text::{Phrase, phrase};
use approval::Approval;
use base::Base;
use groups::GroupKey;
use holds::{DriftDetector, HeldChange};
use last_admin::keep_an_admin;
use without_held::defer;

pub use saved::SavedPlan;

/// What a plan is compared with and held to.
#[derive(Default)]
pub struct PlanOptions<'t> {
    /// The files as they were last applied.
    pub base: Option<Loaded>,
    /// Plans that someone has reviewed. A change that one of them lacks is refused.
    pub reviewed: Vec<&'t SavedPlan>,
    /// The fingerprints that were given to `--approve`.
    pub approvals: &'t [String],
}

/// All that a plan is made from. The plan borrows from it.
pub struct Proposal<'a> {
    full: DesiredState<'a>,
    org_settings: OrgSettings,
    base: Option<Base>,
    /// `None` where there is nothing to compare the plan with.
    review: Option<HoldDecision<'a>>,
}

/// How a plan stands with the base and with those who have reviewed it.
struct HoldDecision<'a> {
    approval: Approval,
    /// For each reviewed plan that lacks one of its changes.
    refusals: Vec<Diagnostic>,
    /// The wanted org without the held changes, if there are any.
    without_held: Option<DesiredState<'a>>,
    held: HashMap<ChangeKey, HoldReason>,
    groups: Vec<HoldGroup>,
}

impl<'a> Proposal<'a> {
    /// Decides what is held.
    pub fn new(
        full: DesiredState<'a>,
        org_settings: OrgSettings,
        options: PlanOptions<'_>,
    ) -> Self {
        let PlanOptions {
            base,
            reviewed,
            approvals,
        } = options;
        // Against another org, nothing else is worth saying.
        let is_right_org = full.wrong_org.is_none();
        let base = base
            .filter(|_| is_right_org)
            .map(|files| Base::new(files, &full));
        let is_compared =
            is_right_org && (base.is_some() || !reviewed.is_empty() || !approvals.is_empty());
        let review = is_compared.then(|| {
            HoldDecision::new(
                &full,
                base.as_ref(),
                &reviewed,
                approvals,
                &org_settings.saml,
            )
        });
        Self {
            full,
            org_settings,
            base,
            review,
        }
    }

    /// The org as the files want it, held or not.
    pub fn desired(&self) -> &DesiredState<'a> {
        &self.full
    }

    /// Orders and judges what is not held.
    pub fn plan(&self) -> Plan<'_> {
        let mut plan = Plan::new(diff::compare(&self.full, &self.org_settings));
        if let Some(base) = &self.base {
            plan.diagnostics.extend(base.diagnostics.clone());
            let accepted = base.accepted_drift(plan.operations().map(|operation| &operation.key));
            plan.diagnostics.notes.extend(accepted);
        }
        let Some(review) = &self.review else {
            return plan;
        };
        if let Some(without_held) = &review.without_held {
            plan = with_holds(
                plan,
                Plan::new(diff::compare(without_held, &self.org_settings)),
                review,
            );
        }
        for change in plan
            .changes
            .iter_mut()
            .chain(plan.held.iter_mut().map(|(change, _)| change))
        {
            change.origin = self
                .base
                .as_ref()
                .map(|base| base.origin(&change.operation));
        }
        plan.expiry_changes.extend(
            self.base
                .iter()
                .flat_map(|base| base.expiry_changes.clone()),
        );
        review.approval.apply_to(&mut plan);
        plan.diagnostics
            .refusals
            .extend(review.refusals.iter().cloned());
        plan
    }
}

impl<'a> HoldDecision<'a> {
    fn new(
        full: &DesiredState<'a>,
        base: Option<&Base>,
        reviewed: &[&SavedPlan],
        approvals: &[String],
        saml: &Saml,
    ) -> Self {
        let (operations, access) = (diff::operations(full), diff::access(full));
        let refusals = Vec::from_iter(
            reviewed
                .iter()
                .filter_map(|saved| saved.refusal(&access, &operations)),
        );
        let own = fingerprint_of(full, &operations);
        let approval = Approval::new(
            approvals,
            own,
            reviewed.first().copied().filter(|_| refusals.is_empty()),
        );
        let mut review = Self {
            approval,
            refusals,
            without_held: None,
            held: HashMap::new(),
            groups: Vec::new(),
        };
        if review.approval.covers_everything() {
            return review;
        }

        let detector = DriftDetector::new(full, base, reviewed);
        let mut held = holds::select(&operations, &detector);
        let approved = review.sort_groups(&held, &operations, full, &access);
        let shrink = |held: &BTreeMap<usize, HeldChange>| {
            let mut without_held = full.clone();
            let mut why = HashMap::new();
            for (&position, held) in held {
                defer(&mut without_held, &operations[position]);
                why.insert(operations[position].key.clone(), held.why);
            }
            for position in keep_an_admin(&mut without_held, &access, &operations, &detector, saml)
            {
                why.entry(operations[position].key.clone())
                    .or_insert(HoldReason::LastAdmin);
            }
            (without_held, why)
        };
        if !approved.is_empty() {
            // One report offers a refusal's fingerprint beside those of the groups, so they must work together.
            let (without_any_group, _) = shrink(&held);
            review
                .approval
                .accept_for_guards(fingerprint_of(full, &diff::operations(&without_any_group)));
            held.retain(|_, held| !held.groups.is_subset(&approved));
        }
        if !held.is_empty() {
            let (without_held, why) = shrink(&held);
            review.without_held = Some(without_held);
            review.held = why;
        }
        review
    }

    /// Keeps the groups that stay held, the privileged ones first, and gives those that are approved.
    fn sort_groups(
        &mut self,
        held: &BTreeMap<usize, HeldChange>,
        operations: &[Operation<'_>],
        full: &DesiredState<'_>,
        access: &Access<'_>,
    ) -> BTreeSet<GroupKey> {
        let mut members: BTreeMap<GroupKey, Vec<&Operation<'_>>> = BTreeMap::new();
        for (&position, held) in held {
            for &group in &held.groups {
                members
                    .entry(group)
                    .or_default()
                    .push(&operations[position]);
            }
        }
        let mut approved = BTreeSet::new();
        for (group, operations) in members {
            let described = group.describe(&operations, full, access);
            if self.approval.lets_through(&described) {
                approved.insert(group);
            } else {
                self.groups.push(described);
            }
        }
        self.groups.sort_by_key(|group| !group.is_privileged);
        approved
    }
}

fn fingerprint_of(desired: &DesiredState<'_>, operations: &[Operation<'_>]) -> String {
    let org = desired.org.identity.clone().unwrap_or_default();
    fingerprint(&org, operations.iter().map(|operation| &operation.key))
}

/// The plan for the smaller org, with the held changes of the whole one and with the guards' verdict on that.
fn with_holds<'p>(full: Plan<'p>, mut plan: Plan<'p>, review: &HoldDecision<'_>) -> Plan<'p> {
    plan.diagnostics =
        diagnostics_while_held(full.diagnostics, std::mem::take(&mut plan.diagnostics));
    plan.unheld_fingerprint = Some(std::mem::replace(&mut plan.fingerprint, full.fingerprint));
    plan.hold_groups.clone_from(&review.groups);
    plan.yaml_pairs = full.yaml_pairs;
    let (mut step, mut step_in_full) = (plan.steps(), 0);
    for change in full.changes {
        let Some(&reason) = review.held.get(&change.operation.key) else {
            continue;
        };
        step += usize::from(std::mem::replace(&mut step_in_full, change.step) != change.step);
        plan.held.push((Change { step, ..change }, reason));
    }
    plan
}

/// The guards judge the whole plan. A breach that only the hold causes is a warning, or it would hold up a removal.
fn diagnostics_while_held(mut full: Diagnostics, without_held: Diagnostics) -> Diagnostics {
    let is_about_order =
        |warning: &Diagnostic| matches!(warning.code, Some(Code::BriefGap | Code::BriefExcess));
    full.warnings.retain(|warning| !is_about_order(warning));
    full.notes
        .retain(|note| note.code != Some(Code::NoActiveMember));
    let refused: HashSet<Option<Code>> = full.refusals.iter().map(|refusal| refusal.code).collect();
    for refusal in without_held
        .refusals
        .into_iter()
        .filter(|refusal| !refused.contains(&refusal.code))
    {
        match refusal.code {
            Some(Code::Policy) => full.warn(
                Code::Policy,
                phrase!("while changes are held, {}", &refusal.message),
                "let them through, or change the files",
            ),
            Some(Code::Lockout) => full.refusals.push(refusal),
            _ => {}
        }
    }
    let said: HashSet<Phrase> = full
        .warnings
        .iter()
        .chain(&full.notes)
        .map(|diagnostic| diagnostic.message.clone())
        .collect();
    let is_new = |diagnostic: &Diagnostic| {
        !said.contains(&diagnostic.message) && diagnostic.code != Some(Code::Policy)
    };
    full.warnings
        .extend(without_held.warnings.into_iter().filter(is_new));
    full.notes
        .extend(without_held.notes.into_iter().filter(is_new));
    full
}

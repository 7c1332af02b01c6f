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
mod smaller;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use crate::config::Loaded;
use crate::diff;
use crate::model::{Saml, Surroundings};
use crate::operation::{Access, ChangeKey, Operation};
use crate::plan::{Change, Hold, HoldGroup, Plan, fingerprint};
use crate::problem::{Code, Findings, Problem};
use crate::resolve::Wanted;
use crate::text::{Phrase, phrase};
use approval::Approval;
use base::Base;
use groups::Group;
use holds::{Evidence, Held};
use last_admin::keep_an_admin;
use smaller::put_off;

pub use saved::SavedPlan;

/// What a plan is compared with and held to.
#[derive(Default)]
pub struct Terms<'t> {
    /// The files as they were last applied.
    pub base: Option<Loaded>,
    /// Plans that someone has reviewed. A change that one of them lacks is refused.
    pub reviewed: Vec<&'t SavedPlan>,
    /// The fingerprints that were given to `--approve`.
    pub approvals: &'t [String],
}

/// All that a plan is made from. The plan borrows from it.
pub struct Proposal<'a> {
    whole: Wanted<'a>,
    surroundings: Surroundings,
    base: Option<Base>,
    /// `None` where there is nothing to compare the plan with.
    review: Option<Review<'a>>,
}

/// How a plan stands with the base and with those who have reviewed it.
struct Review<'a> {
    approval: Approval,
    /// For each reviewed plan that lacks one of its changes.
    refusals: Vec<Problem>,
    /// The wanted org without the held changes, if there are any.
    smaller: Option<Wanted<'a>>,
    held: HashMap<ChangeKey, Hold>,
    groups: Vec<HoldGroup>,
}

impl<'a> Proposal<'a> {
    /// Decides what is held.
    pub fn new(whole: Wanted<'a>, surroundings: Surroundings, terms: Terms<'_>) -> Self {
        let Terms {
            base,
            reviewed,
            approvals,
        } = terms;
        // Against another org, nothing else is worth saying.
        let is_right_org = whole.wrong_org.is_none();
        let base = base
            .filter(|_| is_right_org)
            .map(|files| Base::new(files, &whole));
        let is_compared =
            is_right_org && (base.is_some() || !reviewed.is_empty() || !approvals.is_empty());
        let review = is_compared.then(|| {
            Review::new(
                &whole,
                base.as_ref(),
                &reviewed,
                approvals,
                &surroundings.saml,
            )
        });
        Self {
            whole,
            surroundings,
            base,
            review,
        }
    }

    /// The org as the files want it, held or not.
    pub fn wanted(&self) -> &Wanted<'a> {
        &self.whole
    }

    /// Orders and judges what is not held.
    pub fn plan(&self) -> Plan<'_> {
        let mut plan = Plan::new(diff::compare(&self.whole, &self.surroundings));
        if let Some(base) = &self.base {
            plan.findings.extend(base.findings.clone());
            let accepted = base.accepted_drift(plan.operations().map(|operation| &operation.key));
            plan.findings.notes.extend(accepted);
        }
        let Some(review) = &self.review else {
            return plan;
        };
        if let Some(smaller) = &review.smaller {
            plan = with_holds(
                plan,
                Plan::new(diff::compare(smaller, &self.surroundings)),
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
        plan.later
            .extend(self.base.iter().flat_map(|base| base.later.clone()));
        review.approval.apply_to(&mut plan);
        plan.findings.blocks.extend(review.refusals.iter().cloned());
        plan
    }
}

impl<'a> Review<'a> {
    fn new(
        whole: &Wanted<'a>,
        base: Option<&Base>,
        reviewed: &[&SavedPlan],
        approvals: &[String],
        saml: &Saml,
    ) -> Self {
        let (operations, access) = (diff::operations(whole), diff::access(whole));
        let refusals = Vec::from_iter(
            reviewed
                .iter()
                .filter_map(|saved| saved.refusal(&access, &operations)),
        );
        let own = fingerprint_of(whole, &operations);
        let approval = Approval::new(
            approvals,
            own,
            reviewed.first().copied().filter(|_| refusals.is_empty()),
        );
        let mut review = Self {
            approval,
            refusals,
            smaller: None,
            held: HashMap::new(),
            groups: Vec::new(),
        };
        if review.approval.covers_everything() {
            return review;
        }

        let evidence = Evidence::new(whole, base, reviewed);
        let mut held = holds::select(&operations, &evidence);
        let approved = review.sort_groups(&held, &operations, whole, &access);
        let shrink = |held: &BTreeMap<usize, Held>| {
            let mut smaller = whole.clone();
            let mut why = HashMap::new();
            for (&position, held) in held {
                put_off(&mut smaller, &operations[position]);
                why.insert(operations[position].key.clone(), held.why);
            }
            for position in keep_an_admin(&mut smaller, &access, &operations, &evidence, saml) {
                why.entry(operations[position].key.clone())
                    .or_insert(Hold::LastAdmin);
            }
            (smaller, why)
        };
        if !approved.is_empty() {
            // One report offers a refusal's fingerprint beside those of the groups, so they must work together.
            let (smallest, _) = shrink(&held);
            review
                .approval
                .accept_for_guards(fingerprint_of(whole, &diff::operations(&smallest)));
            held.retain(|_, held| !held.groups.is_subset(&approved));
        }
        if !held.is_empty() {
            let (smaller, why) = shrink(&held);
            review.smaller = Some(smaller);
            review.held = why;
        }
        review
    }

    /// Keeps the groups that stay held, the privileged ones first, and gives those that are approved.
    fn sort_groups(
        &mut self,
        held: &BTreeMap<usize, Held>,
        operations: &[Operation<'_>],
        whole: &Wanted<'_>,
        access: &Access<'_>,
    ) -> BTreeSet<Group> {
        let mut members: BTreeMap<Group, Vec<&Operation<'_>>> = BTreeMap::new();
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
            let described = group.describe(&operations, whole, access);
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

fn fingerprint_of(wanted: &Wanted<'_>, operations: &[Operation<'_>]) -> String {
    let org = wanted.org.identity.clone().unwrap_or_default();
    fingerprint(&org, operations.iter().map(|operation| &operation.key))
}

/// The plan for the smaller org, with the held changes of the whole one and with the guards' verdict on that.
fn with_holds<'p>(whole: Plan<'p>, mut plan: Plan<'p>, review: &Review<'_>) -> Plan<'p> {
    plan.findings = findings_while_held(whole.findings, std::mem::take(&mut plan.findings));
    plan.unheld_fingerprint = Some(std::mem::replace(&mut plan.fingerprint, whole.fingerprint));
    plan.holds.clone_from(&review.groups);
    plan.sides = whole.sides;
    let (mut step, mut step_in_whole) = (plan.steps(), 0);
    for change in whole.changes {
        let Some(&hold) = review.held.get(&change.operation.key) else {
            continue;
        };
        step += usize::from(std::mem::replace(&mut step_in_whole, change.step) != change.step);
        plan.held.push((Change { step, ..change }, hold));
    }
    plan
}

/// The guards judge the whole plan. A breach that only the hold causes is a warning, or it would hold up a removal.
fn findings_while_held(mut whole: Findings, smaller: Findings) -> Findings {
    let is_about_order =
        |warning: &Problem| matches!(warning.code, Some(Code::BriefGap | Code::BriefExcess));
    whole.warnings.retain(|warning| !is_about_order(warning));
    whole
        .notes
        .retain(|note| note.code != Some(Code::NoActiveMember));
    let refused: HashSet<Option<Code>> = whole.blocks.iter().map(|block| block.code).collect();
    for block in smaller
        .blocks
        .into_iter()
        .filter(|block| !refused.contains(&block.code))
    {
        match block.code {
            Some(Code::Policy) => whole.warn(
                Code::Policy,
                phrase!("while changes are held, {}", &block.message),
                "let them through, or change the files",
            ),
            Some(Code::Lockout) => whole.blocks.push(block),
            _ => {}
        }
    }
    let said: HashSet<Phrase> = whole
        .warnings
        .iter()
        .chain(&whole.notes)
        .map(|problem| problem.message.clone())
        .collect();
    let is_new =
        |problem: &Problem| !said.contains(&problem.message) && problem.code != Some(Code::Policy);
    whole
        .warnings
        .extend(smaller.warnings.into_iter().filter(is_new));
    whole.notes.extend(smaller.notes.into_iter().filter(is_new));
    whole
}

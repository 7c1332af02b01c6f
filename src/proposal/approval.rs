//! Decides what `--approve` covers. Nothing else does.
//!
//! | It names | It covers |
//! |---|---|
//! | The whole plan, or the saved plan that it resumes | Every hold, and the guards that a person may overrule |
//! | All that either does not hold | Those guards, and no hold |
//! | One group of held changes | That group, and no guard |

use super::saved::SavedPlan;
use crate::diagnostic::Code;
use crate::plan::{HoldGroup, Plan};
use crate::text::{name, phrase, some_of};

/// The fingerprints that were given, and what they may name.
pub struct Approval {
    given: Vec<String>,
    own: String,
    /// The fingerprints of the saved plan that this run resumes: of all its changes, and of those that are not held.
    saved: Option<[String; 2]>,
    /// The fingerprints of the groups that it has let through.
    groups: Vec<String>,
    /// The fingerprint of what was not held before any group was let through.
    without_groups: Option<String>,
}

impl Approval {
    /// `own` is the whole plan's fingerprint. `resumed` is a saved plan that has all of its changes.
    pub fn new(given: &[String], own: String, resumed: Option<&SavedPlan>) -> Self {
        let given = given.iter().map(|text| text.trim().to_ascii_lowercase());
        Self {
            given: given.collect(),
            own,
            saved: resumed.map(SavedPlan::fingerprints),
            groups: Vec::new(),
            without_groups: None,
        }
    }

    fn names(&self, fingerprint: &str) -> bool {
        self.given.iter().any(|given| given == fingerprint)
    }

    /// Whether nothing is to be held.
    pub fn covers_everything(&self) -> bool {
        self.names(&self.own) || self.saved.as_ref().is_some_and(|[all, _]| self.names(all))
    }

    /// Whether this group is approved, which is then recorded.
    pub fn lets_through(&mut self, group: &HoldGroup) -> bool {
        let is_named = self.names(&group.fingerprint);
        self.groups
            .extend(is_named.then(|| group.fingerprint.clone()));
        is_named
    }

    /// Lets this fingerprint lift the guards too, though approved groups have since made the plan larger.
    pub fn accept_for_guards(&mut self, without_groups: String) {
        self.without_groups = Some(without_groups);
    }

    /// Lifts the refusals that it covers, and refuses a fingerprint that names nothing in this plan.
    pub fn apply_to(&self, plan: &mut Plan<'_>) {
        let saved = self.saved.iter().flatten();
        let passing = Vec::from_iter(
            [&self.own]
                .into_iter()
                .chain(saved)
                .chain(&self.without_groups)
                .chain(&plan.unheld_fingerprint),
        );
        if passing.iter().any(|fingerprint| self.names(fingerprint)) {
            plan.diagnostics
                .refusals
                .retain(|refusal| !refusal.code.is_some_and(Code::is_approvable));
        }
        let stale = Vec::from_iter(
            self.given
                .iter()
                .filter(|given| !passing.contains(given) && !self.groups.contains(given)),
        );
        if !stale.is_empty() && plan.has_changes() {
            let message = phrase!(
                "--approve names {}, but this plan is {} and holds no such group",
                name(some_of(stale, 5)),
                name(&self.own)
            );
            plan.diagnostics.refuse(
                Code::StalePlan,
                message,
                "plan again, with the same --base, and approve a fingerprint from that report",
            );
        }
        plan.approved_holds.clone_from(&self.groups);
    }
}

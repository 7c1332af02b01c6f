//! Decides what `--approve` covers. Nothing else does.
//!
//! | It names | It covers |
//! |---|---|
//! | The whole plan, or the saved plan that it resumes | Every hold, and the guards that a person may overrule |
//! | All that either does not hold | Those guards, and no hold |
//! | One group of held changes | That group, and no guard |

use super::saved::SavedPlan;
use crate::diagnostic::{Code, Diagnostics};
use crate::holds::Hold;
use crate::text::{name, phrase, some_of};

/// The fingerprints that were given, and what they may name.
#[derive(Default)]
pub struct Approval {
    given: Vec<String>,
    own: String,
    /// The fingerprints of the saved plan that this run resumes: of all its changes, and of those that are not held.
    saved: Option<[String; 2]>,
    /// The fingerprints of the groups that it has let through.
    approved_holds: Vec<String>,
    /// The fingerprint of what was not held before any group was let through.
    before_approvals: Option<String>,
}

impl Approval {
    /// `own` is the whole plan's fingerprint. `resumed` is a saved plan that has all of its changes.
    pub fn new(given: &[String], own: String, resumed: Option<&SavedPlan>) -> Self {
        let given = given.iter().map(|text| text.trim().to_ascii_lowercase());
        Self {
            given: given.collect(),
            own,
            saved: resumed.map(SavedPlan::fingerprints),
            approved_holds: Vec::new(),
            before_approvals: None,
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
    pub fn lets_through(&mut self, hold: &Hold) -> bool {
        let is_named = self.names(&hold.fingerprint);
        self.approved_holds
            .extend(is_named.then(|| hold.fingerprint.clone()));
        is_named
    }

    /// Lets this fingerprint lift the guards too, though approved groups have since made the plan larger.
    pub fn accept_for_guards(&mut self, before_approvals: String) {
        self.before_approvals = Some(before_approvals);
    }

    /// Lifts the refusals that it covers, and refuses a fingerprint that names nothing in this plan.
    pub fn apply_to(
        &self,
        diagnostics: &mut Diagnostics,
        unheld_fingerprint: Option<&String>,
        has_changes: bool,
    ) {
        let saved = self.saved.iter().flatten();
        let passing = Vec::from_iter(
            [&self.own]
                .into_iter()
                .chain(saved)
                .chain(&self.before_approvals)
                .chain(unheld_fingerprint),
        );
        if passing.iter().any(|fingerprint| self.names(fingerprint)) {
            diagnostics
                .refusals
                .retain(|refusal| !refusal.code.is_some_and(Code::is_approvable));
        }
        let stale = Vec::from_iter(
            self.given
                .iter()
                .filter(|given| !passing.contains(given) && !self.approved_holds.contains(given)),
        );
        if !stale.is_empty() && has_changes {
            let message = phrase!(
                "--approve names {}, but this plan is {} and holds no such group",
                name(some_of(stale, 5)),
                name(&self.own)
            );
            diagnostics.refuse(
                Code::StalePlan,
                message,
                "plan again, with the same --base, and approve a fingerprint from that report",
            );
        }
    }
}

//! Decides what `--approve` covers. No other module decides that.
//!
//! | The fingerprint of | Covers |
//! |---|---|
//! | The full plan, or the saved plan that the run resumes | Every hold, and the guards that a person may overrule |
//! | The changes of either plan that are not held | Those guards, and no hold |
//! | One hold | That hold, and no guard |

use super::saved::SavedPlan;
use crate::diagnostic::{Code, Diagnostics};
use crate::holds::Hold;
use crate::text::{name, phrase, some_of};

/// The fingerprints given to `--approve`, and the fingerprints that they may match.
#[derive(Default)]
pub struct Approval {
    given: Vec<String>,
    own: String,
    /// The fingerprints of the saved plan that this run resumes: of all its changes, and of those that are not held.
    saved: Option<[String; 2]>,
    /// The fingerprints of the holds approved so far.
    approved_holds: Vec<String>,
    /// The fingerprint of the changes that were not held, before any hold was approved.
    before_approvals: Option<String>,
}

impl Approval {
    /// `own` is the full plan's fingerprint. `resumed` is a saved plan that contains every change of the full plan.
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

    /// True if the full plan is approved, so that nothing is held.
    pub fn covers_everything(&self) -> bool {
        self.names(&self.own) || self.saved.as_ref().is_some_and(|[all, _]| self.names(all))
    }

    /// Returns true if this hold is approved, and records that its fingerprint was used.
    pub fn lets_through(&mut self, hold: &Hold) -> bool {
        let is_named = self.names(&hold.fingerprint);
        self.approved_holds
            .extend(is_named.then(|| hold.fingerprint.clone()));
        is_named
    }

    /// Lets this fingerprint overrule the guards too, although approved holds have since added changes to the plan.
    pub fn accept_for_guards(&mut self, before_approvals: String) {
        self.before_approvals = Some(before_approvals);
    }

    /// Removes the refusals that the approval covers.
    /// Adds a refusal if a given fingerprint matches nothing in this plan.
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
                "--approve names {}, but this plan is {} and has no such hold",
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

//! Combines the full plan with the plan that leaves the held changes out.

use std::collections::HashSet;

use super::{Change, Plan};
use crate::baseline::Baseline;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::holds::HoldDecision;
use crate::text::{Phrase, phrase};

impl<'a> Plan<'a> {
    /// Returns a plan that runs `rest` and shows the other changes of `self`, the full plan, as held.
    pub fn with_holds(
        self,
        mut rest: Self,
        decision: &HoldDecision<'_>,
        baseline: Option<&Baseline>,
    ) -> Self {
        for change in &mut rest.changes {
            change.origin = baseline.map(|baseline| baseline.origin(&change.operation));
        }
        // Held changes keep their order. Their step numbers continue after the last step that runs.
        let (mut step, mut step_in_full) = (rest.steps(), 0);
        let mut held = Vec::new();
        for change in self.changes {
            let Some(&reason) = decision.held.get(&change.operation.key) else {
                continue;
            };
            step += usize::from(std::mem::replace(&mut step_in_full, change.step) != change.step);
            held.push((Change { step, ..change }, reason));
        }
        Self {
            desired: self.desired,
            held,
            holds: decision.holds.clone(),
            expiry_changes: self.expiry_changes,
            diagnostics: diagnostics_while_held(self.diagnostics, rest.diagnostics),
            fingerprint: self.fingerprint,
            unheld_fingerprint: Some(rest.fingerprint),
            ..rest
        }
    }
}

/// Merges the diagnostics of the full plan with those of the plan without the held changes.
///
/// The guards check the full plan.
/// A policy breach that only a hold causes is a warning, because a refusal would delay removals.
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

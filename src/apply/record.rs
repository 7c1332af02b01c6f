//! How each change of an apply ended.

use crate::diagnostic::Diagnostic;
use crate::plan::Plan;
use crate::text::Phrase;

/// How one change ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Outcome {
    Done,
    /// Contains the error message, including Datadog's response.
    Failed(String),
    /// Contains the reason, such as the change that this change waited for.
    Skipped(String),
}

impl Outcome {
    /// Returns the word that reports use for this outcome.
    pub fn status(&self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Failed(_) => "failed",
            Self::Skipped(_) => "skipped",
        }
    }

    /// Returns why the change failed or was skipped.
    pub fn error(&self) -> Option<&str> {
        match self {
            Self::Done => None,
            Self::Failed(why) | Self::Skipped(why) => Some(why),
        }
    }
}

/// How a whole apply ended.
#[derive(Debug)]
pub struct Record {
    /// The outcome of each of the plan's changes, in the same order.
    pub outcomes: Vec<Outcome>,
    /// What Datadog stored without being asked to, or the reason why the read-back failed.
    pub mismatches: Vec<Diagnostic>,
    /// What the user should check after the failures, without duplicates.
    pub advice: Vec<Phrase>,
    pub verified: bool,
    pub interrupted: bool,
}

impl Record {
    /// Returns a record in which every change is skipped for this reason.
    pub fn untouched(plan: &Plan<'_>, why: &str) -> Self {
        Self {
            outcomes: vec![Outcome::Skipped(why.to_owned()); plan.changes.len()],
            mismatches: Vec::new(),
            advice: Vec::new(),
            verified: false,
            interrupted: false,
        }
    }

    /// Counts the changes that are done.
    pub fn done(&self) -> usize {
        self.outcomes
            .iter()
            .filter(|outcome| **outcome == Outcome::Done)
            .count()
    }

    /// Counts the changes that failed.
    pub fn failed(&self) -> usize {
        self.outcomes
            .iter()
            .filter(|outcome| matches!(outcome, Outcome::Failed(_)))
            .count()
    }

    /// True if every change is done, the read-back found no mismatch, and the run was not interrupted.
    pub fn is_success(&self) -> bool {
        !self.interrupted && self.mismatches.is_empty() && self.done() == self.outcomes.len()
    }

    /// Adds advice, unless the record already has it.
    pub(super) fn advise(&mut self, advice: Phrase) {
        if !self.advice.contains(&advice) {
            self.advice.push(advice);
        }
    }
}

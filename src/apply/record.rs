//! How each change of an apply ended.

use crate::diagnostic::Diagnostic;
use crate::plan::Plan;
use crate::text::Phrase;

/// How one change ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Outcome {
    Done,
    /// With Datadog's words.
    Failed(String),
    /// With what it waited on.
    Skipped(String),
}

impl Outcome {
    /// Its word in a report.
    pub fn status(&self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Failed(_) => "failed",
            Self::Skipped(_) => "skipped",
        }
    }

    /// Why it is not done.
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
    /// One for each of the plan's changes.
    pub outcomes: Vec<Outcome>,
    /// What Datadog holds that it was not asked to, or why that could not be checked.
    pub mismatches: Vec<Diagnostic>,
    /// What to check after the failures, each said once.
    pub advice: Vec<Phrase>,
    pub verified: bool,
    pub interrupted: bool,
}

impl Record {
    /// A record in which every change is skipped for this reason.
    pub fn untouched(plan: &Plan<'_>, why: &str) -> Self {
        Self {
            outcomes: vec![Outcome::Skipped(why.to_owned()); plan.changes.len()],
            mismatches: Vec::new(),
            advice: Vec::new(),
            verified: false,
            interrupted: false,
        }
    }

    /// How many changes are done.
    pub fn done(&self) -> usize {
        self.outcomes
            .iter()
            .filter(|outcome| **outcome == Outcome::Done)
            .count()
    }

    /// How many changes have failed.
    pub fn failed(&self) -> usize {
        self.outcomes
            .iter()
            .filter(|outcome| matches!(outcome, Outcome::Failed(_)))
            .count()
    }

    /// Whether everything is done and was read back as written.
    pub fn is_success(&self) -> bool {
        !self.interrupted && self.mismatches.is_empty() && self.done() == self.outcomes.len()
    }

    /// Adds something to check, unless it is there already.
    pub(super) fn advise(&mut self, advice: Phrase) {
        if !self.advice.contains(&advice) {
            self.advice.push(advice);
        }
    }
}

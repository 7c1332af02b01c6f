//! How each change of an apply ended.

use crate::failure::Failure;
use crate::plan::Plan;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Outcome {
    Done,
    /// With Datadog's words.
    Failed(String),
    /// With what it waited on.
    Skipped(String),
}

impl Outcome {
    pub fn status(&self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Failed(_) => "failed",
            Self::Skipped(_) => "skipped",
        }
    }

    pub fn error(&self) -> Option<&str> {
        match self {
            Self::Done => None,
            Self::Failed(why) | Self::Skipped(why) => Some(why),
        }
    }
}

#[derive(Debug)]
pub struct Record {
    /// One for each of the plan's changes.
    pub outcomes: Vec<Outcome>,
    /// What Datadog holds that it was not asked to, or why that could not be checked.
    pub mismatches: Vec<Failure>,
    /// What to check after the failures, each said once.
    pub advice: Vec<String>,
    pub verified: bool,
    pub interrupted: bool,
}

impl Record {
    pub fn untouched(plan: &Plan<'_>, why: &str) -> Self {
        let outcomes = vec![Outcome::Skipped(why.to_owned()); plan.changes.len()];
        Self {
            outcomes,
            mismatches: Vec::new(),
            advice: Vec::new(),
            verified: false,
            interrupted: false,
        }
    }

    pub fn count(&self, status: &str) -> usize {
        self.outcomes
            .iter()
            .filter(|outcome| outcome.status() == status)
            .count()
    }

    pub fn is_success(&self) -> bool {
        !self.interrupted && self.mismatches.is_empty() && self.count("done") == self.outcomes.len()
    }

    pub(super) fn advise(&mut self, advice: String) {
        if !self.advice.contains(&advice) {
            self.advice.push(advice);
        }
    }
}

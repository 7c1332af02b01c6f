//! A circuit breaker: stops sending writes that keep failing because of denied access or an outage.
//!
//! Failures are counted for each category of operation, so that failing grants never prevent a removal.

use std::collections::HashMap;

use crate::model::Kind;
use crate::operation::{Operation, Resource, Verb};

const DENIALS: usize = 3;
const OUTAGES: usize = 8;

/// A cause of failure that is not specific to one write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SystemicFailure {
    Denied,
    Outage,
}

/// Counts the systemic failures since the last successful write.
#[derive(Default)]
pub struct Breaker {
    /// The number of failures, by category of operation and then by target.
    streak: HashMap<(Kind, Verb), HashMap<Resource, usize>>,
    latest: Option<SystemicFailure>,
}

impl Breaker {
    /// Clears the counts. Called after a write succeeds.
    pub fn reset(&mut self) {
        if self.latest.is_some() {
            *self = Self::default();
        }
    }

    /// Counts a failure for the operation's category and target.
    pub fn note(&mut self, operation: &Operation<'_>, failure: SystemicFailure) {
        let targets = self.streak.entry(operation.category()).or_default();
        *targets.entry(operation.target.clone()).or_default() += 1;
        self.latest = Some(failure);
    }

    /// True if this category of operation has failed on too many targets, or too often on this target.
    pub fn stops(&self, operation: &Operation<'_>) -> bool {
        let Some(targets) = self.streak.get(&operation.category()) else {
            return false;
        };
        let limit = if self.latest == Some(SystemicFailure::Denied) {
            DENIALS
        } else {
            OUTAGES
        };
        targets.len() >= limit
            || targets
                .get(&operation.target)
                .is_some_and(|&times| times >= limit)
    }

    /// Returns the reason to report for an operation that the breaker stopped.
    pub fn explanation(&self) -> &'static str {
        match self.latest {
            Some(SystemicFailure::Denied) => "not sent, since the credentials cannot write",
            _ => "not sent, since such writes keep failing",
        }
    }
}

//! Stops sending what keeps failing for a reason that no single change is to blame for.
//!
//! Each kind of write still gets its own tries, so that failing grants never hold back a removal.

use std::collections::HashMap;

use crate::model::Kind;
use crate::operation::{Operation, Resource, Verb};

const DENIALS: usize = 3;
const OUTAGES: usize = 8;

/// Why a write failed, when the write itself is not to blame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SystemicFailure {
    Denied,
    Outage,
}

/// The troubles since the last write that succeeded.
#[derive(Default)]
pub struct Breaker {
    /// For each sort of operation, how often on each target.
    streak: HashMap<(Kind, Verb), HashMap<Resource, usize>>,
    latest: Option<SystemicFailure>,
}

impl Breaker {
    /// Forgets the troubles, after a write that succeeded.
    pub fn reset(&mut self) {
        if self.latest.is_some() {
            *self = Self::default();
        }
    }

    /// Counts a trouble against an operation's sort and target.
    pub fn note(&mut self, operation: &Operation<'_>, failure: SystemicFailure) {
        let targets = self.streak.entry(operation.category()).or_default();
        *targets.entry(operation.target.clone()).or_default() += 1;
        self.latest = Some(failure);
    }

    /// Whether operations like this one have failed too often to send another.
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

    /// Why an operation was not sent.
    pub fn explanation(&self) -> &'static str {
        match self.latest {
            Some(SystemicFailure::Denied) => "not sent, since the credentials cannot write",
            _ => "not sent, since such writes keep failing",
        }
    }
}

//! Stops sending what keeps failing for a reason that no single change is to blame for.
//!
//! Each kind of write still gets its own tries, so that failing grants never hold back a removal.

use std::collections::HashMap;

use crate::model::RoleIx;
use crate::plan::Action;

const DENIALS: usize = 3;
const OUTAGES: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trouble {
    Denied,
    Outage,
}

/// The troubles since the last write that succeeded.
#[derive(Default)]
pub struct Breaker {
    /// For each kind of action, how often on each role.
    streak: [HashMap<RoleIx, usize>; Action::KINDS],
    latest: Option<Trouble>,
}

impl Breaker {
    pub fn reset(&mut self) {
        if self.latest.is_some() {
            *self = Self::default();
        }
    }

    pub fn note(&mut self, kind: usize, role: RoleIx, trouble: Trouble) {
        *self.streak[kind].entry(role).or_default() += 1;
        self.latest = Some(trouble);
    }

    pub fn holds_back(&self, kind: usize, role: RoleIx) -> bool {
        let limit = if self.latest == Some(Trouble::Denied) {
            DENIALS
        } else {
            OUTAGES
        };
        self.streak[kind].len() >= limit
            || self.streak[kind]
                .get(&role)
                .is_some_and(|&times| times >= limit)
    }

    pub fn explanation(&self) -> &'static str {
        match self.latest {
            Some(Trouble::Denied) => "not sent, since the credentials cannot write",
            _ => "not sent, since such writes keep failing",
        }
    }
}

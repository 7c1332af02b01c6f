//! Who should be in a role or a team, once its list is resolved.

use std::collections::HashMap;

use super::Holders;
use crate::model::Holder;
use crate::problem::{Code, Problem, Problems, Span};

/// Who should be in a role, and why.
#[derive(Debug, Clone, Default)]
pub struct Roster {
    /// Enabled accounts, in order.
    pub members: Vec<Holder>,
    /// The files have a list for it.
    pub is_managed: bool,
    pub(super) is_exact: bool,
    /// How many of the live members the files govern.
    pub managed: usize,
    /// Where a difference from the live members comes from, such as "via group:sre".
    pub reasons: HashMap<Holder, String>,
    /// In the order of their holders.
    pub expiries: Vec<Expiry>,
    /// Everyone whom an entry names, in order.
    pub listed: Vec<Holder>,
    /// When the entries end that have an end.
    pub ends: HashMap<Holder, crate::config::Until>,
    /// Listed, and to be disabled all the same.
    pub overruled: Vec<Holder>,
    /// Listed, with no account yet.
    pub waiting: Vec<Holder>,
    /// Expired entries of which it cannot be told whether their person is out.
    pub unchecked: Vec<Problem>,
}

/// A membership that has ended or ends within a week.
#[derive(Debug, Clone)]
pub struct Expiry {
    pub holder: Holder,
    pub until: String,
    pub reason: Option<String>,
    pub expired: bool,
}

impl Roster {
    /// The roster of something that is deleted, with all its members counted as going.
    pub fn emptied(&self) -> Self {
        Self {
            managed: self.members.len(),
            ..Self::default()
        }
    }

    /// The live members, left as they are.
    pub fn unchanged(live: &[Holder]) -> Self {
        Self {
            members: live.to_vec(),
            ..Self::default()
        }
    }

    /// Whether the holder is to be a member.
    pub fn has(&self, holder: Holder) -> bool {
        self.members.binary_search(&holder).is_ok()
    }

    /// Whether the holder's entry has run out.
    pub fn has_expired(&self, holder: Holder) -> bool {
        let found = self
            .expiries
            .binary_search_by_key(&holder, |expiry| expiry.holder);
        found.is_ok_and(|at| self.expiries[at].expired)
    }

    /// Warns if any entry has expired, for a list whose role or team was not found. `owner` names that.
    pub(super) fn warn_if_lost(&self, owner: &str, at: Option<Span>, problems: &mut Problems) {
        if self.expiries.iter().any(|expiry| expiry.expired) {
            let message = format!("{owner} has expired entries, but Datadog has none of that name");
            let help =
                "if it was renamed in Datadog, its members are still in it: run `ddroles drift`";
            problems.warn(
                Code::ExpiryUnchecked,
                Problem {
                    at,
                    ..Problem::new(message, help)
                },
            );
        }
    }

    /// Takes out those who are to be disabled.
    pub(super) fn drop_leavers(&mut self, holders: &Holders<'_>) {
        let before = self.members.len();
        self.members.retain(|&member| !holders.is_leaving(member));
        // Those whom no list governed count on both sides of a large removal.
        self.managed += if self.is_exact {
            0
        } else {
            before - self.members.len()
        };
    }

    /// Drops every difference from the live members but the removal of expired ones.
    pub(super) fn keep_only_expiries(
        &mut self,
        live: &[Holder],
        holders: &Holders<'_>,
        problems: &mut Problems,
    ) {
        for problem in self.unchecked.drain(..) {
            problems.warn(Code::ExpiryUnchecked, problem);
        }
        let stays = |holder: &Holder| self.has(*holder) || !self.has_expired(*holder);
        self.members = live.iter().copied().filter(stays).collect();
        self.waiting.clear();
        self.drop_leavers(holders);
    }
}

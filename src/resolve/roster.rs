//! Who should be in a role or a team, and what its list asks for.

use std::cmp::Reverse;

use jiff::Timestamp;

use super::holders::Holders;
use super::lifecycle::Standing;
use super::people::Found;
use super::routes::Route;
use crate::config::{Membership, Until};
use crate::model::{AccountIx, AttributeIx, Holder, Kind, set_in_order};

/// Who should be in a role or a team, and why.
#[derive(Debug, Clone, Default)]
pub struct Roster<'a> {
    /// Who is in it after the plan, in order. Disabled accounts are left out.
    pub members: Vec<Holder>,
    /// How the list treats those whom it does not name. `None` if the run follows no list.
    pub membership: Option<Membership>,
    /// How many of the live members the files govern.
    pub managed: usize,
    /// Everyone whom a line names, in order, each with their longest route.
    pub listed: Vec<(Holder, Route<'a>)>,
    /// The lines that name no single enabled account.
    pub unresolved: Vec<(Found, Route<'a>)>,
    /// The lines of `except_members` that still count, each with whom it means.
    pub exceptions: Vec<(Result<Holder, Found>, Route<'a>)>,
    /// Listed, with no account yet.
    pub waiting: Vec<Holder>,
}

impl<'a> Roster<'a> {
    /// The live members, left as they are.
    pub fn unchanged(live: &[Holder]) -> Self {
        Self {
            members: live.to_vec(),
            ..Self::default()
        }
    }

    /// The roster of something that is deleted, with all its members counted as going.
    pub fn emptied(live: &[Holder]) -> Self {
        Self {
            managed: live.len(),
            ..Self::default()
        }
    }

    /// Whether the holder is to be a member.
    pub fn has(&self, holder: Holder) -> bool {
        self.members.binary_search(&holder).is_ok()
    }

    /// Makes the holder a member, or not.
    pub fn set(&mut self, holder: Holder, is_member: bool) {
        set_in_order(&mut self.members, holder, is_member);
    }

    /// How the list names the holder, if it does.
    pub fn route(&self, holder: Holder) -> Option<Route<'a>> {
        let found = self
            .listed
            .binary_search_by_key(&holder, |(listed, _)| *listed);
        found.ok().map(|position| self.listed[position].1)
    }

    /// The exception that keeps the holder out for longest, if any does.
    pub fn exception(&self, holder: Holder) -> Option<Route<'a>> {
        self.exceptions
            .iter()
            .filter(|(excepted, _)| *excepted == Ok(holder))
            .map(|(_, route)| *route)
            .min_by_key(|route| Reverse(route.ends()))
    }

    /// A line that names no single enabled account, and may mean the holder.
    pub fn unclear_line(&self, holder: Holder) -> Option<(&Found, Route<'a>)> {
        let (account, listing) = (
            holder.account()?,
            self.unresolved.iter().map(|(found, route)| (found, *route)),
        );
        let excepting = self
            .exceptions
            .iter()
            .filter_map(|(excepted, route)| Some((excepted.as_ref().err()?, *route)));
        listing
            .chain(excepting)
            .find(|(found, _)| found.accounts().contains(&account))
    }

    /// Whether such a line may list the holder. An unclear exception is no reason to keep anyone in.
    pub fn is_undecided(&self, holder: Holder) -> bool {
        let may_mean = |account| {
            let mut lines = self.unresolved.iter();
            lines.any(|(found, _)| found.accounts().contains(&account))
        };
        holder.account().is_some_and(may_mean)
    }

    /// The accounts that each exception fits, where that is not one enabled account.
    pub fn unclear_exceptions(&self) -> impl Iterator<Item = &[AccountIx]> {
        self.exceptions
            .iter()
            .filter_map(|(excepted, _)| Some(excepted.as_ref().err()?.accounts()))
    }

    /// Whether the holder's entry has run out.
    pub fn has_expired(&self, holder: Holder, now: Timestamp) -> bool {
        self.route(holder)
            .is_some_and(|route| route.has_expired(now))
    }

    /// Where a difference from the live members comes from, such as "via group:sre".
    pub fn reason(&self, holder: Holder, now: Timestamp) -> Option<String> {
        match self.exception(holder) {
            Some(route) => Some(
                ["in except_members".to_owned()]
                    .into_iter()
                    .chain(route.describe(now, "for "))
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
            None => self.route(holder)?.describe(now, "for "),
        }
    }

    /// Each listed holder whose entry has an end.
    pub fn ends(&self) -> impl Iterator<Item = (Holder, &'a Until)> + '_ {
        self.listed
            .iter()
            .filter_map(|(holder, route)| Some((*holder, route.until?)))
    }

    /// Each holder whom the list keeps out from some time on: by an entry's end, or at once by an exception.
    pub fn kept_out(&self) -> impl Iterator<Item = (Holder, Timestamp)> + '_ {
        let excepted = self
            .exceptions
            .iter()
            .filter_map(|(holder, _)| Some((*holder.as_ref().ok()?, Timestamp::MIN)));
        self.ends()
            .map(|(holder, until)| (holder, until.ends))
            .chain(excepted)
    }

    /// Takes out those whom `users` wants out: leavers, and those whose own entry says all that they hold of this kind.
    ///
    /// Whom an outside source has `fixed` there stays.
    pub fn follow_users(
        &mut self,
        kind: Kind,
        standing: &Standing<'_>,
        holders: &Holders<'_>,
        fixed: &[Holder],
    ) {
        let is_surplus = |member: Holder| {
            holders.own_entry_decides(kind, standing, member)
                && self.route(member).is_none()
                && !self.is_undecided(member)
        };
        let stays = |&member: &Holder| {
            fixed.contains(&member) || !(holders.must_leave(member) || is_surplus(member))
        };
        let mut members = self.members.clone();
        members.retain(stays);
        let before = std::mem::replace(&mut self.members, members).len();
        // Those whom no list governed count on both sides of a large removal.
        if self.membership != Some(Membership::Exact) {
            self.managed += before - self.members.len();
        }
    }

    /// Drops every difference from the live members but the removal of those whose time is up.
    pub(super) fn keep_only_expiries(
        &mut self,
        live: &[Holder],
        holders: &Holders<'_>,
        now: Timestamp,
    ) {
        let stays = |&holder: &Holder| {
            self.has(holder) || !(self.has_expired(holder, now) || holders.must_leave(holder))
        };
        self.members = live.iter().copied().filter(stays).collect();
        self.waiting.clear();
    }
}

/// The SAML attributes that lead into a role or a team, each list in order. Twins count once.
#[derive(Debug, Clone, Default)]
pub struct Mappings {
    pub live: Vec<AttributeIx>,
    pub wanted: Vec<AttributeIx>,
    pub is_managed: bool,
}

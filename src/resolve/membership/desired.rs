//! Who should be in a role or a team, and what its list asks for.

use std::cmp::Reverse;

use jiff::Timestamp;

use crate::config::{Membership, Until};
use crate::model::{AccountIx, AttributeIx, Kind, Principal, set_in_order};
use crate::resolve::accounts::index::AccountMatch;
use crate::resolve::accounts::principals::Principals;
use crate::resolve::lifecycle::ManagementStatus;
use crate::resolve::membership::paths::MemberPath;

/// Who should be in a role or a team, and why.
#[derive(Debug, Clone, Default)]
pub struct DesiredMembers<'a> {
    /// Who is in it after the plan, in order. Disabled accounts are left out.
    pub after: Vec<Principal>,
    /// How the list treats those whom it does not name. `None` if the run follows no list.
    pub membership: Option<Membership>,
    /// How many of the live members the files govern.
    pub managed: usize,
    /// Everyone whom a line names, in order, each with their longest route.
    pub listed: Vec<(Principal, MemberPath<'a>)>,
    /// The lines that name no single enabled account.
    pub unresolved: Vec<(AccountMatch, MemberPath<'a>)>,
    /// The lines of `except_members` that still count, each with whom it means.
    pub exceptions: Vec<(Result<Principal, AccountMatch>, MemberPath<'a>)>,
    /// Listed, with no account yet.
    pub waiting: Vec<Principal>,
}

impl<'a> DesiredMembers<'a> {
    /// The live members, left as they are.
    pub fn unchanged(live: &[Principal]) -> Self {
        Self {
            after: live.to_vec(),
            ..Self::default()
        }
    }

    /// The roster of something that is deleted, with all its members counted as going.
    pub fn emptied(live: &[Principal]) -> Self {
        Self {
            managed: live.len(),
            ..Self::default()
        }
    }

    /// Whether the holder is to be a member.
    pub fn has(&self, principal: Principal) -> bool {
        self.after.binary_search(&principal).is_ok()
    }

    /// Makes the holder a member, or not.
    pub fn set(&mut self, principal: Principal, is_member: bool) {
        set_in_order(&mut self.after, principal, is_member);
    }

    /// How the list names the holder, if it does.
    pub fn path_of(&self, principal: Principal) -> Option<MemberPath<'a>> {
        let found = self
            .listed
            .binary_search_by_key(&principal, |(listed, _)| *listed);
        found.ok().map(|position| self.listed[position].1)
    }

    /// The exception that keeps the holder out for longest, if any does.
    pub fn exception(&self, principal: Principal) -> Option<MemberPath<'a>> {
        self.exceptions
            .iter()
            .filter(|(excepted, _)| *excepted == Ok(principal))
            .map(|(_, path)| *path)
            .min_by_key(|path| Reverse(path.expires_at()))
    }

    /// A line that names no single enabled account, and may mean the holder.
    pub fn unclear_line(&self, principal: Principal) -> Option<(&AccountMatch, MemberPath<'a>)> {
        let (account, listing) = (
            principal.account()?,
            self.unresolved.iter().map(|(found, path)| (found, *path)),
        );
        let excepting = self
            .exceptions
            .iter()
            .filter_map(|(excepted, path)| Some((excepted.as_ref().err()?, *path)));
        listing
            .chain(excepting)
            .find(|(found, _)| found.accounts().contains(&account))
    }

    /// Whether such a line may list the holder. An unclear exception is no reason to keep anyone in.
    pub fn is_undecided(&self, principal: Principal) -> bool {
        let may_mean = |account| {
            let mut lines = self.unresolved.iter();
            lines.any(|(found, _)| found.accounts().contains(&account))
        };
        principal.account().is_some_and(may_mean)
    }

    /// The accounts that each exception fits, where that is not one enabled account.
    pub fn unclear_exceptions(&self) -> impl Iterator<Item = &[AccountIx]> {
        self.exceptions
            .iter()
            .filter_map(|(excepted, _)| Some(excepted.as_ref().err()?.accounts()))
    }

    /// Whether the holder's entry has run out.
    pub fn has_expired(&self, principal: Principal, now: Timestamp) -> bool {
        self.path_of(principal)
            .is_some_and(|path| path.has_expired(now))
    }

    /// Where a difference from the live members comes from, such as "via group:sre".
    pub fn reason(&self, principal: Principal, now: Timestamp) -> Option<String> {
        match self.exception(principal) {
            Some(path) => Some(
                ["in except_members".to_owned()]
                    .into_iter()
                    .chain(path.describe(now, "for "))
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
            None => self.path_of(principal)?.describe(now, "for "),
        }
    }

    /// Each listed holder whose entry has an end.
    pub fn expiries(&self) -> impl Iterator<Item = (Principal, &'a Until)> + '_ {
        self.listed
            .iter()
            .filter_map(|(principal, path)| Some((*principal, path.until?)))
    }

    /// Each holder whom the list keeps out from some time on: by an entry's end, or at once by an exception.
    pub fn kept_out(&self) -> impl Iterator<Item = (Principal, Timestamp)> + '_ {
        let excepted = self
            .exceptions
            .iter()
            .filter_map(|(principal, _)| Some((*principal.as_ref().ok()?, Timestamp::MIN)));
        self.expiries()
            .map(|(principal, until)| (principal, until.expires_at))
            .chain(excepted)
    }

    /// Takes out those whom `users` wants out: leavers, and those whose own entry says all that they hold of this kind.
    ///
    /// Whom an outside source has `fixed` there stays.
    pub fn apply_user_entries(
        &mut self,
        kind: Kind,
        management: &ManagementStatus<'_>,
        principals: &Principals<'_>,
        externally_managed: &[Principal],
    ) {
        let is_surplus = |member: Principal| {
            principals.own_entry_decides(kind, management, member)
                && self.path_of(member).is_none()
                && !self.is_undecided(member)
        };
        let stays = |&member: &Principal| {
            externally_managed.contains(&member)
                || !(principals.must_leave(member) || is_surplus(member))
        };
        let mut members = self.after.clone();
        members.retain(stays);
        let before = std::mem::replace(&mut self.after, members).len();
        // Those whom no list governed count on both sides of a large removal.
        if self.membership != Some(Membership::Exact) {
            self.managed += before - self.after.len();
        }
    }

    /// Drops every difference from the live members but the removal of those whose time is up.
    pub fn keep_only_expiries(
        &mut self,
        live: &[Principal],
        principals: &Principals<'_>,
        now: Timestamp,
    ) {
        let stays = |&principal: &Principal| {
            self.has(principal)
                || !(self.has_expired(principal, now) || principals.must_leave(principal))
        };
        self.after = live.iter().copied().filter(stays).collect();
        self.waiting.clear();
    }
}

/// The SAML attributes that lead into a role or a team, each list in order. Twins count once.
#[derive(Debug, Clone, Default)]
pub struct Mappings {
    pub live: Vec<AttributeIx>,
    pub desired: Vec<AttributeIx>,
    pub is_managed: bool,
}

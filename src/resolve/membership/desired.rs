//! The desired members and SAML mappings of one role or team.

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
    /// The members after the plan, sorted. Disabled accounts are left out.
    pub after: Vec<Principal>,
    /// How the list treats people whom it does not name. `None` if this run manages no list here.
    pub membership: Option<Membership>,
    /// The number of live members that the files manage.
    pub managed_count: usize,
    /// Every principal that a line names, sorted, each with the member path that expires last.
    pub listed: Vec<(Principal, MemberPath<'a>)>,
    /// The paths that `listed` leaves out because an exception overrules them or another path outlasts them. Sorted.
    pub overridden: Vec<(Principal, MemberPath<'a>)>,
    /// The lines that name no single enabled account.
    pub unresolved: Vec<(AccountMatch, MemberPath<'a>)>,
    /// The unexpired lines of `except_members`, each with its principal, or with the match if that is unclear.
    pub exceptions: Vec<(Result<Principal, AccountMatch>, MemberPath<'a>)>,
    /// The listed people who have no account yet.
    pub waiting: Vec<Principal>,
}

impl<'a> DesiredMembers<'a> {
    /// Returns desired members that equal the live members.
    pub fn unchanged(live: &[Principal]) -> Self {
        Self {
            after: live.to_vec(),
            ..Self::default()
        }
    }

    /// Returns the desired members of a deleted role or team: nobody, with every live member counted as managed.
    pub fn emptied(live: &[Principal]) -> Self {
        Self {
            managed_count: live.len(),
            ..Self::default()
        }
    }

    /// True if the principal is a member after the plan.
    pub fn has(&self, principal: Principal) -> bool {
        self.after.binary_search(&principal).is_ok()
    }

    /// Adds the principal to `after`, or removes them.
    pub fn set(&mut self, principal: Principal, is_member: bool) {
        set_in_order(&mut self.after, principal, is_member);
    }

    /// Returns the member path by which the list names the principal, if it does.
    pub fn path_of(&self, principal: Principal) -> Option<MemberPath<'a>> {
        let found = self
            .listed
            .binary_search_by_key(&principal, |(listed, _)| *listed);
        found.ok().map(|position| self.listed[position].1)
    }

    /// Returns the principal's path in `listed`, then those in `overridden`.
    pub fn paths_of(&self, principal: Principal) -> impl Iterator<Item = MemberPath<'a>> + '_ {
        let first = self
            .overridden
            .partition_point(|(other, _)| *other < principal);
        let overridden = self.overridden[first..]
            .iter()
            .take_while(move |(other, _)| *other == principal);
        self.path_of(principal)
            .into_iter()
            .chain(overridden.map(|(_, path)| *path))
    }

    /// Finds the exception that matches the same disabled or duplicate accounts as a line. Both then mean one person.
    pub fn unclear_exception(&self, found: &AccountMatch) -> Option<MemberPath<'a>> {
        let is_same = |excepted: &AccountMatch| {
            !found.accounts().is_empty() && excepted.accounts() == found.accounts()
        };
        self.exceptions
            .iter()
            .find(|(excepted, _)| excepted.as_ref().is_err_and(is_same))
            .map(|(_, path)| *path)
    }

    /// Returns the exception for the principal that expires last, if there is any.
    pub fn exception(&self, principal: Principal) -> Option<MemberPath<'a>> {
        self.exceptions
            .iter()
            .filter(|(excepted, _)| *excepted == Ok(principal))
            .map(|(_, path)| *path)
            .min_by_key(|path| Reverse(path.expires_at()))
    }

    /// Finds a line or exception that names no single enabled account and may refer to the principal.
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

    /// True if an unresolved line may refer to the principal.
    ///
    /// Exceptions do not count here, because an ambiguous exception is no reason to keep a member.
    pub fn may_be_listed(&self, principal: Principal) -> bool {
        let may_mean = |account| {
            let mut lines = self.unresolved.iter();
            lines.any(|(found, _)| found.accounts().contains(&account))
        };
        principal.account().is_some_and(may_mean)
    }

    /// Returns the matching accounts of each exception that names no single enabled account.
    pub fn unclear_exceptions(&self) -> impl Iterator<Item = &[AccountIx]> {
        self.exceptions
            .iter()
            .filter_map(|(excepted, _)| Some(excepted.as_ref().err()?.accounts()))
    }

    /// True if the principal is listed, and all their lines have expired.
    pub fn has_expired(&self, principal: Principal, now: Timestamp) -> bool {
        self.path_of(principal)
            .is_some_and(|path| path.has_expired(now))
    }

    /// Returns the reason to show for adding or removing the principal, such as "via group:sre".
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

    /// Returns each listed principal that has an expiry, with that expiry.
    pub fn expiries(&self) -> impl Iterator<Item = (Principal, &'a Until)> + '_ {
        self.listed
            .iter()
            .filter_map(|(principal, path)| Some((*principal, path.until?)))
    }

    /// Returns each principal that has an expiry or an exception, with the time from which they must not be a member.
    /// For an exception, the time is `Timestamp::MIN`.
    pub fn kept_out(&self) -> impl Iterator<Item = (Principal, Timestamp)> + '_ {
        let excepted = self
            .exceptions
            .iter()
            .filter_map(|(principal, _)| Some((*principal.as_ref().ok()?, Timestamp::MIN)));
        self.expiries()
            .map(|(principal, until)| (principal, until.expires_at))
            .chain(excepted)
    }

    /// Removes the members that `users` excludes: leavers, and unlisted members whose own entry lists all their roles
    /// or teams.
    ///
    /// Members in `externally_managed` stay.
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
                && !self.may_be_listed(member)
        };
        let stays = |&member: &Principal| {
            externally_managed.contains(&member)
                || !(principals.must_leave(member) || is_surplus(member))
        };
        let mut members = self.after.clone();
        members.retain(stays);
        let before = std::mem::replace(&mut self.after, members).len();
        // The large-removal guard divides removals by `managed_count`, so these removals must count in `managed_count` too. An
        // exact list has already counted them.
        if self.membership != Some(Membership::Exact) {
            self.managed_count += before - self.after.len();
        }
    }
}

/// The SAML attributes that are mapped to a role or team. Each list is sorted and has no duplicates.
#[derive(Debug, Clone, Default)]
pub struct Mappings {
    pub live: Vec<AttributeIx>,
    pub desired: Vec<AttributeIx>,
    pub is_managed: bool,
}

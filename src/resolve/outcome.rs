//! Says what became of one line of the files, for one person or permission and one role, team or account.
//!
//! Every command that explains, checks or deletes a line asks this module.

use super::{AccountMatch, DesiredRoleOrTeam, DesiredState, MemberPath};
use crate::config::Membership;
use crate::model::{AccountIx, Kind, Principal};

/// The person whom a line names, or the result of the lookup if that is not exactly one person.
pub type Identified = Result<Principal, AccountMatch>;

/// What became of a line that lists a person.
#[derive(Debug, Clone)]
pub enum Outcome<'a> {
    /// The person has what the line gives, or will have it once nothing is held.
    Counts,
    /// The line has expired, and no other line gives the same.
    Expired,
    /// This other line gives the same for longer.
    Outlasted(MemberPath<'a>),
    /// This line of `except_members` overrules it.
    Excepted(MemberPath<'a>),
    /// The person is a leaver, by this line of `users`.
    Leaver(Option<MemberPath<'a>>),
    /// This group makes the person a leaver, and their own entry says `disabled: false`.
    Contested(&'a str),
    NoMatch,
    Ambiguous(Vec<AccountIx>),
    /// The account is disabled, and the files do not enable it.
    Disabled(AccountIx),
    /// The list is watched, and the person is not a member.
    Watched,
    /// The person is not a member, and ddroles may not add them.
    Stopped(Stop<'a>),
}

/// Why ddroles may neither add a person to a role or team nor remove them.
#[derive(Debug, Clone)]
pub enum Stop<'a> {
    /// `ignore.roles` or `ignore.teams` covers the role or team.
    IgnoredEntry(Kind),
    IgnoredMember,
    /// An outside source, such as SCIM, owns the team.
    ExternallyOwned,
    /// SAML made the membership.
    FromSaml,
    /// This line or exception matches several accounts, and theirs is one of them.
    UnclearLine(&'a AccountMatch, MemberPath<'a>),
}

impl Outcome<'_> {
    fn of_unidentified(found: &AccountMatch) -> Self {
        match (found, found.accounts().first()) {
            (AccountMatch::Several(candidates), _) => Self::Ambiguous(candidates.clone()),
            (_, Some(&account)) => Self::Disabled(account),
            (_, None) => Self::NoMatch,
        }
    }
}

impl<'w> DesiredState<'w> {
    /// Returns the outcome of a line in a role's or team's list. `path` leads from the list to the line.
    pub fn outcome(
        &'w self,
        list: &DesiredRoleOrTeam<'w>,
        person: &Identified,
        path: MemberPath<'_>,
    ) -> Outcome<'w> {
        let (members, now) = (list.members, self.scope.now);
        let longest = person
            .as_ref()
            .ok()
            .and_then(|&principal| members.path_of(principal));
        let outlasting = longest
            .filter(|other| other.expires_at() > path.expires_at() && !other.has_expired(now));
        if path.has_expired(now) && outlasting.is_none() {
            return Outcome::Expired;
        }
        let principal = match person {
            Ok(principal) => *principal,
            Err(found) => {
                return members
                    .unclear_exception(found)
                    .map_or_else(|| self.unidentified(found), Outcome::Excepted);
            }
        };
        if let Some(exception) = members.exception(principal) {
            return Outcome::Excepted(exception);
        }
        if self.principals.must_leave(principal) {
            return Outcome::Leaver(self.users.spec_of(principal).map(|spec| spec.path));
        }
        if let Some(other) = outlasting {
            return Outcome::Outlasted(other);
        }
        if members.has(principal)
            || list.management.is_deferred
            || self.principals.is_deferred(principal)
        {
            return Outcome::Counts;
        }
        match principal {
            Principal::Unmatched(_) => Outcome::NoMatch,
            _ if members.membership == Some(Membership::Watch) => Outcome::Watched,
            _ => match self.contesting_group(principal) {
                Some(group) => Outcome::Contested(group),
                None => self
                    .stop(list, principal)
                    .map_or(Outcome::Counts, Outcome::Stopped),
            },
        }
    }

    /// Returns the outcome of a line of `users` that is not a leaver's.
    pub fn account_outcome(&'w self, person: &Identified, path: MemberPath<'_>) -> Outcome<'w> {
        let (principals, now) = (&self.principals, self.scope.now);
        let principal = match person {
            Ok(principal) => *principal,
            Err(found) => match found.accounts() {
                &[account] if matches!(found, AccountMatch::Disabled(_)) => {
                    Principal::Account(account)
                }
                _ if path.has_expired(now) => return Outcome::Expired,
                _ => return self.unidentified(found),
            },
        };
        let deciding = self.users.spec_of(principal).map(|spec| spec.path);
        let outlasting = deciding
            .filter(|other| other.expires_at() > path.expires_at() && !other.has_expired(now));
        if let Some(group) = self.contesting_group(principal) {
            return Outcome::Contested(group);
        }
        match (outlasting, principal) {
            (None, _) if path.has_expired(now) => Outcome::Expired,
            _ if principals.must_leave(principal) => Outcome::Leaver(deciding),
            (Some(other), _) => Outcome::Outlasted(other),
            (None, Principal::Unmatched(_)) => Outcome::NoMatch,
            (None, Principal::Account(account))
                if !principals.is_enabled_after(principal)
                    && !principals.is_deferred(principal) =>
            {
                Outcome::Disabled(account)
            }
            (None, _) => Outcome::Counts,
        }
    }

    /// Returns what keeps ddroles from changing the principal's membership, whatever the lines say.
    pub fn stop(&self, list: &DesiredRoleOrTeam<'w>, principal: Principal) -> Option<Stop<'w>> {
        let is_externally_owned = list.kind() == Kind::Team
            && list.entry.is_none()
            && list.live.is_some_and(|live| live.is_externally_owned);
        if list.management.is_ignored {
            Some(Stop::IgnoredEntry(list.kind()))
        } else if is_externally_owned {
            Some(Stop::ExternallyOwned)
        } else if list.externally_managed.contains(&principal) {
            Some(Stop::FromSaml)
        } else if self.principals.is_ignored(principal) {
            Some(Stop::IgnoredMember)
        } else {
            list.members
                .unclear_line(principal)
                .map(|(found, path)| Stop::UnclearLine(found, path))
        }
    }

    /// Returns the group that makes the principal a leaver against their own entry, if there is one.
    pub fn contesting_group(&self, principal: Principal) -> Option<&'w str> {
        self.users.spec_of(principal)?.contested_by?.group()
    }

    /// Returns the outcome of a line that names no single enabled account.
    fn unidentified(&self, found: &AccountMatch) -> Outcome<'w> {
        match Outcome::of_unidentified(found) {
            Outcome::Disabled(account) => self
                .contesting_group(Principal::Account(account))
                .map_or(Outcome::Disabled(account), Outcome::Contested),
            other => other,
        }
    }
}

//! Runs the checks of `review` on an org, and lists what could not be checked.

use std::collections::HashSet;

use jiff::Timestamp;

use super::Audit;
use super::findings::{CHECKS, Check};
use crate::model::{Account, AccountIx, Key, RoleIx, Status};
use crate::text::{Phrase, name, phrase, quoted};

/// A person or application key is idle after this many days, unless `--inactive` sets another number.
pub const INACTIVE_DAYS: u16 = 90;

/// One result of a check, with the accounts and roles that it is about.
pub struct Finding {
    pub message: Phrase,
    pub members: Vec<AccountIx>,
    pub roles: Vec<RoleIx>,
}

impl Finding {
    pub(super) fn new(message: Phrase, members: Vec<AccountIx>, roles: Vec<RoleIx>) -> Self {
        Self {
            message,
            members,
            roles,
        }
    }
}

/// The accounts to review, with the queries that the checks share.
pub struct Review<'a> {
    pub audit: &'a Audit<'a>,
    /// The ids of the roles that have a SAML mapping. `None` if the mappings are not known.
    pub(super) mapped_role_ids: Option<HashSet<&'a str>>,
    /// How many names a message lists before it counts the rest.
    names_shown: usize,
    /// Sorted, because `members` uses a binary search.
    accounts: Vec<AccountIx>,
    /// `None` without `--roster`.
    pub(super) roster: Option<super::roster::Roster>,
}

impl<'a> Review<'a> {
    /// Creates a review of the accounts that the audit's filter selects.
    pub fn new(
        audit: &'a Audit<'a>,
        mapped_role_ids: Option<Vec<&'a str>>,
        names_shown: usize,
    ) -> Self {
        let accounts = audit.entries().iter().map(|entry| entry.account).collect();
        Self {
            audit,
            mapped_role_ids: mapped_role_ids.map(HashSet::from_iter),
            names_shown,
            accounts,
            roster: None,
        }
    }

    /// Also compares the people with these staff lists, if there are any.
    pub fn with_rosters(mut self, lists: &[crate::table::People]) -> Self {
        self.roster = (!lists.is_empty()).then(|| super::roster::Roster::new(&self, lists));
        self
    }

    /// Returns what to do about a check's findings.
    pub fn advice(&self, check: &Check) -> Phrase {
        match &self.roster {
            Some(roster) if check.code == super::findings::NOT_ON_ROSTER => roster.advice(self),
            _ => check.advice.into(),
        }
    }

    /// Returns the number of days after which a person or application key is idle.
    pub fn inactive_days(&self) -> u16 {
        self.audit.filter.inactive_days.unwrap_or(INACTIVE_DAYS)
    }

    /// Runs every check, the most serious first. If the audit covers only part of the org, findings that name no
    /// account are dropped.
    pub fn findings(&self) -> Vec<(&'static Check, Vec<Finding>)> {
        let run = |check: &'static Check| {
            let mut findings = (check.find)(self);
            findings.retain(|finding| !self.audit.is_partial() || !finding.members.is_empty());
            (check, findings)
        };
        CHECKS.iter().map(run).collect()
    }

    /// Returns the privileged people for whom Datadog has recorded no login. They are not necessarily idle.
    pub fn no_login_recorded(&self) -> Vec<AccountIx> {
        let accounts = &self.audit.org.accounts;
        self.privileged_people()
            .filter(|&account| accounts[account].last_login.is_none())
            .collect()
    }

    /// Returns a sentence that names the people of `no_login_recorded`, if there are any.
    pub fn unknown_logins(&self) -> Option<Phrase> {
        let accounts = self.no_login_recorded();
        (!accounts.is_empty()).then(|| {
            phrase!(
                "No login on record, which does not mean that there was none: {}",
                self.names(&accounts)
            )
        })
    }

    /// Describes each thing that the checks had no data for.
    pub fn not_checked(&self) -> Vec<Phrase> {
        let org = self.audit.org;
        let undated = self
            .accounts_that(|account| {
                account.status == Status::Pending && account.created_at.is_none()
            })
            .count();
        let unused = self
            .keys_that(|key| key.last_used.is_none())
            .map(|(_, keys)| keys.len())
            .sum();
        let unaddressed = self
            .roster
            .as_ref()
            .map_or(0, |roster| roster.rows_without_address);
        let gaps = [
            (
                unaddressed > 0,
                phrase!(
                    "{} of the staff list with no address",
                    Phrase::count(unaddressed, "row")
                ),
            ),
            (
                org.queries.is_none(),
                phrase!("log restrictions, which were not read"),
            ),
            (
                self.mapped_role_ids.is_none(),
                phrase!("empty roles, since SAML mappings were not read"),
            ),
            (
                undated > 0,
                phrase!(
                    "the age of {} with no date",
                    Phrase::count(undated, "invitation")
                ),
            ),
            (
                org.keys.is_none(),
                phrase!("application keys, which take `--with keys`"),
            ),
            (
                org.lacks_tokens,
                phrase!("access tokens, which this site does not list"),
            ),
            (
                unused > 0,
                phrase!(
                    "the use of {} with none on record",
                    Phrase::count(unused, "key")
                ),
            ),
            (
                self.audit.ownerless_keys > 0,
                phrase!(
                    "{} whose owner is not in this org",
                    Phrase::count(self.audit.ownerless_keys, "key")
                ),
            ),
        ];
        gaps.into_iter()
            .filter_map(|(applies, gap)| applies.then_some(gap))
            .collect()
    }

    /// Returns the reviewed accounts for which `passes` is true.
    pub(super) fn accounts_that(
        &self,
        passes: impl Fn(&Account) -> bool,
    ) -> impl Iterator<Item = AccountIx> {
        self.accounts
            .iter()
            .copied()
            .filter(move |&account| passes(&self.audit.org.accounts[account]))
    }

    /// Returns the enabled people who have a privileged role.
    pub(super) fn privileged_people(&self) -> impl Iterator<Item = AccountIx> {
        self.accounts_that(|account| account.is_enabled() && !account.service)
            .filter(|&account| !self.privileged_roles(account).is_empty())
    }

    pub(super) fn privileged_roles(&self, account: AccountIx) -> Vec<RoleIx> {
        let roles = self.audit.org.roles_of[account].iter().copied();
        roles
            .filter(|&role| self.audit.is_privileged(role))
            .collect()
    }

    /// Returns the roles that are not built in.
    pub(super) fn custom_roles(&self) -> impl Iterator<Item = RoleIx> {
        let roles = &self.audit.org.roles;
        roles.keys().filter(|&role| !roles[role].is_built_in())
    }

    /// Returns the role's enabled members among the reviewed accounts.
    pub(super) fn members(&self, role: RoleIx) -> Vec<AccountIx> {
        let members = self.audit.org.members[role]
            .iter()
            .filter_map(|principal| principal.account());
        members
            .filter(|account| self.accounts.binary_search(account).is_ok())
            .collect()
    }

    /// Returns the account's application keys and tokens that have not expired.
    pub(super) fn working_keys(&self, account: AccountIx) -> impl Iterator<Item = &'a Key> {
        self.audit
            .keys(account)
            .iter()
            .copied()
            .filter(|key| !key.has_expired(self.audit.as_of))
    }

    /// Returns the unexpired keys for which `passes` is true, grouped by owner. Skips disabled owners.
    pub(super) fn keys_that(
        &self,
        passes: impl Fn(&Key) -> bool,
    ) -> impl Iterator<Item = (AccountIx, Vec<&'a Key>)> {
        self.accounts_that(Account::is_enabled)
            .map(move |account| {
                (
                    account,
                    Vec::from_iter(self.working_keys(account).filter(|key| passes(key))),
                )
            })
            .filter(|(_, keys)| !keys.is_empty())
    }

    /// True if a person or key that was last active at `time` counts as idle.
    pub(super) fn is_long_ago(&self, time: Timestamp) -> bool {
        self.audit.is_older(time, self.inactive_days())
    }

    /// Formats items as "a, b and c". A longer list than `names_shown` is cut, and the rest is counted.
    pub(super) fn listing(&self, items: impl ExactSizeIterator<Item = Phrase>) -> Phrase {
        if items.len() <= self.names_shown {
            Phrase::listing(items)
        } else {
            Phrase::some_of(items, self.names_shown)
        }
    }

    /// Formats these accounts as a list for a message.
    pub(super) fn names(&self, accounts: &[AccountIx]) -> Phrase {
        self.listing(
            accounts
                .iter()
                .map(|&account| name(self.audit.account_index.label(account))),
        )
    }

    /// Formats these roles as a list for a message.
    pub(super) fn role_names(&self, roles: &[RoleIx]) -> Phrase {
        self.listing(self.audit.role_names(roles).into_iter().map(quoted))
    }
}

//! Runs the checks on an org, and says what they could not see.

use std::collections::HashSet;

use jiff::Timestamp;

use super::Audit;
use super::findings::{CHECKS, Check};
use crate::model::{Account, AccountIx, Key, RoleIx, Status};
use crate::text::{Phrase, name, phrase, quoted};

/// After so many days a person or a key is idle, unless `--inactive` says otherwise.
pub const INACTIVE_DAYS: u16 = 90;

/// One thing that deserves a look.
pub struct Finding {
    pub message: Phrase,
    pub members: Vec<AccountIx>,
    pub roles: Vec<RoleIx>,
}

impl Finding {
    /// A finding about these accounts and roles.
    pub(super) fn new(message: Phrase, members: Vec<AccountIx>, roles: Vec<RoleIx>) -> Self {
        Self {
            message,
            members,
            roles,
        }
    }
}

/// The accounts of an audit, and how to judge them.
pub struct Review<'a> {
    pub audit: &'a Audit<'a>,
    /// The ids of the roles that SAML mappings lead to. `None` if that is not known.
    pub(super) mapped_role_ids: Option<HashSet<&'a str>>,
    /// How many names a message lists before it counts the rest.
    names_shown: usize,
    /// In order.
    accounts: Vec<AccountIx>,
}

impl<'a> Review<'a> {
    /// A review of the accounts that the audit is about.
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
        }
    }

    /// After how many days a person or a key is idle.
    pub fn inactive_days(&self) -> u16 {
        self.audit.filter.inactive_days.unwrap_or(INACTIVE_DAYS)
    }

    /// Every check with what it finds, the gravest first. For part of an org, only what is about its accounts.
    pub fn findings(&self) -> Vec<(&'static Check, Vec<Finding>)> {
        let run = |check: &'static Check| {
            let mut findings = (check.find)(self);
            findings.retain(|finding| !self.audit.is_partial() || !finding.members.is_empty());
            (check, findings)
        };
        CHECKS.iter().map(run).collect()
    }

    /// The privileged people of whom Datadog has no login. That does not show that they are idle.
    pub fn no_login_recorded(&self) -> Vec<AccountIx> {
        let accounts = &self.audit.org.accounts;
        self.privileged_people()
            .filter(|&account| accounts[account].last_login.is_none())
            .collect()
    }

    /// The same as a sentence, if there are any.
    pub fn unknown_logins(&self) -> Option<Phrase> {
        let accounts = self.no_login_recorded();
        (!accounts.is_empty()).then(|| {
            phrase!(
                "No login on record, which does not mean that there was none: {}",
                self.names(&accounts)
            )
        })
    }

    /// What the checks could not look at.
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
        let gaps = [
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
                phrase!("keys, which take `--with keys`"),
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

    /// The reviewed accounts that pass a test.
    pub(super) fn accounts_that(
        &self,
        passes: impl Fn(&Account) -> bool,
    ) -> impl Iterator<Item = AccountIx> {
        self.accounts
            .iter()
            .copied()
            .filter(move |&account| passes(&self.audit.org.accounts[account]))
    }

    /// The enabled people who hold a privileged role.
    pub(super) fn privileged_people(&self) -> impl Iterator<Item = AccountIx> {
        self.accounts_that(|account| account.is_enabled() && !account.service)
            .filter(|&account| !self.privileged_roles(account).is_empty())
    }

    /// The account's privileged roles.
    pub(super) fn privileged_roles(&self, account: AccountIx) -> Vec<RoleIx> {
        let roles = self.audit.org.roles_of[account].iter().copied();
        roles
            .filter(|&role| self.audit.is_privileged(role))
            .collect()
    }

    /// The roles that Datadog does not own.
    pub(super) fn custom_roles(&self) -> impl Iterator<Item = RoleIx> {
        let roles = &self.audit.org.roles;
        roles.keys().filter(|&role| !roles[role].is_built_in())
    }

    /// The role's enabled holders among the reviewed accounts.
    pub(super) fn members(&self, role: RoleIx) -> Vec<AccountIx> {
        let members = self.audit.org.members[role]
            .iter()
            .filter_map(|principal| principal.account());
        members
            .filter(|account| self.accounts.binary_search(account).is_ok())
            .collect()
    }

    /// The account's keys that have not expired.
    pub(super) fn working_keys(&self, account: AccountIx) -> impl Iterator<Item = &'a Key> {
        self.audit
            .keys(account)
            .iter()
            .copied()
            .filter(|key| !key.has_expired(self.audit.as_of))
    }

    /// Each enabled account that has working keys that pass a test, with those keys.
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

    /// Whether a login or a use at this time makes its person or key idle.
    pub(super) fn is_long_ago(&self, time: Timestamp) -> bool {
        self.audit.is_older(time, self.inactive_days())
    }

    /// "a, b and c", or the first few and a count.
    pub(super) fn listing(&self, items: impl ExactSizeIterator<Item = Phrase>) -> Phrase {
        if items.len() <= self.names_shown {
            Phrase::listing(items)
        } else {
            Phrase::some_of(items, self.names_shown)
        }
    }

    /// These accounts in a message.
    pub(super) fn names(&self, accounts: &[AccountIx]) -> Phrase {
        self.listing(
            accounts
                .iter()
                .map(|&account| name(self.audit.account_index.label(account))),
        )
    }

    /// These roles in a message.
    pub(super) fn role_names(&self, roles: &[RoleIx]) -> Phrase {
        self.listing(self.audit.role_names(roles).into_iter().map(quoted))
    }
}

//! Tracks every principal and its desired status, so that later stages can treat all kinds of principal alike.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};

use typed_index_collections::TiVec;

use crate::config::{Config, MemberRef, Who, flattened, is_address};
use crate::model::{
    Account, AccountIx, AttributeIx, Kind, NewIx, Principal, RoleIx, Status, UnmatchedIx,
};
use crate::resolve::accounts::index::{AccountIndex, AccountMatch};
use crate::resolve::lifecycle::{Deletion, ManagementStatus};
use crate::resolve::{Guesses, Identified};
use crate::text::{Patterns, fold};

/// An account that the plan creates.
#[derive(Clone)]
pub struct NewAccount<'a> {
    pub entry: &'a MemberRef,
    pub label: String,
    pub email: &'a str,
    pub name: Option<&'a str>,
    pub is_service: bool,
    pub is_invited: bool,
    /// True if this run does not create the account after all.
    pub is_deferred: bool,
}

/// A SAML attribute's key with one value.
#[derive(Clone)]
pub struct Attribute {
    pub key: String,
    pub value: String,
    label: String,
    /// The live roles that the attribute is mapped to, sorted.
    pub roles: Vec<RoleIx>,
}

/// The status that `users` or `prune` gives a live account. The string is the reason from the entry.
#[derive(Debug, Clone)]
pub enum DesiredStatus {
    /// The account is to be disabled, if it is not already, and to lose its roles and teams.
    Disabled(Deletion, Option<String>),
    /// The account is to be enabled, and to have only the roles and teams that the files give it.
    Enabled(Option<String>),
    /// The account loses the same roles and teams as with `Enabled`, but stays disabled in this run.
    NotYetEnabled,
}

/// A line that matches no account.
#[derive(Clone)]
pub struct Unmatched<'a> {
    pub entry: &'a MemberRef,
    pub text: String,
}

/// Everyone who may have a role, before or after a plan.
#[derive(Clone)]
pub struct Principals<'a> {
    pub account_index: &'a AccountIndex<'a>,
    pub guesses: Guesses<'a>,
    pub unmatched: TiVec<UnmatchedIx, Unmatched<'a>>,
    /// New accounts and unmatched lines, keyed by their folded text in the files.
    by_entry: HashMap<String, Principal>,
    pub new_accounts: TiVec<NewIx, NewAccount<'a>>,
    pub attributes: TiVec<AttributeIx, Attribute>,
    attribute_by_pair: HashMap<(String, String), AttributeIx>,
    pub desired_statuses: BTreeMap<AccountIx, DesiredStatus>,
    /// Leavers who have no account.
    leavers_without_account: HashSet<Principal>,
    /// Leavers whose accounts this run does not disable. They still leave every role and team that it may change.
    pub leavers_left_enabled: HashSet<Principal>,
    /// People whom one entry of `users` makes a leaver and another keeps enabled. They are added to nothing.
    pub contested: HashSet<Principal>,
    /// Users whose entry has `roles` or `teams`. Of that kind, they have only what the files give them.
    pub exact: HashSet<(Kind, Principal)>,
    /// Users whose `roles` or `teams` names something unknown. That list removes nothing.
    pub suspended: HashSet<(Kind, Principal)>,
    /// The patterns of `ignore.members`, with groups expanded.
    ignored: Patterns,
    /// The handles of accounts that the files also name by a newer email.
    older_handles: HashMap<String, AccountIx>,
}

impl<'a> Principals<'a> {
    /// Starts with only the live accounts. Other principals are added as the files are resolved.
    pub fn new(account_index: &'a AccountIndex<'a>, config: &Config) -> Self {
        let ignored = Vec::from_iter(
            flattened(&config.ignore.members, &config.groups).map(|member| member.who.to_string()),
        );
        Self {
            account_index,
            unmatched: TiVec::new(),
            by_entry: HashMap::new(),
            new_accounts: TiVec::new(),
            desired_statuses: BTreeMap::new(),
            attributes: TiVec::new(),
            attribute_by_pair: HashMap::new(),
            leavers_without_account: HashSet::new(),
            leavers_left_enabled: HashSet::new(),
            contested: HashSet::new(),
            exact: HashSet::new(),
            suspended: HashSet::new(),
            guesses: Guesses::new(account_index, config),
            ignored: Patterns::new(ignored.iter().map(String::as_str)),
            older_handles: older_handles(account_index, config),
        }
    }

    /// Returns the account whose older handle is this address, if the files also name that account by its email.
    ///
    /// The address may then be meant for a new person, who must not be mistaken for that account.
    pub fn behind_older_handle(&self, who: &Who) -> Option<AccountIx> {
        match who {
            Who::Account(address) => self.older_handles.get(address).copied(),
            Who::Service(_) | Who::Group(_) => None,
        }
    }

    /// Finds the account that a line in a list of members refers to.
    pub fn find(&self, who: &Who) -> AccountMatch {
        match self.account_index.find(who) {
            AccountMatch::One(account) if self.behind_older_handle(who).is_some() => {
                AccountMatch::Several(vec![account])
            }
            AccountMatch::Disabled(accounts)
                if self.behind_older_handle(who).is_some()
                    && self.is_returning(Principal::Account(accounts[0])) =>
            {
                AccountMatch::Several(accounts)
            }
            // A disabled account that `users` enables or disables needs no warning, so it counts as a match.
            AccountMatch::Disabled(accounts) => accounts
                .iter()
                .find(|account| self.desired_statuses.contains_key(account))
                .map_or_else(
                    || AccountMatch::Disabled(accounts.clone()),
                    |&account| AccountMatch::One(account),
                ),
            // If every candidate is a leaver, it does not matter which one is meant.
            AccountMatch::Several(accounts)
                if accounts
                    .iter()
                    .all(|&account| self.is_leaving(Principal::Account(account))) =>
            {
                AccountMatch::One(accounts[0])
            }
            found => found,
        }
    }

    /// Returns the principal that a line names, as far as the principals are recorded yet.
    pub fn identify(&self, line: &MemberRef) -> Identified {
        if let Some(principal) = self.created_for(line) {
            return Ok(principal);
        }
        let means_no_person =
            line.is_on_user && self.account_index.find_user(&line.who) == AccountMatch::Nobody;
        match if means_no_person {
            AccountMatch::Nobody
        } else {
            self.find(&line.who)
        } {
            AccountMatch::One(account) => Ok(Principal::Account(account)),
            AccountMatch::Nobody => self
                .principal_without_account(&line.who)
                .ok_or(AccountMatch::Nobody),
            unclear => Err(unclear),
        }
    }

    /// Returns the principal that is the same person as `theirs` in another desired state of the same org.
    ///
    /// People without an account are numbered in file order, so their numbers differ between the two.
    pub fn counterpart(&self, theirs: Principal, other: &Principals<'_>) -> Option<Principal> {
        match theirs {
            Principal::Account(_) => Some(theirs),
            Principal::Attribute(ix) => {
                let Attribute { key, value, .. } = &other.attributes[ix];
                self.attribute_by_pair
                    .get(&(key.clone(), value.clone()))
                    .copied()
                    .map(Principal::Attribute)
            }
            _ => self.by_entry.get(&*fold(other.label(theirs))).copied(),
        }
    }

    /// True if `ignore.members` covers the principal.
    pub fn is_ignored(&self, principal: Principal) -> bool {
        match principal.account() {
            Some(account) => self.account_index.fits(account, &self.ignored),
            None => self.ignores_text(self.label(principal)),
        }
    }

    /// True if `ignore.members` covers the text of a line that has no account.
    pub fn ignores_text(&self, text: &str) -> bool {
        self.ignored.matches(text)
    }

    /// True if the principal must leave every role and team that the run may change.
    pub fn must_leave(&self, principal: Principal) -> bool {
        self.is_leaving(principal) || self.leavers_left_enabled.contains(&principal)
    }

    /// True if the principal's own entry in `users` is enough to remove them from a role or team that it omits.
    pub fn own_entry_decides(
        &self,
        kind: Kind,
        management: &ManagementStatus<'_>,
        principal: Principal,
    ) -> bool {
        self.exact.contains(&(kind, principal))
            && !self.suspended.contains(&(kind, principal))
            && !management
                .entry()
                .is_some_and(|entry| entry.allows_external_members())
    }

    /// True if a list of members may add the principal.
    pub fn may_join(&self, principal: Principal) -> bool {
        !self.must_leave(principal) && !self.contested.contains(&principal)
    }

    /// Records an account that the plan creates, so that lists of members can refer to it.
    pub fn create(&mut self, account: NewAccount<'a>) -> Principal {
        let key = fold(&account.label).into_owned();
        let principal = Principal::NewAccount(self.new_accounts.push_and_get_key(account));
        self.by_entry.insert(key, principal);
        principal
    }

    /// Returns the account that the plan creates for this line, if any.
    pub fn created_for(&self, entry: &MemberRef) -> Option<Principal> {
        if self.new_accounts.is_empty() {
            return None;
        }
        self.principal_without_account(&entry.who)
            .filter(|principal| matches!(principal, Principal::NewAccount(_)))
    }

    /// Returns the principal already recorded for someone whom the files name and who has no account yet.
    pub fn principal_without_account(&self, who: &Who) -> Option<Principal> {
        self.by_entry.get(&*fold(&who.to_string())).copied()
    }

    /// Returns the index of a SAML attribute's key and value, and records the pair if it is new.
    pub fn attribute(&mut self, key: &str, value: &str) -> AttributeIx {
        let record = || {
            self.attributes.push_and_get_key(Attribute {
                key: key.to_owned(),
                value: value.to_owned(),
                label: format!("anyone with {key}={value}"),
                roles: Vec::new(),
            })
        };
        *self
            .attribute_by_pair
            .entry((key.to_owned(), value.to_owned()))
            .or_insert_with(record)
    }

    /// Records a leaver who has no account, and returns their principal.
    pub fn record_leaver_without_account(&mut self, entry: &'a MemberRef) -> Principal {
        let principal = self.without_account(entry);
        self.leavers_without_account.insert(principal);
        principal
    }

    /// True if the principal is a leaver or is pruned, whether or not they have an account.
    pub fn is_leaving(&self, principal: Principal) -> bool {
        matches!(
            self.desired_status(principal),
            Some(DesiredStatus::Disabled(..))
        ) || self.leavers_without_account.contains(&principal)
    }

    /// True if the files create or enable the account, but this run does not.
    pub fn is_deferred(&self, principal: Principal) -> bool {
        match principal {
            Principal::NewAccount(new) => self.new_accounts[new].is_deferred,
            _ => matches!(
                self.desired_status(principal),
                Some(DesiredStatus::NotYetEnabled)
            ),
        }
    }

    /// True if the principal is a disabled account that the plan enables.
    pub fn is_returning(&self, principal: Principal) -> bool {
        matches!(
            self.desired_status(principal),
            Some(DesiredStatus::Enabled(_))
        )
    }

    /// True if `users` or `prune` sets the account's status. If such an account is disabled, it still loses the roles
    /// and teams that the files do not give it.
    pub fn has_desired_status(&self, principal: Principal) -> bool {
        self.desired_status(principal).is_some()
    }

    /// True if the principal is a live account that `users` and `prune` leave unchanged.
    pub fn keeps_status(&self, principal: Principal) -> bool {
        principal.account().is_some()
            && !self.has_desired_status(principal)
            && self.may_join(principal)
    }

    fn desired_status(&self, principal: Principal) -> Option<&DesiredStatus> {
        self.desired_statuses.get(&principal.account()?)
    }

    /// True if the principal's roles take effect now. The roles of a disabled account do not.
    pub fn is_enabled_before(&self, principal: Principal) -> bool {
        principal
            .account()
            .is_none_or(|account| self.account_index.is_enabled(account))
    }

    /// True if the principal's roles take effect after the plan.
    pub fn is_enabled_after(&self, principal: Principal) -> bool {
        self.is_returning(principal)
            || (self.is_enabled_before(principal) && !self.is_leaving(principal))
    }

    /// Returns the principal for a line that matches no account, and records it if it is new.
    pub fn without_account(&mut self, entry: &'a MemberRef) -> Principal {
        let record = || {
            Principal::Unmatched(self.unmatched.push_and_get_key(Unmatched {
                entry,
                text: entry.who.to_string(),
            }))
        };
        *self
            .by_entry
            .entry(fold(&entry.who.to_string()).into_owned())
            .or_insert_with(record)
    }

    /// Returns the principal's name for reports.
    pub fn label(&self, principal: Principal) -> &str {
        match principal {
            Principal::Account(account) => self.account_index.label(account),
            Principal::NewAccount(new) => &self.new_accounts[new].label,
            Principal::Attribute(attribute) => &self.attributes[attribute].label,
            Principal::Unmatched(entry) => &self.unmatched[entry].text,
        }
    }

    /// Returns the principal's name for machine-readable output.
    pub fn address(&self, principal: Principal) -> &str {
        match principal {
            Principal::Account(account) => self.account_index.address(account),
            Principal::NewAccount(_) | Principal::Unmatched(_) | Principal::Attribute(_) => {
                self.label(principal)
            }
        }
    }

    pub fn email(&self, principal: Principal) -> Option<&str> {
        match principal {
            Principal::Account(account) => Some(&self.account_index.org.accounts[account].email),
            Principal::NewAccount(new) => Some(self.new_accounts[new].email),
            Principal::Attribute(_) => None,
            Principal::Unmatched(_) => Some(self.label(principal)).filter(|text| is_address(text)),
        }
    }

    /// Returns the Datadog id, if the principal is a live account.
    pub fn id(&self, principal: Principal) -> Option<&'a str> {
        principal
            .account()
            .map(|account| self.account_index.org.accounts[account].id.as_str())
    }

    /// Returns the principal's live roles, sorted.
    pub fn roles_before(&self, principal: Principal) -> &[RoleIx] {
        match principal {
            Principal::Account(account) => &self.account_index.org.roles_of[account],
            Principal::Attribute(attribute) => &self.attributes[attribute].roles,
            Principal::NewAccount(_) | Principal::Unmatched(_) => &[],
        }
    }

    /// True if the principal is a person's live account. Unlike a service account, a person can log in to fix access.
    pub fn is_person(&self, principal: Principal) -> bool {
        principal
            .account()
            .is_some_and(|account| !self.account_index.org.accounts[account].service)
    }

    /// True if the principal is a person who has logged in. An invited person may never accept.
    pub fn is_active_person(&self, principal: Principal) -> bool {
        self.is_person(principal) && self.has_active(&[principal])
    }

    /// True if any of the principals is an account that is neither pending nor disabled.
    pub fn has_active(&self, principals: &[Principal]) -> bool {
        let mut accounts = principals
            .iter()
            .filter_map(|principal| principal.account());
        accounts.any(|account| self.account_index.org.accounts[account].status == Status::Active)
    }

    /// Returns the account that owns the credentials, if it is known.
    pub fn caller(&self) -> Option<Principal> {
        self.account_index.org.caller.map(Principal::Account)
    }
}

fn older_handles(account_index: &AccountIndex<'_>, config: &Config) -> HashMap<String, AccountIx> {
    let org = account_index.org;
    let has_new_email = |account: &Account| {
        account.handle.contains('@') && !account.handle.eq_ignore_ascii_case(&account.email)
    };
    let by_email: HashMap<Cow<'_, str>, AccountIx> = org
        .accounts
        .iter_enumerated()
        .filter(|(_, account)| has_new_email(account))
        .map(|(ix, account)| (fold(&account.email), ix))
        .collect();
    if by_email.is_empty() {
        return HashMap::new();
    }
    let named_by_email = config.member_lines().filter_map(|line| match &line.who {
        // If several accounts share the email, the handle is the only way to name one of them, so it stays valid.
        Who::Account(address) => by_email
            .get(address.as_str())
            .filter(|&&account| account_index.find(&line.who).accounts() == [account]),
        Who::Service(_) | Who::Group(_) => None,
    });
    named_by_email
        .map(|&account| (fold(&org.accounts[account].handle).into_owned(), account))
        .collect()
}

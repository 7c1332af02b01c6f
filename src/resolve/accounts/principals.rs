//! Says who each holder of a role is, so that a plan need not know the sorts of holder.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};

use typed_index_collections::TiVec;

use crate::config::{Config, MemberRef, Who, flattened, is_address};
use crate::model::{
    Account, AccountIx, AttributeIx, Kind, NewIx, Principal, RoleIx, Status, UnmatchedIx,
};
use crate::resolve::accounts::index::{AccountIndex, AccountMatch};
use crate::resolve::lifecycle::{Deletion, ManagementStatus};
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
    /// This run does not create it after all.
    pub is_deferred: bool,
}

/// A SAML attribute's key with one value.
#[derive(Clone)]
pub struct Attribute {
    pub key: String,
    pub value: String,
    label: String,
    /// The live roles that it is mapped to, in order.
    pub roles: Vec<RoleIx>,
}

/// What `users` or `prune` makes of a live account, with the entry's reason.
#[derive(Debug, Clone)]
pub enum DesiredStatus {
    /// It is to be disabled, if it is not already, and to hold nothing.
    Disabled(Deletion, Option<String>),
    /// It is disabled now, and is to hold only what the files give it.
    Enabled(Option<String>),
    /// It loses what it would lose by being enabled, but stays disabled for now.
    NotYetEnabled,
}

/// An entry that matches no account.
#[derive(Clone)]
pub struct Unmatched<'a> {
    pub entry: &'a MemberRef,
    pub text: String,
}

/// Everyone who may hold a role, before or after a plan.
#[derive(Clone)]
pub struct Principals<'a> {
    pub account_index: &'a AccountIndex<'a>,
    pub unmatched: TiVec<UnmatchedIx, Unmatched<'a>>,
    /// The holders that are no live accounts, by what the files call them.
    by_entry: HashMap<String, Principal>,
    pub new_accounts: TiVec<NewIx, NewAccount<'a>>,
    pub attributes: TiVec<AttributeIx, Attribute>,
    attribute_by_pair: HashMap<(String, String), AttributeIx>,
    pub desired_statuses: BTreeMap<AccountIx, DesiredStatus>,
    /// Those without an account whom `users` says must be disabled.
    never_joining: HashSet<Principal>,
    /// Leavers whose accounts this run leaves enabled. They still go out of all that it may change.
    pub leaving_enabled: HashSet<Principal>,
    /// Those of whom one entry says that they are out and another that they are in. They join nothing.
    pub contested: HashSet<Principal>,
    /// Those whose entry has `roles`, or `teams`, and who so hold only what the files give them of that kind.
    pub exact: HashSet<(Kind, Principal)>,
    /// What `ignore.members` covers, with its groups expanded.
    ignored: Patterns,
    /// The handles of accounts that the files also name by a newer email.
    older_handles: HashMap<String, AccountIx>,
}

impl<'a> Principals<'a> {
    /// The org's accounts, before the files add any other holder.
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
            never_joining: HashSet::new(),
            leaving_enabled: HashSet::new(),
            contested: HashSet::new(),
            exact: HashSet::new(),
            ignored: Patterns::new(ignored.iter().map(String::as_str)),
            older_handles: older_handles(account_index, config),
        }
    }

    /// The account that this address is the older handle of, if the files also name that by its email.
    ///
    /// The address may then be meant for a newcomer, who must not be mistaken for that account.
    pub fn behind_older_handle(&self, who: &Who) -> Option<AccountIx> {
        match who {
            Who::Account(address) => self.older_handles.get(address).copied(),
            Who::Service(_) | Who::Group(_) => None,
        }
    }

    /// Whom a line in a list of members means.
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
            // What `users` enables or disables needs no warning about being disabled.
            AccountMatch::Disabled(accounts) => accounts
                .iter()
                .find(|account| self.desired_statuses.contains_key(account))
                .map_or_else(
                    || AccountMatch::Disabled(accounts.clone()),
                    |&account| AccountMatch::One(account),
                ),
            // Nor does it matter which of a leaver's accounts is meant.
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

    /// Whether `ignore.members` covers the holder.
    pub fn is_ignored(&self, principal: Principal) -> bool {
        match principal.account() {
            Some(account) => self.account_index.fits(account, &self.ignored),
            None => self.ignores_text(self.label(principal)),
        }
    }

    /// Whether `ignore.members` covers an entry that has no account.
    pub fn ignores_text(&self, text: &str) -> bool {
        self.ignored.matches(text)
    }

    /// Whether the holder goes out of every role and team that the run may change.
    pub fn must_leave(&self, principal: Principal) -> bool {
        self.is_leaving(principal) || self.leaving_enabled.contains(&principal)
    }

    /// Whether the holder's own entry of `users` alone says if they are in this role or team.
    pub fn own_entry_decides(
        &self,
        kind: Kind,
        management: &ManagementStatus<'_>,
        principal: Principal,
    ) -> bool {
        self.exact.contains(&(kind, principal))
            && !management
                .entry()
                .is_some_and(|entry| entry.is_filled_elsewhere())
    }

    /// Whether a list may add the holder.
    pub fn may_join(&self, principal: Principal) -> bool {
        !self.must_leave(principal) && !self.contested.contains(&principal)
    }

    /// Records an account to be created, which lists of members then find.
    pub fn create(&mut self, account: NewAccount<'a>) -> Principal {
        let key = fold(&account.label).into_owned();
        let principal = Principal::NewAccount(self.new_accounts.push_and_get_key(account));
        self.by_entry.insert(key, principal);
        principal
    }

    /// The account that the plan creates for this entry, if it does.
    pub fn created_for(&self, entry: &MemberRef) -> Option<Principal> {
        if self.new_accounts.is_empty() {
            return None;
        }
        self.principal_without_account(&entry.who)
            .filter(|principal| matches!(principal, Principal::NewAccount(_)))
    }

    /// The holder for someone whom the files name and who has no account yet.
    pub fn principal_without_account(&self, who: &Who) -> Option<Principal> {
        self.by_entry.get(&*fold(&who.to_string())).copied()
    }

    /// The position of a key and value, which is recorded if it is new.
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

    /// Records someone who has no account and is not to get one.
    pub fn never_joining(&mut self, entry: &'a MemberRef) -> Principal {
        let principal = self.without_account(entry);
        self.never_joining.insert(principal);
        principal
    }

    /// Whether the holder is to be disabled, or is never to get an account.
    pub fn is_leaving(&self, principal: Principal) -> bool {
        matches!(
            self.desired_status(principal),
            Some(DesiredStatus::Disabled(..))
        ) || self.never_joining.contains(&principal)
    }

    /// Whether the holder was to be created or enabled, and this run does not do so after all.
    pub fn is_deferred(&self, principal: Principal) -> bool {
        match principal {
            Principal::NewAccount(new) => self.new_accounts[new].is_deferred,
            _ => matches!(
                self.desired_status(principal),
                Some(DesiredStatus::NotYetEnabled)
            ),
        }
    }

    /// Whether the holder is a disabled account that the plan enables.
    pub fn is_returning(&self, principal: Principal) -> bool {
        matches!(
            self.desired_status(principal),
            Some(DesiredStatus::Enabled(_))
        )
    }

    /// Whether a disabled account loses the roles and teams that the files do not give it.
    pub fn has_desired_status(&self, principal: Principal) -> bool {
        self.desired_status(principal).is_some()
    }

    /// Whether the holder is a live account that `users` and `prune` leave as it is.
    pub fn keeps_status(&self, principal: Principal) -> bool {
        principal.account().is_some()
            && !self.has_desired_status(principal)
            && self.may_join(principal)
    }

    fn desired_status(&self, principal: Principal) -> Option<&DesiredStatus> {
        self.desired_statuses.get(&principal.account()?)
    }

    /// Whether the holder's roles count now. Those of a disabled account do not.
    pub fn is_enabled_before(&self, principal: Principal) -> bool {
        principal
            .account()
            .is_none_or(|account| self.account_index.is_enabled(account))
    }

    /// Whether the holder's roles count after the plan.
    pub fn is_enabled_after(&self, principal: Principal) -> bool {
        self.is_returning(principal)
            || (self.is_enabled_before(principal) && !self.is_leaving(principal))
    }

    /// The holder for an entry that matches no account.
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

    /// The holder's name in a report.
    pub fn label(&self, principal: Principal) -> &str {
        match principal {
            Principal::Account(account) => self.account_index.label(account),
            Principal::NewAccount(new) => &self.new_accounts[new].label,
            Principal::Attribute(attribute) => &self.attributes[attribute].label,
            Principal::Unmatched(entry) => &self.unmatched[entry].text,
        }
    }

    /// The holder's name for machines.
    pub fn address(&self, principal: Principal) -> &str {
        match principal {
            Principal::Account(account) => self.account_index.address(account),
            Principal::NewAccount(_) | Principal::Unmatched(_) | Principal::Attribute(_) => {
                self.label(principal)
            }
        }
    }

    /// The holder's email, if it has one.
    pub fn email(&self, principal: Principal) -> Option<&str> {
        match principal {
            Principal::Account(account) => Some(&self.account_index.org.accounts[account].email),
            Principal::NewAccount(new) => Some(self.new_accounts[new].email),
            Principal::Attribute(_) => None,
            Principal::Unmatched(_) => Some(self.label(principal)).filter(|text| is_address(text)),
        }
    }

    /// Datadog's id of a live account.
    pub fn id(&self, principal: Principal) -> Option<&'a str> {
        principal
            .account()
            .map(|account| self.account_index.org.accounts[account].id.as_str())
    }

    /// The roles that list the holder now, in order.
    pub fn roles_before(&self, principal: Principal) -> &[RoleIx] {
        match principal {
            Principal::Account(account) => &self.account_index.org.roles_of[account],
            Principal::Attribute(attribute) => &self.attributes[attribute].roles,
            Principal::NewAccount(_) | Principal::Unmatched(_) => &[],
        }
    }

    /// Whether this is a person, who unlike a service account can log in to put things right.
    pub fn is_person(&self, principal: Principal) -> bool {
        principal
            .account()
            .is_some_and(|account| !self.account_index.org.accounts[account].service)
    }

    /// Whether this is a person who has logged in. An invitation may never be taken up.
    pub fn is_active_person(&self, principal: Principal) -> bool {
        self.is_person(principal) && self.has_active(&[principal])
    }

    /// Whether any of these is an account that is neither pending nor disabled.
    pub fn has_active(&self, principals: &[Principal]) -> bool {
        let mut accounts = principals
            .iter()
            .filter_map(|principal| principal.account());
        accounts.any(|account| self.account_index.org.accounts[account].status == Status::Active)
    }

    /// The account behind the credentials, if it is known.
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
    let named_by_email = config.member_entries().filter_map(|line| match &line.who {
        // Where twins share the email, the handle is the only way to name one of them.
        Who::Account(address) => by_email
            .get(address.as_str())
            .filter(|&&account| account_index.find(&line.who).accounts() == [account]),
        Who::Service(_) | Who::Group(_) => None,
    });
    named_by_email
        .map(|&account| (fold(&org.accounts[account].handle).into_owned(), account))
        .collect()
}

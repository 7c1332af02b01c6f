//! Looks up accounts by the text that names them in a file, and produces such text for an account.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap, HashSet};

use smallvec::SmallVec;
use typed_index_collections::TiVec;

use crate::config::{Config, Who, parse_who};
use crate::model::{Account, AccountIx, Kind, LiveOrg};
use crate::resolve::name_index::NameIndex;
use crate::text::{Patterns, Phrase, fold, name, phrase};

/// The result of looking up the account that a line names.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum AccountMatch {
    One(AccountIx),
    /// The line is ambiguous: it may mean any of these accounts, or someone who has no account yet.
    Several(Vec<AccountIx>),
    Disabled(Vec<AccountIx>),
    Nobody,
}

/// A key nearly always matches one account, which a `SmallVec` stores without allocating.
type Index<'a> = HashMap<Cow<'a, str>, SmallVec<[AccountIx; 1]>>;

/// The org's accounts, indexed by every name that a file may use for them.
pub struct AccountIndex<'a> {
    pub org: &'a LiveOrg,
    /// Keyed by the handles and emails that contain an `@`.
    by_address: Index<'a>,
    /// Keyed by ids and all other handles and emails. Built on first use, because few files need it.
    by_word: OnceCell<Index<'static>>,
    /// Stored separately from the accounts, so that a lookup in a large org stays within the CPU cache.
    is_enabled: TiVec<AccountIx, bool>,
    services: NameIndex<'a, AccountIx>,
    labels: TiVec<AccountIx, OnceCell<String>>,
}

/// Builds an index. The keys must already be folded, and be sorted by account.
fn index<'a>(keys: impl Iterator<Item = (AccountIx, Cow<'a, str>)>, capacity: usize) -> Index<'a> {
    let mut index = Index::with_capacity(capacity);
    for (account, key) in keys {
        let accounts = index.entry(key).or_default();
        if accounts.last() != Some(&account) {
            accounts.push(account);
        }
    }
    index
}

fn in_file_order<'l>(labels: impl Iterator<Item = &'l str>) -> Vec<String> {
    let mut labels: Vec<String> = labels.map(str::to_owned).collect();
    labels.sort_by_cached_key(|label| (label.starts_with("service:"), label.to_lowercase()));
    labels
}

impl<'a> AccountIndex<'a> {
    pub fn new(org: &'a LiveOrg) -> Self {
        let services = org
            .accounts
            .iter_enumerated()
            .filter(|(_, account)| account.service);
        let services = NameIndex::new(
            Kind::User,
            services.map(|(ix, account)| (ix, account.name.as_str())),
        );
        let addresses = org.accounts.iter_enumerated().flat_map(|(ix, account)| {
            let other_email = Some(&account.email).filter(|&email| *email != account.handle);
            [&account.handle]
                .into_iter()
                .chain(other_email)
                .map(move |key| (ix, fold(key)))
        });
        Self {
            org,
            by_address: index(
                addresses.filter(|(_, key)| key.contains('@')),
                org.accounts.len(),
            ),
            by_word: OnceCell::new(),
            is_enabled: org.accounts.iter().map(Account::is_enabled).collect(),
            services,
            labels: vec![OnceCell::new(); org.accounts.len()].into(),
        }
    }

    fn by_word(&self) -> &Index<'static> {
        self.by_word.get_or_init(|| {
            let accounts = self.org.accounts.iter_enumerated();
            let keys = accounts.flat_map(|(ix, account)| {
                [
                    (ix, &account.handle),
                    (ix, &account.id),
                    (ix, &account.email),
                ]
            });
            let words = keys.filter(|(_, key)| !key.contains('@'));
            index(
                words.map(|(ix, key)| (ix, fold(key).into_owned().into())),
                self.org.accounts.len(),
            )
        })
    }

    /// Finds the accounts that match `who`, including disabled ones. Emails, handles and ids have equal priority.
    pub fn find(&self, who: &Who) -> AccountMatch {
        let accounts = &self.org.accounts;
        let mut fitting: SmallVec<[AccountIx; 1]> = match who {
            Who::Account(address) if address.contains('@') => self
                .by_address
                .get(address.as_str())
                .cloned()
                .unwrap_or_default(),
            Who::Account(word) => self
                .by_word()
                .get(word.as_str())
                .cloned()
                .unwrap_or_default(),
            Who::Service(name) => self.services.named(name).into(),
            Who::Group(_) => SmallVec::new(),
        };
        // Prefer a person, even a disabled one, to a service account that was created with their email.
        if fitting.len() > 1 && fitting.iter().any(|&account| !accounts[account].service) {
            fitting.retain(|account| !accounts[*account].service);
        }
        let is_enabled = |account: &AccountIx| self.is_enabled[*account];
        // A service account is replaced by disabling it and creating another of the same name, so prefer an enabled
        // account.
        if matches!(who, Who::Service(_)) && fitting.iter().any(is_enabled) {
            fitting.retain(|account| is_enabled(account));
        }
        match fitting[..] {
            [] => AccountMatch::Nobody,
            _ if !fitting.iter().any(is_enabled) => AccountMatch::Disabled(fitting.into_vec()),
            [only] => AccountMatch::One(only),
            _ => AccountMatch::Several(fitting.into_vec()),
        }
    }

    /// Like `find`, but for entries of `users`, where an address never matches a service account.
    ///
    /// A service account often has its owner's email, and must not be disabled instead of the owner.
    pub fn find_user(&self, who: &Who) -> AccountMatch {
        if self.fits_only_services(who) {
            AccountMatch::Nobody
        } else {
            self.find(who)
        }
    }

    /// Finds every account that a leaver's entry refers to. If the entry is ambiguous, `Err` has the candidates.
    ///
    /// An address matches each person who has it as their email. If nobody does, it matches by handle.
    pub fn find_leaver(&self, who: &Who) -> Result<Vec<AccountIx>, Vec<AccountIx>> {
        let candidates = match self.find_user(who) {
            AccountMatch::Several(candidates) => candidates,
            AccountMatch::Disabled(accounts) => accounts,
            found => return Ok(found.accounts().to_vec()),
        };
        let has_email =
            |account: &AccountIx| who.address() == Some(&fold(&self.org.accounts[*account].email));
        let (by_email, by_handle): (Vec<AccountIx>, Vec<AccountIx>) =
            candidates.iter().copied().partition(has_email);
        let enabled = |accounts: &[AccountIx]| {
            accounts
                .iter()
                .filter(|&&account| self.is_enabled[account])
                .count()
        };
        match (enabled(&by_email), enabled(&by_handle)) {
            (1.., 1..) | (_, 2..) => Err(candidates),
            _ if by_email.is_empty() => Ok(by_handle),
            _ => Ok(by_email),
        }
    }

    /// Finds an enabled service account that has this name if letter case and spaces are ignored.
    pub fn service_alike(&self, name: &str) -> Option<AccountIx> {
        self.services
            .alike(name)
            .iter()
            .copied()
            .find(|&account| self.is_enabled[account])
    }

    /// Returns the message that explains why `who` is ambiguous.
    pub fn ambiguity(&self, who: &Who, candidates: &[AccountIx]) -> Phrase {
        match candidates {
            &[only] => phrase!(
                "{} is an older handle of {}, whom the files also name",
                name(who),
                name(self.label(only))
            ),
            _ => phrase!("{} fits {} accounts", name(who), candidates.len()),
        }
    }

    /// Returns the help text that says what to write instead of an ambiguous name.
    pub fn how_to_choose(&self, candidates: &[AccountIx]) -> Phrase {
        let labels = Phrase::some_of(
            candidates
                .iter()
                .map(|&account| name(self.label_under_users(account))),
            10,
        );
        match candidates {
            [_] => phrase!(
                "write {} if that is who you mean; someone else needs another address, since Datadog keeps this one taken",
                labels
            ),
            _ => phrase!("write one of {}", labels),
        }
    }

    /// True if `who` is an address that matches only service accounts.
    fn fits_only_services(&self, who: &Who) -> bool {
        let is_service = |&account: &AccountIx| self.org.accounts[account].service;
        who.address().is_some() && self.find(who).accounts().first().is_some_and(is_service)
    }

    /// True if a pattern matches the account's email, handle, id or `service:NAME`.
    pub fn fits(&self, account: AccountIx, patterns: &Patterns) -> bool {
        if patterns.is_empty() {
            return false;
        }
        let account = &self.org.accounts[account];
        [&account.email, &account.handle, &account.id]
            .iter()
            .any(|name| patterns.matches(name))
            || (account.service && patterns.matches(&format!("service:{}", account.name)))
    }

    /// Returns the subset of `accounts` that no list or group in the files names.
    pub fn unnamed(
        &self,
        accounts: impl Iterator<Item = AccountIx>,
        config: &Config,
    ) -> BTreeSet<AccountIx> {
        let mut unnamed = BTreeSet::from_iter(accounts);
        // There are usually few accounts and many lines. This set lets most lines skip the lookup in the whole org.
        let addresses: HashSet<Cow<'_, str>> = unnamed
            .iter()
            .map(|&account| &self.org.accounts[account])
            .flat_map(|account| [fold(&account.email), fold(&account.handle)])
            .collect();
        for line in config.member_lines() {
            let is_someone_else = line
                .who
                .address()
                .is_some_and(|address| !addresses.contains(address));
            if !is_someone_else {
                for account in self.find(&line.who).accounts() {
                    unnamed.remove(account);
                }
            }
        }
        unnamed
    }

    /// True if the account is enabled in the live org.
    pub fn is_enabled(&self, account: AccountIx) -> bool {
        self.is_enabled[account]
    }

    fn names_only(&self, text: &str, account: AccountIx) -> bool {
        parse_who(text, false).is_ok_and(|who| match self.find(&who) {
            AccountMatch::One(found) => found == account,
            AccountMatch::Disabled(found) => found == [account],
            _ => false,
        })
    }

    /// Returns text that names only this account in a file: `service:NAME`, the email, the handle or the id.
    pub fn label(&self, ix: AccountIx) -> &str {
        self.labels[ix].get_or_init(|| {
            let account: &'a Account = &self.org.accounts[ix];
            let service = account
                .service
                .then(|| Cow::Owned(format!("service:{}", account.name)));
            let mut candidates = service.into_iter().chain([
                Cow::Borrowed(&*account.email),
                Cow::Borrowed(&*account.handle),
            ]);
            candidates
                .find(|text| self.names_only(text, ix))
                .map_or_else(|| account.id.clone(), Cow::into_owned)
        })
    }

    /// Like `label`, but for `users`, where an address always means a person.
    pub fn label_under_users(&self, ix: AccountIx) -> &str {
        let (account, label) = (&self.org.accounts[ix], self.label(ix));
        if account.service && label == account.email {
            &account.id
        } else {
            label
        }
    }

    /// Returns the accounts' labels in the order used in files: people first, then service accounts.
    pub fn labels(&self, accounts: impl Iterator<Item = AccountIx>) -> Vec<String> {
        in_file_order(accounts.map(|account| self.label(account)))
    }

    /// Like `labels`, but for `users`.
    pub fn labels_under_users(&self, accounts: impl Iterator<Item = AccountIx>) -> Vec<String> {
        in_file_order(accounts.map(|account| self.label_under_users(account)))
    }

    /// Like `label`, but for machine-readable output: a service account is also named by its email, if that is unique.
    pub fn address(&self, ix: AccountIx) -> &str {
        let account = &self.org.accounts[ix];
        if account.service && self.names_only(&account.email, ix) {
            &account.email
        } else {
            self.label(ix)
        }
    }
}

impl AccountMatch {
    /// Returns every account that matched.
    pub fn accounts(&self) -> &[AccountIx] {
        match self {
            Self::One(account) => std::slice::from_ref(account),
            Self::Several(accounts) | Self::Disabled(accounts) => accounts,
            Self::Nobody => &[],
        }
    }
}

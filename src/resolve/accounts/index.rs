//! Finds accounts from the way that files name them, and names accounts so that they are found.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap, HashSet};

use smallvec::SmallVec;
use typed_index_collections::TiVec;

use crate::config::{Config, Who, parse_who};
use crate::model::{Account, AccountIx, Kind, LiveOrg};
use crate::resolve::name_index::NameIndex;
use crate::similar_names::{
    is_near_address, is_near_service_name, local_part, nearest, nearest_address, nearly_fits,
};
use crate::text::{Patterns, Phrase, fold, name, phrase};

/// Whom an entry turned out to mean.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum AccountMatch {
    One(AccountIx),
    /// It may mean any of these, or someone else who has no account yet.
    Several(Vec<AccountIx>),
    Disabled(Vec<AccountIx>),
    Nobody,
}

/// A handle, id, email or name nearly always has one account, which then needs no allocation.
type Index<'a> = HashMap<Cow<'a, str>, SmallVec<[AccountIx; 1]>>;

/// The org's accounts, by the words that a file may use.
pub struct AccountIndex<'a> {
    pub org: &'a LiveOrg,
    /// By the handles and emails that have an `@`.
    by_address: Index<'a>,
    /// By all other handles, emails and ids. Few files use any, so it is built when one does.
    by_word: OnceCell<Index<'static>>,
    /// Apart from the accounts, so that a lookup in a large org stays within the processor's cache.
    is_enabled: TiVec<AccountIx, bool>,
    services: NameIndex<'a, AccountIx>,
    labels: TiVec<AccountIx, OnceCell<String>>,
}

/// The keys are folded, and come in the order of their accounts.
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
    /// Indexes the org's accounts.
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

    /// The accounts that an entry fits. Every key counts alike, and so do disabled accounts.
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
        // A person, even one who has left, wins over a service account that was made with their email.
        if fitting.len() > 1 && fitting.iter().any(|&account| !accounts[account].service) {
            fitting.retain(|account| !accounts[*account].service);
        }
        let is_enabled = |account: &AccountIx| self.is_enabled[*account];
        // A service account is replaced by disabling it and making another of the same name.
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

    /// As `find`, for `users`. A service account often has its owner's email, and must not be disabled in their place.
    pub fn find_user(&self, who: &Who) -> AccountMatch {
        if self.fits_only_services(who) {
            AccountMatch::Nobody
        } else {
            self.find(who)
        }
    }

    /// Every account that a leaver's entry means. The error has the candidates, if it cannot be told.
    ///
    /// An address means each person who has it as their email or, if none has, as their handle.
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

    /// The enabled service account whose name differs from this one only by spacing.
    pub fn service_alike(&self, name: &str) -> Option<AccountIx> {
        self.services
            .alike(name)
            .iter()
            .copied()
            .find(|&account| self.is_enabled[account])
    }

    /// Why an entry names no single account.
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

    /// What to write in place of an entry that names no single account.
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

    /// What to do about an entry that matches no account.
    pub fn advice_for_nobody(&self, who: &Who) -> Phrase {
        if self.fits_only_services(who) {
            return "an address here means a person; for the service account with that email, write `service:NAME`".into();
        }
        let lead = self
            .nearest(who)
            .map_or("check the spelling".into(), |close| {
                phrase!("the nearest is {}", name(close))
            });
        phrase!(
            "{}; with SSO, a person has no account before their first login",
            lead
        )
    }

    /// Whether the entry is an address that no person has, and only a service account was made with.
    fn fits_only_services(&self, who: &Who) -> bool {
        let is_service = |&account: &AccountIx| self.org.accounts[account].service;
        who.address().is_some() && self.find(who).accounts().first().is_some_and(is_service)
    }

    /// Whether an entry that matches nobody may be a slip for this account.
    pub fn is_nearly(&self, account: AccountIx, who: &Who) -> bool {
        let account = &self.org.accounts[account];
        match who {
            Who::Account(typed) if typed.contains('@') => [&account.email, &account.handle]
                .iter()
                .any(|real| is_near_address(typed, &fold(real))),
            Who::Account(typed) => nearly_fits(typed, &account.id),
            Who::Service(typed) => account.service && is_near_service_name(typed, &account.name),
            Who::Group(_) => false,
        }
    }

    /// As `is_nearly`, but a slip in an address is a slip for a person, not for a service account made with their email.
    pub fn may_be_meant_by(&self, account: AccountIx, who: &Who) -> bool {
        let live = &self.org.accounts[account];
        match who {
            Who::Account(typed) if live.service && typed.contains('@') => {
                fold(&live.email) == *typed
            }
            _ => self.is_nearly(account, who),
        }
    }

    /// Whether a pattern fits any of the ways to name the account.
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

    /// The closest address or service account, for someone who matched nobody.
    pub fn nearest(&self, who: &Who) -> Option<String> {
        let enabled = self
            .org
            .accounts
            .iter()
            .filter(|account| account.is_enabled());
        let services = enabled
            .clone()
            .filter(|account| account.service && !account.name.is_empty());
        let service = |name| {
            nearest(name, services.map(|account| account.name.as_str()))
                .map(|name| format!("service:{name}"))
        };
        let mut emails = enabled
            .filter(|account| !account.service)
            .map(|account| account.email.as_str());
        match who {
            Who::Account(address) if address.contains('@') => {
                nearest_address(address, emails).map(str::to_owned)
            }
            Who::Account(word) => {
                let is_theirs =
                    |email: &&str| fold(local_part(email)) == *word || is_near_address(word, email);
                emails
                    .find(is_theirs)
                    .map(str::to_owned)
                    .or_else(|| service(word))
            }
            Who::Service(name) | Who::Group(name) => service(name),
        }
    }

    /// Those of these accounts that no list or group in the files names.
    pub fn unnamed(
        &self,
        accounts: impl Iterator<Item = AccountIx>,
        config: &Config,
    ) -> BTreeSet<AccountIx> {
        let mut unnamed = BTreeSet::from_iter(accounts);
        // The accounts are usually few and the lines many, so most lines are passed over without a search of the org.
        let addresses: HashSet<Cow<'_, str>> = unnamed
            .iter()
            .map(|&account| &self.org.accounts[account])
            .flat_map(|account| [fold(&account.email), fold(&account.handle)])
            .collect();
        for line in config.member_entries() {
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

    /// Whether the account is enabled now.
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

    /// Text that names this account and no other in a file: `service:NAME`, the email, the handle or the id.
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

    /// As `label`, for the list in which an address means a person.
    pub fn label_under_users(&self, ix: AccountIx) -> &str {
        let (account, label) = (&self.org.accounts[ix], self.label(ix));
        if account.service && label == account.email {
            &account.id
        } else {
            label
        }
    }

    /// The accounts as a file would list them: people first, then service accounts.
    pub fn labels(&self, accounts: impl Iterator<Item = AccountIx>) -> Vec<String> {
        in_file_order(accounts.map(|account| self.label(account)))
    }

    /// The accounts as `users` would list them.
    pub fn labels_under_users(&self, accounts: impl Iterator<Item = AccountIx>) -> Vec<String> {
        in_file_order(accounts.map(|account| self.label_under_users(account)))
    }

    /// For machines: the email wherever that names one account, a service account's too.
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
    /// Every account that the entry may mean.
    pub fn accounts(&self) -> &[AccountIx] {
        match self {
            Self::One(account) => std::slice::from_ref(account),
            Self::Several(accounts) | Self::Disabled(accounts) => accounts,
            Self::Nobody => &[],
        }
    }
}

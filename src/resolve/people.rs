//! Finds accounts from the way that files name them, and names accounts so that they are found.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::HashMap;

use smallvec::SmallVec;
use typed_index_collections::TiVec;

use crate::config::{Who, parse_who};
use crate::model::{Account, AccountIx, Org};
use crate::text::{Patterns, fold, nearest};

/// Whom an entry turned out to mean.
#[derive(Debug, PartialEq, Eq)]
pub enum Found {
    One(AccountIx),
    Several(Vec<AccountIx>),
    Disabled(Vec<AccountIx>),
    Nobody,
}

#[derive(Clone, Copy)]
enum Key {
    Handle,
    Id,
    Email,
    ServiceName,
}

/// A handle, id, email or name nearly always has one account, which then needs no allocation.
type Index = HashMap<String, SmallVec<[AccountIx; 1]>>;

/// The org's accounts, by the words that a file may use.
pub struct People<'a> {
    pub org: &'a Org,
    /// One for each [`Key`], built on first use: most files need only handles.
    indexes: [OnceCell<Index>; 4],
    labels: TiVec<AccountIx, OnceCell<String>>,
    /// Apart from the accounts, so that a look-up stays within the processor's cache.
    is_enabled: TiVec<AccountIx, bool>,
}

impl<'a> People<'a> {
    /// Indexes nothing until it is asked.
    pub fn new(org: &'a Org) -> Self {
        Self {
            org,
            is_enabled: org.accounts.iter().map(Account::is_enabled).collect(),
            indexes: Default::default(),
            labels: vec![OnceCell::new(); org.accounts.len()].into(),
        }
    }

    fn having(&self, key: Key, folded: &str) -> &[AccountIx] {
        let index = self.indexes[key as usize].get_or_init(|| {
            let mut index = Index::with_capacity(self.org.accounts.len());
            for (ix, account) in self.org.accounts.iter_enumerated() {
                let value = match key {
                    Key::Handle => &account.handle,
                    Key::Id => &account.id,
                    Key::Email => &account.email,
                    Key::ServiceName if account.service => &account.name,
                    Key::ServiceName => continue,
                };
                index.entry(fold(value).into_owned()).or_default().push(ix);
            }
            index
        });
        index.get(folded).map_or(&[], SmallVec::as_slice)
    }

    /// The accounts that an entry fits.
    pub fn find(&self, who: &Who) -> Found {
        match who {
            Who::Account(address) => self.find_by(&[Key::Handle, Key::Id, Key::Email], address),
            Who::Service(name) => self.find_by(&[Key::ServiceName], &fold(name)),
            Who::Group(_) => Found::Nobody,
        }
    }

    fn find_by(&self, keys: &[Key], folded: &str) -> Found {
        let mut disabled: &[AccountIx] = &[];
        for &key in keys {
            let accounts = self.having(key, folded);
            let mut enabled = accounts
                .iter()
                .copied()
                .filter(|&account| self.is_enabled[account]);
            match (enabled.next(), enabled.next()) {
                // A leaver's line must not pass their roles to a service account that was made with their email.
                (Some(only), None) if !disabled.is_empty() && self.org.accounts[only].service => {
                    break;
                }
                (Some(only), None) => return Found::One(only),
                (Some(first), Some(second)) => {
                    return Found::Several([first, second].into_iter().chain(enabled).collect());
                }
                _ if disabled.is_empty() => disabled = accounts,
                _ => {}
            }
        }
        if disabled.is_empty() {
            Found::Nobody
        } else {
            Found::Disabled(disabled.to_vec())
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
            .filter(|account| account.service)
            .map(|account| account.name.as_str());
        match who {
            Who::Account(address) if address.contains('@') => {
                nearest(address, enabled.map(|account| account.email.as_str())).map(str::to_owned)
            }
            Who::Account(name) | Who::Service(name) | Who::Group(name) => {
                nearest(name, services).map(|name| format!("service:{name}"))
            }
        }
    }

    fn names_only(&self, text: &str, account: AccountIx) -> bool {
        parse_who(text, false).is_ok_and(|who| match self.find(&who) {
            Found::One(found) => found == account,
            Found::Disabled(found) => found == [account],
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

    /// The accounts as a file would list them: people first, then service accounts.
    pub fn labels(&self, accounts: impl Iterator<Item = AccountIx>) -> Vec<String> {
        let mut labels: Vec<String> = accounts
            .map(|account| self.label(account).to_owned())
            .collect();
        labels.sort_by_cached_key(|label| (label.starts_with("service:"), label.to_lowercase()));
        labels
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

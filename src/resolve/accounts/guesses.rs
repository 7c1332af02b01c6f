//! Guesses which account was meant by a line that matches none. `distinct_from` rules a guess out.

use std::collections::HashSet;

use super::index::{AccountIndex, AccountMatch};
use crate::config::write::scalar;
use crate::config::{Config, Who};
use crate::model::AccountIx;
use crate::similar_names::{
    is_near_service_name, is_one_edit_from, is_similar_address, local_part, nearest,
    nearest_address,
};
use crate::text::{Phrase, code, fold, name, phrase};

/// Compares the text of a line with the org's accounts, and with other lines.
#[derive(Clone)]
pub struct Guesses<'a> {
    account_index: &'a AccountIndex<'a>,
    /// The pairs that `distinct_from` says are different people, folded and in both orders.
    distinct: HashSet<(String, String)>,
}

impl<'a> Guesses<'a> {
    pub fn new(account_index: &'a AccountIndex<'a>, config: &Config) -> Self {
        let mut distinct = HashSet::new();
        for line in config.member_lines().chain(config.exception_lines()) {
            for other in line.distinct_from() {
                let (own, other) = (key(&line.who), key(other));
                distinct.extend([(own.clone(), other.clone()), (other, own)]);
            }
        }
        Self {
            account_index,
            distinct,
        }
    }

    fn are_distinct(&self, who: &Who, other: &str) -> bool {
        !self.distinct.is_empty()
            && self
                .distinct
                .contains(&(key(who), fold(other).into_owned()))
    }

    fn is_ruled_out(&self, account: AccountIx, who: &Who) -> bool {
        let live = &self.account_index.org.accounts[account];
        !self.distinct.is_empty()
            && [
                &live.email,
                &live.handle,
                &live.id,
                self.account_index.label(account),
            ]
            .iter()
            .any(|other| self.are_distinct(who, other))
    }

    /// True if `who`, which matches no account, may be a typo for this account or another form of its address.
    pub fn may_be_typo_for(&self, account: AccountIx, who: &Who) -> bool {
        let live = &self.account_index.org.accounts[account];
        let is_similar = match who {
            Who::Account(typed) if typed.contains('@') => {
                is_similar_address(typed, &fold(&live.email))
                    || (live.handle != live.email && is_similar_address(typed, &fold(&live.handle)))
            }
            Who::Account(typed) => {
                typed.contains(&*fold(&live.id)) || is_one_edit_from(typed, &live.id)
            }
            Who::Service(typed) => live.service && is_near_service_name(typed, &live.name),
            Who::Group(_) => false,
        };
        is_similar && !self.is_ruled_out(account, who)
    }

    /// Like `may_be_typo_for`, but an address must equal a service account's email.
    ///
    /// A mistyped address is meant for a person, and not for a service account that was created with their email.
    pub fn may_be_meant_by(&self, account: AccountIx, who: &Who) -> bool {
        let live = &self.account_index.org.accounts[account];
        match who {
            Who::Account(typed) if live.service && typed.contains('@') => {
                fold(&live.email) == *typed
                    && !self.are_distinct(who, self.account_index.label(account))
            }
            _ => self.may_be_typo_for(account, who),
        }
    }

    /// True if `who` and `address`, neither of which has an account, may be one person.
    pub fn may_be_same(&self, who: &Who, address: &str) -> bool {
        is_similar_address(&key(who), &fold(address)) && !self.are_distinct(who, address)
    }

    /// Returns the address or `service:NAME` closest to `who`, as a suggestion when `who` matches no account.
    pub fn nearest(&self, who: &Who) -> Option<String> {
        let accounts = self.account_index.org.accounts.iter_enumerated();
        let enabled = accounts
            .filter(|(ix, account)| account.is_enabled() && !self.is_ruled_out(*ix, who))
            .map(|(_, account)| account);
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
                let is_theirs = |email: &&str| {
                    fold(local_part(email)) == *word || is_similar_address(word, &fold(email))
                };
                emails
                    .find(is_theirs)
                    .map(str::to_owned)
                    .or_else(|| service(word))
            }
            Who::Service(name) | Who::Group(name) => service(name),
        }
    }

    /// Returns the help text for a name that matches no account.
    pub fn advice_for_nobody(&self, who: &Who) -> Phrase {
        if self.account_index.find(who) != AccountMatch::Nobody
            && self.account_index.find_user(who) == AccountMatch::Nobody
        {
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
}

fn key(who: &Who) -> String {
    fold(&who.to_string()).into_owned()
}

/// Returns the advice that ends a guess: "if they are two people, add `distinct_from: ...`".
pub fn how_to_distinguish(other: &str) -> Phrase {
    phrase!(
        "if they are two people, add {} to the entry",
        code(format!("distinct_from: {}", scalar(other)))
    )
}

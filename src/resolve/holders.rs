//! Says who each holder of a role is, so that a plan need not know the sorts of holder.

use std::collections::HashMap;

use typed_index_collections::TiVec;

use super::People;
use crate::config::{MemberRef, Who, is_address};
use crate::model::{Holder, RoleIx, UnmatchedIx};

/// An entry that matches no account.
pub struct Unmatched<'a> {
    pub entry: &'a MemberRef,
    pub text: String,
}

/// Everyone who may hold a role, before or after a plan.
pub struct Holders<'a> {
    pub people: &'a People<'a>,
    pub unmatched: TiVec<UnmatchedIx, Unmatched<'a>>,
    /// The holders that are no live accounts, by what the files call them.
    by_entry: HashMap<&'a Who, Holder>,
}

impl<'a> Holders<'a> {
    pub(super) fn new(people: &'a People<'a>) -> Self {
        Self {
            people,
            unmatched: TiVec::new(),
            by_entry: HashMap::new(),
        }
    }

    /// The holder for an entry that matches no account.
    pub(super) fn without_account(&mut self, entry: &'a MemberRef) -> Holder {
        let record = || {
            Holder::Waiting(self.unmatched.push_and_get_key(Unmatched {
                entry,
                text: entry.who.to_string(),
            }))
        };
        *self.by_entry.entry(&entry.who).or_insert_with(record)
    }

    /// The holder's name in a report.
    pub fn label(&self, holder: Holder) -> &str {
        match holder {
            Holder::Account(account) => self.people.label(account),
            Holder::Waiting(entry) => &self.unmatched[entry].text,
        }
    }

    /// The holder's name for machines.
    pub fn address(&self, holder: Holder) -> &str {
        match holder {
            Holder::Account(account) => self.people.address(account),
            Holder::Waiting(_) => self.label(holder),
        }
    }

    /// The holder's email, if it has one.
    pub fn email(&self, holder: Holder) -> Option<&str> {
        match holder {
            Holder::Account(account) => Some(&self.people.org.accounts[account].email),
            Holder::Waiting(_) => Some(self.label(holder)).filter(|text| is_address(text)),
        }
    }

    /// Datadog's id of a live account.
    pub fn id(&self, holder: Holder) -> Option<&'a str> {
        holder
            .account()
            .map(|account| self.people.org.accounts[account].id.as_str())
    }

    /// The roles that list the holder now, in order.
    pub fn roles_before(&self, holder: Holder) -> &[RoleIx] {
        match holder {
            Holder::Account(account) => &self.people.org.held[account],
            Holder::Waiting(_) => &[],
        }
    }

    /// Whether this is a person, who unlike a service account can log in to put things right.
    pub fn is_person(&self, holder: Holder) -> bool {
        holder
            .account()
            .is_some_and(|account| !self.people.org.accounts[account].service)
    }

    /// Whether this is a person who has logged in. An invitation may never be taken up.
    pub fn is_active_person(&self, holder: Holder) -> bool {
        self.is_person(holder)
            && holder.account().is_some_and(|account| {
                self.people.org.accounts[account].status == crate::model::Status::Active
            })
    }

    /// The account behind the credentials, if it is known.
    pub fn caller(&self) -> Option<Holder> {
        self.people.org.caller.map(Holder::Account)
    }
}

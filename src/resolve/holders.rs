//! Says who each holder of a role is, so that a plan need not know the sorts of holder.

use super::People;
use crate::model::{Holder, RoleIx};

/// Everyone who may hold a role, before or after a plan.
pub struct Holders<'a> {
    pub people: &'a People<'a>,
}

impl<'a> Holders<'a> {
    pub(super) fn new(people: &'a People<'a>) -> Self {
        Self { people }
    }

    /// The holder's name in a report.
    pub fn label(&self, holder: Holder) -> &str {
        match holder {
            Holder::Account(account) => self.people.label(account),
        }
    }

    /// The holder's name for machines.
    pub fn address(&self, holder: Holder) -> &str {
        match holder {
            Holder::Account(account) => self.people.address(account),
        }
    }

    /// The holder's email, if it has one.
    pub fn email(&self, holder: Holder) -> Option<&str> {
        match holder {
            Holder::Account(account) => Some(&self.people.org.accounts[account].email),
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
        }
    }

    /// Whether this is a person, who unlike a service account can log in to put things right.
    pub fn is_person(&self, holder: Holder) -> bool {
        holder
            .account()
            .is_some_and(|account| !self.people.org.accounts[account].service)
    }

    /// The account behind the credentials, if it is known.
    pub fn caller(&self) -> Option<Holder> {
        self.people.org.caller.map(Holder::Account)
    }
}

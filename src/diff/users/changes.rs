//! Which accounts are created, invited, enabled and disabled.

use crate::model::Holder;
use crate::resolve::{AccountFate, Wanted};

/// What can happen to an account.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Create,
    Invite,
    Enable,
    Disable,
}

/// Every difference in an account.
pub fn changes(wanted: &Wanted<'_>) -> Vec<(Holder, Action)> {
    let mut changes = Vec::new();
    for (new, account) in wanted
        .holders
        .new_accounts
        .iter_enumerated()
        .filter(|(_, account)| !account.is_put_off)
    {
        changes.push((Holder::NewAccount(new), Action::Create));
        changes.extend(
            account
                .is_invited
                .then_some((Holder::NewAccount(new), Action::Invite)),
        );
    }
    changes.extend(
        wanted
            .users
            .reminded
            .iter()
            .map(|&account| (Holder::Account(account), Action::Invite)),
    );
    for (&account, fate) in &wanted.holders.fates {
        match fate {
            AccountFate::Enabled(_) => changes.push((Holder::Account(account), Action::Enable)),
            AccountFate::Disabled(..) if wanted.org.accounts[account].is_enabled() => {
                changes.push((Holder::Account(account), Action::Disable))
            }
            AccountFate::Disabled(..) | AccountFate::NotYetEnabled => {}
        }
    }
    changes.sort_by_key(|&(holder, _)| wanted.holders.label(holder));
    changes
}

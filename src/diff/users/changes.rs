//! Finds the accounts to create, invite, enable and disable.

use crate::model::Principal;
use crate::resolve::{DesiredState, DesiredStatus};

/// What can happen to an account.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Create,
    Invite,
    Enable,
    Disable,
}

/// Returns every change to an account, sorted by the account's label.
pub fn changes(desired: &DesiredState<'_>) -> Vec<(Principal, Action)> {
    let mut changes = Vec::new();
    for (new, account) in desired
        .principals
        .new_accounts
        .iter_enumerated()
        .filter(|(_, account)| !account.is_deferred)
    {
        changes.push((Principal::NewAccount(new), Action::Create));
        changes.extend(
            account
                .is_invited
                .then_some((Principal::NewAccount(new), Action::Invite)),
        );
    }
    changes.extend(
        desired
            .users
            .to_invite
            .iter()
            .map(|&account| (Principal::Account(account), Action::Invite)),
    );
    for (&account, desired_status) in &desired.principals.desired_statuses {
        match desired_status {
            DesiredStatus::Enabled(_) => {
                changes.push((Principal::Account(account), Action::Enable))
            }
            DesiredStatus::Disabled(..) if desired.org.accounts[account].is_enabled() => {
                changes.push((Principal::Account(account), Action::Disable))
            }
            DesiredStatus::Disabled(..) | DesiredStatus::NotYetEnabled => {}
        }
    }
    changes.sort_by_key(|&(principal, _)| desired.principals.label(principal));
    changes
}

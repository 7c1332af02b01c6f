//! Edits `users` to match the live accounts.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::round::{Owner, Round};
use crate::config::edit::NewValue;
use crate::config::{Text, UserEntry};
use crate::diagnostic::Diagnostic;
use crate::diff::users::{self as diff, Action};
use crate::model::{AccountIx, Kind, Principal};
use crate::operation::{Operation, Resource, Verb};
use crate::resolve::{Deletion, DesiredStatus};
use crate::text::some_of;

/// Makes this round's edits to `users`. Returns true if there were any, because lists of members depend on `users`.
pub fn edit(round: &mut Round<'_>) -> bool {
    let desired = round.desired;
    let mut edited = false;
    let changes = diff::changes(desired);
    for &(principal, action) in changes
        .iter()
        .filter(|(_, action)| *action != Action::Invite)
    {
        edited |= round.may_edit(Kind::User, desired.principals.label(principal))
            && accept(round, principal, action);
    }
    edited = edited || list_unlisted(round);
    let operations = round.operations;
    edited = edited || list_assignments(round, operations);
    // The files cannot express that a leaver keeps a role or team, so a person must decide.
    let losing: HashSet<Principal> = operations
        .iter()
        .filter_map(|operation| operation.principal)
        .collect();
    for (&principal, spec) in BTreeMap::from_iter(&desired.users.entries) {
        if !desired.principals.is_enabled_before(principal)
            && desired.principals.is_leaving(principal)
            && losing.contains(&principal)
        {
            let difference = format!(
                "{} is disabled, and still has a role or team",
                desired.principals.label(principal)
            );
            round.decline(
                spec.path.line.at,
                difference,
                "take that away with `ddroles apply`, or delete this entry",
            );
        }
    }
    edited
}

fn list_unlisted(round: &mut Round<'_>) -> bool {
    let desired = round.desired;
    let pruned = desired
        .principals
        .desired_statuses
        .iter()
        .filter(|(_, desired_status)| {
            matches!(desired_status, DesiredStatus::Disabled(Deletion::Pruned, _))
        });
    let watched = desired
        .users
        .unlisted
        .iter()
        .filter(|_| desired.config.watch.users);
    let mut unlisted: Vec<AccountIx> = pruned
        .map(|(account, _)| account)
        .chain(watched)
        .copied()
        .collect();
    unlisted.retain(|&account| {
        round.may_edit(Kind::User, desired.principals.account_index.label(account))
    });
    !unlisted.is_empty() && list(round, &unlisted)
}

fn list(round: &mut Round<'_>, accounts: &[AccountIx]) -> bool {
    let labels = round
        .desired
        .principals
        .account_index
        .labels_under_users(accounts.iter().copied());
    let mark = |&account: &AccountIx| {
        (
            Resource::Account(Principal::Account(account)),
            "users".to_owned(),
            String::new(),
        )
    };
    let is_first_try = accounts
        .iter()
        .all(|account| round.tried.insert(mark(account)));
    if is_first_try
        && round
            .editor
            .append_to_section("users", NewValue::texts(&labels))
            .is_ok()
    {
        return true;
    }
    let message = format!(
        "no file lists {}, and there is no plain list of users to add to",
        some_of(labels, 5)
    );
    round
        .undecided
        .push(Diagnostic::new(message, "add them to `users` by hand"));
    false
}

fn accept(round: &mut Round<'_>, principal: Principal, action: Action) -> bool {
    let desired = round.desired;
    let Some(spec) = desired.users.entries.get(&principal) else {
        return false;
    };
    let (label, at) = (desired.principals.label(principal), spec.path.line.at);
    let difference = match action {
        Action::Create | Action::Invite => format!("{label} is listed but has no account"),
        Action::Enable => format!("{label} is disabled in Datadog"),
        Action::Disable => format!("{label} is enabled in Datadog"),
    };
    if let Some(group) = spec.path.group() {
        round.decline(at, difference, format!("they are in `users` through group:{group}, so decide: take them out of it, or run `ddroles apply`"));
        return false;
    }
    // Accepting this would undo a `disabled: true` or an expiry that may simply not have been applied yet.
    if action == Action::Disable {
        let (cause, edit) = if spec.disabled == Some(true) {
            ("is marked as a leaver", "delete `disabled: true`")
        } else {
            ("their entry has expired", "extend `until`")
        };
        round.decline(
            at,
            format!("{difference}, but {cause}"),
            format!("disable them with `ddroles apply` or, if they are to stay, {edit}"),
        );
        return false;
    }
    let result = match action {
        Action::Create | Action::Invite => round.editor.remove_items(&[at]),
        Action::Enable | Action::Disable => round.editor.remove_key(at, "disabled"),
    };
    round.attempt(result, at, difference)
}

/// Adds the memberships that only Datadog has to the `roles` or `teams` of the user's entry, if it has that key.
fn list_assignments(round: &mut Round<'_>, operations: &[Operation<'_>]) -> bool {
    let desired = round.desired;
    let mut extra: BTreeMap<(Principal, Kind), Vec<String>> = BTreeMap::new();
    for operation in operations
        .iter()
        .filter(|operation| operation.key.action == Verb::Remove)
    {
        let Some((principal, role_or_team)) = operation.principal.zip(
            operation
                .role_or_team
                .map(|role_or_team| desired.role_or_team(role_or_team)),
        ) else {
            continue;
        };
        let is_expired_or_excepted = role_or_team.members.path_of(principal).is_some()
            || role_or_team.members.exception(principal).is_some();
        let is_theirs_to_list = desired
            .principals
            .exact
            .contains(&(role_or_team.kind(), principal))
            && desired.principals.keeps_status(principal);
        // Naming an unlisted role on a user would hide it from `watch`. It gets an entry of its own instead.
        let needs_entry =
            role_or_team.management.is_unlisted && desired.config.watch.has(role_or_team.kind());
        if is_theirs_to_list
            && !needs_entry
            && !is_expired_or_excepted
            && round.may_edit(role_or_team.kind(), role_or_team.name)
        {
            extra
                .entry((principal, role_or_team.kind()))
                .or_default()
                .push(role_or_team.name.to_owned());
        }
    }
    let mut entries: HashMap<(Principal, Kind), &UserEntry> = HashMap::new();
    for user in desired
        .config
        .users
        .iter()
        .flatten()
        .filter(|_| !extra.is_empty())
    {
        for kind in [Kind::Role, Kind::Team]
            .into_iter()
            .filter(|&kind| user.assignments(kind).is_some())
        {
            for &account in desired.principals.find(&user.member.who).accounts() {
                entries
                    .entry((Principal::Account(account), kind))
                    .or_insert(user);
            }
        }
    }
    let mut edited = HashSet::new();
    for ((principal, kind), names) in extra {
        let Some(user) = entries
            .get(&(principal, kind))
            .filter(|_| !edited.contains(&principal))
        else {
            continue;
        };
        let name = Text {
            value: desired.principals.label(principal).to_owned(),
            at: user.member.at,
        };
        if round.append(
            &Owner {
                resource: Resource::Account(principal),
                name: &name,
                at: user.member.at,
                entry: None,
            },
            kind.section(),
            &names,
        ) {
            edited.insert(principal);
        }
    }
    !edited.is_empty()
}

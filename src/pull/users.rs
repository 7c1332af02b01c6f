//! For each account, the edit to `users` that undoes its planned change.

use std::collections::{BTreeMap, HashSet};

use super::round::{Owner, Round};
use crate::config::{Text, UserEntry};
use crate::diff::users::{self as diff, Action};
use crate::model::{AccountIx, Holder, Kind};
use crate::operation::{Operation, Thing, Verb};
use crate::problem::Problem;
use crate::resolve::{AccountFate, Deletion};
use crate::text::some_of;

/// Makes this round's edits to `users`. Returns whether there was any, since lists of members depend on them.
pub fn edit(round: &mut Round<'_>) -> bool {
    let wanted = round.wanted;
    let pruned = wanted
        .holders
        .fates
        .iter()
        .filter(|(_, fate)| matches!(fate, AccountFate::Disabled(Deletion::Pruned, _)));
    let watched = wanted
        .users
        .unlisted
        .iter()
        .filter(|_| wanted.description.watch.users);
    let mut unlisted: Vec<AccountIx> = pruned
        .map(|(account, _)| account)
        .chain(watched)
        .copied()
        .collect();
    unlisted.retain(|&account| round.may_edit(Kind::User, wanted.holders.people.label(account)));
    if !unlisted.is_empty() && list(round, &unlisted) {
        return true;
    }

    let mut edited = false;
    let changes = diff::changes(wanted);
    for &(holder, action) in changes
        .iter()
        .filter(|(_, action)| *action != Action::Invite)
    {
        edited |= round.may_edit(Kind::User, wanted.holders.label(holder))
            && accept(round, holder, action);
    }
    let operations = crate::diff::operations(wanted);
    edited = edited || list_holdings(round, &operations);
    // No line can say that a disabled account keeps what it has.
    let losing: HashSet<Holder> = operations
        .iter()
        .filter_map(|operation| operation.holder)
        .collect();
    for (&holder, claim) in BTreeMap::from_iter(&wanted.users.entries) {
        if !wanted.holders.is_enabled_before(holder)
            && wanted.holders.is_leaving(holder)
            && losing.contains(&holder)
        {
            let difference = format!(
                "{} is disabled, and still holds something",
                wanted.holders.label(holder)
            );
            round.decline(
                claim.route.line.at,
                difference,
                "take that away with `ddroles apply`, or delete this entry",
            );
        }
    }
    edited
}

fn list(round: &mut Round<'_>, accounts: &[AccountIx]) -> bool {
    let labels = round
        .wanted
        .holders
        .people
        .labels_under_users(accounts.iter().copied());
    let mark = |&account: &AccountIx| {
        (
            Thing::Account(Holder::Account(account)),
            "users".to_owned(),
            String::new(),
        )
    };
    let is_first_try = accounts
        .iter()
        .all(|account| round.tried.insert(mark(account)));
    if is_first_try && round.editor.append_to_section("users", &labels).is_ok() {
        return true;
    }
    let message = format!(
        "no file lists {}, and there is no plain list of users to add to",
        some_of(labels, 5)
    );
    round
        .undecided
        .push(Problem::new(message, "add them to `users` by hand"));
    false
}

fn accept(round: &mut Round<'_>, holder: Holder, action: Action) -> bool {
    let wanted = round.wanted;
    let Some(claim) = wanted.users.entries.get(&holder) else {
        return false;
    };
    let (label, at) = (wanted.holders.label(holder), claim.route.line.at);
    let difference = match action {
        Action::Create | Action::Invite => format!("{label} is listed but has no account"),
        Action::Enable => format!("{label} is disabled in Datadog"),
        Action::Disable => format!("{label} is enabled in Datadog"),
    };
    if let Some(group) = claim.route.group() {
        round.decline(at, difference, format!("they are in `users` through group:{group}, so decide: take them out of it, or run `ddroles apply`"));
        return false;
    }
    // Accepting it would undo a leaver or an expiry, which may only not have been applied yet.
    if action == Action::Disable {
        let (cause, edit) = if claim.disabled == Some(true) {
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

/// Adds what only Datadog gives someone to the `roles` or `teams` of their own entry, where it has that key.
fn list_holdings(round: &mut Round<'_>, operations: &[Operation<'_>]) -> bool {
    let wanted = round.wanted;
    let mut extra: BTreeMap<(Holder, Kind), Vec<String>> = BTreeMap::new();
    for operation in operations
        .iter()
        .filter(|operation| operation.key.action == Verb::Remove)
    {
        let Some((holder, place)) = operation
            .holder
            .zip(operation.place.map(|place| wanted.place(place)))
        else {
            continue;
        };
        let is_marked_as_out =
            place.roster.route(holder).is_some() || place.roster.exception(holder).is_some();
        let is_theirs_to_list = wanted.holders.exact.contains(&(place.kind(), holder))
            && wanted.holders.is_settled(holder);
        if is_theirs_to_list && !is_marked_as_out && round.may_edit(place.kind(), place.name) {
            extra
                .entry((holder, place.kind()))
                .or_default()
                .push(place.name.to_owned());
        }
    }
    let mut edited = HashSet::new();
    for ((holder, kind), names) in extra {
        let is_theirs = |user: &&UserEntry| {
            user.places(kind).is_some()
                && wanted
                    .holders
                    .find(&user.member.who)
                    .accounts()
                    .iter()
                    .any(|&account| holder.account() == Some(account))
        };
        let Some(user) = wanted
            .description
            .users
            .iter()
            .flatten()
            .find(is_theirs)
            .filter(|_| !edited.contains(&holder))
        else {
            continue;
        };
        let name = Text {
            value: wanted.holders.label(holder).to_owned(),
            at: user.member.at,
        };
        if round.append(
            &Owner {
                thing: Thing::Account(holder),
                name: &name,
                at: user.member.at,
            },
            kind.section(),
            &names,
        ) {
            edited.insert(holder);
        }
    }
    !edited.is_empty()
}

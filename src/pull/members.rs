//! Edits a list of members to match the live members.

use std::collections::HashMap;

use super::round::{Owner, Round};
use crate::config::{MemberRef, Membership, lists_used};
use crate::diagnostic::Span;
use crate::model::Principal;
use crate::resolve::{AccountMatch, DesiredMembers, MemberPath, expand};

/// Adds to the list the members that only Datadog has.
pub fn accept_extra(
    round: &mut Round<'_>,
    owner: &Owner<'_>,
    key: &str,
    desired_members: &DesiredMembers,
    extra: &[Principal],
) -> bool {
    let mut labels = Vec::new();
    for &principal in extra {
        let label = round.desired.principals.label(principal);
        // The account's status differs from `users`, and a person must decide about that first.
        if !round.desired.principals.keeps_status(principal) {
            continue;
        }
        if desired_members.has_expired(principal, round.desired.scope.now) {
            let message = format!(
                "{label} still has \"{}\", but their entry has expired",
                owner.name.value
            );
            let help = "decide whether to extend `until`, or remove them with `ddroles apply --only-expired`";
            round.decline(owner.name.at, message, help);
        } else if let Some(exception) = desired_members.exception(principal) {
            let message = format!(
                "{label} is in \"{}\", but this keeps them out",
                owner.name.value
            );
            round.decline(
                exception.entry.at,
                message,
                "take them out with `ddroles apply` or, if they are to stay, delete the exception",
            );
        } else {
            labels.push(label.to_owned());
        }
    }
    round.append(owner, key, &labels)
}

/// Removes the lines under `key` for members that Datadog does not have. Also removes such members from groups that no
/// other list uses.
///
/// A member who comes from a shared group is added to `except_members` instead. That cannot express "a member but not
/// an admin", so for `admins` the difference is left to a person.
pub fn accept_missing(
    round: &mut Round<'_>,
    owner: &Owner<'_>,
    key: &str,
    entries: &[&MemberRef],
    missing: &[Principal],
) -> bool {
    if missing.is_empty() {
        return false;
    }
    let desired = round.desired;
    let groups = &desired.config.groups;
    let mut lines: HashMap<Principal, Vec<(Option<&str>, Span)>> = HashMap::new();
    let mut note = |group, member: &MemberRef| {
        if let AccountMatch::One(account) = desired.principals.account_index.find(&member.who) {
            lines
                .entry(Principal::Account(account))
                .or_default()
                .push((group, member.at));
        }
    };
    for member in entries {
        note(None, member);
    }
    for group in lists_used(entries.iter().copied(), groups) {
        for member in &groups[group].items {
            note(Some(group), member);
        }
    }
    let exceptions = owner
        .entry
        .into_iter()
        .flat_map(|entry| entry.except_members)
        .map(MemberPath::of);
    let expired_exceptions: HashMap<Principal, Span> = expand(exceptions, desired.config)
        .into_iter()
        .filter_map(|path| Some((desired.principals.identify(path.line).ok()?, path.entry.at)))
        .collect();
    let is_watched = owner
        .entry
        .is_some_and(|entry| entry.membership == Membership::Watch);

    let (mut edited, mut to_except) = (false, Vec::new());
    for principal in missing
        .iter()
        .filter(|&&principal| desired.principals.keeps_status(principal))
    {
        let lines = lines.remove(principal).unwrap_or_default();
        let difference = format!(
            "{} is listed for \"{}\" but does not have it",
            desired.principals.label(*principal),
            owner.name.value
        );
        let (shared, own): (Vec<_>, Vec<_>) = lines
            .into_iter()
            .partition(|(group, _)| group.is_some_and(|group| round.is_shared_group(group)));
        // Anyone who is missing and has an exception has only an expired one.
        if let Some(&exception) = expired_exceptions.get(principal) {
            round.decline(
                exception,
                difference,
                "this exception has ended, so decide: add them with `ddroles apply`, or extend it",
            );
            continue;
        }
        match (own.first(), shared.first()) {
            // An exception would remove them again after each login.
            (_, Some(&(Some(group), at))) if is_watched && key != "admins" => {
                let help = format!(
                    "the list is watched, so they may not have logged in yet: wait for that, or take them out of group:{group}"
                );
                round.decline(at, difference, help);
            }
            (_, Some(&(Some(group), at))) if key == "admins" => {
                let help = format!(
                    "group:{group} is used elsewhere too, so decide: take them out of it, split it, or revert the drift with `ddroles apply`"
                );
                round.decline(at, difference, help);
            }
            (Some(&(_, first)), _) => {
                let result = round
                    .editor
                    .remove_items(&Vec::from_iter(own.iter().map(|(_, at)| *at)));
                edited |= round.attempt(result, first, difference);
            }
            (None, Some(_)) => to_except.push(desired.principals.label(*principal).to_owned()),
            (None, None) => {}
        }
    }
    edited || round.append(owner, "except_members", &to_except)
}

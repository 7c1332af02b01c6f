//! Finds the lines that no longer do anything. A plan counts them, and `tidy` deletes them.

use std::collections::{BTreeMap, HashSet};

use crate::config::{MemberRef, flattened};
use crate::diagnostic::Span;
use crate::model::{AccountIx, Principal};
use crate::renames::meant_by_deletion;
use crate::resolve::{DesiredRoleOrTeam, DesiredState, MemberPath, Outcome, expand};
use crate::text::{Phrase, name};

/// A list item or key that `tidy` can delete.
pub struct ObsoleteEntry {
    pub at: Span,
    /// The person, role or team that the line names.
    pub subject: Phrase,
    pub why: &'static str,
    /// The entry's span and the key's name, if the whole key is to be deleted and not only one item.
    pub key: Option<(Span, &'static str)>,
}

/// Finds the lines that have expired or name a disabled leaver, and the deletes and renames that are already applied.
pub fn obsolete(desired: &DesiredState<'_>) -> Vec<ObsoleteEntry> {
    // A run that covers only part of the files cannot prove that a line has no effect.
    if !desired.scope.is_unfiltered() || desired.scope.only_expired {
        return Vec::new();
    }
    let line = |line: &MemberRef| {
        let why = if MemberPath::of(line).has_expired(desired.scope.now) {
            "expired"
        } else {
            "has left"
        };
        ObsoleteEntry {
            at: line.at,
            subject: name(&line.who),
            why,
            key: None,
        }
    };
    let deleted = desired
        .already_deleted
        .iter()
        .filter(|&&entry| meant_by_deletion(entry, desired).is_none())
        .map(|entry| ObsoleteEntry {
            at: entry.at,
            subject: entry.display_name(),
            why: "deleted",
            key: None,
        });
    let renamed = desired
        .roles_and_teams()
        .filter_map(|role_or_team| obsolete_rename(&role_or_team));
    obsolete_lines(desired)
        .into_iter()
        .map(line)
        .chain(deleted)
        .chain(renamed)
        .collect()
}

fn obsolete_rename(role_or_team: &DesiredRoleOrTeam<'_>) -> Option<ObsoleteEntry> {
    let entry = role_or_team.entry.filter(|_| {
        role_or_team
            .live
            .is_some_and(|live| live.name == role_or_team.name)
    })?;
    Some(ObsoleteEntry {
        at: entry.renamed_from.first()?.at,
        subject: entry.display_name(),
        why: "renamed",
        key: Some((entry.at, "renamed_from")),
    })
}

fn obsolete_lines<'w>(desired: &'w DesiredState<'w>) -> Vec<&'w MemberRef> {
    let config = desired.config;
    let has_expired = |line: &MemberRef| MemberPath::of(line).has_expired(desired.scope.now);
    let exceptions = Vec::from_iter(config.exception_lines());
    let mut lines = config.member_lines().chain(exceptions.iter().copied());
    if desired.principals.desired_statuses.is_empty() && !lines.any(has_expired) {
        return Vec::new();
    }
    // A line in a group is obsolete only if it is obsolete in every list that uses the group.
    let mut obsolete_by_span: BTreeMap<Span, (&MemberRef, bool)> = BTreeMap::new();
    let mut record = |line: &'w MemberRef, is_obsolete: bool| {
        obsolete_by_span.entry(line.at).or_insert((line, true)).1 &= is_obsolete
    };
    for role_or_team in desired.roles_and_teams() {
        let lines = role_or_team
            .management
            .entry()
            .into_iter()
            .flat_map(|entry| entry.member_lines());
        for path in expand(lines.map(MemberPath::of), config) {
            let is_obsolete =
                role_or_team.entry.is_some() && is_redundant_in(&role_or_team, path, desired);
            record(
                path.line,
                is_obsolete
                    && (has_expired(path.line) || names_disabled_leaver(path.line, desired)),
            );
            if path.group().is_some() {
                record(path.entry, is_obsolete && has_expired(path.entry));
            }
        }
    }
    let users = config.users.iter().flatten();
    let bare: HashSet<Span> = users
        .clone()
        .filter(|user| user.is_bare())
        .map(|user| user.member.at)
        .collect();
    let disabling = users.clone().filter(|user| user.disabled == Some(true));
    for path in expand(disabling.map(|user| MemberPath::of(&user.member)), config) {
        // Such an `until` may be meant as a last day, so the line stays until someone has disabled the account.
        let is_enabled = accounts(path.line, desired)
            .iter()
            .any(|&account| desired.principals.account_index.is_enabled(account));
        if is_enabled {
            record(path.line, false);
        }
    }
    for path in expand(users.map(|user| MemberPath::of(&user.member)), config) {
        let stays_for_good = has_expired(path.line)
            && accounts(path.line, desired)
                .iter()
                .all(|&account| is_kept_by_another_line(account, path.line, desired));
        record(
            path.line,
            (path.group().is_some() || bare.contains(&path.line.at))
                && (stays_for_good || names_disabled_leaver(path.line, desired)),
        );
    }
    for &exception in &exceptions {
        record(exception, has_expired(exception));
    }
    for path in expand(exceptions.into_iter().map(MemberPath::of), config) {
        record(path.line, has_expired(path.line));
    }
    for line in flattened(&config.ignore.members, &config.groups) {
        record(line, false);
    }
    obsolete_by_span
        .into_values()
        .filter_map(|(line, is_obsolete)| is_obsolete.then_some(line))
        .collect()
}

fn accounts(line: &MemberRef, desired: &DesiredState<'_>) -> Vec<AccountIx> {
    desired
        .principals
        .account_index
        .find(&line.who)
        .accounts()
        .to_vec()
}

fn is_kept_by_another_line(
    account: AccountIx,
    line: &MemberRef,
    desired: &DesiredState<'_>,
) -> bool {
    desired
        .users
        .entries
        .get(&Principal::Account(account))
        .is_some_and(|spec| spec.path.line.at != line.at)
}

/// True if the line names a leaver who is already disabled, and another line keeps that account disabled.
fn names_disabled_leaver(line: &MemberRef, desired: &DesiredState<'_>) -> bool {
    let is_gone = |&account: &AccountIx| {
        let principal = Principal::Account(account);
        desired.principals.is_leaving(principal)
            && !desired.principals.is_enabled_before(principal)
            && is_kept_by_another_line(account, line, desired)
    };
    let accounts = accounts(line, desired);
    !accounts.is_empty() && accounts.iter().all(is_gone)
}

/// True if the line has expired or names a disabled leaver, and deleting it would not affect this role or team.
fn is_redundant_in(
    role_or_team: &DesiredRoleOrTeam<'_>,
    path: MemberPath<'_>,
    desired: &DesiredState<'_>,
) -> bool {
    if names_disabled_leaver(path.line, desired) {
        return true;
    }
    let config = desired.config;
    let is_settled = |&account: &AccountIx| {
        let principal = Principal::Account(account);
        let has_another_line = !matches!(
            desired.outcome(role_or_team, &Ok(principal), path),
            Outcome::Expired
        );
        // Any line that names a person keeps them from being unlisted, so another such line must remain.
        let stays_listed = !(config.prune.users || config.watch.users)
            || is_kept_by_another_line(account, path.line, desired);
        // If the list is not exact, only this line removes the person when someone adds them again.
        let stays_out =
            desired.is_exact_for(role_or_team, principal) && !role_or_team.has_now(principal);
        stays_listed && (has_another_line || stays_out)
    };
    let accounts = accounts(path.line, desired);
    let may_mean = |principal: &Principal| {
        principal.account().is_some_and(|account| {
            desired
                .principals
                .guesses
                .may_be_meant_by(account, &path.line.who)
        })
    };
    let is_in_doubt = role_or_team.live.is_none()
        || (accounts.is_empty() && role_or_team.live_members.iter().any(may_mean));
    path.has_expired(desired.scope.now) && !is_in_doubt && accounts.iter().all(is_settled)
}

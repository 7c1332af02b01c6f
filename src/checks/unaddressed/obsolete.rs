//! Finds the lines that no longer do anything. A plan counts them, and `tidy` deletes them.

use std::collections::{BTreeMap, HashSet};

use crate::config::{MemberRef, flattened};
use crate::diagnostic::Span;
use crate::model::{AccountIx, Principal};
use crate::resolve::{DesiredRoleOrTeam, DesiredState, MemberPath, expand};
use crate::text::{Phrase, name};

/// One item of a list that can go.
pub struct ObsoleteEntry {
    pub at: Span,
    /// Whom or what it names.
    pub subject: Phrase,
    pub why: &'static str,
    /// The entry and the key, if the whole key goes and not only an item.
    pub key: Option<(Span, &'static str)>,
}

/// The lines of people who are out, the deletes that are done, and the renames that are.
pub fn obsolete(desired: &DesiredState<'_>) -> Vec<ObsoleteEntry> {
    // A part of the org cannot show that a line does nothing.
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
    let deleted = desired.already_deleted.iter().map(|entry| ObsoleteEntry {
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
    let exceptions = Vec::from_iter(
        config
            .role_and_team_entries()
            .into_iter()
            .flat_map(|entry| entry.except_members),
    );
    let mut lines = config.member_entries().chain(exceptions.iter().copied());
    if desired.principals.desired_statuses.is_empty() && !lines.any(has_expired) {
        return Vec::new();
    }
    // A line in a group is spent only if it is so in every list that uses the group.
    let mut verdicts: BTreeMap<Span, (&MemberRef, bool)> = BTreeMap::new();
    let mut judge = |line: &'w MemberRef, is_obsolete: bool| {
        verdicts.entry(line.at).or_insert((line, true)).1 &= is_obsolete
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
            judge(
                path.line,
                is_obsolete
                    && (has_expired(path.line) || names_disabled_leaver(path.line, desired)),
            );
            if path.group().is_some() {
                judge(path.entry, is_obsolete && has_expired(path.entry));
            }
        }
    }
    let users = config.users.iter().flatten();
    let bare: HashSet<Span> = users
        .clone()
        .filter(|user| user.is_bare())
        .map(|user| user.member.at)
        .collect();
    for path in expand(users.map(|user| MemberPath::of(&user.member)), config) {
        let stays_for_good = has_expired(path.line)
            && accounts(path.line, desired)
                .iter()
                .all(|&account| is_kept_by_another_line(account, path.line, desired));
        judge(
            path.line,
            (path.group().is_some() || bare.contains(&path.line.at))
                && (stays_for_good || names_disabled_leaver(path.line, desired)),
        );
    }
    for &exception in &exceptions {
        judge(exception, has_expired(exception));
    }
    for path in expand(exceptions.into_iter().map(MemberPath::of), config) {
        judge(path.line, has_expired(path.line));
    }
    for line in flattened(&config.ignore.members, &config.groups) {
        judge(line, false);
    }
    verdicts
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

/// Whether the line names a leaver who is disabled by now, and another line says that they must stay so.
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

/// Whether the role or team would fare the same without a line that leads nobody in any more.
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
        let has_another_line = role_or_team
            .members
            .path_of(principal)
            .is_some_and(|own| !own.has_expired(desired.scope.now));
        // Being named anywhere keeps a person from counting as unlisted.
        let stays_listed = !(config.prune.users || config.watch.users)
            || is_kept_by_another_line(account, path.line, desired);
        // Where others may be members too, only this line keeps them from coming back.
        let stays_out =
            desired.is_exact_for(role_or_team, principal) && !role_or_team.has_now(principal);
        stays_listed && (has_another_line || stays_out)
    };
    let accounts = accounts(path.line, desired);
    let may_mean = |principal: &Principal| {
        principal.account().is_some_and(|account| {
            desired
                .principals
                .account_index
                .may_be_meant_by(account, &path.line.who)
        })
    };
    let is_in_doubt = role_or_team.live.is_none()
        || (accounts.is_empty() && role_or_team.live_members.iter().any(may_mean));
    path.has_expired(desired.scope.now) && !is_in_doubt && accounts.iter().all(is_settled)
}

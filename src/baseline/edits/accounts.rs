//! Finds the edits to `users` that have no effect.

use super::members::{EffectiveLines, leaver};
use super::routes::ChangedGroups;
use super::{Cause, EditSubject, IneffectiveEdit, cause};
use crate::checks::{Obstacles, Wants};
use crate::config::{Config, MemberRef};
use crate::resolve::{DesiredState, MemberPath, Outcome, Stop};

pub fn review<'a>(
    base: &'a DesiredState<'a>,
    desired: &'a DesiredState<'a>,
    groups: &ChangedGroups<'a>,
    effective: &EffectiveLines,
) -> Vec<IneffectiveEdit> {
    let (mut edits, now) = (Vec::new(), desired.scope.now);
    if !desired.scope.is_unfiltered() {
        return edits;
    }
    let compare = |of_leavers: bool| {
        groups.compare(
            &lines(base.config, of_leavers),
            &lines(desired.config, of_leavers),
        )
    };
    let leavers = compare(true);
    for (person, changes) in compare(false) {
        let is_new_leaver = leavers
            .get(&person)
            .is_some_and(|leaver| leaver.listing(now).is_some());
        if let Some(path) = changes.listing(now).filter(|_| !is_new_leaver)
            && let Outcome::Leaver(by) = outcome(desired, path)
        {
            edits.push(edit(
                path,
                Wants::In,
                "not enabled in",
                leaver(path.line, by),
            ));
        }
        // A line in a group is about the group's roles and teams first. Its account may well have another line.
        if let Some(path) = changes
            .deletion()
            .filter(|path| path.group().is_none() && is_bare(base.config, path.line))
            && matches!(outcome(base, path), Outcome::Counts)
            && let Some(other) = deciding_path(desired, path.line)
        {
            edits.push(edit(
                path,
                Wants::Out,
                "still in",
                cause(
                    "another line of `users` lists them too",
                    "to disable the account, list them with `disabled: true`",
                    Some(other.line.at),
                ),
            ));
        }
        if let Some(path) = changes
            .new_expiry()
            .filter(|path| path.group().is_none() || !effective.dated.contains(&path.line.at))
        {
            edits.extend(expiry(desired, path));
        }
    }
    for changes in leavers.values() {
        edits.extend(changes.new_expiry().and_then(|path| expiry(desired, path)));
    }
    edits
}

fn lines(config: &Config, of_leavers: bool) -> Vec<&MemberRef> {
    config
        .users
        .iter()
        .flatten()
        .filter(|user| (user.disabled == Some(true)) == of_leavers)
        .map(|user| &user.member)
        .collect()
}

fn is_bare(config: &Config, line: &MemberRef) -> bool {
    config
        .users
        .iter()
        .flatten()
        .any(|user| std::ptr::eq(&user.member, line) && user.is_bare())
}

fn outcome<'a>(state: &'a DesiredState<'a>, path: MemberPath<'_>) -> Outcome<'a> {
    state.account_outcome(&state.principals.identify(path.line), path)
}

/// Returns the path that keeps the account of this line enabled.
fn deciding_path<'a>(desired: &'a DesiredState<'a>, line: &MemberRef) -> Option<MemberPath<'a>> {
    let principal = desired
        .principals
        .identify(line)
        .ok()
        .filter(|&principal| desired.principals.is_enabled_after(principal))?;
    desired.users.spec_of(principal).map(|spec| spec.path)
}

fn expiry(desired: &DesiredState<'_>, path: MemberPath<'_>) -> Option<IneffectiveEdit> {
    let principal = desired.principals.identify(path.line).ok()?;
    let cause = match outcome(desired, path) {
        _ if !desired.principals.is_enabled_after(principal) => return None,
        Outcome::Outlasted(other) => cause(
            "another line of `users` keeps the account",
            "put the `until` on their own entry in `users`",
            Some(other.line.at),
        ),
        _ if desired.principals.is_ignored(principal) => {
            (Obstacles(desired).of_stop(&Stop::IgnoredMember), None)
        }
        _ => return None,
    };
    Some(edit(path, Wants::Out, "after the `until`, still in", cause))
}

fn edit(
    path: MemberPath<'_>,
    wants: Wants,
    result: &'static str,
    (obstacle, winner): Cause,
) -> IneffectiveEdit {
    IneffectiveEdit {
        subject: EditSubject::Member(path.line.who.to_string()),
        role_or_team: None,
        wants,
        result,
        obstacle,
        winner,
    }
}

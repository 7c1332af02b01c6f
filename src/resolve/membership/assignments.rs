//! Checks the assignments on users: each role or team should exist or be in the files, and must not be deleted.
//!
//! An assignment to an unknown name may be a typo or a rename, so the person's list then removes nothing.

use crate::config::{MemberRef, RoleOrTeamEntry};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::{Principal, RoleOrTeam, Table};
use crate::resolve::{
    DesiredRoleOrTeam, DesiredState, ManagementStatus, MemberPath, Principals, Scope,
};
use crate::similar_names::{built_in_meant_by, nearest};
use crate::text::{code, name, phrase};

/// An assignment to a role or team that neither Datadog nor the files have.
#[derive(Clone)]
pub struct UnknownAssignment<'a> {
    pub entry: RoleOrTeamEntry<'a>,
    pub line: &'a MemberRef,
    /// What is wrong with the name, and how to correct it.
    pub diagnostic: Diagnostic,
}

/// Suspends the lists that name an unknown role or team. Must run before the members of that kind are resolved.
pub fn suspend_lists<Ix: Copy + From<usize>>(
    statuses: &Table<Ix, ManagementStatus<'_>>,
    principals: &mut Principals<'_>,
    scope: &Scope,
) where
    usize: From<Ix>,
{
    for entry in statuses
        .new
        .iter()
        .filter_map(ManagementStatus::entry)
        .filter(|entry| entry.assignments.is_implicit)
    {
        for line in in_force(entry, principals, scope) {
            if let Ok(principal) = principals.identify(line) {
                principals.suspended.insert((entry.kind, principal));
            }
        }
    }
}

/// Reports each assignment to a role or team that has `delete: true`, and records those to an unknown one.
pub fn check(desired: &mut DesiredState<'_>, diagnostics: &mut Diagnostics) {
    // A missing role must not prevent the removal of expired access.
    if desired.scope.only_expired {
        return;
    }
    let deleted = desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.management.is_deleted())
        .filter_map(|role_or_team| role_or_team.management.entry());
    for entry in deleted.chain(desired.already_deleted.iter().copied()) {
        for line in in_force(entry, &desired.principals, &desired.scope) {
            let message = phrase!(
                "{} is given {}, which is marked `delete: true`",
                name(&line.who),
                entry.display_name()
            );
            diagnostics.error(Diagnostic {
                also: Some((entry.name.at, "marked here")),
                ..Diagnostic::at(line.at, message, "delete one of the two")
            });
        }
    }
    let missing = desired
        .roles
        .new
        .iter()
        .map(|role| role.management)
        .chain(desired.teams.new.iter().map(|team| team.management));
    for entry in Vec::from_iter(
        missing
            .filter_map(|management| management.entry())
            .filter(|entry| entry.assignments.is_implicit),
    ) {
        let meant = meant_by_assignment(entry, desired).map(|meant| meant.reference);
        for line in in_force(entry, &desired.principals, &desired.scope) {
            let diagnostic = unknown(entry, line, desired);
            desired.unknown_assignments.push(UnknownAssignment {
                entry,
                line,
                diagnostic,
            });
            if let Ok(principal) = desired.principals.identify(line) {
                keep_what_may_be_meant(desired, entry, meant, principal);
            }
        }
    }
}

/// Keeps the person in the role or team that the unknown name resembles. Also keeps each of theirs that `prune` would
/// delete, because it may be the unknown one, renamed in Datadog.
fn keep_what_may_be_meant(
    desired: &mut DesiredState<'_>,
    unknown: RoleOrTeamEntry<'_>,
    meant: Option<RoleOrTeam>,
    principal: Principal,
) {
    let pruned = desired.roles_and_teams().filter(|other| {
        other.kind() == unknown.kind && other.management.is_pruned() && other.has_now(principal)
    });
    for reference in Vec::from_iter(pruned.map(|other| other.reference)) {
        desired.cancel_deletion(reference);
    }
    let is_unlisted_member = |&meant: &RoleOrTeam| {
        let list = desired.role_or_team(meant);
        list.has_now(principal)
            && list.members.paths_of(principal).next().is_none()
            && list.members.exception(principal).is_none()
    };
    if let Some(meant) = meant.filter(is_unlisted_member) {
        desired.members_mut(meant).set(principal, true);
    }
}

/// Returns the entry's assignments, except expired ones and those of leavers, which are obsolete and no error.
fn in_force<'a>(
    entry: RoleOrTeamEntry<'a>,
    principals: &Principals<'_>,
    scope: &Scope,
) -> Vec<&'a MemberRef> {
    let is_a_leavers =
        |line: &MemberRef| match principals.account_index.find_user(&line.who).accounts() {
            [] => principals.created_for(line).is_none() && scope.is_unfiltered(),
            accounts => accounts
                .iter()
                .all(|&account| principals.must_leave(Principal::Account(account))),
        };
    let lines = entry.assignments.lines.iter();
    lines
        .filter(|line| !MemberPath::of(line).has_expired(scope.now) && !is_a_leavers(line))
        .collect()
}

fn unknown(entry: RoleOrTeamEntry<'_>, line: &MemberRef, desired: &DesiredState<'_>) -> Diagnostic {
    let (kind, typed) = (entry.kind, entry.name.value.as_str());
    let namesakes = desired
        .roles_and_teams()
        .filter(|other| other.kind() == kind && other.live.is_some_and(|live| live.name == typed))
        .count();
    if namesakes > 1 {
        let message = phrase!("{} {} are named {}", namesakes, kind.section(), name(typed));
        return Diagnostic::at(
            line.at,
            message,
            phrase!(
                "list the one that you mean under `{}`, with its `id`",
                kind.section()
            ),
        );
    }
    let message = phrase!(
        "there is no {} in Datadog or in the files",
        kind.titled(typed)
    );
    let help = match meant_by_assignment(entry, desired) {
        Some(meant) => phrase!("did you mean {}?", code(meant.name)),
        None => phrase!(
            "correct it or, to create it, list it under `{}`",
            kind.section()
        ),
    };
    Diagnostic::at(line.at, message, help)
}

/// Guesses which role or team was meant by an assignment whose name matches none.
///
/// It looks for an earlier name or a team's display name first, and then for a similar name.
pub fn meant_by_assignment<'w>(
    entry: RoleOrTeamEntry<'_>,
    desired: &'w DesiredState<'_>,
) -> Option<DesiredRoleOrTeam<'w>> {
    if !entry.assignments.is_implicit {
        return None;
    }
    let typed = entry.name.value.as_str();
    let mut others = desired.roles_and_teams().filter(|role_or_team| {
        role_or_team.kind() == entry.kind && role_or_team.management.remains()
    });
    let is_known_by_it = |role_or_team: &DesiredRoleOrTeam<'_>| {
        let entry = role_or_team.management.entry();
        let earlier_names = entry.into_iter().flat_map(|entry| entry.renamed_from);
        let team_name = match role_or_team.reference {
            RoleOrTeam::Team(team) => Some(desired.teams[team].name.as_str()),
            RoleOrTeam::Role(_) => None,
        };
        earlier_names
            .map(|old| old.value.as_str())
            .chain(role_or_team.live.map(|live| live.name))
            .chain(team_name)
            .any(|other| other == typed)
    };
    others.clone().find(is_known_by_it).or_else(|| {
        let names = others.clone().map(|role_or_team| role_or_team.name);
        let meant = nearest(built_in_meant_by(typed).unwrap_or(typed), names)?;
        others.find(|role_or_team| role_or_team.name == meant)
    })
}

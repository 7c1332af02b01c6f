//! Checks the assignments on users: each role or team must exist or be in the files, and must not be deleted.

use crate::config::{MemberRef, RoleOrTeamEntry};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::{Principal, RoleOrTeam};
use crate::resolve::desired::{DesiredRoleOrTeam, DesiredState};
use crate::resolve::membership::paths::MemberPath;
use crate::similar_names::{built_in_meant_by, nearest};
use crate::text::{code, name, phrase};

/// Reports each assignment to a role or team that is unknown or has `delete: true`.
pub fn check(desired: &DesiredState<'_>, diagnostics: &mut Diagnostics) {
    // A missing role must not prevent the removal of expired access.
    if desired.scope.only_expired {
        return;
    }
    let deleted = desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.management.is_deleted())
        .filter_map(|role_or_team| role_or_team.management.entry());
    for entry in deleted.chain(desired.already_deleted.iter().copied()) {
        for line in in_force(entry, desired) {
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
    for role_or_team in desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.live.is_none())
    {
        let Some(entry) = role_or_team
            .entry
            .filter(|entry| entry.assignments.is_implicit)
        else {
            continue;
        };
        // If the name differs from a live one only by case or spacing, pairing has already reported the first line.
        let is_reported = |error: &Diagnostic| error.at == Some(entry.name.at);
        let shown = diagnostics
            .errors
            .iter()
            .any(is_reported)
            .then_some(entry.at);
        for line in in_force(entry, desired) {
            if Some(line.at) != shown {
                diagnostics.error(unknown(entry, line, desired));
            }
        }
    }
}

/// Returns the entry's assignments, except expired ones and those of leavers, which are obsolete and no error.
fn in_force<'a>(entry: RoleOrTeamEntry<'a>, desired: &DesiredState<'_>) -> Vec<&'a MemberRef> {
    let principals = &desired.principals;
    let is_a_leavers =
        |line: &MemberRef| match principals.account_index.find_user(&line.who).accounts() {
            [] => principals.created_for(line).is_none() && desired.scope.is_unfiltered(),
            accounts => accounts
                .iter()
                .all(|&account| principals.must_leave(Principal::Account(account))),
        };
    let lines = entry.assignments.lines.iter();
    lines
        .filter(|line| !MemberPath::of(line).has_expired(desired.scope.now) && !is_a_leavers(line))
        .collect()
}

fn unknown(entry: RoleOrTeamEntry<'_>, line: &MemberRef, desired: &DesiredState<'_>) -> Diagnostic {
    let (kind, typed) = (entry.kind, entry.name.value.as_str());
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

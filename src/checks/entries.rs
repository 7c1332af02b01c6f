//! Reports the refusals and notes that apply to both roles and teams.

use super::CheckInput;
use crate::diagnostic::{Code, Diagnostics};
use crate::model::{Dataset, RoleOrTeam, RoleRef};
use crate::resolve::{DesiredRoleOrTeam, DesiredState};
use crate::text::{Phrase, name, phrase, quoted};

pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let desired = input.changes.desired;
    let datasets = input.settings.datasets.as_deref();

    let mut roles_and_teams = Vec::from_iter(desired.roles_and_teams());
    roles_and_teams.sort_by_key(|role_or_team| (role_or_team.kind(), role_or_team.name));
    for role_or_team in &roles_and_teams {
        note_lines(role_or_team, desired, diagnostics);
        note_exceptions(role_or_team, desired, diagnostics);
        if role_or_team.management.is_deleted() {
            refuse_if_in_use(role_or_team, desired, datasets, diagnostics);
        }
    }
    for entry in &desired.already_deleted {
        diagnostics.note(
            Code::AlreadyDeleted,
            phrase!(
                "{} does not exist, so there is nothing to delete",
                entry.display_name()
            ),
        );
    }
}

/// Adds a note for each line that has expired, expires within a week, or names a leaver.
fn note_lines(
    role_or_team: &DesiredRoleOrTeam<'_>,
    desired: &DesiredState<'_>,
    diagnostics: &mut Diagnostics,
) {
    let (principals, now) = (&desired.principals, desired.scope.now);
    for &(principal, path) in role_or_team
        .members
        .listed
        .iter()
        .filter(|_| role_or_team.entry.is_some())
    {
        if principals.must_leave(principal) {
            diagnostics.note(
                Code::Overruled,
                phrase!(
                    "{} is to be disabled, so their entry for {} can be deleted",
                    name(principals.label(principal)),
                    role_or_team.display_name()
                ),
            );
            continue;
        }
        let Some(until) = path
            .until
            .filter(|until| until.expires_soon(now) && !principals.is_ignored(principal))
        else {
            continue;
        };
        let (who, reason) = (
            principals.label(principal),
            path.reason()
                .map(|reason| phrase!(" ({})", name(reason)))
                .unwrap_or_default(),
        );
        if path.has_expired(now) {
            let advice = if role_or_team.has_now(principal) {
                ""
            } else {
                "; the entry can be deleted"
            };
            diagnostics.note(
                Code::Expired,
                phrase!(
                    "{} in {} expired {}{}{}",
                    name(who),
                    role_or_team.display_name(),
                    name(&until.written),
                    reason,
                    advice
                ),
            );
        } else {
            diagnostics.note(
                Code::ExpiresSoon,
                phrase!(
                    "{} in {} expires within a week, on {}{}",
                    name(who),
                    role_or_team.display_name(),
                    name(&until.written),
                    reason
                ),
            );
        }
    }
}

/// Adds a note for each exception that expires within a week, because a group may then add the person.
fn note_exceptions(
    role_or_team: &DesiredRoleOrTeam<'_>,
    desired: &DesiredState<'_>,
    diagnostics: &mut Diagnostics,
) {
    for (_, path) in role_or_team
        .members
        .exceptions
        .iter()
        .filter(|_| role_or_team.entry.is_some())
    {
        if let Some(until) = path
            .until
            .filter(|until| until.expires_soon(desired.scope.now))
        {
            let message = phrase!(
                "the exception for {} in {} expires within a week, on {}",
                name(&path.line.who),
                role_or_team.display_name(),
                name(&until.written)
            );
            diagnostics.note(Code::ExpiresSoon, message);
        }
    }
}

/// Refuses to delete a role that is linked to a team, or a role or team that a dataset names.
/// Creating it again with the same name would not restore those references.
fn refuse_if_in_use(
    role_or_team: &DesiredRoleOrTeam<'_>,
    desired: &DesiredState<'_>,
    datasets: Option<&[Dataset]>,
    diagnostics: &mut Diagnostics,
) {
    let Some(live) = role_or_team.live else {
        return;
    };
    let lead = phrase!("{} is to be deleted, but", role_or_team.display_name());
    let code = Code::in_use(role_or_team.kind());
    if let RoleOrTeam::Role(RoleRef::Live(role)) = role_or_team.reference
        && let teams @ 1.. = desired.org.roles[role].team_count
    {
        diagnostics.refuse(
            code,
            phrase!("{} is linked to {}", &lead, Phrase::count(teams, "team")),
            "unlink it in Datadog first",
        );
    }
    let Some(datasets) = datasets else {
        return diagnostics.note(
            Code::DatasetsUnknown,
            phrase!(
                "{} the datasets could not be read, so one may still name it",
                &lead
            ),
        );
    };
    let using = datasets
        .iter()
        .filter(|dataset| dataset.names(role_or_team.kind(), live.id));
    let names = Phrase::some_of(using.map(|dataset| quoted(&dataset.name)), 5);
    if !names.is_empty() {
        diagnostics.refuse(
            code,
            phrase!("{} is a principal of the dataset {}", lead, names),
            "take it out of the dataset first",
        );
    }
}

//! Pairs each team in the files with its live team.

use super::WantedTeams;
use crate::config::{TeamEntry, invalid_handle};
use crate::model::{Org, TeamIx, is_valid_handle};
use crate::problem::{Problem, Problems};
use crate::text::fold;

/// For each entry, its live team: by id, then by an earlier handle, then by its handle.
pub fn pair(entries: &[TeamEntry], org: &Org, problems: &mut Problems) -> Vec<Option<TeamIx>> {
    let teams = org.teams();
    let by_id = |entry: &TeamEntry| {
        teams.position(|team| {
            entry
                .id
                .as_ref()
                .is_some_and(|id| fold(&id.value) == fold(&team.id))
        })
    };
    let mut paired: Vec<Option<TeamIx>> = entries.iter().map(by_id).collect();
    let unclaimed = |handle: &str, paired: &[Option<TeamIx>]| {
        teams
            .position(|team| fold(&team.handle) == fold(handle))
            .filter(|team| !paired.contains(&Some(*team)))
    };
    let by_old_handle = |entry: &TeamEntry, paired: &[Option<TeamIx>]| {
        Vec::from_iter(
            entry
                .renamed_from
                .iter()
                .filter_map(|old| unclaimed(&old.value, paired)),
        )
    };
    // A claim can free a handle for the next rename in a chain.
    let next_rename = |paired: &[Option<TeamIx>]| {
        let mut open = entries.iter().enumerate().filter(|(at, entry)| {
            entry.id.is_none()
                && paired[*at].is_none()
                && unclaimed(&entry.handle.value, paired).is_none()
        });
        open.find_map(|(at, entry)| Some((at, *by_old_handle(entry, paired).first()?)))
    };
    while let Some((at, team)) = next_rename(&paired) {
        paired[at] = Some(team);
    }
    for (at, entry) in entries
        .iter()
        .enumerate()
        .filter(|(_, entry)| entry.id.is_none())
    {
        paired[at] = paired[at].or(unclaimed(&entry.handle.value, &paired));
    }

    for (entry, live) in entries.iter().zip(&paired) {
        let (handle, namesake) = (&entry.handle, unclaimed(&entry.handle.value, &paired));
        match (&entry.id, namesake) {
            (Some(id), Some(other)) => {
                let message = format!(
                    "the team {} exists under another id: {}",
                    handle.value, teams[other].id
                );
                problems.error(Problem::at(id.at, message, "correct the id, or remove it"));
            }
            (Some(id), None) if live.is_none() && !entry.delete => {
                let help = "correct it, or remove `id` to match by handle and create the team if it is gone";
                problems.error(Problem::at(
                    id.at,
                    format!("no team in this org has the id {}", id.value),
                    help,
                ));
            }
            (None, _) if !by_old_handle(entry, &paired).is_empty() => {
                let message = format!(
                    "more than one team has the handle {} or an earlier one, so it is unclear which is meant",
                    handle.value
                );
                problems.error(Problem::at(
                    entry.renamed_from[0].at,
                    message,
                    "remove `renamed_from` if the rename is done, or add `id:`",
                ));
            }
            _ if live.is_some_and(|live| teams[live].handle != handle.value)
                && !is_valid_handle(&handle.value) =>
            {
                problems.error(invalid_handle(handle))
            }
            _ => {}
        }
    }
    paired
}

/// Datadog wants each team's handle and name to be its own, also for a moment.
pub fn check_no_clash(wanted: &WantedTeams<'_>, org: &Org, problems: &mut Problems) {
    let staying = || {
        wanted
            .table
            .iter()
            .filter(|(_, team)| team.deletion.is_none())
    };
    for (reference, team) in staying() {
        let (Some(entry), live) = (team.entry, reference.live().map(|live| &org.teams()[live]))
        else {
            continue;
        };
        let takes_name = live.is_none_or(|live| live.name != team.name);
        if let Some((_, other)) = staying().find(|(other_ref, other)| {
            takes_name && *other_ref != reference && other.name == team.name
        }) {
            let message = format!(
                "the team {} already has the name \"{}\"",
                other.handle, team.name
            );
            let help = format!(
                "choose another name, or write `renamed_from: {}` if that is this team",
                other.handle
            );
            problems.error(Problem::at(
                entry.name.as_ref().unwrap_or(&entry.handle).at,
                message,
                help,
            ));
        }
        let Some(start) = reference
            .live()
            .filter(|_| live.is_some_and(|live| live.handle != team.handle))
        else {
            continue;
        };
        let holder_of_new_handle = |team: &TeamIx| {
            org.teams()
                .position(|other| other.handle == wanted.table.live[*team].handle)
                .filter(|holder| holder != team)
        };
        if std::iter::successors(holder_of_new_handle(&start), holder_of_new_handle)
            .take(org.teams().len())
            .any(|team| team == start)
        {
            problems.error(Problem::at(
                entry.handle.at,
                "teams cannot swap handles in one run",
                "give one of them a spare handle first",
            ));
        }
    }
}

//! For each team, the next edit that undoes some of its planned changes.

use super::members;
use super::round::{Owner, Round};
use crate::config::{MemberRef, TeamEntry};
use crate::diff::teams::{self as diff, Action, TeamChange};
use crate::model::{Holder, TeamIx, TeamRef};
use crate::operation::{Kind, Thing};
use crate::problem::Problem;
use crate::resolve::Deletion;
use crate::resolve::teams::text_of;
use crate::text::some_of;

/// Makes this round's edits to teams.
pub fn edit(round: &mut Round<'_>) {
    let wanted = round.wanted;
    let teams = &wanted.teams.table;
    let is_to_list = |team: &TeamIx| {
        let team = &teams.live[*team];
        let is_drift = team.deletion == Some(Deletion::Pruned)
            || (team.is_unlisted && wanted.description.watch.teams);
        is_drift && round.may_edit(Kind::Team, &team.handle)
    };
    let unlisted: Vec<TeamIx> = teams.live.keys().filter(is_to_list).collect();
    if !unlisted.is_empty() && list(round, &unlisted) {
        return;
    }
    for own in diff::changes(wanted).chunk_by(|a, b| a.team == b.team) {
        let team = &teams[own[0].team];
        if let Some(entry) = team
            .entry
            .filter(|_| round.may_edit(Kind::Team, &team.handle))
        {
            edit_team(round, entry, own);
        }
    }
}

fn list(round: &mut Round<'_>, teams: &[TeamIx]) -> bool {
    let wanted = round.wanted;
    let text = |&team: &TeamIx| {
        text_of(
            &wanted.org.teams()[team],
            &wanted.teams.table.live[team].live,
            false,
            wanted.holders.people,
        )
    };
    let texts: Vec<_> = teams.iter().map(text).collect();
    let is_first_try = teams.iter().all(|&team| {
        round.tried.insert((
            Thing::Team(TeamRef::Live(team)),
            "teams".to_owned(),
            String::new(),
        ))
    });
    if is_first_try && round.editor.append_entries("teams", &texts).is_ok() {
        return true;
    }
    let message = format!(
        "no file lists the team {}, and there is no plain list of teams to add to",
        some_of(texts.iter().map(|text| &text.handle), 5)
    );
    round.undecided.push(Problem::new(
        message,
        "write `teams: []` in a file, and pull again",
    ));
    false
}

fn edit_team(round: &mut Round<'_>, entry: &TeamEntry, changes: &[TeamChange]) -> bool {
    let (reference, handle) = (changes[0].team, &entry.handle);
    let team = &round.wanted.teams.table[reference];
    let (mut extra_members, mut extra_admins, mut missing_members, mut missing_admins) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for change in changes {
        let (result, difference) = match change.action {
            Action::Create => (
                round.editor.remove_items(&[entry.at]),
                "does not exist in Datadog",
            ),
            Action::Delete => (
                round.editor.remove_key(entry.at, "delete"),
                "is marked for deletion, but exists",
            ),
            Action::Update => {
                let differences = diff::differences(round.wanted, reference);
                (
                    round.editor.set(
                        entry.at,
                        differences[0].key,
                        &[differences[0].live.to_owned()],
                    ),
                    "has other settings in Datadog",
                )
            }
            Action::Remove(holder) | Action::Demote(holder) => {
                let is_admin = entry.admins.is_some() && team.live.admins.contains(&holder);
                if is_admin {
                    extra_admins.push(holder)
                } else {
                    extra_members.push(holder)
                }
                continue;
            }
            Action::Add(holder) => {
                missing_members.push(holder);
                continue;
            }
            // As a plain member, they would lose their end date.
            Action::Promote(holder) if team.admins.ends.contains_key(&holder) => {
                let difference = format!(
                    "{} is no admin of the team {}, and their entry has an end date",
                    round.wanted.holders.label(holder),
                    handle.value
                );
                round.decline(
                    handle.at,
                    difference,
                    "move that entry to `members`, with its `until`",
                );
                continue;
            }
            Action::Promote(holder) => {
                missing_admins.push(holder);
                continue;
            }
        };
        if round.attempt(
            result,
            handle.at,
            format!("the team {} {difference}", handle.value),
        ) {
            return true;
        }
        if change.action != Action::Update {
            return false;
        }
    }
    let owner = Owner {
        thing: Thing::Team(reference),
        name: handle,
        at: entry.at,
    };
    let admins: Vec<&MemberRef> = entry.admins.iter().flatten().collect();
    let (expired_admins, extra_admins): (Vec<Holder>, Vec<Holder>) = extra_admins
        .into_iter()
        .partition(|&admin| team.roster.has_expired(admin));
    extra_members.extend(expired_admins);
    // An admin whose entry goes is then an extra member, which the next round lists.
    members::accept_extra(round, &owner, "members", &team.roster, &extra_members)
        || members::accept_extra(round, &owner, "admins", &team.admins, &extra_admins)
        || members::accept_missing(round, &owner, &entry.people(), &missing_members)
        || members::accept_missing(round, &owner, &admins, &missing_admins)
}

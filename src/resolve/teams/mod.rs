//! Works out what each team should be.

mod export;
mod wanted;

use std::collections::HashMap;

use super::holders::Holders;
use super::lifecycle::{FinalName, Standing, refuse_twins};
use super::members;
use super::members::List;
use super::scope::Scope;
use crate::config::{Description, Membership, Named, TeamEntry, invalid_handle};
use crate::model::{Kind, Org, Table, Team, TeamIx, is_valid_handle};
use crate::problem::{Code, Problem, Problems, Span};
use crate::text::{composed, name, phrase};

pub use export::text_of;
pub use wanted::{WantedTeam, live_members};

/// Works out what each team should be.
pub(super) fn resolve<'a>(
    description: &'a Description,
    standings: &Table<TeamIx, Standing<'a>>,
    members: &mut members::Resolver<'a, '_>,
    scope: &Scope,
    problems: &mut Problems,
) -> Table<TeamIx, WantedTeam<'a>> {
    let org = members.holders().people.org;
    let mut live_members = live_members(org).into_iter();
    let teams = standings.map(|reference, &standing| {
        let live = reference.live().map(|team| &org.teams()[team]);
        let mut team = match live.zip(live_members.next()) {
            Some((live, members)) => WantedTeam::as_live(live, members, standing),
            None => WantedTeam {
                standing,
                ..WantedTeam::default()
            },
        };
        if let Some((position, _)) = standing.paired {
            let entry = &description.teams()[position];
            match live.filter(|live| live.managed) {
                _ if standing.is_ignored => {}
                Some(owned) => leave_to_its_owner(entry, owned, &mut team, problems),
                None => take_settings(entry, live, &mut team, problems),
            }
            // What was not read is not compared. Only a base's files can ask for that.
            if live.is_none_or(|live| live.members.is_some()) {
                resolve_people(entry.named(), &mut team, members, problems);
            }
        }
        if standing.may_change() {
            team.roster
                .follow_users(Kind::Team, &standing, members.holders(), &team.live.fixed);
        }
        if standing.is_put_off {
            team.put_off();
        }
        if scope.only_expired {
            keep_only_expiries(&mut team, live, members.holders(), scope);
        }
        team
    });
    refuse_clashes(&teams, org, problems);
    teams
}

fn leave_to_its_owner<'a>(
    entry: &'a TeamEntry,
    live: &Team,
    team: &mut WantedTeam<'a>,
    problems: &mut Problems,
) {
    team.standing.deletion = None;
    let is_renamed = live.handle != entry.handle.value
        || entry
            .name
            .as_ref()
            .is_some_and(|name| name.value != composed(&live.name));
    // Watching changes nothing, and every member of such a team is fixed.
    let is_watched = entry.membership == Membership::Watch;
    team.entry = is_watched.then_some(entry);
    if (entry.named().lists_people() && !is_watched)
        || entry.delete
        || is_renamed
        || entry.manage_membership.is_some()
    {
        let message = phrase!(
            "team {} is left alone because an outside source, such as SCIM, owns it",
            name(&live.handle)
        );
        problems.warn(
            Code::ManagedTeam,
            Problem::at(
                entry.handle.at,
                message,
                "change it there, and keep only its handle here",
            ),
        );
    }
}

fn take_settings<'a>(
    entry: &'a TeamEntry,
    live: Option<&Team>,
    team: &mut WantedTeam<'a>,
    problems: &mut Problems,
) {
    team.entry = Some(entry);
    if entry.enrolment.is_whole_entry && live.is_none() {
        team.handle.clone_from(&entry.handle.value);
    }
    if entry.delete || entry.enrolment.is_whole_entry {
        return;
    }
    let handle = &entry.handle;
    if live.is_some_and(|live| live.handle != handle.value) && !is_valid_handle(&handle.value) {
        problems.error(invalid_handle(handle));
    }
    team.handle.clone_from(&handle.value);
    let name = entry.name.as_ref().or(live.is_none().then_some(handle));
    if let Some(name) = name.filter(|name| name.value != composed(&team.name)) {
        team.name.clone_from(&name.value);
    }
    team.description = entry.description.as_deref();
    team.manage_membership = entry
        .manage_membership
        .filter(|_| live.is_none_or(|live| live.manage_membership.is_some()));
}

fn resolve_people<'a>(
    entry: Named<'a>,
    team: &mut WantedTeam<'a>,
    members: &mut members::Resolver<'a, '_>,
    problems: &mut Problems,
) {
    let (live, is_followed) = (&team.live, team.entry.is_some());
    if entry.lists_people() {
        team.roster = members.resolve(
            &List {
                fixed: &live.fixed,
                dormant: &live.disabled,
                ..List::of(entry, &live.enabled, is_followed)
            },
            problems,
        );
    }
    if let Some(admins) = entry.admins {
        let list = List {
            lines: admins.iter().collect(),
            membership: entry.membership,
            fixed: &live.fixed,
            ..List::of(entry, &live.admins, is_followed)
        };
        team.admins = members.resolve(&list, problems);
    }
}

/// Drops every difference from the live org but what has expired.
fn keep_only_expiries(
    team: &mut WantedTeam<'_>,
    live: Option<&Team>,
    holders: &Holders<'_>,
    scope: &Scope,
) {
    let Some(live) = live else {
        return team.put_off();
    };
    team.keep_settings(live);
    (team.standing.deletion, team.standing.is_unlisted) = (None, false);
    team.roster
        .keep_only_expiries(&team.live.enabled, holders, scope.now);
    team.admins
        .keep_only_expiries(&team.live.admins, holders, scope.now);
}

/// Datadog wants each team's handle and name to be its own, also for a moment.
fn refuse_clashes(teams: &Table<TeamIx, WantedTeam<'_>>, org: &Org, problems: &mut Problems) {
    let (mut handles, mut names) = (Vec::new(), Vec::new());
    let mut renames: HashMap<&str, (&str, Span)> = HashMap::new();
    for (reference, team) in teams.iter().filter(|(_, team)| team.standing.remains()) {
        let live = reference.live().map(|live| &org.teams()[live]);
        let live_id = live.map(|live| live.id.as_str());
        let handle_at = team
            .entry
            .filter(|_| live.is_none_or(|live| live.handle != team.handle))
            .map(|entry| entry.handle.at);
        let name_at = team
            .entry
            .filter(|_| live.is_none_or(|live| live.name != team.name))
            .map(|entry| entry.name.as_ref().unwrap_or(&entry.handle).at);
        handles.push(FinalName {
            name: &team.handle,
            live_id,
            given_at: handle_at,
            is_pinned: false,
        });
        names.push(FinalName {
            name: &team.name,
            live_id,
            given_at: name_at,
            is_pinned: false,
        });
        renames.extend(
            live.zip(handle_at)
                .map(|(live, at)| (live.handle.as_str(), (team.handle.as_str(), at))),
        );
    }
    refuse_twins(Kind::Team, "handle", handles.into_iter(), problems);
    refuse_twins(Kind::Team, "name", names.into_iter(), problems);
    for (&old, first) in &renames {
        let mut chain =
            std::iter::successors(Some(first), |(new, _)| renames.get(new)).take(renames.len());
        if chain.any(|(new, _)| *new == old) {
            problems.error(Problem::at(
                first.1,
                "teams cannot swap handles in one run",
                "give one of them a spare handle first",
            ));
        }
    }
}

//! Works out what each team should be.

mod matching;

use std::collections::HashMap;

use super::members::{self, List};
use super::{Deletion, Holders, People, Roster, Scope};
use crate::config::write::TeamText;
use crate::config::{Description, Membership, TeamEntry};
use crate::model::{AccountIx, Holder, Org, Table, Team, TeamIx, is_valid_handle};
use crate::problem::{Code, Problem, Problems};
use crate::text::{Patterns, composed};

/// Every team as it should be. There are none unless the files cover teams.
pub struct WantedTeams<'a> {
    pub table: Table<TeamIx, WantedTeam<'a>>,
    /// Marked `delete: true`, and not in the org.
    pub already_deleted: Vec<&'a str>,
}

/// Who is in a team now, each list in order.
#[derive(Debug, Clone, Default)]
pub struct LiveMembers {
    pub enabled: Vec<Holder>,
    pub disabled: Vec<Holder>,
    /// Disabled ones too.
    pub admins: Vec<Holder>,
    /// Those whom an outside source put there, and only it can change.
    pub fixed: Vec<Holder>,
}

/// One team as it should be.
#[derive(Debug, Clone, Default)]
pub struct WantedTeam<'a> {
    pub handle: String,
    pub name: String,
    pub entry: Option<&'a TeamEntry>,
    /// These two are `None` where they are not managed.
    pub description: Option<&'a str>,
    pub manage_membership: Option<&'static str>,
    pub deletion: Option<Deletion>,
    /// The files neither list nor ignore it, and no outside source owns it.
    pub is_unlisted: bool,
    pub is_ignored: bool,
    pub live: LiveMembers,
    pub roster: Roster,
    pub admins: Roster,
}

impl Default for WantedTeams<'_> {
    fn default() -> Self {
        Self {
            table: Table::of_live([]),
            already_deleted: Vec::new(),
        }
    }
}

/// Each live team's members, as holders.
pub fn live_members(org: &Org) -> Vec<LiveMembers> {
    let by_id: HashMap<&str, AccountIx> = org
        .accounts
        .iter_enumerated()
        .map(|(ix, account)| (account.id.as_str(), ix))
        .collect();
    let of_team = |team: &Team| {
        let known = team
            .members
            .iter()
            .flatten()
            .filter_map(|member| Some((*by_id.get(member.account_id.as_str())?, member)));
        let mut members = Vec::from_iter(known);
        members.sort_by_key(|(account, _)| *account);
        let mut live = LiveMembers::default();
        for (account, member) in members {
            let holder = Holder::Account(account);
            if org.accounts[account].is_enabled() {
                live.enabled.push(holder)
            } else {
                live.disabled.push(holder)
            }
            live.admins.extend(member.admin.then_some(holder));
            live.fixed
                .extend((team.managed || member.from_saml).then_some(holder));
        }
        live
    };
    org.teams().iter().map(of_team).collect()
}

/// Works out every team, if the files cover teams.
pub(super) fn resolve<'a>(
    description: &'a Description,
    org: &Org,
    members: &mut members::Resolver<'a, '_>,
    scope: &Scope,
    problems: &mut Problems,
) -> WantedTeams<'a> {
    let mut wanted = WantedTeams::default();
    if !description.covers_teams() || !scope.roles.is_empty() || org.teams.is_none() {
        return wanted;
    }
    let ignored = Patterns::new(
        description
            .ignore
            .teams
            .iter()
            .map(|pattern| pattern.value.as_str()),
    );
    let as_live = |(team, live): (&Team, LiveMembers)| WantedTeam {
        handle: team.handle.clone(),
        name: team.name.clone(),
        is_ignored: ignored.matches(&team.handle),
        is_unlisted: !team.managed && !ignored.matches(&team.handle),
        roster: Roster::unchanged(&live.enabled),
        admins: Roster::unchanged(&live.admins),
        live,
        ..WantedTeam::default()
    };
    wanted.table = Table::of_live(org.teams().iter().zip(live_members(org)).map(as_live));

    for (entry, live) in
        description
            .teams()
            .iter()
            .zip(matching::pair(description.teams(), org, problems))
    {
        let mut team = live
            .map(|live| std::mem::take(&mut wanted.table.live[live]))
            .unwrap_or_default();
        team.is_unlisted = false;
        team.is_ignored |= ignored.matches(&entry.handle.value);
        follow(
            entry,
            live.map(|live| &org.teams()[live]),
            &mut team,
            members,
            problems,
        );
        match live {
            Some(live) => wanted.table.live[live] = team,
            None if team.is_ignored => {}
            None if entry.delete => wanted.already_deleted.push(&entry.handle.value),
            None => wanted.table.new.push(team),
        }
    }
    for team in wanted.table.live.iter_mut().filter(|team| !team.is_ignored) {
        team.roster.drop_leavers(members.holders());
        if team.is_unlisted && description.prune.teams {
            team.deletion = Some(Deletion::Pruned);
        }
    }
    if scope.only_expired {
        wanted.keep_only_expiries(org, members.holders(), problems)
    } else {
        matching::check_no_clash(&wanted, org, problems)
    }
    wanted
}

fn follow<'a>(
    entry: &'a TeamEntry,
    live: Option<&Team>,
    team: &mut WantedTeam<'a>,
    members: &mut members::Resolver<'a, '_>,
    problems: &mut Problems,
) {
    let handle = &entry.handle;
    if team.is_ignored {
        let message = format!(
            "the team {} is left alone because `ignore.teams` covers it",
            handle.value
        );
        return problems.warn(
            Code::Ignored,
            Problem::at(
                handle.at,
                message,
                "remove the team here, or the pattern there",
            ),
        );
    }
    if let Some(live) = live.filter(|live| live.managed) {
        let is_renamed = live.handle != handle.value
            || entry
                .name
                .as_ref()
                .is_some_and(|name| name.value != composed(&live.name));
        if entry.lists_people() || entry.delete || is_renamed || entry.manage_membership.is_some() {
            let message = format!(
                "the team {} is left alone because an outside source, such as SCIM, owns it",
                live.handle
            );
            problems.warn(
                Code::ManagedTeam,
                Problem::at(
                    handle.at,
                    message,
                    "change it there, and keep only its handle here",
                ),
            );
        }
        return;
    }
    team.entry = Some(entry);
    if entry.delete {
        team.deletion = Some(Deletion::Asked);
        return;
    }
    team.handle.clone_from(&handle.value);
    let name = entry.name.as_ref().or(live.is_none().then_some(handle));
    if let Some(name) = name.filter(|name| name.value != composed(&team.name)) {
        team.name.clone_from(&name.value);
    }
    team.description = entry.description.as_deref();
    // What was not read is not compared. Only a base branch's files can ask for that.
    team.manage_membership = entry
        .manage_membership
        .filter(|_| live.is_none_or(|live| live.manage_membership.is_some()));
    if live.is_some_and(|live| live.members.is_none()) {
        return;
    }
    if entry.lists_people() {
        let membership = if entry.members.is_some() {
            entry.membership
        } else {
            Membership::Additive
        };
        team.roster = members.resolve(
            &List {
                owner: handle,
                entries: entry.people(),
                membership,
            },
            &team.live.enabled,
            problems,
        );
    }
    if let Some(admins) = &entry.admins {
        let list = List {
            owner: handle,
            entries: admins.iter().collect(),
            membership: entry.membership,
        };
        team.admins = members.resolve(&list, &team.live.admins, problems);
    }
}

impl WantedTeams<'_> {
    /// Drops every difference from the live org but what has expired.
    fn keep_only_expiries(&mut self, org: &Org, holders: &Holders<'_>, problems: &mut Problems) {
        for team in self.table.new.drain(..) {
            team.roster.warn_if_lost(
                &format!("the team {}", team.handle),
                team.entry.map(|entry| entry.handle.at),
                problems,
            );
        }
        for (team, live) in self
            .table
            .live
            .iter_mut()
            .zip(org.teams())
            .filter(|(team, _)| !team.is_ignored)
        {
            (team.handle, team.name) = (live.handle.clone(), live.name.clone());
            (
                team.description,
                team.manage_membership,
                team.deletion,
                team.is_unlisted,
            ) = (None, None, None, false);
            team.roster
                .keep_only_expiries(&team.live.enabled, holders, problems);
            team.admins
                .keep_only_expiries(&team.live.admins, holders, problems);
        }
    }
}

/// The entry for a live team. It has an id if asked to, or if the handle is not enough.
pub fn text_of(team: &Team, live: &LiveMembers, with_id: bool, people: &People<'_>) -> TeamText {
    let labels = |admins: bool| {
        let chosen = live
            .enabled
            .iter()
            .filter(|holder| live.admins.contains(holder) == admins);
        (!team.managed && team.members.is_some())
            .then(|| people.labels(chosen.filter_map(|holder| holder.account())))
    };
    TeamText {
        handle: team.handle.clone(),
        id: (with_id || !is_valid_handle(&team.handle)).then(|| team.id.clone()),
        name: team.name.clone(),
        description: (!team.description.trim().is_empty()).then(|| team.description.clone()),
        manage_membership: None,
        members: labels(false),
        admins: labels(true),
    }
}

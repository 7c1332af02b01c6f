//! Computes the desired state of each team.

mod desired;
mod export;

use std::collections::HashMap;

use super::lifecycle::{FinalName, ManagementStatus, check_duplicates};
use super::scope::Scope;
use crate::config::{Config, Membership, RoleOrTeamEntry, TeamEntry, invalid_handle};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::model::{Kind, LiveOrg, Table, Team, TeamIx, is_valid_handle};
use crate::resolve::membership::lists;
use crate::resolve::membership::lists::List;
use crate::text::{composed, name, phrase};

pub use desired::{DesiredTeam, live_members};
pub use export::text_of;

pub(super) fn resolve<'a>(
    config: &'a Config,
    statuses: &Table<TeamIx, ManagementStatus<'a>>,
    members: &mut lists::Resolver<'a, '_>,
    scope: &Scope,
    diagnostics: &mut Diagnostics,
) -> Table<TeamIx, DesiredTeam<'a>> {
    let org = members.principals().account_index.org;
    let mut live_members = live_members(org).into_iter();
    let teams = statuses.map(|reference, &management| {
        let live = reference.live().map(|team| &org.teams()[team]);
        let mut team = match live.zip(live_members.next()) {
            Some((live, members)) => DesiredTeam::as_live(live, members, management),
            None => DesiredTeam {
                management,
                ..DesiredTeam::default()
            },
        };
        if let Some((position, _)) = management.paired {
            let entry = &config.teams()[position];
            match live.filter(|live| live.managed) {
                _ if management.is_ignored => {}
                Some(owned) => leave_to_its_owner(entry, owned, &mut team, diagnostics),
                None => take_settings(entry, live, &mut team, diagnostics),
            }
            // Members that were not fetched cannot be compared. Only the base can list a team in that state.
            if live.is_none_or(|live| live.members.is_some()) {
                resolve_people(entry.as_role_or_team(), &mut team, members, diagnostics);
            }
        }
        if management.may_change() {
            team.members.apply_user_entries(
                Kind::Team,
                &management,
                members.principals(),
                &team.live.externally_managed,
            );
        }
        if management.is_deferred {
            team.defer();
        }
        if scope.only_expired {
            keep_live_settings(&mut team, live);
        }
        team
    });
    check_clashes(&teams, org, diagnostics);
    teams
}

fn leave_to_its_owner<'a>(
    entry: &'a TeamEntry,
    live: &Team,
    team: &mut DesiredTeam<'a>,
    diagnostics: &mut Diagnostics,
) {
    team.management.deletion = None;
    let is_renamed = live.handle != entry.handle.value
        || entry
            .name
            .as_ref()
            .is_some_and(|name| name.value != composed(&live.name));
    // Watching is allowed: it changes nothing, and every member of such a team is externally managed.
    let is_watched = entry.membership == Membership::Watch;
    team.entry = is_watched.then_some(entry);
    if (entry.as_role_or_team().lists_people() && !is_watched)
        || entry.delete
        || is_renamed
        || entry.manage_membership.is_some()
    {
        let message = phrase!(
            "team {} is left alone because an outside source, such as SCIM, owns it",
            name(&live.handle)
        );
        diagnostics.warn_once(
            Code::ManagedTeam,
            Diagnostic::at(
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
    team: &mut DesiredTeam<'a>,
    diagnostics: &mut Diagnostics,
) {
    team.entry = Some(entry);
    if entry.assignments.is_implicit && live.is_none() {
        team.handle.clone_from(&entry.handle.value);
    }
    if entry.delete || entry.assignments.is_implicit {
        return;
    }
    let handle = &entry.handle;
    if live.is_some_and(|live| live.handle != handle.value) && !is_valid_handle(&handle.value) {
        diagnostics.error(invalid_handle(handle));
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
    entry: RoleOrTeamEntry<'a>,
    team: &mut DesiredTeam<'a>,
    members: &mut lists::Resolver<'a, '_>,
    diagnostics: &mut Diagnostics,
) {
    let (live, is_managed) = (&team.live, team.entry.is_some());
    if entry.lists_people() {
        team.members = members.resolve(
            &List {
                externally_managed: &live.externally_managed,
                disabled_members: &live.disabled,
                ..List::of(entry, &live.enabled, is_managed)
            },
            diagnostics,
        );
    }
    if let Some(admins) = entry.admins {
        let list = List {
            lines: admins.iter().collect(),
            membership: entry.membership,
            externally_managed: &live.externally_managed,
            ..List::of(entry, &live.admins, is_managed)
        };
        team.admins = members.resolve(&list, diagnostics);
    }
}

/// Drops every difference from the live team, except in its members and admins.
fn keep_live_settings(team: &mut DesiredTeam<'_>, live: Option<&Team>) {
    let Some(live) = live else {
        return team.defer();
    };
    team.keep_settings(live);
    (team.management.deletion, team.management.is_unlisted) = (None, false);
}

/// Reports duplicate handles and names, and swapped handles. Datadog requires both to be unique at every moment.
fn check_clashes(
    teams: &Table<TeamIx, DesiredTeam<'_>>,
    org: &LiveOrg,
    diagnostics: &mut Diagnostics,
) {
    let (mut handles, mut names) = (Vec::new(), Vec::new());
    let mut renames: HashMap<&str, (&str, Span)> = HashMap::new();
    for (reference, team) in teams.iter().filter(|(_, team)| team.management.remains()) {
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
    check_duplicates(Kind::Team, "handle", handles.into_iter(), diagnostics);
    check_duplicates(Kind::Team, "name", names.into_iter(), diagnostics);
    for (&old, first) in &renames {
        let mut chain =
            std::iter::successors(Some(first), |(new, _)| renames.get(new)).take(renames.len());
        if chain.any(|(new, _)| *new == old) {
            diagnostics.error(Diagnostic::at(
                first.1,
                "teams cannot swap handles in one run",
                "give one of them a spare handle first",
            ));
        }
    }
}

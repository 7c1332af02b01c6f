//! Chooses the next edit for each team whose entry differs from the live team.

use std::collections::BTreeMap;

use super::members;
use super::roles_and_teams::{accept_existence, accept_name, list_unlisted};
use super::round::{Owner, Round};
use crate::config::RoleOrTeamEntry;
use crate::config::edit::NewValue;
use crate::diff::teams::{self as diff, Action, Setting};
use crate::model::{Kind, Principal, RoleOrTeam, TeamRef};
use crate::resolve::DesiredState;
use crate::resolve::teams::text_of;

/// Makes this round's edits to teams.
pub fn edit(round: &mut Round<'_>) {
    let desired = round.desired;
    let text = |round: &Round<'_>, role_or_team: RoleOrTeam| {
        let RoleOrTeam::Team(TeamRef::Live(team)) = role_or_team else {
            return None;
        };
        let mut text = text_of(
            &desired.org.teams()[team],
            &desired.teams.live[team].live,
            false,
            desired.principals.account_index,
            round.saml,
        );
        round.drop_leavers(&mut text.members);
        round.drop_leavers(&mut text.admins);
        Some(text)
    };
    if list_unlisted(round, Kind::Team, text) {
        return;
    }
    for (team, actions) in drift(desired) {
        let role_or_team = desired.role_or_team(RoleOrTeam::Team(team));
        if let Some(entry) = role_or_team
            .entry
            .filter(|_| round.may_edit(Kind::Team, role_or_team.name))
            && accept_existence(round, &role_or_team, entry).is_none()
        {
            let _ = accept_name(round, &role_or_team, entry)
                || accept_setting(round, team, entry)
                || super::saml::accept(round, &role_or_team, entry)
                || accept_people(round, team, entry, &actions);
        }
    }
}

/// Returns each team that differs, with the actions that would make it match the files. Includes watched lists.
fn drift(desired: &DesiredState<'_>) -> BTreeMap<TeamRef, Vec<Action>> {
    let mut teams: BTreeMap<TeamRef, Vec<Action>> = BTreeMap::new();
    for change in diff::changes(desired) {
        teams.entry(change.team).or_default().push(change.action);
    }
    for watched in crate::checks::watched(desired) {
        let action = match (watched.is_extra, watched.as_admin) {
            (true, false) => Action::Remove,
            (true, true) => Action::Demote,
            (false, false) => Action::Add,
            (false, true) => Action::Promote,
        };
        if let Some(team) = watched.role_or_team.team() {
            teams
                .entry(team)
                .or_default()
                .push(action(watched.principal));
        }
    }
    for team in crate::diff::saml::changes(desired)
        .iter()
        .filter_map(|change| change.role_or_team.team())
    {
        teams.entry(team).or_default();
    }
    teams
}

fn accept_setting(round: &mut Round<'_>, team: TeamRef, entry: RoleOrTeamEntry<'_>) -> bool {
    let differences = diff::differences(round.desired, team);
    let Some(first) = differences
        .iter()
        .find(|difference| difference.setting != Setting::Handle)
    else {
        return false;
    };
    let result = round
        .editor
        .set(entry.at, first.setting.into(), NewValue::text(first.live));
    round.attempt(
        result,
        entry.name.at,
        format!("{} has other settings in Datadog", entry.display_name()),
    )
}

fn accept_people(
    round: &mut Round<'_>,
    reference: TeamRef,
    entry: RoleOrTeamEntry<'_>,
    actions: &[Action],
) -> bool {
    let desired = round.desired;
    let team = &desired.teams[reference];
    let (mut extra_members, mut extra_admins, mut missing_members, mut missing_admins) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for &action in actions {
        match action {
            Action::Remove(principal) | Action::Demote(principal) => {
                let is_admin = entry.admins.is_some() && team.live.admins.contains(&principal);
                let is_expired_or_excepted = team.members.has_expired(principal, desired.scope.now)
                    || team.members.exception(principal).is_some();
                if is_admin && !is_expired_or_excepted {
                    extra_admins.push(principal)
                } else {
                    extra_members.push(principal)
                }
            }
            Action::Add(principal) => missing_members.push(principal),
            // Pull would list them again as a plain member, and their expiry would be lost.
            Action::Promote(principal)
                if team
                    .admins
                    .path_of(principal)
                    .is_some_and(|path| path.until.is_some()) =>
            {
                let difference = format!(
                    "{} is no admin of {}, and their entry has an end date",
                    desired.principals.label(principal),
                    entry.display_name()
                );
                round.decline(
                    entry.name.at,
                    difference,
                    "move that entry to `members`, with its `until`",
                );
            }
            Action::Promote(principal) => missing_admins.push(principal),
            Action::Create | Action::Update | Action::Delete => {}
        }
    }
    let owner = Owner::of(RoleOrTeam::Team(reference), entry);
    // An admin is also a member, so a member with an expiry must get the same expiry as an admin.
    let expiry_as_member = |principal: Principal| team.members.path_of(principal)?.until;
    let is_timed = |&principal: &Principal| {
        expiry_as_member(principal).is_some()
            && team.admins.path_of(principal).is_none()
            && desired.principals.keeps_status(principal)
    };
    let (timed, extra_admins): (Vec<Principal>, Vec<Principal>) =
        extra_admins.into_iter().partition(is_timed);
    let timed = timed.into_iter().filter_map(|principal| {
        Some((
            desired.principals.label(principal),
            expiry_as_member(principal)?.written.as_str(),
        ))
    });
    // If an admin's line is removed, that person becomes an extra member, and the next round lists them.
    members::accept_extra(round, &owner, "members", &team.members, &extra_members)
        || round.append_timed(&owner, "admins", &Vec::from_iter(timed))
        || members::accept_extra(round, &owner, "admins", &team.admins, &extra_admins)
        || members::accept_missing(
            round,
            &owner,
            "members",
            &Vec::from_iter(entry.member_lines()),
            &missing_members,
        )
        || members::accept_missing(
            round,
            &owner,
            "admins",
            &Vec::from_iter(entry.admins.into_iter().flatten()),
            &missing_admins,
        )
}

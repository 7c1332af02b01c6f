//! For each team, the next edit that undoes some of its planned changes.

use std::collections::BTreeMap;

use super::members;
use super::places::{accept_existence, accept_name, list_unlisted};
use super::round::{Owner, Round};
use crate::config::Named;
use crate::diff::teams::{self as diff, Action, Setting};
use crate::model::{Holder, Kind, Place, TeamRef};
use crate::resolve::Wanted;
use crate::resolve::teams::text_of;

/// Makes this round's edits to teams.
pub fn edit(round: &mut Round<'_>) {
    let wanted = round.wanted;
    let text = |_: &Round<'_>, place: Place| {
        let Place::Team(TeamRef::Live(team)) = place else {
            return None;
        };
        Some(text_of(
            &wanted.org.teams()[team],
            &wanted.teams.live[team].live,
            false,
            wanted.holders.people,
        ))
    };
    if list_unlisted(round, Kind::Team, text) {
        return;
    }
    for (team, actions) in drift(wanted) {
        let place = wanted.place(Place::Team(team));
        if let Some(entry) = place
            .entry
            .filter(|_| round.may_edit(Kind::Team, place.name))
            && accept_existence(round, &place, entry).is_none()
        {
            let _ = accept_name(round, &place, entry)
                || accept_setting(round, team, entry)
                || super::saml::accept(round, &place, entry)
                || accept_people(round, team, entry, &actions);
        }
    }
}

/// Each team that differs, with the changes that would make it as the files say, were it not watched.
fn drift(wanted: &Wanted<'_>) -> BTreeMap<TeamRef, Vec<Action>> {
    let mut teams: BTreeMap<TeamRef, Vec<Action>> = BTreeMap::new();
    for change in diff::changes(wanted) {
        teams.entry(change.team).or_default().push(change.action);
    }
    for watched in crate::diff::watched(wanted) {
        let action = match (watched.is_extra, watched.as_admin) {
            (true, false) => Action::Remove,
            (true, true) => Action::Demote,
            (false, false) => Action::Add,
            (false, true) => Action::Promote,
        };
        if let Some(team) = watched.place.team() {
            teams.entry(team).or_default().push(action(watched.holder));
        }
    }
    for team in crate::diff::saml::changes(wanted)
        .iter()
        .filter_map(|change| change.place.team())
    {
        teams.entry(team).or_default();
    }
    teams
}

fn accept_setting(round: &mut Round<'_>, team: TeamRef, entry: Named<'_>) -> bool {
    let differences = diff::differences(round.wanted, team);
    let Some(first) = differences
        .iter()
        .find(|difference| difference.setting != Setting::Handle)
    else {
        return false;
    };
    let result = round
        .editor
        .set(entry.at, first.setting.into(), &[first.live.to_owned()]);
    round.attempt(
        result,
        entry.name.at,
        format!("{} has other settings in Datadog", entry.mention()),
    )
}

fn accept_people(
    round: &mut Round<'_>,
    reference: TeamRef,
    entry: Named<'_>,
    actions: &[Action],
) -> bool {
    let wanted = round.wanted;
    let team = &wanted.teams[reference];
    let (mut extra_members, mut extra_admins, mut missing_members, mut missing_admins) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for &action in actions {
        match action {
            Action::Remove(holder) | Action::Demote(holder) => {
                let is_admin = entry.admins.is_some() && team.live.admins.contains(&holder);
                let is_marked_as_out = team.roster.has_expired(holder, wanted.scope.now)
                    || team.roster.exception(holder).is_some();
                if is_admin && !is_marked_as_out {
                    extra_admins.push(holder)
                } else {
                    extra_members.push(holder)
                }
            }
            Action::Add(holder) => missing_members.push(holder),
            // As a plain member, they would lose their end date.
            Action::Promote(holder)
                if team
                    .admins
                    .route(holder)
                    .is_some_and(|route| route.until.is_some()) =>
            {
                let difference = format!(
                    "{} is no admin of {}, and their entry has an end date",
                    wanted.holders.label(holder),
                    entry.mention()
                );
                round.decline(
                    entry.name.at,
                    difference,
                    "move that entry to `members`, with its `until`",
                );
            }
            Action::Promote(holder) => missing_admins.push(holder),
            Action::Create | Action::Update | Action::Delete => {}
        }
    }
    let owner = Owner::of(Place::Team(reference), entry);
    // An admin is a member too, so a member with an end is an admin only until then.
    let end_as_member = |holder: Holder| team.roster.route(holder)?.until;
    let is_timed = |&holder: &Holder| {
        end_as_member(holder).is_some()
            && team.admins.route(holder).is_none()
            && wanted.holders.is_settled(holder)
    };
    let (timed, extra_admins): (Vec<Holder>, Vec<Holder>) =
        extra_admins.into_iter().partition(is_timed);
    let timed = timed.into_iter().filter_map(|holder| {
        Some((
            wanted.holders.label(holder),
            end_as_member(holder)?.written.as_str(),
        ))
    });
    // An admin whose entry goes is then an extra member, which the next round lists.
    members::accept_extra(round, &owner, "members", &team.roster, &extra_members)
        || round.append_timed(&owner, "admins", &Vec::from_iter(timed))
        || members::accept_extra(round, &owner, "admins", &team.admins, &extra_admins)
        || members::accept_missing(
            round,
            &owner,
            "members",
            &Vec::from_iter(entry.people()),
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

//! How each live team differs from the wanted one.

use crate::model::{Holder, Team, TeamRef, missing_from};
use crate::operation::Verb;
use crate::resolve::Wanted;
use crate::resolve::teams::WantedTeam;

/// What can happen to a team.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Create,
    Update,
    Add(Holder),
    Remove(Holder),
    Promote(Holder),
    Demote(Holder),
    Delete,
}

/// One difference in one team.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TeamChange {
    pub team: TeamRef,
    pub action: Action,
}

impl Action {
    /// Its word in a plan, and whom it is about.
    pub fn parts(self) -> (Verb, Option<Holder>) {
        match self {
            Self::Create => (Verb::Create, None),
            Self::Update => (Verb::Update, None),
            Self::Add(holder) => (Verb::Add, Some(holder)),
            Self::Remove(holder) => (Verb::Remove, Some(holder)),
            Self::Promote(holder) => (Verb::Promote, Some(holder)),
            Self::Demote(holder) => (Verb::Demote, Some(holder)),
            Self::Delete => (Verb::Delete, None),
        }
    }
}

/// What a team has beside its members. Each is shown as its key in the files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Setting {
    Handle,
    Name,
    Description,
    ManageMembership,
}

/// One setting of a live team that is to change.
pub struct SettingChange<'a> {
    pub setting: Setting,
    pub live: &'a str,
    pub wanted: &'a str,
}

/// The team as it is, if it exists.
pub fn live<'a>(wanted: &Wanted<'a>, team: TeamRef) -> Option<&'a Team> {
    team.live().map(|team| &wanted.org.teams()[team])
}

/// The settings of a live team that are to change.
pub fn differences<'a>(wanted: &'a Wanted<'_>, reference: TeamRef) -> Vec<SettingChange<'a>> {
    let (team, Some(live)) = (&wanted.teams[reference], live(wanted, reference)) else {
        return Vec::new();
    };
    let settings = [
        (
            Setting::Handle,
            live.handle.as_str(),
            Some(team.handle.as_str()),
        ),
        (Setting::Name, &live.name, Some(&team.name)),
        (
            Setting::Description,
            live.description.trim(),
            team.description.map(str::trim),
        ),
        (
            Setting::ManageMembership,
            live.manage_membership.as_deref().unwrap_or_default(),
            team.manage_membership,
        ),
    ];
    settings
        .into_iter()
        .filter_map(|(setting, live, wanted)| {
            Some(SettingChange {
                setting,
                live,
                wanted: wanted.filter(|&wanted| wanted != live)?,
            })
        })
        .collect()
}

/// Every difference, by the team's handle.
pub fn changes(wanted: &Wanted<'_>) -> Vec<TeamChange> {
    let mut teams = Vec::from_iter(wanted.teams.iter());
    teams.sort_by_key(|(_, team)| &team.handle);
    let of_team = |(team, described)| {
        actions(wanted, team, described)
            .into_iter()
            .map(move |action| TeamChange { team, action })
    };
    teams
        .into_iter()
        .filter(|(_, team)| team.standing.may_change() && !team.standing.is_put_off)
        .flat_map(of_team)
        .collect()
}

fn actions(wanted: &Wanted<'_>, reference: TeamRef, team: &WantedTeam<'_>) -> Vec<Action> {
    if team.standing.deletion.is_some() {
        return vec![Action::Delete];
    }
    let mut actions = Vec::new();
    if reference.live().is_none() {
        actions.push(Action::Create);
    } else if !differences(wanted, reference).is_empty() {
        actions.push(Action::Update);
    }
    let (live, members) = (&team.live, &team.roster.members);
    let is_free = |holder: &Holder| !live.fixed.contains(holder);
    for &holder in members.iter().filter(|holder| is_free(holder)) {
        let is_member =
            live.enabled.binary_search(&holder).is_ok() || live.disabled.contains(&holder);
        match (
            is_member,
            live.admins.contains(&holder),
            team.admins.has(holder),
        ) {
            (false, ..) => actions.push(Action::Add(holder)),
            (true, false, true) => actions.push(Action::Promote(holder)),
            (true, true, false) => actions.push(Action::Demote(holder)),
            (true, ..) => {}
        }
    }

    let going = missing_from(members, &live.enabled).chain(
        missing_from(members, &live.disabled).filter(|&holder| wanted.holders.has_fate(holder)),
    );
    actions.extend(going.filter(is_free).map(Action::Remove));
    actions
}

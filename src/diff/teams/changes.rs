//! Finds the differences between each live team and its desired state.

use crate::model::{Principal, Team, TeamRef, missing_from};
use crate::operation::Verb;
use crate::resolve::DesiredState;
use crate::resolve::teams::DesiredTeam;

/// What can happen to a team.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Create,
    Update,
    Add(Principal),
    Remove(Principal),
    Promote(Principal),
    Demote(Principal),
    Delete,
}

/// One difference in one team.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TeamChange {
    pub team: TeamRef,
    pub action: Action,
}

impl Action {
    /// Returns the verb, and the member if the action is about one.
    pub fn parts(self) -> (Verb, Option<Principal>) {
        match self {
            Self::Create => (Verb::Create, None),
            Self::Update => (Verb::Update, None),
            Self::Add(principal) => (Verb::Add, Some(principal)),
            Self::Remove(principal) => (Verb::Remove, Some(principal)),
            Self::Promote(principal) => (Verb::Promote, Some(principal)),
            Self::Demote(principal) => (Verb::Demote, Some(principal)),
            Self::Delete => (Verb::Delete, None),
        }
    }
}

/// A property of a team other than its members. Each variant converts to its YAML key.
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
    pub desired: &'a str,
}

/// Returns the live team, or `None` if the plan creates the team.
pub fn live<'a>(desired: &DesiredState<'a>, team: TeamRef) -> Option<&'a Team> {
    team.live().map(|team| &desired.org.teams()[team])
}

/// Returns the settings of a live team that the plan changes.
pub fn differences<'a>(
    desired: &'a DesiredState<'_>,
    reference: TeamRef,
) -> Vec<SettingChange<'a>> {
    let (team, Some(live)) = (&desired.teams[reference], live(desired, reference)) else {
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
        .filter_map(|(setting, live, desired)| {
            Some(SettingChange {
                setting,
                live,
                desired: desired.filter(|&desired| desired != live)?,
            })
        })
        .collect()
}

/// Returns every difference, sorted by team handle.
pub fn changes(desired: &DesiredState<'_>) -> Vec<TeamChange> {
    let mut teams = Vec::from_iter(desired.teams.iter());
    teams.sort_by_key(|(_, team)| &team.handle);
    let of_team = |(team, described)| {
        actions(desired, team, described)
            .into_iter()
            .map(move |action| TeamChange { team, action })
    };
    teams
        .into_iter()
        .filter(|(_, team)| team.management.may_change() && !team.management.is_deferred)
        .flat_map(of_team)
        .collect()
}

fn actions(desired: &DesiredState<'_>, reference: TeamRef, team: &DesiredTeam<'_>) -> Vec<Action> {
    if team.management.deletion.is_some() {
        return vec![Action::Delete];
    }
    let mut actions = Vec::new();
    if reference.live().is_none() {
        actions.push(Action::Create);
    } else if !differences(desired, reference).is_empty() {
        actions.push(Action::Update);
    }
    let (live, members) = (&team.live, &team.members.after);
    let is_free = |principal: &Principal| !live.externally_managed.contains(principal);
    for &principal in members.iter().filter(|principal| is_free(principal)) {
        let is_member =
            live.enabled.binary_search(&principal).is_ok() || live.disabled.contains(&principal);
        match (
            is_member,
            live.admins.contains(&principal),
            team.admins.has(principal),
        ) {
            (false, ..) => actions.push(Action::Add(principal)),
            (true, false, true) => actions.push(Action::Promote(principal)),
            (true, true, false) => actions.push(Action::Demote(principal)),
            (true, ..) => {}
        }
    }

    let going = missing_from(members, &live.enabled).chain(
        missing_from(members, &live.disabled)
            .filter(|&principal| desired.principals.has_desired_status(principal)),
    );
    actions.extend(going.filter(is_free).map(Action::Remove));
    actions
}

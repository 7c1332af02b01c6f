//! The changes that turn the live teams into the wanted ones.

mod findings;
mod wording;

use crate::model::MEMBERSHIP_SETTINGS;
pub use findings::{findings, no_longer_managed, removals, unlisted};
pub use wording::sides;

use super::members::tie_to_account;
use crate::datadog::{TeamSettings, TeamTarget, Write};
use crate::model::{Holder, Team, TeamRef, missing_from};
use crate::operation::{Call, ChangeKey, Kind, Milestone, Now, Operation, Thing, Verb};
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
    fn parts(self) -> (Verb, Option<Holder>) {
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

/// One setting of a live team that is to change.
pub struct SettingChange<'a> {
    pub key: &'static str,
    pub live: &'a str,
    pub wanted: &'a str,
}

fn live<'a>(wanted: &Wanted<'a>, team: TeamRef) -> Option<&'a Team> {
    team.live().map(|team| &wanted.org.teams()[team])
}

/// The settings of a live team that are to change.
pub fn differences<'a>(wanted: &'a Wanted<'_>, reference: TeamRef) -> Vec<SettingChange<'a>> {
    let (team, Some(live)) = (&wanted.teams.table[reference], live(wanted, reference)) else {
        return Vec::new();
    };
    let settings = [
        ("handle", live.handle.as_str(), Some(team.handle.as_str())),
        ("name", &live.name, Some(&team.name)),
        (
            "description",
            live.description.trim(),
            team.description.map(str::trim),
        ),
        (
            "manage_membership",
            live.manage_membership.as_deref().unwrap_or_default(),
            team.manage_membership,
        ),
    ];
    settings
        .into_iter()
        .filter_map(|(key, live, wanted)| {
            Some(SettingChange {
                key,
                live,
                wanted: wanted.filter(|&wanted| wanted != live)?,
            })
        })
        .collect()
}

/// Every difference, by the team's handle.
pub fn changes(wanted: &Wanted<'_>) -> Vec<TeamChange> {
    let mut teams = Vec::from_iter(wanted.teams.table.iter());
    teams.sort_by_key(|(_, team)| &team.handle);
    let of_team = |(team, described)| {
        actions(wanted, team, described)
            .into_iter()
            .map(move |action| TeamChange { team, action })
    };
    teams
        .into_iter()
        .filter(|(_, team)| !team.is_ignored)
        .flat_map(of_team)
        .collect()
}

fn actions(wanted: &Wanted<'_>, reference: TeamRef, team: &WantedTeam<'_>) -> Vec<Action> {
    if team.deletion.is_some() {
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
    let is_on_the_move = |holder: &Holder| {
        wanted.holders.is_leaving(*holder) || wanted.holders.is_returning(*holder)
    };
    let going = missing_from(members, &live.enabled)
        .chain(missing_from(members, &live.disabled).filter(is_on_the_move));
    actions.extend(going.filter(is_free).map(Action::Remove));
    actions
}

/// An operation for each difference.
pub(super) fn operations<'a>(wanted: &'a Wanted<'a>) -> Vec<Operation<'a>> {
    changes(wanted)
        .into_iter()
        .map(|change| operation(wanted, change))
        .collect()
}

fn operation<'a>(wanted: &'a Wanted<'a>, change: TeamChange) -> Operation<'a> {
    let (team, live) = (&wanted.teams.table[change.team], live(wanted, change.team));
    let (verb, holder) = change.action.parts();
    let mut key = ChangeKey {
        team: Some(team.handle.clone()),
        team_id: live.map(|live| live.id.clone()),
        ..ChangeKey::new(Kind::Team, verb)
    };
    key.admin = matches!(change.action, Action::Add(holder) if team.admins.has(holder));
    if matches!(change.action, Action::Create | Action::Update) {
        key.name = Some(team.name.clone());
        key.description = team.description.map(str::to_owned);
        key.manage_membership = team.manage_membership.map(str::to_owned);
    }
    let mut operation = Operation::new(
        key,
        Thing::Team(change.team),
        wording::line(wanted, change),
        calls(wanted, change),
    );
    if let Some(holder) = holder {
        tie_to_account(
            &mut operation,
            holder,
            format!("team {}", team.handle),
            &wanted.holders,
        );
        return operation;
    }
    let openness = |setting: &str| {
        MEMBERSHIP_SETTINGS
            .iter()
            .position(|known| *known == setting)
    };
    let opens = |difference: &SettingChange<'_>| {
        difference.key == "manage_membership"
            && openness(difference.wanted) > openness(difference.live)
    };
    operation.widens |=
        change.action == Action::Update && differences(wanted, change.team).iter().any(opens);
    // Handles and names are unique, so whoever has one must let go of it first.
    let free = |key: &str, text: &str| Milestone::NameFree(Kind::Team, format!("{key}:{text}"));
    let names = [
        ("handle", &team.handle, live.map(|live| &live.handle)),
        ("name", &team.name, live.map(|live| &live.name)),
    ];
    for (key, new, old) in names {
        if change.action == Action::Delete {
            operation.makes.push(free(key, new));
        } else if old != Some(new) {
            operation.needs.push(free(key, new));
            operation.makes.extend(old.map(|old| free(key, old)));
        }
    }
    operation
}

/// Builds a write to a team whose id is known by then.
type TeamWrite<'a> = Box<dyn Fn(TeamTarget, &Now<'_>) -> Write + 'a>;

fn calls<'a>(wanted: &'a Wanted<'a>, change: TeamChange) -> Vec<Call<'a>> {
    let team = &wanted.teams.table[change.team];
    let call = |write: TeamWrite<'a>| {
        Call::new(move |now| {
            let id = now.id(
                &Thing::Team(change.team),
                live(wanted, change.team).map(|live| live.id.as_str()),
            );
            write(
                TeamTarget {
                    id,
                    handle: team.handle.clone(),
                },
                now,
            )
        })
    };
    let settings = move || TeamSettings {
        handle: team.handle.clone(),
        name: team.name.clone(),
        description: team.description.map(str::to_owned),
    };
    let id =
        move |holder, now: &Now<'_>| now.id(&Thing::Account(holder), wanted.holders.id(holder));
    let first = call(Box::new(move |target, now| match change.action {
        Action::Create => target.create(settings()),
        Action::Update => target.update(settings()),
        Action::Add(holder) => target.add(id(holder, now), team.admins.has(holder)),
        Action::Remove(holder) => target.remove(id(holder, now)),
        Action::Promote(holder) => target.set_admin(id(holder, now), true),
        Action::Demote(holder) => target.set_admin(id(holder, now), false),
        Action::Delete => target.delete(),
    }));
    let differences = if change.action == Action::Update {
        differences(wanted, change.team)
    } else {
        Vec::new()
    };
    let is_setting = |difference: &SettingChange<'_>| difference.key == "manage_membership";
    let mut calls = Vec::new();
    if differences.is_empty() || !differences.iter().all(is_setting) {
        calls.push(first);
    }
    if let Some(value) = team
        .manage_membership
        .filter(|_| change.action == Action::Create || differences.iter().any(is_setting))
    {
        calls.push(call(Box::new(move |target, _| {
            target.set_membership_setting(value)
        })));
    }
    calls
}

#[cfg(test)]
mod tests {
    use crate::model::{Team, TeamMember};
    use crate::testing::{org, plan};

    const CONVERGED: &str =
        "teams: [{handle: sre, name: SRE, members: [bo@example.com], admins: [ana@example.com]}]";

    fn after(disturb: impl FnOnce(&mut Team, &mut Vec<TeamMember>)) -> Vec<String> {
        let mut team = Team {
            id: "t".into(),
            handle: "sre".into(),
            name: "SRE".into(),
            ..Team::default()
        };
        let mut members = [("ana", true), ("bo", false)]
            .map(|(id, admin)| TeamMember {
                account_id: id.into(),
                admin,
                from_saml: false,
            })
            .into();
        disturb(&mut team, &mut members);
        let mut org = org();
        org.extras.teams = Some(vec![Team {
            members: Some(members),
            ..team
        }]);
        plan(org, CONVERGED).changes
    }

    #[test]
    fn a_converged_team_has_no_difference() {
        assert_eq!(after(|_, _| {}), [""; 0]);
    }

    #[test]
    fn an_admin_who_is_only_listed_as_a_member_is_demoted() {
        assert_eq!(
            after(|_, members| members[1].admin = true),
            ["1 demote bo@example.com in team sre"]
        );
    }

    #[test]
    fn what_an_outside_source_owns_is_never_changed() {
        assert_eq!(
            after(|_, members| members.push(TeamMember {
                account_id: "cy".into(),
                admin: true,
                from_saml: true
            })),
            [""; 0]
        );
        assert_eq!(
            after(|team, members| (team.managed, *members) = (true, Vec::new())),
            [""; 0]
        );
    }
}

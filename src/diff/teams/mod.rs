//! Builds the operations that make the live teams match the desired state.

mod changes;
mod wording;

use super::members::tie_to_account;
use crate::datadog::{TeamSettings, TeamTarget, Write};
use crate::model::{Kind, MEMBERSHIP_SETTINGS, RoleOrTeam, Team, TeamIx, TeamRef};
use crate::operation::{Call, ChangeKey, CurrentState, Milestone, Operation, Resource};
use crate::resolve::DesiredState;
use changes::{SettingChange, live};

pub use changes::{Action, Setting, TeamChange, changes, differences};
pub use wording::{team_size, yaml_pairs};

pub(super) fn operations<'a>(desired: &'a DesiredState<'a>) -> Vec<Operation<'a>> {
    changes(desired)
        .into_iter()
        .map(|change| operation(desired, change))
        .collect()
}

fn operation<'a>(desired: &'a DesiredState<'a>, change: TeamChange) -> Operation<'a> {
    let (team, live) = (&desired.teams[change.team], live(desired, change.team));
    let (verb, principal) = change.action.parts();
    let mut key = ChangeKey {
        team: Some(team.handle.clone()),
        team_id: live.map(|live| live.id.clone()),
        ..ChangeKey::new(Kind::Team, verb)
    };
    key.admin = matches!(change.action, Action::Add(principal) if team.admins.has(principal));
    if matches!(change.action, Action::Create | Action::Update) {
        key.name = Some(team.name.clone());
        key.description = team.description.map(str::to_owned);
        key.manage_membership = team.manage_membership.map(str::to_owned);
    }
    let mut operation = Operation::new(
        key,
        Resource::Team(change.team),
        wording::wording(desired, change),
        calls(desired, change),
    );
    operation.role_or_team = Some(RoleOrTeam::Team(change.team));
    if let Some(principal) = principal {
        tie_to_account(&mut operation, principal, &desired.principals);
        return operation;
    }
    operation.needs.extend(
        (change.action == Action::Delete)
            .then_some(Milestone::Unmapped(RoleOrTeam::Team(change.team))),
    );
    let openness = |setting: &str| {
        MEMBERSHIP_SETTINGS
            .iter()
            .position(|known| *known == setting)
    };
    let opens = |difference: &SettingChange<'_>| {
        difference.setting == Setting::ManageMembership
            && openness(difference.desired) > openness(difference.live)
    };
    operation.widens |=
        change.action == Action::Update && differences(desired, change.team).iter().any(opens);
    // Team handles and names are unique, so the team that has one now must be renamed or deleted first.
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
    if let Some(other) =
        swaps_name_with(desired, change.team).filter(|_| change.action == Action::Update)
    {
        // One team of the cycle goes first, after the team that has its new name got a temporary one.
        let is_free = free("name", &team.name);
        operation.may_break_cycle = true;
        operation.calls.insert(
            0,
            Call::if_needed(move |current| {
                let settings = TeamSettings {
                    handle: other.handle.clone(),
                    name: format!("{} (being renamed)", other.handle),
                    description: None,
                };
                (!(current.has_reached)(&is_free)).then(|| {
                    TeamTarget {
                        id: other.id.clone(),
                        handle: other.handle.clone(),
                    }
                    .update(settings)
                })
            }),
        );
    }
    operation
}

/// Returns the live team that has this team's new name, if their renames wait for each other.
fn swaps_name_with<'a>(desired: &DesiredState<'a>, team: TeamRef) -> Option<&'a Team> {
    let (teams, own) = (desired.org.teams(), team.live()?);
    let has_name_of = |team: TeamIx| {
        teams
            .position(|other| other.name == desired.teams.live[team].name)
            .filter(|&other| other != team)
    };
    let has_handle_of = |team: TeamIx| {
        teams
            .position(|other| other.handle == desired.teams.live[team].handle)
            .filter(|&other| other != team)
    };
    let first = has_name_of(own).filter(|_| has_handle_of(own).is_none())?;
    let mut chain = std::iter::successors(Some(first), |&team| {
        has_name_of(team).or_else(|| has_handle_of(team))
    })
    .take(teams.len());
    chain.any(|team| team == own).then(|| &teams[first])
}

/// Builds a write to a team, once the team's id is known.
type TeamWrite<'a> = Box<dyn Fn(TeamTarget, &CurrentState<'_>) -> Write + 'a>;

fn calls<'a>(desired: &'a DesiredState<'a>, change: TeamChange) -> Vec<Call<'a>> {
    let team = &desired.teams[change.team];
    let call = |write: TeamWrite<'a>| {
        Call::new(move |current| {
            let id = current.id(
                &Resource::Team(change.team),
                live(desired, change.team).map(|live| live.id.as_str()),
            );
            write(
                TeamTarget {
                    id,
                    handle: team.handle.clone(),
                },
                current,
            )
        })
    };
    let settings = move || TeamSettings {
        handle: team.handle.clone(),
        name: team.name.clone(),
        description: team.description.map(str::to_owned),
    };
    let id = move |principal, current: &CurrentState<'_>| {
        current.id(
            &Resource::Account(principal),
            desired.principals.id(principal),
        )
    };
    let first = call(Box::new(move |target, current| match change.action {
        Action::Create => target.create(settings()),
        Action::Update => target.update(settings()),
        Action::Add(principal) => target.add(id(principal, current), team.admins.has(principal)),
        Action::Remove(principal) => target.remove(id(principal, current)),
        Action::Promote(principal) => target.set_admin(id(principal, current), true),
        Action::Demote(principal) => target.set_admin(id(principal, current), false),
        Action::Delete => target.delete(),
    }));
    let differences = if change.action == Action::Update {
        differences(desired, change.team)
    } else {
        Vec::new()
    };
    let is_setting =
        |difference: &SettingChange<'_>| difference.setting == Setting::ManageMembership;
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

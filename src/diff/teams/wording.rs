//! Describes changes to teams for reports.

use super::changes::{Action, TeamChange, changes, differences, live};
use crate::config::write::{EntryText, TeamText};
use crate::diff::members::{NOT_LISTED, aside, describe_deletion, describe_membership};
use crate::model::{AttributeIx, Kind, Principal, TeamRef};
use crate::operation::{Heading, Resource, Sign, Verb, Wording, YamlPair};
use crate::resolve::{Deletion, DesiredState};
use crate::text::{Phrase, name, phrase, quoted, where_they_differ};

pub fn wording(desired: &DesiredState<'_>, change: TeamChange) -> Wording {
    let team = &desired.teams[change.team];
    let (team_name, (verb, principal)) =
        (Kind::Team.display_name(&team.handle), change.action.parts());
    let phrase = match principal.map(|principal| name(desired.principals.label(principal))) {
        Some(who) if verb == Verb::Add => phrase!("add {} to {}", who, team_name),
        Some(who) if verb == Verb::Remove => phrase!("remove {} from {}", who, team_name),
        Some(who) => phrase!("{} {} in {}", verb.word(), who, team_name),
        None => phrase!("{} {}", verb.word(), team_name),
    };
    let (reason, (short, found)) = (reason(desired, change), short(desired, change));
    let is_said_by_create = change.team.live().is_none() && change.action != Action::Create;
    let old_handle = live(desired, change.team)
        .map(|live| &live.handle)
        .filter(|old| change.action == Action::Update && **old != team.handle);
    let heading = Heading {
        kind: Kind::Team,
        name: team.handle.clone(),
        resource: Resource::Team(change.team),
    };
    Wording {
        difference: (!is_said_by_create)
            .then(|| difference(desired, change, found.as_ref(), reason.as_deref())),
        short,
        as_drift: found,
        reason,
        renamed_from: old_handle.cloned(),
        ..Wording::new(heading, phrase)
    }
}

fn reason(desired: &DesiredState<'_>, change: TeamChange) -> Option<String> {
    let (team, (verb, principal), now) = (
        &desired.teams[change.team],
        change.action.parts(),
        desired.scope.now,
    );
    let listed = principal.and_then(|principal| {
        let as_member = team
            .members
            .reason(principal, now)
            .filter(|_| verb != Verb::Demote);
        team.admins.reason(principal, now).or(as_member)
    });
    let unlisted = team
        .management
        .deletion
        .map(Deletion::reason)
        .or((verb.sign() == Sign::Takes).then_some(NOT_LISTED));
    listed.or(unlisted.map(str::to_owned))
}

/// Returns the short description of the change, and its description as drift if that differs.
fn short(desired: &DesiredState<'_>, change: TeamChange) -> (Phrase, Option<Phrase>) {
    let team = &desired.teams[change.team];
    let team_name = Kind::Team.display_name(&team.handle);
    match change.action {
        Action::Create => {
            let named = Some(&team.name)
                .filter(|&own| *own != team.handle)
                .map(|own| phrase!("named {}", quoted(own)));
            let setting = team
                .manage_membership
                .map(|value| phrase!("manage_membership: {}", value));
            (
                Phrase::join(
                    [Some("new".into()), named, setting].into_iter().flatten(),
                    ", ",
                ),
                Some("is missing".into()),
            )
        }
        Action::Update => {
            let settings = differences(desired, change.team);
            let shown = settings.iter().map(|each| {
                let [live, desired] = where_they_differ([each.live, each.desired], 60).map(quoted);
                (<&str>::from(each.setting), live, desired)
            });
            let planned = shown
                .clone()
                .map(|(key, live, desired)| phrase!("{} from {} to {}", key, live, desired));
            let found = shown.map(|(key, live, _)| phrase!("the {} {}", key, live));
            (
                Phrase::join(planned, ", "),
                Some(phrase!("has {} in Datadog", Phrase::join(found, ", "))),
            )
        }
        Action::Delete => {
            let (mut short, found) =
                describe_deletion(&team.management, &team.live.enabled, desired);
            if let unread @ 1.. = team_size(desired, change.team) - team.live.enabled.len() {
                short.push(phrase!("; it has {}", Phrase::count(unread, "member")));
            }
            (short, Some(found))
        }
        Action::Add(principal) if team.admins.has(principal) => (
            describe_membership(
                phrase!("{} as an admin", team_name),
                &team.admins,
                principal,
                desired,
            ),
            None,
        ),
        Action::Add(principal) | Action::Remove(principal) => (
            describe_membership(team_name, &team.members, principal, desired),
            None,
        ),
        Action::Promote(principal) | Action::Demote(principal) => (
            describe_membership(
                phrase!("admin of {}", team_name),
                &team.admins,
                principal,
                desired,
            ),
            None,
        ),
    }
}

fn difference(
    desired: &DesiredState<'_>,
    change: TeamChange,
    found: Option<&Phrase>,
    reason: Option<&str>,
) -> String {
    let (handle, why) = (&desired.teams[change.team].handle, aside(reason));
    let who = change
        .action
        .parts()
        .1
        .map_or("", |principal| desired.principals.label(principal));
    match change.action {
        Action::Create => format!("team {handle} is listed but does not exist in Datadog"),
        Action::Update => format!("team {handle} {}", found.cloned().unwrap_or_default()),
        Action::Add(_) => format!("{who} is listed but is not in team {handle}{why}"),
        Action::Remove(_) => format!("{who} is in team {handle}, and should not be{why}"),
        Action::Promote(_) => {
            format!("{who} is listed as an admin of team {handle} but is not one{why}")
        }
        Action::Demote(_) => format!("{who} is an admin of team {handle}, and should not be{why}"),
        Action::Delete => format!(
            "team {handle} exists in Datadog, but {}",
            reason.unwrap_or_default()
        ),
    }
}

/// Returns the number of live members. Uses Datadog's own count if the members were not fetched.
pub fn team_size(desired: &DesiredState<'_>, team: TeamRef) -> usize {
    live(desired, team)
        .filter(|live| live.members.is_none())
        .map_or(desired.teams[team].live.enabled.len(), |live| live.size)
}

/// Returns the live and the desired YAML of each changed team.
pub fn yaml_pairs(desired: &DesiredState<'_>) -> Vec<YamlPair> {
    let labels = |members: &[Principal], attributes: &[AttributeIx]| {
        let principals = members
            .iter()
            .copied()
            .chain(attributes.iter().copied().map(Principal::Attribute));
        Some(
            principals
                .map(|principal| desired.principals.label(principal).to_owned())
                .collect(),
        )
    };
    let of_team = |reference: TeamRef| {
        let team = &desired.teams[reference];
        let before = live(desired, reference).map(|live| TeamText {
            handle: live.handle.clone(),
            id: None,
            name: live.name.clone(),
            description: team.description.map(|_| live.description.clone()),
            manage_membership: team.manage_membership.and(live.manage_membership.clone()),
            members: labels(&team.live.enabled, &team.mappings.live),
            admins: labels(&team.live.admins, &[]),
            ..TeamText::default()
        });
        let admins: Vec<Principal> = team
            .admins
            .after
            .iter()
            .copied()
            .filter(|&admin| team.members.has(admin))
            .collect();
        let after = TeamText {
            handle: team.handle.clone(),
            id: None,
            name: team.name.clone(),
            description: team.description.map(str::to_owned),
            manage_membership: team.manage_membership.map(str::to_owned),
            members: labels(&team.members.after, &team.mappings.desired),
            admins: labels(&admins, &[]),
            ..TeamText::default()
        };
        YamlPair {
            live_name: format!("teams/{}", before.as_ref().unwrap_or(&after).handle),
            live: before.map(|text| text.block()).unwrap_or_default(),
            desired_name: format!("teams/{}", team.handle),
            desired: if team.management.deletion.is_some() {
                String::new()
            } else {
                after.block()
            },
        }
    };
    let mut changed: Vec<TeamRef> = changes(desired).iter().map(|change| change.team).collect();
    changed.extend(
        crate::diff::saml::changes(desired)
            .iter()
            .filter_map(|change| change.role_or_team.team()),
    );
    changed.sort_by_key(|&team| (&desired.teams[team].handle, team));
    changed.dedup();
    changed.into_iter().map(of_team).collect()
}

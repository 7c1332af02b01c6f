//! Changes to teams, in words.

use super::changes::{Action, Setting, TeamChange, changes, differences, live};
use crate::config::write::{EntryText, TeamText};
use crate::diff::members::{NOT_LISTED, aside};
use crate::model::{Holder, Kind, TeamRef};
use crate::operation::Verb;
use crate::operation::{Heading, Line, Sides, Sign, Thing};
use crate::resolve::{Deletion, Wanted};
use crate::text::{count, shorten};

/// How a change reads.
pub fn line(wanted: &Wanted<'_>, change: TeamChange) -> Line {
    let team = &wanted.teams[change.team];
    let (handle, (verb, holder)) = (&team.handle, change.action.parts());
    let who = holder.map_or("", |holder| wanted.holders.label(holder));
    let now = wanted.scope.now;
    let listed = holder.and_then(|holder| {
        let as_member = team
            .roster
            .reason(holder, now)
            .filter(|_| verb != Verb::Demote);
        team.admins.reason(holder, now).or(as_member)
    });
    let reason = listed
        .as_deref()
        .or(team.standing.deletion.map(Deletion::reason))
        .or((verb.sign() == Sign::Takes).then_some(NOT_LISTED));
    let (why, reason_text) = (aside(reason), reason.unwrap_or_default());
    let settings = differences(wanted, change.team);
    let joined = |say: fn(&str, &str, &str) -> String| {
        Vec::from_iter(settings.iter().map(|each| {
            say(
                each.setting.into(),
                &shorten(each.live, 60),
                &shorten(each.wanted, 60),
            )
        }))
        .join(", ")
    };
    let (phrase, remark, difference) = match change.action {
        Action::Create => {
            let setting = team
                .manage_membership
                .map_or("open to anyone".to_owned(), |value| {
                    format!("manage_membership: {value}")
                });
            (
                format!("create team {handle}"),
                format!("create as \"{}\", {setting}", team.name),
                format!("team {handle} is listed but does not exist in Datadog"),
            )
        }
        Action::Update => (
            format!("update team {handle}"),
            joined(|key, live, wanted| format!("{key} from \"{live}\" to \"{wanted}\"")),
            format!(
                "team {handle} has {} in Datadog",
                joined(|key, live, _| format!("the {key} \"{live}\""))
            ),
        ),
        Action::Add(holder) => {
            let parts = [team.admins.has(holder).then_some("as an admin"), reason];
            (
                format!("add {who} to team {handle}"),
                Vec::from_iter(parts.into_iter().flatten()).join(", "),
                format!("{who} is listed but is not in team {handle}{why}"),
            )
        }
        Action::Remove(_) => (
            format!("remove {who} from team {handle}"),
            reason_text.to_owned(),
            format!("{who} is in team {handle}, and should not be{why}"),
        ),
        Action::Promote(_) => (
            format!("promote {who} in team {handle}"),
            reason_text.to_owned(),
            format!("{who} is listed as an admin of team {handle} but is not one{why}"),
        ),
        Action::Demote(_) => (
            format!("demote {who} in team {handle}"),
            reason_text.to_owned(),
            format!("{who} is an admin of team {handle}, and should not be{why}"),
        ),
        Action::Delete => (
            format!("delete team {handle}"),
            format!(
                "delete, because {reason_text}; it has {}",
                count(size(wanted, change.team), "member")
            ),
            format!("team {handle} exists in Datadog, but {reason_text}"),
        ),
    };
    let is_said_by_create = change.team.live().is_none() && change.action != Action::Create;
    let old_handle = settings
        .iter()
        .find(|each| each.setting == Setting::Handle && change.action == Action::Update);
    Line {
        subject: holder.map(|_| who.to_owned()),
        remark,
        difference: (!is_said_by_create).then_some(difference),
        reason: reason.map(str::to_owned),
        renamed_from: old_handle.map(|each| each.live.to_owned()),
        ..Line::new(
            Heading {
                kind: Kind::Team,
                name: handle.clone(),
                thing: Thing::Team(change.team),
            },
            phrase,
        )
    }
}

/// How many members a team has now: counted if they were read, and otherwise as Datadog says.
pub fn size(wanted: &Wanted<'_>, team: TeamRef) -> usize {
    live(wanted, team)
        .filter(|live| live.members.is_none())
        .map_or(wanted.teams[team].live.enabled.len(), |live| live.size)
}

/// Each changed team as it is and as it should be.
pub fn sides(wanted: &Wanted<'_>) -> Vec<Sides> {
    let labels = |holders: &[Holder]| {
        Some(
            holders
                .iter()
                .map(|&holder| wanted.holders.label(holder).to_owned())
                .collect(),
        )
    };
    let of_team = |reference: TeamRef| {
        let team = &wanted.teams[reference];
        let before = live(wanted, reference).map(|live| TeamText {
            handle: live.handle.clone(),
            id: None,
            name: live.name.clone(),
            description: team.description.map(|_| live.description.clone()),
            manage_membership: team.manage_membership.and(live.manage_membership.clone()),
            members: labels(&team.live.enabled),
            admins: labels(&team.live.admins),
        });
        let admins: Vec<Holder> = team
            .admins
            .members
            .iter()
            .copied()
            .filter(|&admin| team.roster.has(admin))
            .collect();
        let after = TeamText {
            handle: team.handle.clone(),
            id: None,
            name: team.name.clone(),
            description: team.description.map(str::to_owned),
            manage_membership: team.manage_membership.map(str::to_owned),
            members: labels(&team.roster.members),
            admins: labels(&admins),
        };
        Sides {
            live_name: format!("teams/{}", before.as_ref().unwrap_or(&after).handle),
            live: before.map(|text| text.block()).unwrap_or_default(),
            wanted_name: format!("teams/{}", team.handle),
            wanted: if team.standing.deletion.is_some() {
                String::new()
            } else {
                after.block()
            },
        }
    };
    let mut changed: Vec<TeamRef> = changes(wanted).iter().map(|change| change.team).collect();
    changed.dedup();
    changed.into_iter().map(of_team).collect()
}

//! Changes to teams, in words.

use super::changes::{Action, TeamChange, changes, differences, live};
use crate::config::write::{EntryText, TeamText};
use crate::diff::members::{NOT_LISTED, aside, deletion_gist, membership_gist};
use crate::model::{AttributeIx, Holder, Kind, TeamRef};
use crate::operation::{Heading, Line, Sides, Sign, Thing, Verb};
use crate::resolve::{Deletion, Wanted};
use crate::text::{Phrase, name, phrase, quoted, shorten};

/// How a change reads.
pub fn line(wanted: &Wanted<'_>, change: TeamChange) -> Line {
    let team = &wanted.teams[change.team];
    let (mention, (verb, holder)) = (Kind::Team.mention(&team.handle), change.action.parts());
    let phrase = match holder.map(|holder| name(wanted.holders.label(holder))) {
        Some(who) if verb == Verb::Add => phrase!("add {} to {}", who, mention),
        Some(who) if verb == Verb::Remove => phrase!("remove {} from {}", who, mention),
        Some(who) => phrase!("{} {} in {}", verb.word(), who, mention),
        None => phrase!("{} {}", verb.word(), mention),
    };
    let (reason, (gist, found)) = (reason(wanted, change), gist(wanted, change));
    let is_said_by_create = change.team.live().is_none() && change.action != Action::Create;
    let old_handle = live(wanted, change.team)
        .map(|live| &live.handle)
        .filter(|old| change.action == Action::Update && **old != team.handle);
    let heading = Heading {
        kind: Kind::Team,
        name: team.handle.clone(),
        thing: Thing::Team(change.team),
    };
    Line {
        difference: (!is_said_by_create)
            .then(|| difference(wanted, change, found.as_ref(), reason.as_deref())),
        gist,
        found,
        reason,
        renamed_from: old_handle.cloned(),
        ..Line::new(heading, phrase)
    }
}

fn reason(wanted: &Wanted<'_>, change: TeamChange) -> Option<String> {
    let (team, (verb, holder), now) = (
        &wanted.teams[change.team],
        change.action.parts(),
        wanted.scope.now,
    );
    let listed = holder.and_then(|holder| {
        let as_member = team
            .roster
            .reason(holder, now)
            .filter(|_| verb != Verb::Demote);
        team.admins.reason(holder, now).or(as_member)
    });
    let unlisted = team
        .standing
        .deletion
        .map(Deletion::reason)
        .or((verb.sign() == Sign::Takes).then_some(NOT_LISTED));
    listed.or(unlisted.map(str::to_owned))
}

/// The change in a few words, and the same from Datadog's side.
fn gist(wanted: &Wanted<'_>, change: TeamChange) -> (Phrase, Option<Phrase>) {
    let team = &wanted.teams[change.team];
    let mention = Kind::Team.mention(&team.handle);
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
            let settings = differences(wanted, change.team);
            let told = settings.iter().map(|each| {
                (
                    <&str>::from(each.setting),
                    quoted(shorten(each.live, 60)),
                    quoted(shorten(each.wanted, 60)),
                )
            });
            let planned = told
                .clone()
                .map(|(key, live, wanted)| phrase!("{} from {} to {}", key, live, wanted));
            let found = told.map(|(key, live, _)| phrase!("the {} {}", key, live));
            (
                Phrase::join(planned, ", "),
                Some(phrase!("has {} in Datadog", Phrase::join(found, ", "))),
            )
        }
        Action::Delete => {
            let (mut gist, found) = deletion_gist(&team.standing, &team.live.enabled, wanted);
            if let unread @ 1.. = size(wanted, change.team) - team.live.enabled.len() {
                gist.push(phrase!("; it has {}", Phrase::count(unread, "member")));
            }
            (gist, Some(found))
        }
        Action::Add(holder) if team.admins.has(holder) => (
            membership_gist(
                phrase!("{} as an admin", mention),
                &team.admins,
                holder,
                wanted,
            ),
            None,
        ),
        Action::Add(holder) | Action::Remove(holder) => {
            (membership_gist(mention, &team.roster, holder, wanted), None)
        }
        Action::Promote(holder) | Action::Demote(holder) => (
            membership_gist(
                phrase!("admin of {}", mention),
                &team.admins,
                holder,
                wanted,
            ),
            None,
        ),
    }
}

fn difference(
    wanted: &Wanted<'_>,
    change: TeamChange,
    found: Option<&Phrase>,
    reason: Option<&str>,
) -> String {
    let (handle, why) = (&wanted.teams[change.team].handle, aside(reason));
    let who = change
        .action
        .parts()
        .1
        .map_or("", |holder| wanted.holders.label(holder));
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

/// How many members a team has now: counted if they were read, and otherwise as Datadog says.
pub fn size(wanted: &Wanted<'_>, team: TeamRef) -> usize {
    live(wanted, team)
        .filter(|live| live.members.is_none())
        .map_or(wanted.teams[team].live.enabled.len(), |live| live.size)
}

/// Each changed team as it is and as it should be.
pub fn sides(wanted: &Wanted<'_>) -> Vec<Sides> {
    let labels = |members: &[Holder], attributes: &[AttributeIx]| {
        let holders = members
            .iter()
            .copied()
            .chain(attributes.iter().copied().map(Holder::Attribute));
        Some(
            holders
                .map(|holder| wanted.holders.label(holder).to_owned())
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
            members: labels(&team.live.enabled, &team.mappings.live),
            admins: labels(&team.live.admins, &[]),
            ..TeamText::default()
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
            members: labels(&team.roster.members, &team.mappings.wanted),
            admins: labels(&admins, &[]),
            ..TeamText::default()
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
    changed.extend(
        crate::diff::saml::changes(wanted)
            .iter()
            .filter_map(|change| change.place.team()),
    );
    changed.sort_by_key(|&team| (&wanted.teams[team].handle, team));
    changed.dedup();
    changed.into_iter().map(of_team).collect()
}

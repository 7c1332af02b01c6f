//! What a plan has to say about teams beside its changes.

use super::wording::size;
use super::{Action, TeamChange, changes};
use crate::diff::members::{FREE_PRUNES, FREE_REMOVALS, no_longer_listed, note_expiries};
use crate::operation::{Kind, Removal, Unlisted};
use crate::problem::{Code, Findings};
use crate::resolve::{Deletion, Wanted};
use crate::text::{count, is_misspelling};

/// The refusals and notes about teams.
pub fn findings(wanted: &Wanted<'_>) -> Findings {
    let (teams, mut findings) = (&wanted.teams.table, Findings::default());
    for team in teams.values() {
        let place = format!("team {}", team.handle);
        note_expiries(
            &place,
            &team.roster,
            &team.live.enabled,
            &wanted.holders,
            &mut findings,
        );
        if team.deletion.is_some() {
            if !team.live.fixed.is_empty() {
                let message = format!(
                    "{place} is to be deleted, and SAML put {} there",
                    count(team.live.fixed.len(), "member")
                );
                findings.warn(
                    Code::ManagedTeam,
                    message,
                    "remove its SAML mapping first, or list the team to keep it",
                );
            }
            continue;
        }
        for &holder in team
            .live
            .fixed
            .iter()
            .filter(|&&holder| team.live.enabled.contains(&holder) && !team.roster.has(holder))
        {
            findings.note(
                Code::FixedMembership,
                format!(
                    "{} stays in {place}, since SAML or another outside source put them there",
                    wanted.holders.label(holder)
                ),
            );
        }
        for &holder in &team.roster.waiting {
            findings.note(
                Code::UnknownMember,
                format!(
                    "{} has no account, and is waiting for {place}",
                    wanted.holders.label(holder)
                ),
            );
        }
    }
    for new in &teams.new {
        if new.manage_membership.is_none() {
            findings.note(Code::OpenTeam, format!("anyone may join the new team {}, unless the org's default says otherwise; `manage_membership` closes it", new.handle));
        }
        let mut handles = new
            .entry
            .iter()
            .flat_map(|entry| entry.renamed_from.iter().chain([&entry.handle]));
        let pruned = || {
            teams
                .live
                .iter()
                .filter(|team| team.deletion == Some(Deletion::Pruned))
        };
        if let Some((typed, meant)) = handles.find_map(|typed| {
            Some((
                typed,
                pruned().find(|team| is_misspelling(&typed.value, &team.handle))?,
            ))
        }) {
            let message = format!(
                "{} matches no team, and the plan prunes the team {}",
                typed.value, meant.handle
            );
            findings.block(
                Code::LikelyTypo,
                message,
                "correct the handle, or add `renamed_from`",
            );
        }
    }
    for handle in &wanted.teams.already_deleted {
        findings.note(
            Code::AlreadyDeleted,
            format!("no team has the handle {handle}, so there is nothing to delete"),
        );
    }
    findings
}

/// How many memberships and teams go.
pub fn removals(wanted: &Wanted<'_>) -> Vec<Removal> {
    let teams = &wanted.teams.table;
    let mut total: usize = teams.values().map(|team| team.roster.managed).sum();
    let (mut memberships, mut pruned) = (0, 0);
    for TeamChange { team, action } in changes(wanted) {
        match action {
            Action::Remove(holder) => {
                memberships += usize::from(wanted.holders.is_enabled_before(holder))
            }
            Action::Delete => {
                memberships += size(wanted, team);
                total += size(wanted, team);
                pruned += usize::from(teams[team].deletion == Some(Deletion::Pruned));
            }
            Action::Create
            | Action::Update
            | Action::Add(_)
            | Action::Promote(_)
            | Action::Demote(_) => {}
        }
    }
    let percent = Some(wanted.description.limits.max_removed_percent);
    vec![
        Removal {
            what: "managed team memberships would go",
            going: memberships,
            total,
            free: FREE_REMOVALS,
            percent,
        },
        Removal {
            what: "teams would be pruned",
            going: pruned,
            total: teams.live.len(),
            free: FREE_PRUNES,
            percent,
        },
    ]
}

/// The teams that no file lists and that stay.
pub fn unlisted(wanted: &Wanted<'_>) -> Vec<Unlisted> {
    let staying = wanted
        .teams
        .table
        .iter()
        .filter(|(_, team)| team.is_unlisted && team.deletion.is_none());
    staying
        .map(|(reference, team)| Unlisted {
            kind: Kind::Team,
            name: team.handle.clone(),
            access: Some(size(wanted, reference))
                .filter(|&size| size > 0)
                .map(|size| format!("has {}", count(size, "member"))),
            if_idle: "not in use",
            is_sensitive: false,
            is_watched: wanted.description.watch.teams,
        })
        .collect()
}

/// Taking a team or a list out of the files looks like a removal and removes nothing.
pub fn no_longer_managed(earlier: &Wanted<'_>, wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    if earlier.description.teams.is_some() && !wanted.description.covers_teams() {
        findings.warn(
            Code::Unmanaged,
            "teams are no longer managed, which takes nobody out of them",
            "to delete a team, list it with `delete: true`",
        );
    }
    for (was, now) in earlier
        .teams
        .table
        .live
        .iter()
        .zip(&wanted.teams.table.live)
        .filter(|(_, now)| now.deletion.is_none())
    {
        let Some(entry) = was.entry.filter(|entry| !entry.delete) else {
            continue;
        };
        let place = format!("team {}", now.handle);
        no_longer_listed(
            &place,
            &was.roster,
            &now.roster,
            &wanted.holders,
            &mut findings,
        );
        if now.entry.is_none() {
            findings.warn(
                Code::Unmanaged,
                format!("{place} is no longer managed, which takes nobody out of it"),
                "to delete it, list it with `delete: true`",
            );
        } else if entry.members.is_some() && now.entry.is_some_and(|entry| entry.members.is_none())
        {
            findings.warn(
                Code::Unmanaged,
                format!("{place} no longer has `members`, which takes nobody out of it"),
                "to remove everyone, write `members: []`",
            );
        }
    }
    findings
}

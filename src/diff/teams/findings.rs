//! What a plan has to say about teams beside its changes.

use super::changes::{Action, TeamChange, changes};
use super::wording::size;
use crate::diff::members::{FREE_PRUNES, FREE_REMOVALS};
use crate::model::{Holder, Kind, Place};
use crate::operation::{Removal, Unlisted};
use crate::problem::{Code, Findings};
use crate::resolve::{Deletion, Wanted};
use crate::text::{Phrase, name, phrase};

/// How many memberships and teams go.
pub fn removals(wanted: &Wanted<'_>) -> Vec<Removal> {
    let teams = &wanted.teams;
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
                pruned += usize::from(teams[team].standing.deletion == Some(Deletion::Pruned));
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
        .iter()
        .filter(|(_, team)| team.standing.is_unlisted && team.standing.deletion.is_none());
    staying
        .map(|(reference, team)| Unlisted {
            kind: Kind::Team,
            name: team.handle.clone(),
            access: Some(size(wanted, reference))
                .filter(|&size| size > 0)
                .map(|size| phrase!("has {}", Phrase::count(size, "member"))),
            if_idle: "not in use",
            is_privileged: false,
            is_watched: wanted.description.watch.teams,
        })
        .collect()
}

/// The warnings and notes that only teams have.
pub fn findings(wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    for (reference, team) in wanted.teams.iter() {
        let (handle, live) = (&team.handle, &team.live);
        if team.standing.is_deleted() && !live.fixed.is_empty() {
            let message = phrase!(
                "team {} is to be deleted, and SAML put {} there",
                name(handle),
                Phrase::count(live.fixed.len(), "member")
            );
            findings.warn(
                Code::ManagedTeam,
                message,
                "remove its SAML mapping first, or list the team to keep it",
            );
        }
        let is_surplus = |holder: &&Holder| {
            live.enabled.contains(holder)
                && team.roster.route(**holder).is_none()
                && wanted.holders.is_enabled_after(**holder)
        };
        let place = wanted.place(Place::Team(reference));
        let is_exact = |holder: &&Holder| wanted.is_exact_for(&place, **holder);
        for &holder in live.fixed.iter().filter(is_surplus).filter(is_exact) {
            let who = wanted.holders.label(holder);
            findings.note(
                Code::FixedMembership,
                phrase!(
                    "{} stays in team {}, since SAML or another outside source put them there",
                    name(who),
                    name(handle)
                ),
            );
        }
        if place.is_created() && team.manage_membership.is_none() {
            findings.note(Code::OpenTeam, phrase!("anyone may join the new team {}, unless the org's default says otherwise; `manage_membership` closes it", name(handle)));
        }
    }
    findings
}

//! What a plan has to say about teams beside its changes.

use super::changes::{Action, TeamChange, changes};
use super::wording::size;
use crate::diagnostic::{Code, Diagnostics};
use crate::diff::members::{FREE_PRUNES, FREE_REMOVALS};
use crate::model::{Kind, Principal, RoleOrTeam};
use crate::operation::{Removal, Unlisted};
use crate::resolve::{Deletion, DesiredState};
use crate::text::{Phrase, name, phrase};

/// How many memberships and teams go.
pub fn removals(desired: &DesiredState<'_>) -> Vec<Removal> {
    let teams = &desired.teams;
    let mut total: usize = teams.values().map(|team| team.members.managed).sum();
    let (mut memberships, mut pruned) = (0, 0);
    for TeamChange { team, action } in changes(desired) {
        match action {
            Action::Remove(principal) => {
                memberships += usize::from(desired.principals.is_enabled_before(principal))
            }
            Action::Delete => {
                memberships += size(desired, team);
                total += size(desired, team);
                pruned += usize::from(teams[team].management.deletion == Some(Deletion::Pruned));
            }
            Action::Create
            | Action::Update
            | Action::Add(_)
            | Action::Promote(_)
            | Action::Demote(_) => {}
        }
    }
    let percent = Some(desired.config.limits.max_removed_percent);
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
pub fn unlisted(desired: &DesiredState<'_>) -> Vec<Unlisted> {
    let staying = desired
        .teams
        .iter()
        .filter(|(_, team)| team.management.is_unlisted && team.management.deletion.is_none());
    staying
        .map(|(reference, team)| Unlisted {
            kind: Kind::Team,
            name: team.handle.clone(),
            access: Some(size(desired, reference))
                .filter(|&size| size > 0)
                .map(|size| phrase!("has {}", Phrase::count(size, "member"))),
            if_idle: "not in use",
            is_privileged: false,
            is_watched: desired.config.watch.teams,
        })
        .collect()
}

/// The warnings and notes that only teams have.
pub fn diagnostics(desired: &DesiredState<'_>) -> Diagnostics {
    let mut diagnostics = Diagnostics::default();
    for (reference, team) in desired.teams.iter() {
        let (handle, live) = (&team.handle, &team.live);
        if team.management.is_deleted() && !live.externally_managed.is_empty() {
            let message = phrase!(
                "team {} is to be deleted, and SAML put {} there",
                name(handle),
                Phrase::count(live.externally_managed.len(), "member")
            );
            diagnostics.warn(
                Code::ManagedTeam,
                message,
                "remove its SAML mapping first, or list the team to keep it",
            );
        }
        let is_surplus = |principal: &&Principal| {
            live.enabled.contains(principal)
                && team.members.path_of(**principal).is_none()
                && desired.principals.is_enabled_after(**principal)
        };
        let role_or_team = desired.role_or_team(RoleOrTeam::Team(reference));
        let is_exact = |principal: &&Principal| desired.is_exact_for(&role_or_team, **principal);
        for &principal in live
            .externally_managed
            .iter()
            .filter(is_surplus)
            .filter(is_exact)
        {
            let who = desired.principals.label(principal);
            diagnostics.note(
                Code::FixedMembership,
                phrase!(
                    "{} stays in team {}, since SAML or another outside source put them there",
                    name(who),
                    name(handle)
                ),
            );
        }
        if role_or_team.is_created() && team.manage_membership.is_none() {
            diagnostics.note(Code::OpenTeam, phrase!("anyone may join the new team {}, unless the org's default says otherwise; `manage_membership` closes it", name(handle)));
        }
    }
    diagnostics
}

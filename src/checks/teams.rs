//! Reports the warnings and notes that apply only to teams.

use super::CheckInput;
use crate::diagnostic::{Code, Diagnostics};
use crate::model::{Principal, RoleOrTeam};
use crate::text::{Phrase, name, phrase};

pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let desired = input.changes.desired;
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
}

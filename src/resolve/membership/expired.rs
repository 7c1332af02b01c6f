//! Narrows a desired state to what `--only-expired` does.

use crate::model::{Principal, RoleOrTeam};
use crate::resolve::{DesiredRoleOrTeam, DesiredState, Outcome};

/// Drops every difference from the live members, except the removal of leavers and of members whose line has expired.
pub fn keep_only_expiries(desired: &mut DesiredState<'_>) {
    let references = Vec::from_iter(desired.roles_and_teams().map(|list| list.reference));
    for reference in references {
        let list = desired.role_or_team(reference);
        let members = remaining(desired, &list, list.live_members);
        if let RoleOrTeam::Team(team) = reference {
            let admins = desired.admins_of(team);
            desired.teams[team].admins.after =
                remaining(desired, &admins, &desired.teams[team].live.admins);
        }
        let list = desired.members_mut(reference);
        list.after = members;
        list.waiting.clear();
    }
}

fn remaining(
    desired: &DesiredState<'_>,
    list: &DesiredRoleOrTeam<'_>,
    live: &[Principal],
) -> Vec<Principal> {
    let has_expired = |principal: Principal| {
        list.members.paths_of(principal).any(|path| {
            matches!(
                desired.outcome(list, &Ok(principal), path),
                Outcome::Expired
            )
        })
    };
    let stays = |&principal: &Principal| {
        list.members.has(principal)
            || !(has_expired(principal) || desired.principals.must_leave(principal))
    };
    live.iter().copied().filter(stays).collect()
}

//! Compares each `membership: watch` list with the org. An apply leaves these differences, and `drift` reports them.

use crate::config::Membership;
use crate::model::{Principal, RoleOrTeam};
use crate::resolve::{DesiredMembers, DesiredRoleOrTeam, DesiredState};

/// Returns the differences that remain after leavers and expired or excepted members are removed.
pub fn watched(desired: &DesiredState<'_>) -> Vec<Watched> {
    let mut watched = Vec::new();
    for role_or_team in desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.management.remains() && !desired.scope.only_expired)
    {
        let mut own = differences(&role_or_team, role_or_team.members, false, desired);
        if let RoleOrTeam::Team(team) = role_or_team.reference {
            let mut of_admins =
                differences(&role_or_team, &desired.teams[team].admins, true, desired);
            // Report each person once: a missing admin who is no member as a missing member, and an extra admin as an
            // extra admin.
            of_admins.retain(|admin| role_or_team.members.has(admin.principal));
            own.retain(|member| {
                of_admins
                    .iter()
                    .all(|admin| admin.principal != member.principal)
            });
            own.extend(of_admins);
        }
        watched.extend(own);
    }
    watched
}

fn differences(
    role_or_team: &DesiredRoleOrTeam<'_>,
    desired_members: &DesiredMembers<'_>,
    as_admin: bool,
    desired: &DesiredState<'_>,
) -> Vec<Watched> {
    if desired_members.membership != Some(Membership::Watch) {
        return Vec::new();
    }
    let principals = &desired.principals;
    let is_unnamed = |&principal: &Principal| {
        desired_members.path_of(principal).is_none()
            && desired_members.exception(principal).is_none()
            && !desired_members.may_be_listed(principal)
    };
    let extra = desired_members
        .after
        .iter()
        .copied()
        .filter(is_unnamed)
        .map(|principal| (principal, true));
    let current = desired_members
        .listed
        .iter()
        .filter(|(_, path)| !path.has_expired(desired.scope.now));
    let missing = current
        .filter(|(principal, _)| {
            !matches!(principal, Principal::Unmatched(_)) && !desired_members.has(*principal)
        })
        .map(|(principal, _)| (*principal, false));
    let counts = |(principal, _): &(Principal, bool)| {
        principals.is_enabled_after(*principal)
            && principals.may_join(*principal)
            && !principals.is_ignored(*principal)
    };
    let describe = |(principal, is_extra)| Watched {
        principal,
        role_or_team: role_or_team.reference,
        name: role_or_team.name.to_owned(),
        is_extra,
        as_admin,
    };
    extra.chain(missing).filter(counts).map(describe).collect()
}

/// Someone who is in a watched role or team but not on its list, or on the list but not in the role or team.
#[derive(Clone)]
pub struct Watched {
    pub principal: Principal,
    pub role_or_team: RoleOrTeam,
    /// The name of the role or team.
    pub name: String,
    /// True if the person is a member in Datadog but is not on the list.
    pub is_extra: bool,
    /// True if the difference is in a team's `admins`.
    pub as_admin: bool,
}

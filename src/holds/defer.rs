//! Removes a held change from the desired state, so that the result can be planned like any other desired state.

use crate::model::{Principal, RoleOrTeam, RoleRef, TeamRef, set_in_order};
use crate::operation::{Effect, Operation, Sign, Verb};
use crate::resolve::{DesiredState, DesiredStatus};
use crate::text::sorted;

/// Resets the part of the desired state that this operation would change to its live value.
pub fn defer(desired: &mut DesiredState<'_>, operation: &Operation<'_>) {
    let action = operation.key.action;
    match (operation.role_or_team, operation.principal) {
        (Some(role_or_team), Some(principal)) => {
            defer_membership(desired, role_or_team, principal, action)
        }
        (Some(role_or_team), None) if action == Verb::Delete => {
            desired.cancel_deletion(role_or_team)
        }
        (Some(RoleOrTeam::Role(role)), None) => defer_role_change(desired, role, operation),
        (Some(RoleOrTeam::Team(team)), None) => defer_team_change(desired, team),
        (None, Some(principal)) => defer_account_change(desired, principal, action),
        (None, None) => {}
    }
}

fn defer_membership(
    desired: &mut DesiredState<'_>,
    role_or_team: RoleOrTeam,
    principal: Principal,
    action: Verb,
) {
    let is_in_now = action.sign() == Sign::Takes;
    match (role_or_team, principal, action) {
        (_, Principal::Attribute(attribute), _) => set_in_order(
            &mut desired.mappings_mut(role_or_team).desired,
            attribute,
            is_in_now,
        ),
        (RoleOrTeam::Team(team), _, Verb::Promote | Verb::Demote) => {
            desired.teams[team].admins.set(principal, is_in_now)
        }
        _ => desired.members_mut(role_or_team).set(principal, is_in_now),
    }
}

fn defer_role_change(
    desired: &mut DesiredState<'_>,
    reference: RoleRef,
    operation: &Operation<'_>,
) {
    let (org, role) = (desired.org, &mut desired.roles[reference]);
    match (operation.key.action, reference.live()) {
        (Verb::Create, _) => role.defer(),
        _ if role.management.is_deferred => {}

        (Verb::Update, Some(live)) => {
            role.name.clone_from(&org.roles[live].name);
            role.receives_from = sorted(&org.roles[live].receives_from);
        }
        (action, _) => {
            if matches!(action, Verb::Restrict | Verb::Unrestrict) {
                role.restrictions.desired = role.restrictions.live;
            }
            for &effect in &operation.effects {
                match effect {
                    Effect::Grant(own, permission) if own == reference => {
                        role.permissions.remove(permission)
                    }
                    Effect::Revoke(own, permission)
                        if own == reference && org.is_catalogued(permission) =>
                    {
                        role.permissions.insert(permission)
                    }
                    _ => {}
                }
            }
        }
    }
}

fn defer_team_change(desired: &mut DesiredState<'_>, reference: TeamRef) {
    let team = &mut desired.teams[reference];
    match reference.live() {
        None => team.defer(),
        Some(live) => team.keep_settings(&desired.org.teams()[live]),
    }
}

fn defer_account_change(desired: &mut DesiredState<'_>, principal: Principal, action: Verb) {
    let principals = &mut desired.principals;
    match (action, principal) {
        (Verb::Create, Principal::NewAccount(new)) => {
            principals.new_accounts[new].is_deferred = true
        }
        (Verb::Enable, Principal::Account(account)) => {
            principals
                .desired_statuses
                .insert(account, DesiredStatus::NotYetEnabled);
        }
        (Verb::Disable, Principal::Account(account)) => {
            principals.desired_statuses.remove(&account);
            principals.leavers_left_enabled.insert(principal);
        }
        (Verb::Invite, Principal::Account(account)) => {
            desired.users.to_invite.retain(|&other| other != account)
        }
        _ => {}
    }
}

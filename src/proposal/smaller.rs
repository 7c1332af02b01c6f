//! Takes a held change out of the wanted org, which is then planned like any other.

use crate::model::{Holder, Kind, Place, RoleRef, TeamRef, set_in_order};
use crate::operation::{Effect, Operation, Sign, Verb};
use crate::resolve::{AccountFate, Roster, Wanted};
use crate::text::sorted;

/// Makes the wanted org agree with the live one where this operation would change it.
pub fn put_off(wanted: &mut Wanted<'_>, operation: &Operation<'_>) {
    let action = operation.key.action;
    match (operation.place, operation.holder) {
        (Some(place), Some(holder)) => put_off_membership(wanted, place, holder, action),
        (Some(Place::Role(role)), None) => put_off_role_change(wanted, role, operation),
        (Some(Place::Team(team)), None) => put_off_team_change(wanted, team, action),
        (None, Some(holder)) => put_off_account_change(wanted, holder, action),
        (None, None) => {}
    }
}

fn put_off_membership(wanted: &mut Wanted<'_>, place: Place, holder: Holder, action: Verb) {
    let is_in_now = action.sign() == Sign::Takes;
    match (place, holder, action) {
        (_, Holder::Attribute(attribute), _) => {
            set_in_order(&mut wanted.mappings_mut(place).wanted, attribute, is_in_now)
        }
        (Place::Team(team), _, Verb::Promote | Verb::Demote) => {
            wanted.teams[team].admins.set(holder, is_in_now)
        }
        _ => wanted.roster_mut(place).set(holder, is_in_now),
    }
}

fn put_off_role_change(wanted: &mut Wanted<'_>, reference: RoleRef, operation: &Operation<'_>) {
    let (org, role) = (wanted.org, &mut wanted.roles[reference]);
    match (operation.key.action, reference.live()) {
        (Verb::Create, _) => role.put_off(),
        _ if role.standing.is_put_off => {}
        (Verb::Delete, Some(live)) => {
            role.standing.deletion = None;
            role.permissions.clone_from(&org.grants[live]);
            role.roster = Roster::unchanged(&org.members[live]);
            role.roster
                .follow_users(Kind::Role, &role.standing, &wanted.holders, &[]);
        }
        (Verb::Update, Some(live)) => {
            role.name.clone_from(&org.roles[live].name);
            role.receives_from = sorted(&org.roles[live].receives_from);
        }
        (action, _) => {
            if matches!(action, Verb::Restrict | Verb::Unrestrict) {
                role.restrictions.wanted = role.restrictions.live;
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

fn put_off_team_change(wanted: &mut Wanted<'_>, reference: TeamRef, action: Verb) {
    let team = &mut wanted.teams[reference];
    match (action, reference.live()) {
        (_, None) => team.put_off(),
        (Verb::Delete, _) => team.standing.deletion = None,
        (_, Some(live)) => team.keep_settings(&wanted.org.teams()[live]),
    }
}

fn put_off_account_change(wanted: &mut Wanted<'_>, holder: Holder, action: Verb) {
    let holders = &mut wanted.holders;
    match (action, holder) {
        (Verb::Create, Holder::NewAccount(new)) => holders.new_accounts[new].is_put_off = true,
        (Verb::Enable, Holder::Account(account)) => {
            holders.fates.insert(account, AccountFate::NotYetEnabled);
        }
        (Verb::Disable, Holder::Account(account)) => {
            holders.fates.remove(&account);
            holders.leaving_enabled.insert(holder);
        }
        (Verb::Invite, Holder::Account(account)) => {
            wanted.users.reminded.retain(|&other| other != account)
        }
        _ => {}
    }
}

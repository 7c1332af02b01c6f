//! Finds the roles, people and teams that no file lists.

use crate::config::Membership;
use crate::diff::teams::team_size;
use crate::model::{AccountIx, Kind, Principal, Privileges};
use crate::resolve::DesiredState;
use crate::resolve::roles::DesiredRole;
use crate::text::{Phrase, name, phrase, quoted};

/// Something in the org that no file lists.
pub struct Unlisted {
    pub kind: Kind,
    pub name: String,
    /// A description of who has which access through it. `None` if it gives no access.
    pub access: Option<Phrase>,
    /// The text to show when `access` is `None`.
    pub if_idle: &'static str,
    pub is_privileged: bool,
    /// True if `watch` covers this kind, so that it counts as drift.
    pub is_watched: bool,
}

/// Returns everything that no file lists and the plan does not prune, the most urgent first.
pub fn unlisted(desired: &DesiredState<'_>) -> Vec<Unlisted> {
    let mut unlisted = roles(desired);
    unlisted.extend(users(desired));
    unlisted.extend(teams(desired));
    unlisted.sort_by_key(|unlisted| (unlisted.access.is_none(), !unlisted.is_privileged));
    unlisted
}

/// Returns the unlisted custom roles that the plan does not delete.
fn roles(desired: &DesiredState<'_>) -> Vec<Unlisted> {
    let (mut unlisted, privileges) = (Vec::new(), desired.privileges());
    for role in desired
        .roles
        .live
        .iter()
        .filter(|role| role.management.is_unlisted && !role.management.is_deleted())
    {
        let (sensitive, members) = (
            &role.permissions & &privileges.privileged,
            &role.members.after,
        );
        let mut access = phrase!(
            "given to {}",
            Phrase::some_of(
                members
                    .iter()
                    .map(|&principal| name(desired.principals.label(principal))),
                5
            )
        );
        if !sensitive.is_empty() {
            access.push(phrase!(
                ", with {}",
                Privileges::names(desired.org, &sensitive, 3)
            ));
        }
        unlisted.push(Unlisted {
            kind: Kind::Role,
            name: role.name.clone(),
            access: (!members.is_empty()).then_some(access),
            if_idle: "not in use",
            is_privileged: !sensitive.is_empty(),
            is_watched: desired.config.watch.roles,
        });
    }
    unlisted
}

/// Returns the enabled people whom no file names.
fn users(desired: &DesiredState<'_>) -> Vec<Unlisted> {
    let org = desired.org;
    let sensitive = desired.privileges().privileged;
    let one = |&account: &AccountIx| {
        let theirs = org.roles_of[account]
            .iter()
            .map(|&role| &desired.roles.live[role]);
        let kept: Vec<_> = theirs
            .filter(|role| role.members.has(Principal::Account(account)))
            .collect();
        Unlisted {
            kind: Kind::User,
            name: desired.principals.account_index.label(account).to_owned(),
            access: (!kept.is_empty()).then(|| {
                phrase!(
                    "has {}",
                    Phrase::some_of(kept.iter().map(|role| quoted(&role.name)), 5)
                )
            }),
            if_idle: if org.roles_of[account].is_empty() {
                "has no role"
            } else {
                "has only roles that the files take away"
            },
            is_privileged: kept
                .iter()
                .any(|role| !role.permissions.is_disjoint(&sensitive)),
            is_watched: desired.config.watch.users,
        }
    };
    desired.users.unlisted.iter().map(one).collect()
}

/// Returns the unlisted teams that the plan does not delete.
fn teams(desired: &DesiredState<'_>) -> Vec<Unlisted> {
    let staying = desired
        .teams
        .iter()
        .filter(|(_, team)| team.management.is_unlisted && team.management.deletion.is_none());
    staying
        .map(|(reference, team)| Unlisted {
            kind: Kind::Team,
            name: team.handle.clone(),
            access: Some(team_size(desired, reference))
                .filter(|&size| size > 0)
                .map(|size| phrase!("has {}", Phrase::count(size, "member"))),
            if_idle: "not in use",
            is_privileged: false,
            is_watched: desired.config.watch.teams,
        })
        .collect()
}

/// Returns the privileged roles that someone could be given in Datadog without that showing as drift.
pub fn unchecked_roles(desired: &DesiredState<'_>) -> Vec<String> {
    let privileged = desired.privileges().privileged;
    let is_unchecked = |role: &&DesiredRole<'_>| {
        let is_covered = role
            .members
            .membership
            .is_some_and(|membership| membership != Membership::Additive);
        role.management.is_selected && !is_covered && !role.permissions.is_disjoint(&privileged)
    };
    let roles = desired
        .roles
        .values()
        .filter(|_| !desired.scope.only_expired);
    roles
        .filter(is_unchecked)
        .map(|role| role.name.clone())
        .collect()
}

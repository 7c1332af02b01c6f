//! The access through roles that a plan knowingly leaves.

use std::collections::BTreeSet;

use super::changes::{Action, RoleChange};
use crate::config::Membership;
use crate::diagnostic::{Code, Diagnostics};
use crate::model::{Kind, Principal, Privileges};
use crate::operation::Unlisted;
use crate::resolve::DesiredState;
use crate::resolve::roles::DesiredRole;
use crate::text::{Phrase, name, phrase, quoted};

/// The custom roles that no file lists and that stay.
pub fn unlisted(desired: &DesiredState<'_>) -> Vec<Unlisted> {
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
            "held by {}",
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

/// Someone who is taken out of every list looks gone, and keeps the roles whose members the files do not manage.
pub fn note_what_leavers_keep(
    desired: &DesiredState<'_>,
    changes: &[RoleChange],
    diagnostics: &mut Diagnostics,
) {
    let mut leavers: BTreeSet<Principal> = BTreeSet::new();
    for change in changes {
        if let Action::Remove(principal) = change.action {
            leavers.insert(principal);
        }
        if change.action == Action::Delete {
            leavers.extend(desired.org.members_of(change.role));
        }
    }
    leavers.retain(|&leaver| desired.principals.is_enabled_after(leaver));
    if leavers.is_empty() {
        return;
    }
    let accounts = leavers.into_iter().filter_map(|leaver| leaver.account());
    for account in desired
        .principals
        .account_index
        .unnamed(accounts, desired.config)
    {
        let principal = Principal::Account(account);
        let roles = desired
            .principals
            .roles_before(principal)
            .iter()
            .map(|&role| &desired.roles.live[role]);
        let kept: Vec<Phrase> = roles
            .filter(|role| role.members.has(principal))
            .map(|role| quoted(&role.name))
            .collect();
        if !kept.is_empty() {
            diagnostics.note(
                Code::StillHolds,
                phrase!(
                    "{} is in no list of members, but still holds {}",
                    name(desired.principals.label(principal)),
                    Phrase::some_of(kept, 10)
                ),
            );
        }
    }
}

/// The privileged roles that anyone could be given in Datadog without any file showing it as drift.
pub fn unchecked(desired: &DesiredState<'_>) -> Vec<String> {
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

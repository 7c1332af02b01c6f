//! The access through roles that a plan knowingly leaves.

use std::collections::BTreeSet;

use super::changes::{Action, RoleChange};
use crate::config::Membership;
use crate::model::{Holder, Kind, Privileges};
use crate::operation::Unlisted;
use crate::problem::{Code, Findings};
use crate::resolve::Wanted;
use crate::resolve::roles::WantedRole;
use crate::text::{Phrase, name, phrase, quoted};

/// The custom roles that no file lists and that stay.
pub fn unlisted(wanted: &Wanted<'_>) -> Vec<Unlisted> {
    let (mut unlisted, privileges) = (Vec::new(), wanted.privileges());
    for role in wanted
        .roles
        .live
        .iter()
        .filter(|role| role.standing.is_unlisted && !role.standing.is_deleted())
    {
        let (sensitive, members) = (
            &role.permissions & &privileges.privileged,
            &role.roster.members,
        );
        let mut access = phrase!(
            "held by {}",
            Phrase::some_of(
                members
                    .iter()
                    .map(|&holder| name(wanted.holders.label(holder))),
                5
            )
        );
        if !sensitive.is_empty() {
            access.push(phrase!(
                ", with {}",
                Privileges::names(wanted.org, &sensitive, 3)
            ));
        }
        unlisted.push(Unlisted {
            kind: Kind::Role,
            name: role.name.clone(),
            access: (!members.is_empty()).then_some(access),
            if_idle: "not in use",
            is_privileged: !sensitive.is_empty(),
            is_watched: wanted.description.watch.roles,
        });
    }
    unlisted
}

/// Someone who is taken out of every list looks gone, and keeps the roles whose members the files do not manage.
pub fn note_what_leavers_keep(
    wanted: &Wanted<'_>,
    changes: &[RoleChange],
    findings: &mut Findings,
) {
    let mut leavers: BTreeSet<Holder> = BTreeSet::new();
    for change in changes {
        if let Action::Remove(holder) = change.action {
            leavers.insert(holder);
        }
        if change.action == Action::Delete {
            leavers.extend(wanted.org.members_of(change.role));
        }
    }
    leavers.retain(|&leaver| wanted.holders.is_enabled_after(leaver));
    if leavers.is_empty() {
        return;
    }
    let accounts = leavers.into_iter().filter_map(|leaver| leaver.account());
    for account in wanted.holders.people.unnamed(accounts, wanted.description) {
        let holder = Holder::Account(account);
        let roles = wanted
            .holders
            .roles_before(holder)
            .iter()
            .map(|&role| &wanted.roles.live[role]);
        let kept: Vec<Phrase> = roles
            .filter(|role| role.roster.has(holder))
            .map(|role| quoted(&role.name))
            .collect();
        if !kept.is_empty() {
            findings.note(
                Code::StillHolds,
                phrase!(
                    "{} is in no list of members, but still holds {}",
                    name(wanted.holders.label(holder)),
                    Phrase::some_of(kept, 10)
                ),
            );
        }
    }
}

/// The privileged roles that anyone could be given in Datadog without any file showing it as drift.
pub fn unchecked(wanted: &Wanted<'_>) -> Vec<String> {
    let privileged = wanted.privileges().privileged;
    let is_unchecked = |role: &&WantedRole<'_>| {
        let is_covered = role
            .roster
            .membership
            .is_some_and(|membership| membership != Membership::Additive);
        role.standing.is_selected && !is_covered && !role.permissions.is_disjoint(&privileged)
    };
    let roles = wanted.roles.values().filter(|_| !wanted.scope.only_expired);
    roles
        .filter(is_unchecked)
        .map(|role| role.name.clone())
        .collect()
}

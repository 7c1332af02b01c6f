//! Chooses the next edit for each role whose entry differs from the live role.

use std::collections::{BTreeMap, HashSet};

use super::roles_and_teams::{accept_existence, accept_name, list_unlisted};
use super::round::{Owner, Round};
use super::{members, permissions};
use crate::config::edit::NewValue;
use crate::config::{Config, MemberRef, RoleEntry};
use crate::diff::roles::{self as diff, Action};
use crate::model::{Kind, PermissionIx, Principal, RoleOrTeam, RoleRef};
use crate::resolve::DesiredState;
use crate::resolve::roles::text_of;
use crate::text::sorted;

/// How one role differs. "Extra" means only in Datadog, and "missing" means only in the files.
#[derive(Default)]
struct Drift {
    has_other_settings: bool,
    extra_permissions: Vec<PermissionIx>,
    missing_permissions: Vec<PermissionIx>,
    extra_members: Vec<Principal>,
    missing_members: Vec<Principal>,
}

fn drift(desired: &DesiredState<'_>) -> BTreeMap<RoleRef, Drift> {
    let mut roles: BTreeMap<RoleRef, Drift> = BTreeMap::new();
    for change in diff::changes(desired) {
        let drift = roles.entry(change.role).or_default();
        match change.action {
            Action::Create | Action::Delete => {}
            Action::Update => drift.has_other_settings = true,
            Action::Revoke(permission) => drift.extra_permissions.push(permission),
            Action::Grant(permission) => drift.missing_permissions.push(permission),
            Action::Remove(principal) => drift.extra_members.push(principal),
            Action::Add(principal) => drift.missing_members.push(principal),
        }
    }
    for watched in crate::checks::watched(desired) {
        if let Some(drift) = watched
            .role_or_team
            .role()
            .map(|role| roles.entry(role).or_default())
        {
            if watched.is_extra {
                drift.extra_members.push(watched.principal)
            } else {
                drift.missing_members.push(watched.principal)
            }
        }
    }
    let mapped = crate::diff::saml::changes(desired)
        .into_iter()
        .filter_map(|change| change.role_or_team.role());
    for role in mapped.chain(crate::diff::logs::changes(desired)) {
        roles.entry(role).or_default();
    }
    roles
}

/// Makes this round's edits to roles.
pub fn edit(round: &mut Round<'_>) {
    let desired = round.desired;
    let roles = &desired.roles;
    let text = |round: &Round<'_>, role_or_team: RoleOrTeam| {
        let mut text = text_of(
            role_or_team.role()?.live()?,
            false,
            desired.principals.account_index,
            &round.catalogue,
            round.saml,
        );
        round.drop_leavers(&mut text.members);
        Some(text)
    };
    if list_unlisted(round, Kind::Role, text) {
        return;
    }
    let mut listed: Vec<_> = drift(desired)
        .into_iter()
        .filter_map(|(role, drift)| Some((role, roles[role].entry?, drift)))
        .collect();
    // Edit parent roles first, because those edits may also remove the differences in their child roles.
    listed.sort_by_cached_key(|(_, entry, _)| ancestors(desired.config, entry).len());
    let mut edited: HashSet<&str> = HashSet::new();
    for (role, entry, drift) in listed {
        let must_wait = !ancestors(desired.config, entry).is_disjoint(&edited);
        if !must_wait
            && round.may_edit(Kind::Role, &roles[role].name)
            && edit_role(round, role, entry, &drift)
        {
            edited.insert(&entry.name.value);
        }
    }
}

fn ancestors<'a>(config: &'a Config, entry: &'a RoleEntry) -> HashSet<&'a str> {
    let (mut found, mut waiting) = (HashSet::new(), vec![entry]);
    while let Some(entry) = waiting.pop() {
        for parent in entry
            .extends
            .iter()
            .filter(|parent| found.insert(parent.value.as_str()))
        {
            waiting.extend(
                config
                    .roles
                    .iter()
                    .find(|other| other.name.value == parent.value),
            );
        }
    }
    found
}

/// Makes at most one edit to the role. Additions come before removals, so that a YAML block list does not become `[]`
/// in between.
fn edit_role(round: &mut Round<'_>, role: RoleRef, entry: &RoleEntry, drift: &Drift) -> bool {
    let (role_or_team, named) = (
        round.desired.role_or_team(RoleOrTeam::Role(role)),
        entry.as_role_or_team(),
    );
    if let Some(is_edited) = accept_existence(round, &role_or_team, named) {
        return is_edited;
    }
    let (owner, desired_members) = (
        Owner::of(role_or_team.reference, named),
        role_or_team.members,
    );
    let entries: Vec<&MemberRef> = named.member_lines().collect();
    accept_name(round, &role_or_team, named)
        || (drift.has_other_settings && accept_sources(round, role, entry))
        || super::logs::accept(round, role, entry)
        || super::saml::accept(round, &role_or_team, named)
        || permissions::accept_extra(round, &owner, entry, &drift.extra_permissions)
        || permissions::accept_missing(round, &owner, entry, &drift.missing_permissions)
        || members::accept_extra(
            round,
            &owner,
            "members",
            desired_members,
            &drift.extra_members,
        )
        || members::accept_missing(round, &owner, "members", &entries, &drift.missing_members)
}

fn accept_sources(round: &mut Round<'_>, role: RoleRef, entry: &RoleEntry) -> bool {
    let desired = round.desired;
    let live = role
        .live()
        .map(|role| sorted(&desired.org.roles[role].receives_from));
    let Some(live) = live.filter(|live| *live != desired.roles[role].receives_from) else {
        return false;
    };
    let result = round.editor.set(
        entry.at,
        "receives_permissions_from",
        NewValue::List(NewValue::texts(&live)),
    );
    round.attempt(
        result,
        entry.name.at,
        format!(
            "\"{}\" receives permissions from another role in Datadog",
            entry.name.value
        ),
    )
}

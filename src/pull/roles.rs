//! For each role, the next edit that undoes some of its planned changes.

use std::collections::{BTreeMap, HashSet};

use super::places::{accept_existence, accept_name, list_unlisted};
use super::round::{Owner, Round};
use super::{members, permissions};
use crate::config::{Description, MemberRef, RoleEntry};
use crate::diff::roles::{self as diff, Action};
use crate::model::{Holder, Kind, PermissionIx, Place, RoleRef};
use crate::resolve::Wanted;
use crate::resolve::roles::text_of;
use crate::text::sorted;

/// How one role differs, from Datadog's side.
#[derive(Default)]
struct Drift {
    has_other_settings: bool,
    extra_permissions: Vec<PermissionIx>,
    missing_permissions: Vec<PermissionIx>,
    extra_members: Vec<Holder>,
    missing_members: Vec<Holder>,
}

fn drift(wanted: &Wanted<'_>) -> BTreeMap<RoleRef, Drift> {
    let mut roles: BTreeMap<RoleRef, Drift> = BTreeMap::new();
    for change in diff::changes(wanted) {
        let drift = roles.entry(change.role).or_default();
        match change.action {
            Action::Create | Action::Delete => {}
            Action::Update => drift.has_other_settings = true,
            Action::Revoke(permission) => drift.extra_permissions.push(permission),
            Action::Grant(permission) => drift.missing_permissions.push(permission),
            Action::Remove(holder) => drift.extra_members.push(holder),
            Action::Add(holder) => drift.missing_members.push(holder),
        }
    }
    for watched in crate::diff::watched(wanted) {
        if let Some(drift) = watched
            .place
            .role()
            .map(|role| roles.entry(role).or_default())
        {
            if watched.is_extra {
                drift.extra_members.push(watched.holder)
            } else {
                drift.missing_members.push(watched.holder)
            }
        }
    }
    let mapped = crate::diff::saml::changes(wanted)
        .into_iter()
        .filter_map(|change| change.place.role());
    for role in mapped.chain(crate::diff::logs::changes(wanted)) {
        roles.entry(role).or_default();
    }
    roles
}

/// Makes this round's edits to roles.
pub fn edit(round: &mut Round<'_>) {
    let wanted = round.wanted;
    let roles = &wanted.roles;
    let text = |round: &Round<'_>, place: Place| {
        Some(text_of(
            place.role()?.live()?,
            false,
            wanted.holders.people,
            &round.catalogue,
        ))
    };
    if list_unlisted(round, Kind::Role, text) {
        return;
    }
    let mut listed: Vec<_> = drift(wanted)
        .into_iter()
        .filter_map(|(role, drift)| Some((role, roles[role].entry?, drift)))
        .collect();
    // A role waits for those that it extends, whose edits may settle its own differences.
    listed.sort_by_cached_key(|(_, entry, _)| ancestors(wanted.description, entry).len());
    let mut edited: HashSet<&str> = HashSet::new();
    for (role, entry, drift) in listed {
        let must_wait = !ancestors(wanted.description, entry).is_disjoint(&edited);
        if !must_wait
            && round.may_edit(Kind::Role, &roles[role].name)
            && edit_role(round, role, entry, &drift)
        {
            edited.insert(&entry.name.value);
        }
    }
}

fn ancestors<'a>(description: &'a Description, entry: &'a RoleEntry) -> HashSet<&'a str> {
    let (mut found, mut waiting) = (HashSet::new(), vec![entry]);
    while let Some(entry) = waiting.pop() {
        for parent in entry
            .extends
            .iter()
            .filter(|parent| found.insert(parent.value.as_str()))
        {
            waiting.extend(
                description
                    .roles
                    .iter()
                    .find(|other| other.name.value == parent.value),
            );
        }
    }
    found
}

/// Additions come before removals, so that a block list is not emptied into `[]` on the way.
fn edit_role(round: &mut Round<'_>, role: RoleRef, entry: &RoleEntry, drift: &Drift) -> bool {
    let (place, named) = (round.wanted.place(Place::Role(role)), entry.named());
    if let Some(is_edited) = accept_existence(round, &place, named) {
        return is_edited;
    }
    let (owner, roster) = (Owner::of(place.place, named), place.roster);
    let entries: Vec<&MemberRef> = named.people().collect();
    accept_name(round, &place, named)
        || (drift.has_other_settings && accept_sources(round, role, entry))
        || super::logs::accept(round, role, entry)
        || super::saml::accept(round, &place, named)
        || permissions::accept_extra(round, &owner, entry, &drift.extra_permissions)
        || permissions::accept_missing(round, &owner, entry, &drift.missing_permissions)
        || members::accept_extra(round, &owner, "members", roster, &drift.extra_members)
        || members::accept_missing(round, &owner, "members", &entries, &drift.missing_members)
}

fn accept_sources(round: &mut Round<'_>, role: RoleRef, entry: &RoleEntry) -> bool {
    let wanted = round.wanted;
    let live = role
        .live()
        .map(|role| sorted(&wanted.org.roles[role].receives_from));
    let Some(live) = live.filter(|live| *live != wanted.roles[role].receives_from) else {
        return false;
    };
    let result = round
        .editor
        .set(entry.at, "receives_permissions_from", &live);
    round.attempt(
        result,
        entry.name.at,
        format!(
            "\"{}\" receives permissions from another role in Datadog",
            entry.name.value
        ),
    )
}

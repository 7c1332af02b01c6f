//! For each role, the next edit that undoes some of its planned changes.

use std::collections::{BTreeMap, HashSet};

use super::round::{Owner, Round};
use super::{members, permissions};
use crate::config::{Description, MemberRef, RoleEntry, flattened};
use crate::diff::roles::{self as diff, Action};
use crate::model::{Holder, PermissionIx, RoleIx, RoleRef};
use crate::operation::{Kind, Thing};
use crate::problem::{Problem, Span};
use crate::resolve::roles::text_of;
use crate::resolve::{Found, Wanted};
use crate::text::{composed, some_of, sorted, wildcard_match};

/// How one role differs, from Datadog's side.
#[derive(Default)]
struct Drift {
    is_missing: bool,
    is_marked_for_deletion: bool,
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
            Action::Create => drift.is_missing = true,
            Action::Delete => drift.is_marked_for_deletion = true,
            Action::Update => drift.has_other_settings = true,
            Action::Revoke(permission) => drift.extra_permissions.push(permission),
            Action::Grant(permission) => drift.missing_permissions.push(permission),
            Action::Remove(holder) => drift.extra_members.push(holder),
            Action::Add(holder) => drift.missing_members.push(holder),
        }
    }
    let mapped = crate::diff::saml::changes(wanted)
        .into_iter()
        .map(|change| change.role);
    for role in mapped.chain(crate::diff::logs::changes(wanted)) {
        roles.entry(role).or_default();
    }
    roles
}

/// Makes this round's edits to roles.
pub fn edit(round: &mut Round<'_>) {
    let wanted = round.wanted;
    let roles = &wanted.roles.table;
    let in_doubt: Vec<RoleIx> = roles
        .new
        .keys()
        .filter_map(|new| possible_rename(wanted, RoleRef::New(new)))
        .collect();
    let is_to_list = |role: &RoleIx| {
        let live = &roles.live[*role];
        let is_drift = live.is_pruned() || (live.is_unlisted && wanted.description.watch.roles);
        is_drift && !in_doubt.contains(role) && round.may_edit(Kind::Role, &live.name)
    };
    let unlisted: Vec<RoleIx> = roles.live.keys().filter(is_to_list).collect();
    if !unlisted.is_empty() && list(round, &unlisted) {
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

/// Adds entries for roles that no file lists.
fn list(round: &mut Round<'_>, roles: &[RoleIx]) -> bool {
    let people = round.wanted.holders.people;
    let texts: Vec<_> = roles
        .iter()
        .map(|&role| text_of(role, false, people, &round.catalogue))
        .collect();
    let mark = |&role: &RoleIx| {
        (
            Thing::Role(RoleRef::Live(role)),
            "roles".to_owned(),
            String::new(),
        )
    };
    let is_first_try = roles.iter().all(|role| round.tried.insert(mark(role)));
    if is_first_try && round.editor.append_entries("roles", &texts).is_ok() {
        return true;
    }
    let names = some_of(texts.iter().map(|text| &text.name), 5);
    let message = format!("no file lists {names}, and there is no plain list of roles to add to");
    round.undecided.push(Problem::new(
        message,
        "add what `ddroles export --role NAME` prints",
    ));
    false
}

/// Additions come before removals, so that a block list is not emptied into `[]` on the way.
fn edit_role(round: &mut Round<'_>, role: RoleRef, entry: &RoleEntry, drift: &Drift) -> bool {
    if drift.is_missing {
        return drop_role(round, role, entry);
    }
    if drift.is_marked_for_deletion {
        let result = round.editor.remove_key(entry.at, "delete");
        return round.attempt(
            result,
            entry.name.at,
            format!(
                "\"{}\" is marked for deletion, but exists",
                entry.name.value
            ),
        );
    }
    let owner = Owner {
        thing: Thing::Role(role),
        name: &entry.name,
        at: entry.at,
    };
    let roster = &round.wanted.roles.table[role].roster;
    let entries: Vec<&MemberRef> = entry.members.iter().flatten().collect();
    (drift.has_other_settings && accept_settings(round, role, entry))
        || super::logs::accept(round, role, entry)
        || super::saml::accept(round, &owner, role, entry)
        || permissions::accept_extra(round, &owner, entry, &drift.extra_permissions)
        || permissions::accept_missing(round, &owner, entry, &drift.missing_permissions)
        || members::accept_extra(round, &owner, "members", roster, &drift.extra_members)
        || members::accept_missing(round, &owner, &entries, &drift.missing_members)
}

/// Where `extends`, a copy that is still to be made, or the policy relies on a role's name.
fn mention_of(wanted: &Wanted<'_>, name: &str) -> Option<Span> {
    let description = wanted.description;
    let is_only_match = |pattern: &str| {
        let mut others = wanted
            .roles
            .table
            .values()
            .filter(|other| other.name != name);
        wildcard_match(pattern, name) && !others.any(|other| wildcard_match(pattern, &other.name))
    };
    let missing = wanted.roles.table.new.iter().filter_map(|role| role.entry);
    let sources = missing.flat_map(|entry| &entry.clone_from);
    let mut parents = description
        .roles
        .iter()
        .flat_map(|entry| &entry.extends)
        .chain(sources);
    let in_policy = || {
        description
            .policy
            .role_names()
            .find(|rule| is_only_match(&rule.value))
    };
    parents
        .find(|parent| parent.value == name)
        .or_else(in_policy)
        .map(|text| text.at)
}

/// The unlisted role that a missing one may have become. Listed anew, it would lose its entry's end dates.
fn possible_rename(wanted: &Wanted<'_>, missing: RoleRef) -> Option<RoleIx> {
    let role = &wanted.roles.table[missing];
    let mut timed: Vec<Holder> = role
        .roster
        .expiries
        .iter()
        .map(|expiry| expiry.holder)
        .collect();
    let entries = flattened(
        role.entry?.members.as_deref().unwrap_or_default(),
        &wanted.description.groups,
    );
    for member in entries.filter(|member| member.until.is_some()) {
        if let Found::One(account) = wanted.holders.people.find(&member.who) {
            timed.push(Holder::Account(account));
        }
    }
    let mut held = timed
        .iter()
        .flat_map(|&holder| wanted.holders.roles_before(holder))
        .copied();
    diff::lookalike(wanted, missing)
        .or_else(|| held.find(|&role| wanted.roles.table.live[role].is_pruned()))
}

fn drop_role(round: &mut Round<'_>, role: RoleRef, entry: &RoleEntry) -> bool {
    let wanted = round.wanted;
    let difference = format!("\"{}\" does not exist in Datadog", entry.name.value);
    if let Some(old) = possible_rename(wanted, role) {
        let help = format!(
            "it may have been renamed to \"{}\": if so, write that name, and otherwise remove the role",
            wanted.org.roles[old].name
        );
        round.decline(entry.name.at, difference, help);
        return false;
    }
    if let Some(mention) = mention_of(wanted, &entry.name.value) {
        round.decline(
            mention,
            difference,
            "decide what this should name instead, then pull again",
        );
        return false;
    }
    let result = round.editor.remove_items(&[entry.at]);
    round.attempt(result, entry.name.at, difference)
}

fn accept_settings(round: &mut Round<'_>, role: RoleRef, entry: &RoleEntry) -> bool {
    let (wanted, name) = (round.wanted, &entry.name);
    let Some(live) = role.live().map(|role| &wanted.org.roles[role]) else {
        return false;
    };
    if diff::old_name(wanted, role).is_none() {
        let result = round.editor.set(
            entry.at,
            "receives_permissions_from",
            &sorted(&live.receives_from),
        );
        return round.attempt(
            result,
            name.at,
            format!(
                "\"{}\" receives permissions from another role in Datadog",
                name.value
            ),
        );
    }
    let difference = format!("\"{}\" is named \"{}\" in Datadog", name.value, live.name);
    let clashes = |other: &&RoleEntry| {
        other.name.value == composed(&live.name) && (other.id.is_none() || entry.id.is_none())
    };
    let taken = wanted
        .description
        .roles
        .iter()
        .find(clashes)
        .map(|other| other.name.at);
    if let Some(mention) = mention_of(wanted, &name.value).or(taken) {
        round.decline(
            mention,
            difference,
            "this depends on the name too: change both by hand",
        );
        return false;
    }
    let result = round
        .editor
        .set(entry.at, "name", std::slice::from_ref(&live.name));
    // Left behind, it is harmless: a role is never renamed from its own name.
    if result.is_ok()
        && entry
            .renamed_from
            .iter()
            .all(|old| old.value == composed(&live.name))
    {
        let _ = round.editor.remove_key(entry.at, "renamed_from");
    }
    round.attempt(result, name.at, difference)
}

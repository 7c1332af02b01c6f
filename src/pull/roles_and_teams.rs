//! The edits that roles and teams share: adding an entry, removing an entry, removing `delete`, and renaming.

use std::collections::HashSet;

use super::round::Round;
use crate::config::RoleOrTeamEntry;
use crate::config::edit::NewValue;
use crate::config::write::EntryText;
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{Kind, RoleOrTeam};
use crate::resolve::{DesiredRoleOrTeam, DesiredState};
use crate::text::{Phrase, composed, wildcard_match};

/// Adds entries for the unlisted roles or teams that count as drift. Returns true if it added any.
pub fn list_unlisted<T: EntryText>(
    round: &mut Round<'_>,
    kind: Kind,
    text: impl Fn(&Round<'_>, RoleOrTeam) -> Option<T>,
) -> bool {
    let desired = round.desired;
    let of_kind = || {
        desired
            .roles_and_teams()
            .filter(|role_or_team| role_or_team.kind() == kind)
    };
    let in_doubt: HashSet<RoleOrTeam> = of_kind()
        .filter(DesiredRoleOrTeam::is_created)
        .flat_map(|missing| round.rename_candidates.possible_renames(&missing))
        .collect();
    // Skip names that an entry has now. If that entry is renamed, a later round can use the name.
    let taken: HashSet<&str> = desired
        .config
        .entries(kind)
        .iter()
        .map(|entry| entry.name.value.as_str())
        .collect();
    let is_to_list = |role_or_team: &DesiredRoleOrTeam<'_>| {
        let is_drift = role_or_team.management.is_pruned()
            || (role_or_team.management.is_unlisted && desired.config.watch.has(kind));
        is_drift
            && !in_doubt.contains(&role_or_team.reference)
            && round.may_edit(kind, role_or_team.name)
    };
    let (clashing, unlisted): (Vec<DesiredRoleOrTeam<'_>>, Vec<DesiredRoleOrTeam<'_>>) = of_kind()
        .filter(is_to_list)
        .partition(|role_or_team| taken.contains(&*composed(role_or_team.name)));
    for role_or_team in clashing {
        let message = format!(
            "no file lists {} with the id {}, and another entry has its name",
            role_or_team.display_name(),
            role_or_team.live.map_or("", |live| live.id)
        );
        round.undecided.push(Diagnostic::new(
            message,
            "give that entry its `id`, and list this one with its own",
        ));
    }
    if unlisted.is_empty() {
        return false;
    }
    let texts = Vec::from_iter(
        unlisted
            .iter()
            .filter_map(|role_or_team| text(round, role_or_team.reference)),
    );
    let is_first_try = unlisted.iter().all(|role_or_team| {
        round.tried.insert((
            role_or_team.reference.into(),
            kind.section().to_owned(),
            String::new(),
        ))
    });
    if is_first_try && round.editor.append_entries(kind.section(), &texts).is_ok() {
        return true;
    }
    let (names, section) = (
        Phrase::some_of(unlisted.iter().map(DesiredRoleOrTeam::display_name), 5),
        kind.section(),
    );
    let message =
        format!("no file lists {names}, and there is no plain list of {section} to add to");
    round.undecided.push(Diagnostic::new(
        message,
        format!("write `{section}: []` in a file, and pull again"),
    ));
    false
}

/// Removes an entry whose role or team is not in Datadog, or removes `delete` if it still is. Returns whether an edit
/// was made, or `None` if neither case applies.
pub fn accept_existence(
    round: &mut Round<'_>,
    role_or_team: &DesiredRoleOrTeam<'_>,
    entry: RoleOrTeamEntry<'_>,
) -> Option<bool> {
    if entry.delete {
        let result = round.editor.remove_key(entry.at, "delete");
        return Some(round.attempt(
            result,
            entry.name.at,
            format!(
                "{} is marked for deletion, but exists",
                entry.display_name()
            ),
        ));
    }
    if role_or_team.live.is_some() {
        return None;
    }
    let difference = format!("{} does not exist in Datadog", entry.display_name());
    if let Some(&other) = round
        .rename_candidates
        .possible_renames(role_or_team)
        .first()
    {
        let help = format!(
            "it may have been renamed to \"{}\": if so, write that name, and otherwise remove the {}",
            round.desired.role_or_team(other).name,
            entry.kind.noun()
        );
        round.decline(entry.name.at, difference, help);
        return Some(false);
    }
    if let Some(reference) = reference_to(round.desired, entry) {
        round.decline(
            reference,
            difference,
            "decide what this should name instead, then pull again",
        );
        return Some(false);
    }
    let result = round.editor.remove_items(&[entry.at]);
    Some(round.attempt(result, entry.name.at, difference))
}

/// Gives an entry the name that its role or team has in Datadog.
pub fn accept_name(
    round: &mut Round<'_>,
    role_or_team: &DesiredRoleOrTeam<'_>,
    entry: RoleOrTeamEntry<'_>,
) -> bool {
    let Some(live) = role_or_team
        .live
        .filter(|live| live.name != role_or_team.name)
    else {
        return false;
    };
    let (kind, name) = (entry.kind, entry.kind.comparable(live.name));
    let difference = format!(
        "{} is named \"{}\" in Datadog",
        entry.display_name(),
        live.name
    );
    let may_be_duplicates = |other: &RoleOrTeamEntry<'_>| {
        kind == Kind::Role && other.id.is_some() && entry.id.is_some()
    };
    let taken = round
        .desired
        .config
        .entries(kind)
        .into_iter()
        .find(|other| {
            other.at != entry.at && other.name.value == name && !may_be_duplicates(other)
        });
    if let Some(reference) = reference_to(round.desired, entry).or(taken.map(|other| other.name.at))
    {
        round.decline(
            reference,
            difference,
            "this depends on the name too: change both by hand",
        );
        return false;
    }
    let result = round
        .editor
        .set(entry.at, kind.name_key(), NewValue::text(live.name));
    // A failure is harmless: a `renamed_from` that equals the entry's own name has no effect.
    if result.is_ok()
        && entry
            .renamed_from
            .iter()
            .all(|old| kind.comparable(&old.value) == name)
    {
        let _ = round.editor.remove_key(entry.at, "renamed_from");
    }
    round.attempt(result, entry.name.at, difference)
}

/// Finds a reference to the entry's name: in a user's assignments, in `extends`, in the `clone_from` of a role that
/// does not exist yet, or in the policy.
fn reference_to(desired: &DesiredState<'_>, entry: RoleOrTeamEntry<'_>) -> Option<Span> {
    if let Some(line) = entry.assignments.lines.first() {
        return Some(line.at);
    }
    let name = Some(entry.name.value.as_str()).filter(|_| entry.kind == Kind::Role)?;
    let config = desired.config;
    let is_only_match = |pattern: &str| {
        let mut others = desired.roles.values().filter(|other| other.name != name);
        wildcard_match(pattern, name) && !others.any(|other| wildcard_match(pattern, &other.name))
    };
    let missing = desired.roles.new.iter().filter_map(|role| role.entry);
    let sources = missing.flat_map(|entry| &entry.clone_from);
    let mut parents = config
        .roles
        .iter()
        .flat_map(|entry| &entry.extends)
        .chain(sources);
    let in_policy = || {
        config
            .policy
            .role_names()
            .find(|rule| is_only_match(&rule.value))
    };
    parents
        .find(|parent| parent.value == name)
        .or_else(in_policy)
        .map(|text| text.at)
}

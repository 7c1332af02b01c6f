//! The edits that roles and teams share: listing one, dropping one, keeping one, and taking its name.

use std::collections::HashSet;

use super::round::Round;
use crate::config::Named;
use crate::config::write::EntryText;
use crate::model::{Kind, Place};
use crate::problem::{Problem, Span};
use crate::resolve::{Wanted, WantedPlace};
use crate::text::{Phrase, composed, wildcard_match};

/// Adds entries for what no file lists, where that counts as drift. Returns whether it did.
pub fn list_unlisted<T: EntryText>(
    round: &mut Round<'_>,
    kind: Kind,
    text: impl Fn(&Round<'_>, Place) -> Option<T>,
) -> bool {
    let wanted = round.wanted;
    let of_kind = || wanted.places().filter(|place| place.kind() == kind);
    let in_doubt: HashSet<Place> = of_kind()
        .filter(WantedPlace::is_created)
        .flat_map(|missing| possible_renames(round, &missing))
        .collect();
    // A name that an entry is about to give up is free in a later round.
    let taken: HashSet<&str> = wanted
        .description
        .named(kind)
        .iter()
        .map(|entry| entry.name.value.as_str())
        .collect();
    let is_to_list = |place: &WantedPlace<'_>| {
        let is_drift = place.standing.is_pruned()
            || (place.standing.is_unlisted && wanted.description.watch.has(kind));
        is_drift && !in_doubt.contains(&place.place) && round.may_edit(kind, place.name)
    };
    let (clashing, unlisted): (Vec<WantedPlace<'_>>, Vec<WantedPlace<'_>>) = of_kind()
        .filter(is_to_list)
        .partition(|place| taken.contains(&*composed(place.name)));
    for place in clashing {
        let message = format!(
            "no file lists {} with the id {}, and another entry has its name",
            place.mention(),
            place.live.map_or("", |live| live.id)
        );
        round.undecided.push(Problem::new(
            message,
            "give that entry its `id`, and list this one with its own",
        ));
    }
    if unlisted.is_empty() {
        return false;
    }
    let texts = Vec::from_iter(unlisted.iter().filter_map(|place| text(round, place.place)));
    let is_first_try = unlisted.iter().all(|place| {
        round
            .tried
            .insert((place.place.into(), kind.section().to_owned(), String::new()))
    });
    if is_first_try && round.editor.append_entries(kind.section(), &texts).is_ok() {
        return true;
    }
    let (names, section) = (
        Phrase::some_of(unlisted.iter().map(WantedPlace::mention), 5),
        kind.section(),
    );
    let message =
        format!("no file lists {names}, and there is no plain list of {section} to add to");
    round.undecided.push(Problem::new(
        message,
        format!("write `{section}: []` in a file, and pull again"),
    ));
    false
}

/// The unlisted ones that a missing role or team may have become. Listed anew, they would lose its ends and exceptions.
fn possible_renames(round: &Round<'_>, missing: &WantedPlace<'_>) -> Vec<Place> {
    let lookalikes = &round.lookalikes;
    let kept_out = missing.roster.kept_out();
    let around = kept_out.flat_map(|(holder, _)| lookalikes.likeliest_around(holder, missing));
    lookalikes.of(missing).into_iter().chain(around).collect()
}

/// Drops an entry that Datadog lacks, or the mark from one that it still has. `None` if it is neither.
pub fn accept_existence(
    round: &mut Round<'_>,
    place: &WantedPlace<'_>,
    entry: Named<'_>,
) -> Option<bool> {
    if entry.delete {
        let result = round.editor.remove_key(entry.at, "delete");
        return Some(round.attempt(
            result,
            entry.name.at,
            format!("{} is marked for deletion, but exists", entry.mention()),
        ));
    }
    if place.live.is_some() {
        return None;
    }
    let difference = format!("{} does not exist in Datadog", entry.mention());
    if let Some(&other) = possible_renames(round, place).first() {
        let help = format!(
            "it may have been renamed to \"{}\": if so, write that name, and otherwise remove the {}",
            round.wanted.place(other).name,
            entry.kind.noun()
        );
        round.decline(entry.name.at, difference, help);
        return Some(false);
    }
    if let Some(mention) = mention_of(round.wanted, entry) {
        round.decline(
            mention,
            difference,
            "decide what this should name instead, then pull again",
        );
        return Some(false);
    }
    let result = round.editor.remove_items(&[entry.at]);
    Some(round.attempt(result, entry.name.at, difference))
}

/// Gives an entry the name that its role or team has in Datadog.
pub fn accept_name(round: &mut Round<'_>, place: &WantedPlace<'_>, entry: Named<'_>) -> bool {
    let Some(live) = place.live.filter(|live| live.name != place.name) else {
        return false;
    };
    let (kind, name) = (entry.kind, entry.kind.comparable(live.name));
    let difference = format!("{} is named \"{}\" in Datadog", entry.mention(), live.name);
    let may_be_twins =
        |other: &Named<'_>| kind == Kind::Role && other.id.is_some() && entry.id.is_some();
    let taken = round
        .wanted
        .description
        .named(kind)
        .into_iter()
        .find(|other| other.at != entry.at && other.name.value == name && !may_be_twins(other));
    if let Some(mention) = mention_of(round.wanted, entry).or(taken.map(|other| other.name.at)) {
        round.decline(
            mention,
            difference,
            "this depends on the name too: change both by hand",
        );
        return false;
    }
    let result = round
        .editor
        .set(entry.at, kind.name_key(), &[live.name.to_owned()]);
    // If it cannot go, it is harmless: nothing is ever renamed from its own name.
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

/// Where a user, `extends`, a copy that is still to be made, or the policy relies on the name.
fn mention_of(wanted: &Wanted<'_>, entry: Named<'_>) -> Option<Span> {
    if let Some(line) = entry.enrolment.lines.first() {
        return Some(line.at);
    }
    let name = Some(entry.name.value.as_str()).filter(|_| entry.kind == Kind::Role)?;
    let description = wanted.description;
    let is_only_match = |pattern: &str| {
        let mut others = wanted.roles.values().filter(|other| other.name != name);
        wildcard_match(pattern, name) && !others.any(|other| wildcard_match(pattern, &other.name))
    };
    let missing = wanted.roles.new.iter().filter_map(|role| role.entry);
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

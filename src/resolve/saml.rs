//! Works out which SAML attributes should lead into each role and team.

use std::collections::HashMap;

use super::roster::Mappings;
use super::wanted::{Wanted, WantedPlace};
use crate::config::write::SamlText;
use crate::config::{Membership, Named, Text};
use crate::model::{Kind, Mapping, Org, Place, RoleRef, set_in_order};
use crate::problem::{Code, Problem, Problems};
use crate::text::phrase;

/// Gives every role and team its mappings, as far as they were read.
pub(super) fn resolve(wanted: &mut Wanted<'_>, problems: &mut Problems) {
    let org = wanted.org;
    for kind in [Kind::Role, Kind::Team] {
        let Some(mappings) = org.mappings_to(kind) else {
            continue;
        };
        let of_kind = || wanted.places().filter(|place| place.kind() == kind);
        let by_id: HashMap<String, Place> = of_kind()
            .filter_map(|place| Some((place.live?.id.to_owned(), place.place)))
            .collect();
        let is_followed = |place: &WantedPlace<'_>| {
            place.entry.is_some()
                && !wanted.scope.only_expired
                && !place
                    .live
                    .is_some_and(|live| kind == Kind::Team && live.is_fixed)
        };
        let positions = Vec::from_iter(
            of_kind()
                .filter(is_followed)
                .filter_map(|place| Some((place.place, place.standing.paired?.0))),
        );
        for mapping in mappings {
            if let Some(&place) = by_id.get(mapping.target.id()) {
                record_live(wanted, place, mapping);
            }
        }
        let entries = wanted.description.named(kind);
        for (place, position) in positions {
            follow(wanted, place, entries[position], problems);
        }
    }
}

fn record_live(wanted: &mut Wanted<'_>, place: Place, mapping: &Mapping) {
    let attribute = wanted.holders.attribute(&mapping.key, &mapping.value);
    if let Place::Role(RoleRef::Live(role)) = place {
        set_in_order(&mut wanted.holders.attributes[attribute].roles, role, true);
    }
    let mappings = wanted.mappings_mut(place);
    set_in_order(&mut mappings.live, attribute, true);
    set_in_order(&mut mappings.wanted, attribute, true);
}

fn follow(wanted: &mut Wanted<'_>, place: Place, entry: Named<'_>, problems: &mut Problems) {
    let Some(saml) = entry.saml else { return };
    let mut mappings = Mappings {
        live: wanted.mappings_mut(place).live.clone(),
        wanted: Vec::new(),
        is_managed: true,
    };
    for (key, value) in &saml.pairs {
        let attribute = wanted.holders.attribute(key, &value.value);
        set_in_order(&mut mappings.wanted, attribute, true);
        if !mappings.live.contains(&attribute) {
            let live = mappings
                .live
                .iter()
                .map(|&live| wanted.holders.attributes[live].value.as_str());
            check_not_joined(
                value,
                live.filter(|live| saml.pairs.iter().all(|(_, listed)| listed.value != *live)),
                problems,
            );
        }
    }
    *wanted.mappings_mut(place) = mappings;
    if entry.members.is_some() && entry.is_mapped() && entry.membership != Membership::Watch {
        let message = phrase!(
            "{} has both `members` and `saml`, so a login and an apply may undo each other",
            entry.mention()
        );
        problems.warn(
            Code::SamlAndMembers,
            Problem::at(
                entry.name.at,
                message,
                "let one of the two say who is in it, or add `membership: watch`",
            ),
        );
    }
}

/// A value may hold commas and spaces, but not be a value that it would replace with a list's punctuation.
fn check_not_joined<'a>(
    value: &Text,
    live: impl Iterator<Item = &'a str>,
    problems: &mut Problems,
) {
    let live: Vec<&str> = live.collect();
    if value
        .value
        .strip_prefix('-')
        .is_some_and(|rest| live.contains(&rest))
    {
        problems.error(Problem::at(
            value.at,
            "this dash has become part of the value",
            "put a space after it",
        ));
    }
    let parts: Vec<&str> = value
        .value
        .split([',', ';', ' '])
        .filter(|part| !part.is_empty())
        .collect();
    // A name may well begin with the word that it replaces, so spaces count only if every part is live.
    let is_listed = |part: &str| live.contains(&part.trim());
    let lists_one =
        value.value.contains([',', ';']) && value.value.split([',', ';']).any(is_listed);
    if lists_one || (parts.len() > 1 && parts.iter().copied().all(is_listed)) {
        problems.error(Problem::at(
            value.at,
            "several values are in one string",
            "write each as a list item of its own",
        ));
    }
}

/// The live mappings to a role or a team as a file has them, if they were read.
pub(super) fn saml_text(org: &Org, kind: Kind, id: &str) -> Option<SamlText> {
    let mut lists = SamlText::new();
    for mapping in org.mappings_into(kind, id)? {
        match lists.last_mut().filter(|(key, _)| *key == mapping.key) {
            Some((_, values)) => set_in_order(values, mapping.value.clone(), true),
            None => lists.push((mapping.key.clone(), vec![mapping.value.clone()])),
        }
    }
    Some(lists)
}

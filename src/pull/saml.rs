//! Accepts the SAML mappings that a role has, and those that it lacks.

use super::round::{Owner, Round};
use crate::config::RoleEntry;
use crate::model::{RoleRef, missing_from};
use crate::problem::Span;

/// Lists one key's extra values or, if there are none, takes the missing ones out.
pub fn accept(round: &mut Round<'_>, owner: &Owner<'_>, role: RoleRef, entry: &RoleEntry) -> bool {
    let (wanted, Some(saml)) = (round.wanted, &entry.saml) else {
        return false;
    };
    let (mappings, attributes) = (&wanted.roles[role].mappings, &wanted.holders.attributes);
    let extra: Vec<_> = missing_from(&mappings.wanted, &mappings.live)
        .map(|attribute| &attributes[attribute])
        .collect();
    if let Some(first) = extra.first() {
        let values: Vec<String> = extra
            .iter()
            .filter(|other| other.key == first.key)
            .map(|other| other.value.clone())
            .collect();
        let map = Owner {
            thing: owner.thing.clone(),
            name: owner.name,
            at: saml.at,
        };
        if round.append(&map, &first.key, &values) {
            return true;
        }
    }
    let missing: Vec<_> = missing_from(&mappings.live, &mappings.wanted)
        .map(|attribute| &attributes[attribute])
        .collect();
    let going = saml.pairs.iter().filter(|(key, value)| {
        missing
            .iter()
            .any(|pair| pair.key == *key && pair.value == value.value)
    });
    let spans: Vec<Span> = going.map(|(_, value)| value.at).collect();
    let Some(&first) = spans.first() else {
        return false;
    };
    let result = round.editor.remove_items(&spans);
    round.attempt(
        result,
        first,
        format!(
            "this is listed for \"{}\" but not mapped to it",
            owner.name.value
        ),
    )
}

//! Works out which SAML attributes should lead into each role.

use std::collections::HashMap;

use super::wanted::Wanted;
use crate::config::Text;
use crate::model::{RoleIx, set_in_order};
use crate::problem::{Code, Problem, Problems};
use crate::text::{phrase, quoted};

/// Gives every role its mappings, if they were read.
pub(super) fn resolve(wanted: &mut Wanted<'_>, problems: &mut Problems) {
    let Some(mappings) = &wanted.org.mappings else {
        return;
    };
    let (holders, roles) = (&mut wanted.holders, &mut wanted.roles);
    let by_id: HashMap<&str, RoleIx> = wanted
        .org
        .roles
        .iter_enumerated()
        .map(|(ix, role)| (role.id.as_str(), ix))
        .collect();
    for mapping in mappings {
        let Some(&role) = by_id.get(mapping.role_id.as_str()) else {
            continue;
        };
        let attribute = holders.attribute(&mapping.key, &mapping.value);
        set_in_order(&mut holders.attributes[attribute].roles, role, true);
        set_in_order(&mut roles.live[role].mappings.live, attribute, true);
    }
    for role in roles.live.iter_mut().chain(&mut roles.new) {
        let listed = role
            .entry
            .filter(|_| !wanted.scope.only_expired)
            .and_then(|entry| Some((entry, entry.saml.as_ref()?)));
        let Some((entry, saml)) = listed else {
            role.mappings.wanted.clone_from(&role.mappings.live);
            continue;
        };
        role.mappings.is_managed = true;
        for (key, value) in &saml.pairs {
            let attribute = holders.attribute(key, &value.value);
            set_in_order(&mut role.mappings.wanted, attribute, true);
            let is_listed = |live: &str| saml.pairs.iter().any(|(_, listed)| listed.value == live);
            let live = role
                .mappings
                .live
                .iter()
                .map(|&live| holders.attributes[live].value.as_str())
                .filter(|live| !is_listed(live));
            if !role.mappings.live.contains(&attribute) {
                check_not_joined(value, live, problems);
            }
        }
        if entry.members.is_some() && !saml.pairs.is_empty() {
            let message = phrase!(
                "{} has both `members` and `saml`, so a login and an apply may undo each other",
                quoted(&role.name)
            );
            problems.warn(
                Code::SamlAndMembers,
                Problem::at(
                    entry.name.at,
                    message,
                    "let one of the two say who holds it",
                ),
            );
        }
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

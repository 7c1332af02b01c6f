//! Decides which SAML attributes should be mapped to each role and team.

use std::collections::HashMap;

use super::desired::{DesiredRoleOrTeam, DesiredState};
use crate::config::write::SamlText;
use crate::config::{RoleOrTeamEntry, Text};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::{Kind, LiveOrg, Mapping, RoleOrTeam, RoleRef, set_in_order};
use crate::resolve::membership::desired::Mappings;

/// Sets the mappings of every role and team. Skips a kind whose mappings were not fetched.
pub(super) fn resolve(desired: &mut DesiredState<'_>, diagnostics: &mut Diagnostics) {
    let org = desired.org;
    for kind in [Kind::Role, Kind::Team] {
        let Some(mappings) = org.mappings_to(kind) else {
            continue;
        };
        let of_kind = || {
            desired
                .roles_and_teams()
                .filter(|role_or_team| role_or_team.kind() == kind)
        };
        let by_id: HashMap<String, RoleOrTeam> = of_kind()
            .filter_map(|role_or_team| {
                Some((role_or_team.live?.id.to_owned(), role_or_team.reference))
            })
            .collect();
        let is_managed = |role_or_team: &DesiredRoleOrTeam<'_>| {
            role_or_team.entry.is_some()
                && !desired.scope.only_expired
                && !role_or_team
                    .live
                    .is_some_and(|live| kind == Kind::Team && live.is_externally_owned)
        };
        let positions = Vec::from_iter(of_kind().filter(is_managed).filter_map(|role_or_team| {
            Some((role_or_team.reference, role_or_team.management.paired?.0))
        }));
        for mapping in mappings {
            if let Some(&role_or_team) = by_id.get(mapping.target.id()) {
                record_live(desired, role_or_team, mapping);
            }
        }
        let entries = desired.config.entries(kind);
        for (role_or_team, position) in positions {
            apply_entry(desired, role_or_team, entries[position], diagnostics);
        }
    }
}

fn record_live(desired: &mut DesiredState<'_>, role_or_team: RoleOrTeam, mapping: &Mapping) {
    let attribute = desired.principals.attribute(&mapping.key, &mapping.value);
    if let RoleOrTeam::Role(RoleRef::Live(role)) = role_or_team {
        set_in_order(
            &mut desired.principals.attributes[attribute].roles,
            role,
            true,
        );
    }
    let mappings = desired.mappings_mut(role_or_team);
    set_in_order(&mut mappings.live, attribute, true);
    set_in_order(&mut mappings.desired, attribute, true);
}

fn apply_entry(
    desired: &mut DesiredState<'_>,
    role_or_team: RoleOrTeam,
    entry: RoleOrTeamEntry<'_>,
    diagnostics: &mut Diagnostics,
) {
    let Some(saml) = entry.saml else { return };
    let mut mappings = Mappings {
        live: desired.mappings_mut(role_or_team).live.clone(),
        desired: Vec::new(),
        is_managed: true,
    };
    for (key, value) in &saml.pairs {
        let attribute = desired.principals.attribute(key, &value.value);
        set_in_order(&mut mappings.desired, attribute, true);
        if !mappings.live.contains(&attribute) {
            let live = mappings
                .live
                .iter()
                .map(|&live| desired.principals.attributes[live].value.as_str());
            check_not_joined(
                value,
                live.filter(|live| saml.pairs.iter().all(|(_, listed)| listed.value != *live)),
                diagnostics,
            );
        }
    }
    *desired.mappings_mut(role_or_team) = mappings;
}

/// Reports a value that looks like a mistyped YAML list of the `live` values that it would replace.
///
/// Commas and spaces alone are no error, because a real value may contain them.
fn check_not_joined<'a>(
    value: &Text,
    live: impl Iterator<Item = &'a str>,
    diagnostics: &mut Diagnostics,
) {
    let live: Vec<&str> = live.collect();
    if value
        .value
        .strip_prefix('-')
        .is_some_and(|rest| live.contains(&rest))
    {
        diagnostics.error(Diagnostic::at(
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
    // A new value may well start with the word that it replaces, so spaces count as separators only if every part is a
    // live value.
    let is_listed = |part: &str| live.contains(&part.trim());
    let lists_one =
        value.value.contains([',', ';']) && value.value.split([',', ';']).any(is_listed);
    if lists_one || (parts.len() > 1 && parts.iter().copied().all(is_listed)) {
        diagnostics.error(Diagnostic::at(
            value.at,
            "several values are in one string",
            "write each as a list item of its own",
        ));
    }
}

/// Returns the live mappings of a role or team in the form used in files, or `None` if they were not fetched.
pub(super) fn saml_text(org: &LiveOrg, kind: Kind, id: &str) -> Option<SamlText> {
    let mut lists = SamlText::new();
    for mapping in org.mappings_into(kind, id)? {
        match lists.last_mut().filter(|(key, _)| *key == mapping.key) {
            Some((_, values)) => set_in_order(values, mapping.value.clone(), true),
            None => lists.push((mapping.key.clone(), vec![mapping.value.clone()])),
        }
    }
    Some(lists)
}

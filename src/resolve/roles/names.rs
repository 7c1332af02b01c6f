//! The name checks that apply only to roles: misuse of built-in roles, names that resemble them, and stray spaces.

use crate::config::{Config, RoleEntry};
use crate::diagnostic::Diagnostic;
use crate::model::{BUILT_IN_ROLES, LiveOrg, Role, RoleIx};
use crate::resolve::pairing::Pairing;
use crate::similar_names::{built_in_meant_by, is_misspelt_built_in};
use crate::text::{composed, trim};

/// Pairs the role entries with the live roles, and records an error for each entry that fails these checks.
pub fn pair<'a>(config: &'a Config, org: &'a LiveOrg) -> Pairing<'a, RoleIx> {
    let mut pairing = Pairing::of_roles(config, &org.roles.raw);
    pairing.check_each(|pairing, position| {
        let entry = &config.roles[position];
        match pairing.live_of(position) {
            Some(role) => error_for_live(entry, &org.roles[role]),
            None if entry.assignments.is_implicit => None,
            None => error_for_new(entry),
        }
    });
    pairing
}

fn error_for_live(entry: &RoleEntry, live: &Role) -> Option<Diagnostic> {
    let name = &entry.name;
    let is_renamed = composed(&live.name) != name.value;
    if is_renamed && (live.is_built_in() || BUILT_IN_ROLES.contains(&name.value.as_str())) {
        let message = format!(
            "\"{}\" cannot become \"{}\": built-in roles keep their names",
            live.name, name.value
        );
        return Some(Diagnostic::at(
            name.at,
            message,
            "use the role's own name, or correct the `id`",
        ));
    }
    entry.built_in_error().filter(|_| live.is_built_in())
}

fn error_for_new(entry: &RoleEntry) -> Option<Diagnostic> {
    let name = &entry.name;
    if BUILT_IN_ROLES.contains(&name.value.as_str()) {
        let message = format!(
            "this org has no \"{}\", and built-in roles cannot be created",
            name.value
        );
        return Some(Diagnostic::at(
            name.at,
            message,
            "remove it; `ddroles export` shows the org's roles",
        ));
    }
    // An entry such as "Admin" that has its own permissions is meant to be a custom role.
    let is_meant_as_custom =
        entry.delete || entry.manages_permissions() || entry.clone_from.is_some();

    if let Some(built_in) = built_in_meant_by(&name.value).filter(|built_in| {
        !is_meant_as_custom || (!entry.delete && is_misspelt_built_in(&name.value, built_in))
    }) {
        let message = format!(
            "\"{}\" would be a new role that only looks like the built-in \"{built_in}\"",
            name.value
        );
        return Some(Diagnostic::at(
            name.at,
            message,
            format!("write \"{built_in}\", or give a custom role another name"),
        ));
    }
    // Such a name looks the same as the intended name, so a reader would miss the mistake.
    let has_odd_space =
        trim(&name.value) != name.value || name.value.contains(['\u{a0}', '\u{202f}', '\u{200b}']);
    let message = "the name of this new role has a stray, non-breaking or invisible space";
    (has_odd_space && !entry.delete).then(|| {
        Diagnostic::at(
            name.at,
            message,
            "type it again, with plain spaces between words only",
        )
    })
}

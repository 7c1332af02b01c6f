//! Edits a role's entry to match its live permissions.

use super::round::{Owner, Round};
use crate::config::{PermissionKind, PermissionRef, RoleEntry};
use crate::diagnostic::{Diagnostics, Span};
use crate::model::PermissionIx;

fn names(round: &Round<'_>, permissions: &[PermissionIx]) -> Vec<String> {
    permissions
        .iter()
        .map(|&permission| round.catalogue.reference(permission).to_owned())
        .collect()
}

/// Adds to `permissions` the permissions that only Datadog has, or removes them from `except`.
pub fn accept_extra(
    round: &mut Round<'_>,
    owner: &Owner<'_>,
    entry: &RoleEntry,
    extra: &[PermissionIx],
) -> bool {
    let (mut unlisted, mut exceptions) = (Vec::new(), Vec::new());
    for &permission in extra {
        let covers = |reference: &&PermissionRef| {
            round
                .catalogue
                .one(reference, &mut Diagnostics::default())
                .contains(permission)
        };
        let excepting: Vec<&PermissionRef> = entry.except.iter().filter(covers).collect();
        let reaches_further = |reference: &&&PermissionRef| {
            reference.kind != PermissionKind::Name || !round.editor.can_remove(reference.at)
        };
        if let Some(wide) = excepting.iter().find(reaches_further) {
            let message = format!(
                "\"{}\" has {} in Datadog, which this excepts",
                entry.name.value,
                round.desired.org.permission_name(permission)
            );
            round.decline(
                wide.at,
                message,
                "decide whether to narrow the exception, or revert the drift with `ddroles apply`",
            );
        } else if excepting.is_empty() {
            unlisted.push(permission);
        } else {
            exceptions.extend(excepting.iter().map(|reference| reference.at));
        }
    }
    let unlisted = names(round, &unlisted);
    if round.append(owner, "permissions", &unlisted) {
        return true;
    }
    match exceptions.len() {
        0 => false,
        all if all == entry.except.len() => round.editor.remove_key(entry.at, "except").is_ok(),
        _ => round.editor.remove_items(&exceptions).is_ok(),
    }
}

/// Removes the role's own lines for permissions that Datadog does not have. A permission that comes from a set, a
/// pattern, `extends` or the defaults is added to `except` instead.
pub fn accept_missing(
    round: &mut Round<'_>,
    owner: &Owner<'_>,
    entry: &RoleEntry,
    missing: &[PermissionIx],
) -> bool {
    let is_own = |reference: &&PermissionRef| {
        let names_missing = round
            .catalogue
            .named(&reference.text)
            .iter()
            .any(|permission| missing.contains(permission));
        let is_inside = (entry.at.start()..entry.at.end()).contains(&reference.at.start());
        reference.kind == PermissionKind::Name
            && names_missing
            && is_inside
            && round.editor.can_remove(reference.at)
    };
    let own: Vec<Span> = entry
        .permissions
        .iter()
        .flatten()
        .filter(is_own)
        .map(|reference| reference.at)
        .collect();
    if !own.is_empty() {
        return round.editor.remove_items(&own).is_ok();
    }
    let missing = names(round, missing);
    round.append(owner, "except", &missing)
}

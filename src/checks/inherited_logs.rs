//! Finds roles that inherit the permission to read logs from a restricted role, but not its log restriction.

use std::collections::HashSet;

use crate::config::{RoleEntry, Text};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::model::{PermissionIx, Principal, READ_LOGS, RoleIx, RoleRef, restricting_query};
use crate::resolve::DesiredState;
use crate::text::{composed, fold, phrase, quoted};

/// Reports each such role that has no `log_restriction` of its own. The diagnostic is an error if the role would give
/// all logs to someone who cannot read them all now, and a note otherwise.
pub fn check(changes: &Changes<'_>, diagnostics: &mut Diagnostics) {
    let desired = changes.desired;
    let Some(read_logs) = desired.org.permission_named(READ_LOGS) else {
        return;
    };
    for (reference, role) in desired.roles.iter() {
        let is_silent = |entry: &&RoleEntry| {
            entry.log_restriction.is_none()
                && !entry
                    .permissions
                    .iter()
                    .flatten()
                    .any(|own| fold(&own.text) == READ_LOGS)
        };
        let Some(entry) = role.entry.filter(is_silent) else {
            continue;
        };
        if role.restrictions.live.is_some() || !role.permissions.contains(read_logs) {
            continue;
        }
        if desired.org.queries.is_none() {
            let is_new = reference.live().is_none();
            diagnostics
                .notes
                .extend(unread_restriction(desired, entry, read_logs).filter(|_| is_new));
            continue;
        }
        let Some(source) = restricted_source(desired, entry, &mut HashSet::new()) else {
            continue;
        };
        let message = phrase!(
            "{} takes {} from {} but not its restriction, so it reads all logs",
            quoted(&role.name),
            READ_LOGS,
            quoted(&source.value)
        );
        let help = phrase!(
            "give {} a `log_restriction` of its own: a query, or `false` if all logs are meant",
            quoted(&role.name)
        );
        let diagnostic = Diagnostic::at(source.at, message, help);
        if opens_all_logs(desired, reference, read_logs) {
            diagnostics.error(diagnostic);
        } else {
            diagnostics.notes.push(Diagnostic {
                code: Some(Code::InheritedLogs),
                ..diagnostic
            });
        }
    }
}

/// Returns a note if the role extends or clones a live custom role that reads logs. It is for runs that did not fetch
/// the restriction queries, and so cannot know whether that source role is restricted.
fn unread_restriction(
    desired: &DesiredState<'_>,
    entry: &RoleEntry,
    read_logs: PermissionIx,
) -> Option<Diagnostic> {
    let org = desired.org;
    let is_a_reader = |source: &&Text| {
        let live = org
            .roles
            .position(|role| composed(&role.name) == source.value && !role.is_built_in());
        live.is_some_and(|role| org.grants[role].contains(read_logs))
    };
    let source = entry
        .extends
        .iter()
        .chain(&entry.clone_from)
        .find(is_a_reader)?;
    let message = phrase!(
        "{} will read all logs, even if {} is restricted; log restrictions were not read",
        quoted(&entry.name.value),
        quoted(&source.value)
    );
    Some(Diagnostic::note(Code::InheritedLogs, message))
}

/// Finds the name in `extends` or `clone_from` that leads to a restricted role, either directly or through roles that
/// have no `log_restriction`.
fn restricted_source<'a>(
    desired: &DesiredState<'a>,
    entry: &'a RoleEntry,
    seen: &mut HashSet<&'a str>,
) -> Option<&'a Text> {
    entry
        .extends
        .iter()
        .chain(&entry.clone_from)
        .find_map(|name| {
            let is_first_visit = seen.insert(&name.value);
            let source = desired
                .roles
                .values()
                .filter(|_| is_first_visit)
                .find(|role| {
                    role.management.entry().map_or_else(
                        || composed(&role.name) == name.value,
                        |entry| entry.name.value == name.value,
                    )
                })?;
            // Use the source role's entry even if `--role` excludes that role from this run.
            let listed = source
                .management
                .paired
                .map(|(position, _)| &desired.config.roles[position]);
            match listed.and_then(|entry| entry.log_restriction.as_ref()) {
                Some(stated) => restricting_query(stated.query.as_deref()).map(|_| name),
                None if restricting_query(source.restrictions.live).is_some() => Some(name),
                None => restricted_source(desired, listed?, seen),
            }
        })
}

/// True if, after the apply, the role has a member or a mapping that cannot read all logs now.
fn opens_all_logs(desired: &DesiredState<'_>, reference: RoleRef, read_logs: PermissionIx) -> bool {
    let (role, principals) = (&desired.roles[reference], &desired.principals);
    let gives_all_now = |&other: &RoleIx| {
        desired.org.grants[other].contains(read_logs)
            && restricting_query(desired.roles.live[other].restrictions.live).is_none()
    };
    let reads_all_now = |principal| {
        principals.is_enabled_before(principal)
            && principals.roles_before(principal).iter().any(gives_all_now)
    };
    let mapped = role
        .mappings
        .desired
        .iter()
        .copied()
        .map(Principal::Attribute);
    role.members
        .after
        .iter()
        .copied()
        .chain(mapped)
        .any(|principal| !reads_all_now(principal))
}

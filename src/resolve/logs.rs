//! Decides which logs each role should be able to read.

use std::collections::BTreeSet;

use super::catalogue::Catalogue;
use super::desired::DesiredState;
use super::roles::Restrictions;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::{LogScopes, READ_LOGS};
use crate::text::trim;

/// Sets each role's log restriction. Does nothing if the restriction queries were not fetched.
pub(super) fn resolve(
    desired: &mut DesiredState<'_>,
    catalogue: &Catalogue<'_>,
    diagnostics: &mut Diagnostics,
) {
    let org = desired.org;
    if org.queries.is_none() {
        return;
    }
    let roles = &mut desired.roles;
    for (ix, role) in roles.live.iter_mut_enumerated() {
        let live = org.query_of(ix).map(|query| trim(&query.text));
        role.restrictions = Restrictions {
            live,
            desired: live,
        };
    }
    let (read_logs, ignored) = (
        org.permission_named(READ_LOGS),
        catalogue.all_ignoring_unknown(&desired.config.ignore.permissions),
    );
    for role in roles
        .live
        .iter_mut()
        .chain(&mut roles.new)
        .filter(|_| !desired.scope.only_expired)
    {
        let Some((entry, restriction)) = role
            .entry
            .and_then(|entry| Some((entry, entry.log_restriction.as_ref()?)))
        else {
            continue;
        };
        role.restrictions.desired = entry.query();
        if entry.query().is_none() {
            continue;
        }
        let refusal = |why: &str| {
            Diagnostic::at(
                restriction.at,
                format!("`log_restriction` grants {READ_LOGS}, which {why}"),
                "remove one of the two",
            )
        };
        let Some(read_logs) = read_logs else {
            diagnostics.error(Diagnostic {
                help: "remove the key".into(),
                ..refusal("this org does not offer")
            });
            continue;
        };
        if catalogue
            .all_ignoring_unknown(&entry.except)
            .contains(read_logs)
        {
            diagnostics.error(refusal("`except` names"));
        }
        if ignored.contains(read_logs) && !role.permissions.contains(read_logs) {
            diagnostics.error(refusal("`ignore.permissions` covers"));
        }
        role.permissions.insert(read_logs);
        // Attaching the query grants this permission. Creating the role without the permission ensures that the role
        // can never read unrestricted logs in between.
        if let Some(creation) = &mut role.creation
            && creation.clone_of.is_none()
            && !org.defaults.contains(read_logs)
        {
            creation.permissions.remove(read_logs);
        }
    }
    let texts: BTreeSet<&str> = roles
        .values()
        .flat_map(|role| [role.restrictions.live, role.restrictions.desired])
        .flatten()
        .collect();
    desired.log_scopes = LogScopes::new(
        org.permission_count(),
        texts.into_iter().map(str::to_owned).collect(),
    );
}

//! Works out which logs each role should read.

use std::collections::BTreeSet;

use super::catalogue::Catalogue;
use super::roles::Restrictions;
use super::wanted::Wanted;
use crate::model::{LogParts, READ_LOGS};
use crate::problem::{Problem, Problems};
use crate::text::trim;

/// Gives every role its restriction, if the queries were read.
pub(super) fn resolve(wanted: &mut Wanted<'_>, catalogue: &Catalogue<'_>, problems: &mut Problems) {
    let org = wanted.org;
    if org.queries.is_none() {
        return;
    }
    let roles = &mut wanted.roles;
    for (ix, role) in roles.live.iter_mut_enumerated() {
        let live = org.query_of(ix).map(|query| trim(&query.text));
        role.restrictions = Restrictions { live, wanted: live };
    }
    let (read_logs, ignored) = (
        org.permission_named(READ_LOGS),
        catalogue.still_offered(&wanted.description.ignore.permissions),
    );
    for role in roles
        .live
        .iter_mut()
        .chain(&mut roles.new)
        .filter(|_| !wanted.scope.only_expired)
    {
        let Some((entry, restriction)) = role
            .entry
            .and_then(|entry| Some((entry, entry.log_restriction.as_ref()?)))
        else {
            continue;
        };
        role.restrictions.wanted = entry.query();
        if entry.query().is_none() {
            continue;
        }
        let refusal = |why: &str| {
            Problem::at(
                restriction.at,
                format!("`log_restriction` grants {READ_LOGS}, which {why}"),
                "remove one of the two",
            )
        };
        let Some(read_logs) = read_logs else {
            problems.error(Problem {
                help: "remove the key".into(),
                ..refusal("this org does not offer")
            });
            continue;
        };
        if catalogue.still_offered(&entry.except).contains(read_logs) {
            problems.error(refusal("`except` names"));
        }
        if ignored.contains(read_logs) && !role.permissions.contains(read_logs) {
            problems.error(refusal("`ignore.permissions` covers"));
        }
        role.permissions.insert(read_logs);
        // Attaching grants it, so a new role is never without its query.
        if let Some(creation) = &mut role.creation
            && creation.clone_of.is_none()
            && !org.defaults.contains(read_logs)
        {
            creation.permissions.remove(read_logs);
        }
    }
    let texts: BTreeSet<&str> = roles
        .values()
        .flat_map(|role| [role.restrictions.live, role.restrictions.wanted])
        .flatten()
        .collect();
    wanted.log_parts = LogParts::new(
        org.permission_count(),
        texts.into_iter().map(str::to_owned).collect(),
    );
}

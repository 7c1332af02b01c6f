//! Edits a role's entry to match its live log restriction.

use super::round::Round;
use crate::config::RoleEntry;
use crate::config::edit::NewValue;
use crate::model::{READ_LOGS, RoleRef};

/// Sets `log_restriction` to the live query, or to `false`. If the role has a query but reads no logs, removes the key
/// instead, because the key would grant `logs_read_data`.
pub fn accept(round: &mut Round<'_>, role: RoleRef, entry: &RoleEntry) -> bool {
    let (org, restrictions) = (round.desired.org, &round.desired.roles[role].restrictions);
    let (Some(restriction), Some(live)) = (&entry.log_restriction, role.live()) else {
        return false;
    };
    let reads_logs = org
        .permission_named(READ_LOGS)
        .is_some_and(|read_logs| org.grants[live].contains(read_logs));
    let result = match restrictions.live {
        Some(_) if !reads_logs => round.editor.remove_key(entry.at, "log_restriction"),
        _ if restrictions.live == restrictions.desired => return false,
        Some(query) => round
            .editor
            .set(entry.at, "log_restriction", NewValue::text(query)),
        None => round
            .editor
            .set(entry.at, "log_restriction", NewValue::Bool(false)),
    };
    round.attempt(
        result,
        restriction.at,
        format!("\"{}\" reads other logs in Datadog", entry.name.value),
    )
}

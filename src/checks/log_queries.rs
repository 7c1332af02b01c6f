//! Warns about the risks of moving a role from one restriction query to another.

use super::CheckInput;
use crate::diagnostic::{Code, Diagnostics};
use crate::diff::logs::{
    MOVE_BY_HAND, changes, is_attached, is_built_in, is_built_in_changing_query, reads,
};
use crate::model::{Principal, READ_LOGS};
use crate::text::{name, phrase, quoted, some_of};

/// Warns if a move may cause a gap in log access, or if Datadog may refuse the move because the role is built in.
pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let desired = input.changes.desired;
    for reference in changes(desired) {
        let role = &desired.roles[reference];
        if is_built_in_changing_query(desired, reference) {
            let message = phrase!(
                "{} is built in and has to move to another query, which Datadog may refuse",
                quoted(&role.name)
            );
            diagnostics.warn(Code::BuiltInQuery, message, MOVE_BY_HAND);
        }
        let mut principals = [desired.org.members_of(reference), &role.members.after].concat();
        principals.extend(
            role.mappings
                .desired
                .iter()
                .copied()
                .map(Principal::Attribute),
        );
        principals.sort_unstable();
        principals.dedup();
        let may_go_round = role.restrictions.live.is_some()
            && is_attached(desired, reference)
            && !is_built_in(desired, reference);
        if may_go_round && !principals.is_empty() && reads(desired, reference)[0] {
            let who = some_of(
                principals
                    .iter()
                    .map(|&principal| desired.principals.label(principal)),
                20,
            );
            let message = phrase!(
                "{} may briefly be without {}: if Datadog refuses a second query on {}, it is revoked until the new one is attached",
                name(&who),
                READ_LOGS,
                quoted(&role.name)
            );
            diagnostics.warn(
                Code::BriefGap,
                message,
                "nobody reads more on the way; `--allow brief_gap` accepts this under --strict",
            );
        }
    }
}

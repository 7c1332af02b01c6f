//! What a report says of a change to a log restriction.

use super::{MOVE_BY_HAND, changes, is_attached, is_built_in, is_stuck_on_its_query, reads};
use crate::diagnostic::{Code, Diagnostics};
use crate::diff::role_parts::role_wording;
use crate::model::{Principal, READ_LOGS, RoleRef, narrowing};
use crate::operation::Wording;
use crate::resolve::DesiredState;
use crate::text::{Phrase, name, phrase, quoted, some_of};

pub fn wording(desired: &DesiredState<'_>, reference: RoleRef) -> Wording {
    let (role, [reads_now, reads_then]) = (&desired.roles[reference], reads(desired, reference));
    let logs = |query: Option<&str>, reads: bool| match narrowing(query) {
        Some(text) => phrase!("logs matching {}", name(text)),
        None if reads => "all logs".into(),
        None => "no logs".into(),
    };
    let (live, asked) = (
        logs(role.restrictions.live, reads_now),
        logs(role.restrictions.desired, reads_then),
    );
    let phrase = match role.restrictions.desired {
        Some(text) => phrase!("restrict {} to {}", quoted(&role.name), name(text)),
        None => phrase!("unrestrict {}", quoted(&role.name)),
    };
    let (exists, found) = (
        reference.live().is_some(),
        phrase!("reads {}, not {}", &live, &asked),
    );
    Wording {
        short: if exists {
            phrase!("reads {} (was: {})", asked, live)
        } else {
            phrase!("reads {}", asked)
        },
        difference: exists.then(|| format!("{} {found}", role.name)),
        as_drift: Some(if exists { found } else { Phrase::default() }),
        ..role_wording(desired, reference, phrase)
    }
}

/// Announces the gap that a move from one query to another may bring.
pub fn diagnostics(desired: &DesiredState<'_>) -> Diagnostics {
    let mut diagnostics = Diagnostics::default();
    for reference in changes(desired) {
        let role = &desired.roles[reference];
        if is_stuck_on_its_query(desired, reference) {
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
    diagnostics
}

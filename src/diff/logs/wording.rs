//! What a report says of a change to a log restriction.

use super::{MOVE_BY_HAND, changes, is_attached, is_built_in, is_stuck_on_its_query, reads};
use crate::diff::role_parts::role_line;
use crate::model::{Holder, READ_LOGS, RoleRef, narrowing};
use crate::operation::Line;
use crate::problem::{Code, Findings};
use crate::resolve::Wanted;
use crate::text::{Phrase, name, phrase, quoted, some_of};

pub fn line(wanted: &Wanted<'_>, reference: RoleRef) -> Line {
    let (role, [reads_now, reads_then]) = (&wanted.roles[reference], reads(wanted, reference));
    let logs = |query: Option<&str>, reads: bool| match narrowing(query) {
        Some(text) => phrase!("logs matching {}", name(text)),
        None if reads => "all logs".into(),
        None => "no logs".into(),
    };
    let (live, asked) = (
        logs(role.restrictions.live, reads_now),
        logs(role.restrictions.wanted, reads_then),
    );
    let phrase = match role.restrictions.wanted {
        Some(text) => phrase!("restrict {} to {}", quoted(&role.name), name(text)),
        None => phrase!("unrestrict {}", quoted(&role.name)),
    };
    let (exists, found) = (
        reference.live().is_some(),
        phrase!("reads {}, not {}", &live, &asked),
    );
    Line {
        gist: if exists {
            phrase!("reads {} (was: {})", asked, live)
        } else {
            phrase!("reads {}", asked)
        },
        difference: exists.then(|| format!("{} {found}", role.name)),
        found: Some(if exists { found } else { Phrase::default() }),
        ..role_line(wanted, reference, phrase)
    }
}

/// Announces the gap that a move from one query to another may bring.
pub fn findings(wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    for reference in changes(wanted) {
        let role = &wanted.roles[reference];
        if is_stuck_on_its_query(wanted, reference) {
            let message = phrase!(
                "{} is built in and has to move to another query, which Datadog may refuse",
                quoted(&role.name)
            );
            findings.warn(Code::BuiltInQuery, message, MOVE_BY_HAND);
        }
        let mut holders = [wanted.org.members_of(reference), &role.roster.members].concat();
        holders.extend(role.mappings.wanted.iter().copied().map(Holder::Attribute));
        holders.sort_unstable();
        holders.dedup();
        let may_go_round = role.restrictions.live.is_some()
            && is_attached(wanted, reference)
            && !is_built_in(wanted, reference);
        if may_go_round && !holders.is_empty() && reads(wanted, reference)[0] {
            let who = some_of(
                holders.iter().map(|&holder| wanted.holders.label(holder)),
                20,
            );
            let message = phrase!(
                "{} may briefly be without {}: if Datadog refuses a second query on {}, it is revoked until the new one is attached",
                name(&who),
                READ_LOGS,
                quoted(&role.name)
            );
            findings.warn(
                Code::BriefGap,
                message,
                "nobody reads more on the way; `--allow brief_gap` accepts this under --strict",
            );
        }
    }
    findings
}

//! Describes a change to a log restriction for reports.

use super::reads;
use crate::diff::role_parts::role_wording;
use crate::model::{RoleRef, restricting_query};
use crate::operation::Wording;
use crate::resolve::DesiredState;
use crate::text::{Phrase, name, phrase, quoted};

pub fn wording(desired: &DesiredState<'_>, reference: RoleRef) -> Wording {
    let (role, [reads_now, reads_then]) = (&desired.roles[reference], reads(desired, reference));
    let logs = |query: Option<&str>, reads: bool| match restricting_query(query) {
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

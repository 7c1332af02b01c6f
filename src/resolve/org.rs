//! Checks that the credentials belong to the org that the files are for.

use crate::config::Description;
use crate::model::Org;
use crate::problem::{Code, Problem};
use crate::text::{composed, phrase, quoted, trim};

/// The refusal, if `org:` names another org.
pub fn wrong_org(description: &Description, org: &Org) -> Option<Problem> {
    let pinned = description.org.as_ref()?;
    let name = trim(&pinned.value);
    let message = match &org.identity {
        Some(live)
            if name == trim(&composed(&live.name))
                || name.eq_ignore_ascii_case(&live.public_id) =>
        {
            return None;
        }
        Some(live) => phrase!(
            "the files are for {}, but the credentials belong to {} (public id {})",
            quoted(name),
            quoted(&live.name),
            crate::text::name(&live.public_id)
        ),
        None => {
            let (why, help) = org.why_unidentified();
            let message = phrase!(
                "the files are for {}, which cannot be checked: {}",
                quoted(name),
                why
            );
            return Some(Problem {
                at: Some(pinned.at),
                ..Problem::coded(Code::WrongOrg, message, help)
            });
        }
    };
    let help = "use that org's credentials and site, or correct `org:`";
    Some(Problem {
        at: Some(pinned.at),
        ..Problem::coded(Code::WrongOrg, message, help)
    })
}

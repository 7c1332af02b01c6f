//! Checks that the credentials belong to the org that the files are for.

use crate::config::Description;
use crate::model::Org;
use crate::problem::{Code, Problem};
use crate::text::{composed, trim};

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
        Some(live) => format!(
            "the files are for \"{name}\", but the credentials belong to \"{}\" (public id {})",
            live.name, live.public_id
        ),
        None => {
            let (why, help) = org.why_unidentified();
            let message = format!("the files are for \"{name}\", which cannot be checked: {why}");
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

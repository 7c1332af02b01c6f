//! Checks that the credentials belong to the org that the files are for.

use crate::config::Config;
use crate::diagnostic::{Code, Diagnostic};
use crate::model::LiveOrg;
use crate::text::{composed, phrase, quoted, trim};

/// Returns a refusal if `org:` names another org, or if the live org cannot be identified.
pub fn wrong_org(config: &Config, org: &LiveOrg) -> Option<Diagnostic> {
    let pinned = config.org.as_ref()?;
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
            return Some(Diagnostic {
                at: Some(pinned.at),
                ..Diagnostic::coded(Code::WrongOrg, message, help)
            });
        }
    };
    let help = "use that org's credentials and site, or correct `org:`";
    Some(Diagnostic {
        at: Some(pinned.at),
        ..Diagnostic::coded(Code::WrongOrg, message, help)
    })
}

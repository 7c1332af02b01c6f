//! Drift as a Datadog event.

use super::text::plain;
use crate::report::summary::{Summary, extent_of_drift};
use crate::report::{Report, org_name};
use crate::text::{Phrase, name, phrase, shorten};

/// Returns the event's title and text, within the API's limits of 100 and 4,000 characters.
pub fn drift(report: Report<'_>) -> (String, String) {
    // In an event, `@name` notifies someone, and `%%%` switches Markdown on.
    let quiet = |phrase: &Phrase| plain(phrase).replace('@', "(at)").replace("%%%", "%");
    let org = name(org_name(report.plan.access.org.identity.as_ref()));
    let title = quiet(&phrase!(
        "Access drift in {}: {}",
        org,
        extent_of_drift(report)
    ));
    let mut text = String::new();
    for row in Summary::of(report)
        .sections()
        .flat_map(|section| &section.rows)
    {
        let line = format!("{}\n", shorten(&quiet(&row.sentence()), 300));
        if text.len() + line.len() > 3800 {
            text.push_str("There is more: `ddroles drift` shows all.\n");
            break;
        }
        text.push_str(&line);
    }
    (
        shorten(&title, 96).into_owned(),
        text + "Revert it with `ddroles apply`, or accept it with `ddroles pull`.",
    )
}

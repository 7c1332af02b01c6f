//! The plan told from Datadog's side: what differs there.

use std::fmt::Write;

use super::outline;
use super::style::{BOLD, DIM, paint};
use super::{Report, moment, org_name, text};
use crate::operation::{Heading, LastEdit};
use crate::plan::Change;
use crate::text::{count, inert, shorten};

/// Goes with every mention of a last editor.
pub(super) const EDITOR_CAVEAT: &str = "The last editor is as Datadog reports it, and may not be who made this change, least of all for members.";
/// The two ways to end drift, each with its command.
pub(super) const WAYS_OUT: [(&str, &str); 2] = [
    ("To make Datadog match the files", "ddroles apply"),
    ("To make the files match Datadog", "ddroles pull"),
];

/// What differs under one heading.
pub(super) struct Drifted<'a> {
    pub heading: &'a Heading,
    pub last_edit: Option<String>,
    pub differences: Vec<&'a str>,
}

/// The differences that many roles share, a sentence each, and the others by heading.
pub(super) fn differences<'a>(report: Report<'a>) -> (Vec<String>, Vec<Drifted<'a>>) {
    let mut changes = Vec::from_iter(&report.plan.changes);
    let widespread = outline::take_widespread(&mut changes);
    (
        widespread
            .iter()
            .map(|alike| alike.difference(report))
            .collect(),
        drifted(changes),
    )
}

fn drifted<'a>(changes: impl IntoIterator<Item = &'a Change<'a>>) -> Vec<Drifted<'a>> {
    let mut drifted = Vec::new();
    for (heading, changes) in outline::by_heading(changes) {
        let lines = changes.iter().map(|change| &change.operation.line);
        drifted.push(Drifted {
            heading,
            last_edit: last_edit(&changes[0].operation.line.last_edit),
            differences: lines
                .filter_map(|line| line.difference.as_deref())
                .collect(),
        });
    }
    drifted
}

fn last_edit(edit: &LastEdit) -> Option<String> {
    let when = edit.at.map(|time| format!(" {}", moment(time)));
    let who = edit.by.as_ref().map(|editor| format!(" by {editor}"));
    let is_known = when.is_some() || who.is_some();
    is_known.then(|| {
        format!(
            "last edited{}{}",
            when.unwrap_or_default(),
            who.unwrap_or_default()
        )
    })
}

/// "3 differences in 2 roles".
pub(super) fn extent(report: Report<'_>) -> String {
    let drifted = drifted(&report.plan.changes);
    let differences = count(
        drifted.iter().map(|each| each.differences.len()).sum(),
        "difference",
    );
    let kinds = drifted.chunk_by(|a, b| a.heading.kind == b.heading.kind);
    let places: Vec<String> = kinds
        .map(|same| count(same.len(), same[0].heading.kind.noun()))
        .collect();
    let mut parts = report.watched();
    if !drifted.is_empty() {
        parts.insert(0, format!("{differences} in {}", places.join(" and ")));
    }
    parts.join("; ")
}

/// The drift report as text.
pub fn text(report: Report<'_>) -> String {
    let (widespread, roles) = differences(report);
    let mut out = text::opening("Drift check of", report);
    for difference in &widespread {
        let _ = writeln!(out, "\n~ {}", inert(difference));
    }
    for role in &roles {
        let edit = role.last_edit.as_ref().map_or(String::new(), |edit| {
            format!("  {}", paint(DIM, inert(edit)))
        });
        let _ = writeln!(
            out,
            "\n{}{edit}",
            paint(BOLD, format_args!("~ {}", inert(&role.heading.title())))
        );
        for difference in &role.differences {
            let _ = writeln!(out, "    {}", inert(difference));
        }
    }
    text::push_access(&mut out, report);
    text::push_notes(&mut out, report);
    if !report.finds_drift() {
        return out
            + &format!(
                "\n{}\n",
                paint(BOLD, report.all_clear("No drift", ".") + ".")
            );
    }
    let _ = writeln!(
        out,
        "\n{}",
        paint(BOLD, format_args!("Drift: {}.", extent(report)))
    );
    if roles.iter().any(|role| role.last_edit.is_some()) {
        let _ = writeln!(out, "{}", paint(DIM, EDITOR_CAVEAT));
    }
    for (aim, command) in &WAYS_OUT[usize::from(report.plan.changes.is_empty())..] {
        let _ = writeln!(out, "{aim}: `{command}`, with the same options");
    }
    out
}

/// The title and text of a Datadog event, within the API's limits of 100 and 4,000 characters.
pub fn event(report: Report<'_>) -> (String, String) {
    let plan = report.plan;
    let left = if report.watched().is_empty() {
        Vec::new()
    } else {
        super::verdict::left_as_it_is(plan, usize::MAX)
    };
    let (widespread, roles) = differences(report);
    // In an event, `@name` notifies someone, and `%%%` switches Markdown on.
    let quiet = |text: &str| inert(text).replace('@', "(at)").replace("%%%", "%");
    let title = format!(
        "Role drift: {} of {}",
        extent(report),
        quiet(org_name(plan.access.org.identity.as_ref()))
    );
    let mut text = String::new();
    for difference in roles
        .iter()
        .flat_map(|role| role.differences.clone())
        .chain(widespread.iter().chain(&left).map(String::as_str))
    {
        let line = format!("{}\n", shorten(&quiet(difference), 300));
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

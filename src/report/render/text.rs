//! A summary as text.

use std::fmt::Write;

use super::style::{ALARM, BOLD, DIM, of_sign, paint};
use crate::report::summary::{ReviewSummary, Row, Section, Summary};
use crate::report::{Report, ReportKind};
use crate::text::{Phrase, escaped_line};

/// Rows are lined up in columns only if that makes none of them wider than this.
const COLUMNS: usize = 100;

/// Renders a plan or a drift check. With `-v`, the details follow the short form.
pub fn report(report: Report<'_>) -> String {
    let summary = Summary::of(report);
    let mut out = titled(&summary.title, summary.sections());
    if report.verbose {
        out.extend(Summary::details(report).iter().map(section));
    }
    let _ = write!(out, "\n{}", paint(BOLD, plain(&summary.conclusion) + "."));
    if report.plan.has_changes() && matches!(report.kind, ReportKind::Plan) {
        let _ = write!(
            out,
            " {}",
            paint(
                DIM,
                format_args!("Fingerprint: {}", report.plan.fingerprint)
            )
        );
    }
    out.push('\n');
    out.extend(
        summary
            .closing
            .iter()
            .map(|sentence| plain(sentence) + "\n"),
    );
    out
}

pub fn review(summary: &ReviewSummary) -> String {
    let mut out = titled(&summary.title, &summary.sections);
    let _ = writeln!(out, "\n{}", paint(BOLD, plain(&summary.conclusion) + "."));
    out.extend(
        summary
            .closing
            .iter()
            .map(|sentence| plain(sentence) + "\n"),
    );
    out
}

/// Renders a title and its sections.
pub fn titled<'a>(title: &Phrase, sections: impl IntoIterator<Item = &'a Section>) -> String {
    let mut out = paint(BOLD, plain(title)) + "\n";
    out.extend(sections.into_iter().map(section));
    out
}

/// Renders the urgent sections and the footnotes. They accompany `--format diff`, because a diff cannot show them.
pub fn beside_diff(report: Report<'_>) -> String {
    let summary = Summary::of(report);
    summary
        .urgent
        .iter()
        .chain(&summary.footnotes)
        .map(section)
        .collect()
}

/// Renders the end of an apply: what was not done, and the conclusion.
pub fn outcome(report: Report<'_>) -> String {
    format!(
        "{}\n{}\n",
        section(&Summary::not_done(report)),
        paint(BOLD, plain(&Summary::of(report).conclusion) + ".")
    )
}

/// Renders a phrase as one line, with control characters escaped.
pub fn plain(phrase: &Phrase) -> String {
    escaped_line(&phrase.to_string()).into_owned()
}

/// Renders a blank line and the section, or nothing if the section has no rows.
pub fn section(section: &Section) -> String {
    if section.rows.is_empty() {
        return String::new();
    }
    let mut out = String::from("\n");
    if !section.title.is_empty() {
        let _ = writeln!(
            out,
            "{}",
            paint(if section.is_urgent { ALARM } else { BOLD }, section.title)
        );
    }
    let is_indented =
        !section.title.is_empty() || section.rows.iter().any(|row| row.sign.is_some());
    let (indent, width) = (
        if is_indented { "  " } else { "" },
        subject_width(&section.rows),
    );
    for row in &section.rows {
        let mark = row.sign.map_or(String::new(), |sign| {
            paint(of_sign(sign), sign.mark()) + " "
        });
        let _ = match row.subject.is_empty() {
            true => writeln!(out, "{indent}{mark}{}", plain(&row.text)),
            false => writeln!(
                out,
                "{indent}{mark}{:width$}  {}",
                plain(&row.subject),
                plain(&row.text)
            ),
        };
        out.extend(
            row.below
                .iter()
                .map(|line| format!("{indent}    {}\n", plain(line))),
        );
    }
    out
}

/// Returns the width of the subject column, or 0 if aligning would make a row too wide.
fn subject_width(rows: &[Row]) -> usize {
    let widest = rows
        .iter()
        .map(|row| row.subject.width())
        .max()
        .unwrap_or(0);
    let margins = 6;
    let fits = rows
        .iter()
        .all(|row| row.subject.is_empty() || margins + widest + row.text.width() <= COLUMNS);
    if fits { widest } else { 0 }
}

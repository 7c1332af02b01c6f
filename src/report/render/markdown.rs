//! A summary as Markdown: the conclusion, the short form, then the details in collapsed sections.

use super::markup::{Block, code, fit, inline};
use crate::apply::DryRunCall;
use crate::operation::Sign;
use crate::report::summary::{ReviewSummary, Row, Section, Summary};
use crate::report::{Report, ReportKind};

pub fn report(report: Report<'_>, calls: Option<&[DryRunCall]>) -> String {
    let summary = Summary::of(report);
    let mut blocks = Vec::from_iter(summary.urgent.iter().chain(&summary.changes).map(block));
    blocks.push(block(&Summary::warnings(report)));
    blocks.extend(summary.footnotes.iter().map(block));
    // One new member can gain hundreds of permissions, so only `-v` lists them.
    let details = Summary::details(report);
    blocks.extend(
        details
            .iter()
            .take(if report.verbose { details.len() } else { 1 })
            .map(|details| Block {
                is_folded: true,
                ..block(details)
            }),
    );
    let call = |call: &DryRunCall| {
        format!(
            "- {}",
            code(&format!("{} {}", call.request.method, call.request.path()))
        )
    };
    blocks.push(Block {
        title: "Dry run: the calls, none of them sent",
        is_folded: true,
        lines: calls.unwrap_or_default().iter().map(call).collect(),
    });

    let mut closing = Vec::from_iter(summary.closing.iter().map(inline));
    if report.plan.has_changes() && !matches!(report.kind, ReportKind::Drift) {
        closing.push(format!("Fingerprint: `{}`", report.plan.fingerprint));
    }
    let foot = if closing.is_empty() {
        String::new()
    } else {
        format!("\n{}\n", closing.join(" "))
    };
    fit(
        &format!(
            "### {}\n\n{}\n",
            inline(&summary.conclusion),
            inline(&summary.title)
        ),
        blocks,
        &foot,
    )
}

pub fn review(summary: &ReviewSummary) -> String {
    let head = format!(
        "### {}\n\n{}\n",
        inline(&summary.conclusion),
        inline(&summary.title)
    );
    let foot = summary
        .closing
        .as_ref()
        .map(|closing| format!("\n{}\n", inline(closing)));
    fit(
        &head,
        summary.sections.iter().map(block).collect(),
        &foot.unwrap_or_default(),
    )
}

/// Renders a section as a list or, if it has no title and no row has a subject, as paragraphs.
fn block(section: &Section) -> Block {
    let is_prose =
        section.title.is_empty() && section.rows.iter().all(|row| row.subject.is_empty());
    let line = |row: &Row| {
        if is_prose {
            inline(&row.text) + "\n"
        } else {
            item(row)
        }
    };
    // Without a title between them, Markdown would merge this list into the previous one.
    let title = if section.title.is_empty() && !is_prose {
        "Changes"
    } else {
        section.title
    };
    Block {
        title,
        is_folded: false,
        lines: section.rows.iter().map(line).collect(),
    }
}

fn item(row: &Row) -> String {
    // A bare plus or minus would start a list inside the list.
    let mark = row.sign.map_or("", |sign| match sign {
        Sign::Gives => "**\\+** ",
        Sign::Takes => "**\\-** ",
        Sign::Alters => "**\\~** ",
    });
    let mut item = format!("- {mark}{}", inline(&row.sentence()));
    item.extend(
        row.below
            .iter()
            .map(|line| format!("\n  - {}", inline(line))),
    );
    item
}

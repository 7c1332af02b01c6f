//! The plan as text.

use std::fmt::Write;

use super::outline::{self, Block, NameList};
use super::style::{ALARM, BOLD, DIM, GREEN, RED, of_sign, paint};
use super::{Report, code_of, org_name, verdict};

use crate::problem::Code;
use crate::text::{count, inert};

const UNLISTED_LIMIT: usize = 15;
const WIDTH: usize = 100;
const LIST_LIMIT: usize = 30;

/// The whole plan.
pub fn plan(report: Report<'_>) -> String {
    let plan = report.plan;
    let mut out = heading("Plan for", report);
    for (title, changes) in outline::parts(plan) {
        if let Some(title) = title {
            let _ = writeln!(out, "\n{}", paint(BOLD, format_args!("{title}:")));
        }
        for block in outline::blocks(plan, changes) {
            push_block(&mut out, &block);
        }
    }
    push_access(&mut out, "Access afterwards:", report);
    push_notes(&mut out, report);
    out += &blocks(report);
    if plan.is_blocked_by(Code::WrongOrg) {
        return out;
    }
    let summary = match plan.steps() {
        0 => report.all_clear("No changes", ".") + ".",
        steps => format!(
            "Plan: {}, in {}.",
            outline::totals(plan),
            count(steps, "step")
        ),
    };
    let _ = writeln!(out, "\n{}", paint(BOLD, summary));
    let unlisted = (plan.unlisted_roles > 0).then(|| {
        format!(
            "{} left alone.",
            count(plan.unlisted_roles, "unlisted role")
        )
    });
    let fingerprint = (plan.steps() > 0).then(|| format!("Fingerprint: {}", plan.fingerprint));
    for line in [unlisted, fingerprint].into_iter().flatten() {
        let _ = writeln!(out, "{}", paint(DIM, line));
    }
    out
}

/// The first line, which names the org.
pub(super) fn heading(lead: &str, report: Report<'_>) -> String {
    let title = format!(
        "{lead} {}",
        inert(org_name(report.plan.access.org.identity.as_ref()))
    );
    format!(
        "{} ({})\n",
        paint(BOLD, title),
        report.provenance.describe()
    )
}

fn push_block(out: &mut String, block: &Block<'_>) {
    let title = paint(
        of_sign(block.sign).bold(),
        format_args!("{} {}", block.sign.mark(), inert(&block.heading.title())),
    );
    let remark = if block.remark.is_empty() {
        String::new()
    } else {
        format!(" ({})", inert(block.remark))
    };
    let step = block.step.map_or(String::new(), |step| {
        paint(DIM, format_args!("  step {step}"))
    });
    let _ = writeln!(out, "\n{title}{remark}{step}");
    let subjects = block.rows.iter().filter_map(|row| row.subject);
    let width = subjects
        .map(|subject| subject.chars().count())
        .max()
        .unwrap_or(0)
        .min(44);
    for line in &block.rows {
        let (style, remark) = (of_sign(line.sign), inert(line.remark));
        let _ = write!(
            out,
            "    {style}{} {:6}{style:#} ",
            line.sign.mark(),
            line.verb
        );
        let _ = match (line.subject.map(inert), line.step, remark.is_empty()) {
            (None, ..) => writeln!(out, "{remark}"),
            (Some(subject), None, true) => writeln!(out, "{subject}"),
            (Some(subject), None, false) => writeln!(out, "{subject:width$}  {remark}"),
            (Some(subject), Some(step), true) => {
                writeln!(out, "{subject:width$}  {DIM}step {step}{DIM:#}")
            }
            (Some(subject), Some(step), false) => {
                writeln!(out, "{subject:width$}  {DIM}step {step}{DIM:#}  {remark}")
            }
        };
    }
}

/// Appends what people gain and lose.
pub(super) fn push_access(out: &mut String, title: &str, report: Report<'_>) {
    let plan = report.plan;
    if plan.changes.is_empty() {
        return;
    }
    if plan.access_changes.is_empty() {
        return out.push_str("\nNobody's access changes.\n");
    }
    let limit = if report.verbose {
        usize::MAX
    } else {
        LIST_LIMIT
    };
    let mut was_cut = false;
    let _ = writeln!(out, "\n{}", paint(BOLD, title));
    for access in &plan.access_changes {
        let names = access
            .people
            .iter()
            .map(|&holder| plan.access.holders.label(holder));
        let more = access.people.len().saturating_sub(limit);
        push_wrapped(out, "  ", 2, &NameList::new(names.collect(), limit));
        let [sensitive, gains, loses] = outline::access_lists(plan, access, limit);
        for (style, lead, list) in [
            (ALARM, "! gains SENSITIVE", sensitive),
            (GREEN, "+ gains", gains),
            (RED, "- loses", loses),
        ] {
            was_cut |= more > 0
                || list
                    .counted
                    .first()
                    .is_some_and(|counted| counted.ends_with("more"));
            if !list.is_empty() {
                push_wrapped(
                    out,
                    &format!("    {style}{lead}{style:#} "),
                    lead.len() + 5,
                    &list,
                );
            }
        }
        if let Some(scopes) = &access.scopes {
            let _ = writeln!(out, "    ~ {}", inert(&outline::reach_change(plan, scopes)));
        }
        if access.left_without_role {
            let _ = writeln!(out, "    {}", paint(ALARM, "! left with no role"));
        }
    }
    if was_cut {
        let _ = writeln!(out, "  {}", paint(DIM, "(-v lists every name)"));
    }
}

fn push_wrapped(out: &mut String, lead: &str, indent: usize, list: &NameList<'_>) {
    out.push_str(lead);
    let mut column = indent;
    for (position, item) in list
        .names
        .iter()
        .copied()
        .chain(list.counted.iter().map(String::as_str))
        .enumerate()
    {
        let item = inert(item);
        if position > 0 && column + 2 + item.len() > WIDTH {
            let _ = write!(out, ",\n{:indent$}", "");
            column = indent;
        } else if position > 0 {
            out.push_str(", ");
            column += 2;
        }
        out.push_str(&item);
        column += item.len();
    }
    out.push('\n');
}

/// Appends the plan's notes.
pub(super) fn push_notes(out: &mut String, report: Report<'_>) {
    let left = verdict::left_as_it_is(
        report.plan,
        if report.verbose {
            usize::MAX
        } else {
            UNLISTED_LIMIT
        },
    );
    push_sentences(out, "Left as it is:", &left);
    let notes: Vec<String> = report
        .plan
        .findings
        .notes
        .iter()
        .map(|note| note.message.clone())
        .collect();
    push_sentences(out, "Notes:", &notes);
}

fn push_sentences(out: &mut String, title: &str, sentences: &[String]) {
    if !sentences.is_empty() {
        let _ = writeln!(out, "\n{}", paint(BOLD, title));
    }
    for sentence in sentences {
        let _ = writeln!(out, "  {}", inert(sentence));
    }
}

/// The plan's refusals.
pub fn blocks(report: Report<'_>) -> String {
    let mut out = String::new();
    for block in &report.blocks() {
        let lead = paint(ALARM, format_args!("blocked[{}]", code_of(block)));
        let _ = writeln!(
            out,
            "\n{lead}: {}\n  help: {}",
            inert(&block.message),
            inert(&block.help)
        );
    }
    out
}

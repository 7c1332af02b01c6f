//! The plan as text.

use std::fmt::Write;

use super::lead::Part;
use super::outline::{self, Bearing, Block, LIST_LIMIT, NameList};
use super::style::{ALARM, BOLD, DIM, GREEN, RED, of_sign, paint};
use super::{Report, code_of, org_name};

use crate::problem::Code;
use crate::text::{count, inert};

/// The whole plan.
pub fn plan(report: Report<'_>) -> String {
    let plan = report.plan;
    let mut out = opening("Plan for", report);
    for (title, mut changes) in outline::parts(plan) {
        if let Some(title) = title {
            let _ = writeln!(out, "\n{}", paint(BOLD, format_args!("{title}:")));
        }
        let widespread = outline::take_widespread(&mut changes);
        out.extend((!widespread.is_empty()).then_some('\n'));
        for alike in widespread {
            let (sign, held) = (
                alike.verb.sign(),
                if alike.is_held { " (held)" } else { "" },
            );
            let verb = paint(
                of_sign(sign),
                format_args!("{} {}", sign.mark(), alike.verb.word()),
            );
            let _ = writeln!(
                out,
                "{verb} {} {}{held}",
                inert(alike.permission),
                inert(&alike.extent(report))
            );
        }
        for block in outline::blocks(plan, changes) {
            push_block(&mut out, &block);
        }
    }
    push_access(&mut out, report);
    push_notes(&mut out, report);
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
    // On a terminal, the top of a long plan has scrolled away.
    if !plan.findings.blocks.is_empty() {
        let _ = writeln!(
            out,
            "{}",
            paint(ALARM, "This plan is blocked: the top of it says why.")
        );
    } else if let held @ 1.. = plan.held.len() {
        let _ = writeln!(
            out,
            "{}",
            paint(ALARM, format_args!("Of these, {held} would be held."))
        );
    }
    out.extend(outline::duration(report).map(|sentence| sentence + "\n"));
    let unlisted = (plan.left.unlisted_roles > 0).then(|| {
        format!(
            "{} left alone.",
            count(plan.left.unlisted_roles, "unlisted role")
        )
    });
    let fingerprint = (plan.steps() > 0).then(|| format!("Fingerprint: {}", plan.fingerprint));
    for line in [unlisted, fingerprint].into_iter().flatten() {
        let _ = writeln!(out, "{}", paint(DIM, line));
    }
    out
}

/// The line that names the org, then the refusals, then who gains and loses.
pub(super) fn opening(lead: &str, report: Report<'_>) -> String {
    let title = format!(
        "{lead} {}",
        inert(org_name(report.plan.access.org.identity.as_ref()))
    );
    let mut out = format!(
        "{} ({})\n",
        paint(BOLD, title),
        report.provenance.describe()
    );
    out += &blocks(report);
    for part in super::lead::parts(report) {
        push_part(&mut out, &part);
    }
    out
}

/// What a diff cannot show.
pub fn beside_diff(report: Report<'_>) -> String {
    let mut out = blocks(report);
    for part in super::lead::beside_changes(report) {
        push_part(&mut out, &part);
    }
    out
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
    let timing = |step, is_held| {
        Some(paint(
            if is_held { ALARM } else { DIM },
            outline::timing(step, is_held)?,
        ))
    };
    let step =
        timing(block.step, block.is_held).map_or(String::new(), |timing| format!("  {timing}"));
    let _ = writeln!(out, "\n{title}{remark}{step}");
    let subjects = block.rows.iter().filter_map(|row| row.subject);
    let width = subjects
        .map(|subject| subject.chars().count())
        .max()
        .unwrap_or(0)
        .min(44);
    let verb_width = block
        .rows
        .iter()
        .map(|row| row.verb.len())
        .fold(6, usize::max);
    for line in &block.rows {
        let (style, remark) = (of_sign(line.sign), inert(line.remark));
        let _ = write!(
            out,
            "    {style}{} {:verb_width$}{style:#} ",
            line.sign.mark(),
            line.verb
        );
        let _ = match (
            line.subject.map(inert),
            timing(line.step, line.is_held),
            remark.is_empty(),
        ) {
            (None, ..) => writeln!(out, "{remark}"),
            (Some(subject), None, true) => writeln!(out, "{subject}"),
            (Some(subject), None, false) => writeln!(out, "{subject:width$}  {remark}"),
            (Some(subject), Some(step), true) => {
                writeln!(out, "{subject:width$}  {step}")
            }
            (Some(subject), Some(step), false) => {
                writeln!(out, "{subject:width$}  {step}  {remark}")
            }
        };
    }
}

/// Appends what people gain and lose.
pub(super) fn push_access(out: &mut String, report: Report<'_>) {
    let plan = report.plan;
    if plan.access_changes.is_empty() {
        return out.extend(outline::unaltered(plan).map(|sentence| format!("\n{sentence}\n")));
    }
    let limit = report.limit(LIST_LIMIT);
    let mut was_cut = false;
    let _ = writeln!(
        out,
        "\n{}",
        paint(BOLD, format_args!("{}:", outline::access_title(report)))
    );
    for access in &plan.access_changes {
        let names = access
            .people
            .iter()
            .map(|&holder| plan.access.holders.label(holder));
        was_cut |= access.people.len() > limit;
        push_wrapped(
            out,
            "  ",
            2,
            &NameList::new(names.collect(), limit),
            report.width,
        );
        for (bearing, lead, list) in outline::access_lists(report, access) {
            was_cut |= list
                .counted
                .first()
                .is_some_and(|counted| counted.ends_with("more"));
            let (style, mark) = match bearing {
                Bearing::Alarming => (ALARM, '!'),
                Bearing::Gives => (GREEN, '+'),
                Bearing::Takes => (RED, '-'),
            };
            push_wrapped(
                out,
                &format!("    {style}{mark} {lead}{style:#} "),
                lead.len() + 7,
                &list,
                report.width,
            );
        }
        if let Some(scopes) = &access.logs {
            let _ = writeln!(
                out,
                "    ~ reads {}",
                inert(&outline::reach_change(report, scopes))
            );
        }
        if access.left_without_role && !report.is_drift() {
            let _ = writeln!(out, "    {}", paint(ALARM, "! left with no role"));
        }
    }
    if was_cut {
        let _ = writeln!(out, "  {}", paint(DIM, "(-v lists every name)"));
    }
}

fn push_wrapped(out: &mut String, lead: &str, indent: usize, list: &NameList<'_>, width: usize) {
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
        if position > 0 && column + 2 + item.len() >= width {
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
    let sentences = report
        .plan
        .findings
        .notes
        .iter()
        .map(|note| note.message.clone())
        .collect();
    push_part(
        out,
        &Part {
            title: "Notes",
            is_alarming: false,
            sentences,
        },
    );
}

fn push_part(out: &mut String, part: &Part) {
    if !part.sentences.is_empty() {
        let _ = writeln!(
            out,
            "\n{}",
            paint(
                if part.is_alarming { ALARM } else { BOLD },
                format_args!("{}:", part.title)
            )
        );
    }
    for sentence in &part.sentences {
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

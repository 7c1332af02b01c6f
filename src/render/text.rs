//! The plan as text.

use std::fmt::Write;

use super::outline::{self, PermissionList, RoleOutline};
use super::style::{ALARM, BOLD, DIM, GREEN, RED, of_sign, paint};
use super::{Report, org_name};
use crate::plan::Plan;
use crate::text::{count, inert};

const WIDTH: usize = 100;
const LIST_LIMIT: usize = 30;

pub fn plan(report: Report<'_>) -> String {
    let plan = report.plan;
    let mut out = heading("Plan for", report);
    for (title, changes) in outline::parts(plan) {
        if let Some(title) = title {
            let _ = writeln!(out, "\n{}", paint(BOLD, format_args!("{title}:")));
        }
        outline::roles(plan, &changes)
            .iter()
            .for_each(|role| push_role(&mut out, role));
    }
    push_access(&mut out, "Access afterwards:", report);
    push_notes(&mut out, plan);
    out += &blocks(plan);
    if plan.wrong_org {
        return out;
    }
    let summary = match plan.steps() {
        0 => "No changes. Datadog matches the files.".to_owned(),
        steps => format!(
            "Plan: {}, in {}.",
            outline::totals(plan),
            count(steps, "step")
        ),
    };
    let _ = writeln!(out, "\n{}", paint(BOLD, summary));
    let unlisted = (plan.unlisted_roles() > 0).then(|| {
        format!(
            "{} left alone.",
            count(plan.unlisted_roles(), "unlisted role")
        )
    });
    let fingerprint = (plan.steps() > 0).then(|| format!("Fingerprint: {}", plan.fingerprint));
    for line in [unlisted, fingerprint].into_iter().flatten() {
        let _ = writeln!(out, "{}", paint(DIM, line));
    }
    out
}

pub(super) fn heading(lead: &str, report: Report<'_>) -> String {
    let title = format!(
        "{lead} {}",
        inert(org_name(report.plan.org.identity.as_ref()))
    );
    format!(
        "{} ({})\n",
        paint(BOLD, title),
        report.provenance.describe()
    )
}

fn push_role(out: &mut String, role: &RoleOutline<'_>) {
    let title = paint(
        of_sign(role.sign).bold(),
        format_args!("{} {}", role.sign, inert(role.name)),
    );
    let remark = if role.remark.is_empty() {
        String::new()
    } else {
        format!(" ({})", inert(&role.remark))
    };
    let step = role.step.map_or(String::new(), |step| {
        paint(DIM, format_args!("  step {step}"))
    });
    let _ = writeln!(out, "\n{title}{remark}{step}");
    let subjects = role.lines.iter().filter_map(|line| line.subject);
    let width = subjects
        .map(|subject| subject.chars().count())
        .max()
        .unwrap_or(0)
        .min(44);
    for line in &role.lines {
        let (style, remark) = (of_sign(line.sign), inert(&line.remark));
        let _ = write!(out, "    {style}{} {:6}{style:#} ", line.sign, line.verb);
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

pub(super) fn push_access(out: &mut String, title: &str, report: Report<'_>) {
    let plan = report.plan;
    if plan.changes.is_empty() {
        return;
    }
    if plan.access.is_empty() {
        return out.push_str("\nNobody's access changes.\n");
    }
    let limit = if report.verbose {
        usize::MAX
    } else {
        LIST_LIMIT
    };
    let mut was_cut = false;
    let _ = writeln!(out, "\n{}", paint(BOLD, title));
    for access in &plan.access {
        let names = access
            .people
            .iter()
            .take(limit)
            .map(|&account| plan.people.label(account))
            .collect();
        let more = access.people.len().saturating_sub(limit);
        let people = PermissionList {
            names,
            counted: (more > 0)
                .then(|| format!("{more} more"))
                .into_iter()
                .collect(),
        };
        push_wrapped(out, "  ", 2, &people);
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
        if access.left_without_role {
            let _ = writeln!(out, "    {}", paint(ALARM, "! left with no role"));
        }
    }
    if was_cut {
        let _ = writeln!(out, "  {}", paint(DIM, "(-v lists every name)"));
    }
}

fn push_wrapped(out: &mut String, lead: &str, indent: usize, list: &PermissionList<'_>) {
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

pub(super) fn push_notes(out: &mut String, plan: &Plan<'_>) {
    let notes = outline::notes(plan);
    if !notes.is_empty() {
        let _ = writeln!(out, "\n{}", paint(BOLD, "Notes:"));
    }
    for (_, note) in notes {
        let _ = writeln!(out, "  {}", inert(&note));
    }
}

pub fn blocks(plan: &Plan<'_>) -> String {
    let mut out = String::new();
    for block in &plan.blocks {
        let lead = paint(ALARM, format_args!("blocked[{}]", block.code));
        let _ = writeln!(
            out,
            "\n{lead}: {}\n  help: {}",
            inert(&block.message),
            inert(&block.help)
        );
    }
    out
}

//! What an apply did, or in a dry run would send, as text.

use std::collections::HashMap;
use std::fmt::Write;

use super::style::{ALARM, BOLD, DIM, GREEN, YELLOW, paint};
use crate::apply::{DryRunCall, Outcome, Record};
use crate::plan::Plan;
use crate::text::{count, inert, some_of};

/// "5 done, 1 failed, 2 skipped".
pub fn tally(record: &Record) -> String {
    let (done, failed) = (record.done(), record.failed());
    format!(
        "{done} done, {failed} failed, {} skipped",
        record.outcomes.len() - done - failed
    )
}

/// Changes that ended alike, so that one cause is told once: done, then failed, then skipped.
pub(super) fn grouped(record: &Record) -> Vec<(&Outcome, Vec<usize>)> {
    let mut groups: HashMap<(&str, Option<&str>), Vec<usize>> = HashMap::new();
    for (change, outcome) in record.outcomes.iter().enumerate() {
        groups
            .entry((outcome.status(), outcome.error()))
            .or_default()
            .push(change);
    }
    let mut groups: Vec<(&Outcome, Vec<usize>)> = groups
        .into_values()
        .map(|changes| (&record.outcomes[changes[0]], changes))
        .collect();
    groups.sort_by_key(|(outcome, changes)| (outcome.status(), changes[0]));
    groups
}

/// How each change ended.
pub fn text(report: super::Report<'_>, record: &Record) -> String {
    let plan = report.plan;
    let mut out = String::from("\n");
    for (outcome, changes) in grouped(record) {
        let style = match outcome {
            Outcome::Done => GREEN,
            Outcome::Failed(_) => ALARM,
            Outcome::Skipped(_) => YELLOW,
        };
        for &change in &changes {
            let _ = writeln!(
                out,
                "  {style}{:8}{style:#} {}",
                outcome.status(),
                inert(plan.phrase(change))
            );
        }
        if let Some(error) = outcome.error() {
            let scope = if changes.len() > 1 {
                format!("these {}: ", changes.len())
            } else {
                String::new()
            };
            let _ = writeln!(out, "           ^ {scope}{}", inert(error));
        }
    }
    for mismatch in &record.mismatches {
        let _ = writeln!(
            out,
            "\n{}: {}\n  help: {}",
            paint(ALARM, "error"),
            inert(&mismatch.message),
            inert(&mismatch.help)
        );
    }
    let summary = match record.is_success() {
        true if !plan.held.is_empty() => format!(
            "Applied {}, and held {}.",
            count(record.done(), "change"),
            plan.held.len()
        ),
        true => format!(
            "Applied {}, and verified the result.",
            count(record.outcomes.len(), "change")
        ),

        false if record.interrupted => format!(
            "Apply interrupted: {}. Run it again to finish.",
            tally(record)
        ),
        false if record.done() == record.outcomes.len() => {
            format!("Apply not confirmed: {}.", tally(record))
        }
        false => format!(
            "Apply incomplete: {}. Run it again to finish, once the cause is gone.",
            tally(record)
        ),
    };
    let _ = writeln!(out, "\n{}", paint(BOLD, summary));
    for advice in record.advice.iter() {
        let _ = writeln!(out, "  help: {}", inert(advice));
    }
    out
}

/// The calls that an apply would send.
pub fn dry_run(plan: &Plan<'_>, calls: &[DryRunCall]) -> String {
    let mut out = String::new();
    for step in
        calls.chunk_by(|a, b| plan.changes[a.changes[0]].step == plan.changes[b.changes[0]].step)
    {
        let _ = writeln!(
            out,
            "\n{}",
            paint(
                BOLD,
                format_args!("Step {}:", plan.changes[step[0].changes[0]].step)
            )
        );
        for DryRunCall { changes, request } in step {
            let purpose = some_of(changes.iter().map(|&change| plan.phrase(change)), 2);
            let _ = writeln!(
                out,
                "  {} {}  # {}",
                request.method,
                inert(&request.path()),
                inert(&purpose)
            );
            if let Some(body) = &request.body {
                let _ = writeln!(
                    out,
                    "      {}",
                    paint(DIM, super::json::harmless(body.to_string()))
                );
            }
        }
    }
    out + &format!(
        "\n{}\n",
        paint(
            BOLD,
            format_args!("Dry run: {} listed, none sent.", count(calls.len(), "call"))
        )
    )
}

//! The section on what an apply did not do. Successful changes were already shown as they happened.

use indexmap::IndexMap;

use super::section::{Row, Section};
use crate::apply::{Outcome, Record};
use crate::report::{Report, ReportKind};
use crate::text::{Phrase, name, phrase};

/// How many changes are named for one cause.
const NAMED: usize = 20;

/// Counts the outcomes, such as "5 done, 1 failed, 2 skipped".
pub fn tally(record: &Record) -> Phrase {
    let (done, failed) = (record.done(), record.failed());
    phrase!(
        "{} done, {} failed, {} skipped",
        done,
        failed,
        record.outcomes.len() - done - failed
    )
}

/// Lists the failed and skipped changes, grouped by cause, then the mismatches that the read-back found.
pub fn not_done(report: Report<'_>) -> Section {
    let mut section = Section::urgent("Not done", Vec::new());
    let ReportKind::Applied(record) = report.kind else {
        return section;
    };
    if !report.plan.diagnostics.refusals.is_empty() || report.fails_strict {
        return section;
    }
    let mut by_cause: IndexMap<(&'static str, &str), Vec<Phrase>> = IndexMap::new();
    for (change, outcome) in record
        .outcomes
        .iter()
        .enumerate()
        .filter(|(_, outcome)| **outcome != Outcome::Done)
    {
        by_cause
            .entry((outcome.status(), outcome.error().unwrap_or_default()))
            .or_default()
            .push(report.plan.phrase(change).clone());
    }
    by_cause.sort_by_cached_key(|(status, _), _| *status);
    for ((status, cause), mut changes) in by_cause {
        let unnamed = changes.len().saturating_sub(report.limit(NAMED));
        changes.truncate(report.limit(NAMED));
        changes.extend((unnamed > 0).then(|| phrase!("and {} more; -v shows all", unnamed)));
        section.rows.push(Row {
            below: changes,
            ..Row::saying(phrase!("{}: {}", status, name(cause)))
        });
    }
    for mismatch in &record.mismatches {
        section.rows.push(Row {
            below: vec![mismatch.help.clone()],
            ..Row::saying(phrase!("read back: {}", &mismatch.message))
        });
    }
    section.rows.extend(
        record
            .advice
            .iter()
            .map(|advice| Row::saying(phrase!("help: {}", advice))),
    );
    section
}

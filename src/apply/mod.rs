//! Runs a plan and keeps a record of each change.

mod breaker;
mod dispatch;
mod jobs;
mod lag;
mod perform;
mod record;
mod verify;

use std::collections::HashSet;

use crate::datadog::{Reader, Writer};
use crate::diagnostic::Code;
use crate::operation::Resource;
use crate::plan::{Blocker, Plan, Progress, State};
use breaker::Breaker;
use jobs::Calls;

pub use jobs::{DryRunCall, dry_run};
pub use record::{Outcome, Record};

struct Run<'a> {
    plan: &'a Plan<'a>,
    writer: &'a Writer,
    reader: &'a Reader,
    progress: Progress<'a>,
    calls: Calls<'a>,
    breaker: Breaker,
    record: Record,
    /// True once a write has failed or stored something unplanned. A gap that the plan warned of might then not close.
    off_course: bool,
    /// Targets that were not found. Nothing is added to them, in case they do exist and Datadog's reads only lagged.
    gone: HashSet<Resource>,
    /// The indexes of the changes whose create was sent more than once.
    may_have_duplicates: HashSet<usize>,
    report: &'a dyn Fn(usize, &Outcome),
}

/// Applies the plan, and calls `report` as each change finishes.
///
/// The returned record has an outcome for every change, even if the run fails or is interrupted.
pub async fn run(
    plan: &Plan<'_>,
    writer: &Writer,
    reader: &Reader,
    report: &dyn Fn(usize, &Outcome),
) -> Record {
    let mut run = Run {
        plan,
        writer,
        reader,
        progress: plan.progress(),
        calls: Calls::new(plan),
        breaker: Breaker::default(),
        record: Record::untouched(plan, "not started"),
        off_course: false,
        gone: HashSet::new(),
        may_have_duplicates: HashSet::new(),
        report,
    };
    while !reader.stop().is_raised() {
        let step = run.next_step();
        if !dispatch::run_step(&mut run, &step).await && !run.progress.give_up_waiting() {
            break;
        }
    }
    run.explain_skipped();
    if !reader.stop().is_raised() {
        verify::read_back(&mut run).await;
    }
    run.record.interrupted = reader.stop().is_raised();
    let undone = plan
        .operations()
        .zip(&run.record.outcomes)
        .filter(|(_, outcome)| **outcome != Outcome::Done)
        // A target that was never created needs no advice, because the next run plans all of its changes again.
        .filter(|(operation, _)| {
            !operation.target.is_new() || run.calls.ids.contains_key(&operation.target)
        });
    for advice in Vec::from_iter(undone.filter_map(|(operation, _)| operation.help_if_incomplete)) {
        run.record.advise(advice.into());
    }
    let mut codes = plan
        .diagnostics
        .warnings
        .iter()
        .filter_map(|warning| warning.code);
    if !run.record.is_success()
        && codes.any(|code| matches!(code, Code::BriefGap | Code::BriefExcess))
    {
        run.record.advise(
            "a gap or excess that the plan announced lasts, if it has begun, until an apply finishes".into(),
        );
    }
    run.record
}

impl Run<'_> {
    /// Returns the pending changes that are safe now.
    ///
    /// If none is safe and the run has gone as planned, returns the rest of the earliest planned step.
    /// The plan has already warned of the gap or excess that this causes.
    fn next_step(&self) -> Vec<usize> {
        let mut step = self.progress.safe();
        if step.is_empty() && !self.off_course {
            let step_of = |change: usize| self.plan.changes[change].step;
            let earliest = self.progress.pending().next().map(step_of);
            step.extend(
                self.progress
                    .pending()
                    .filter(|&change| Some(step_of(change)) == earliest),
            );
        }
        step.retain(|&change| !self.adds_to_gone_target(change));
        step
    }

    fn adds_to_gone_target(&self, change: usize) -> bool {
        let operation = &self.plan.changes[change].operation;
        !operation.takes_away() && self.gone.contains(&operation.target)
    }

    fn explain_skipped(&mut self) {
        for change in self.progress.pending() {
            let why = match self.progress.blocker(change) {
                _ if self.reader.stop().is_raised() => "interrupted".to_owned(),
                _ if self.adds_to_gone_target(change) => format!(
                    "the {} was not found",
                    self.plan.changes[change].operation.key.kind.noun()
                ),
                None => self.breaker.explanation().to_owned(),
                Some(Blocker::Stored(permission)) => format!(
                    "not safe, since Datadog did not store {} as planned",
                    self.plan.access.permission_name(permission)
                ),
                Some(Blocker::Prerequisite(other) | Blocker::Unsafe(other)) => {
                    let outcome = if self.progress.state(other) == State::Failed {
                        "failed"
                    } else {
                        "was skipped"
                    };
                    format!("waited on {}, which {outcome}", self.plan.phrase(other))
                }
            };
            self.record.outcomes[change] = Outcome::Skipped(why);
        }
    }
}

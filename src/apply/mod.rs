//! Runs a plan and keeps a record of each change.

mod breaker;
mod dispatch;
mod jobs;
mod perform;
mod record;
mod verify;

pub use jobs::{Call, dry_run};
pub use record::{Outcome, Record};

use std::collections::HashSet;

use crate::datadog::{Reader, Writer};
use crate::model::RoleIx;
use crate::plan::{Blocker, Plan, Progress, State};
use breaker::Breaker;
use jobs::Calls;

struct Run<'a> {
    plan: &'a Plan<'a>,
    writer: &'a Writer,
    reader: &'a Reader,
    progress: Progress<'a>,
    calls: Calls<'a>,
    breaker: Breaker,
    record: Record,
    /// Something went otherwise than planned, so the announced gaps may not close.
    off_course: bool,
    /// Roles that were not found. In case one was only slow to show, nothing is added to it.
    gone: HashSet<RoleIx>,
    may_have_twins: bool,
    report: &'a dyn Fn(usize, &Outcome),
}

/// `report` hears of each change as it ends. The record is whole however the run ends.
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
        progress: Progress::new(plan),
        calls: Calls::new(plan),
        breaker: Breaker::default(),
        record: Record::untouched(plan, "not started"),
        off_course: false,
        gone: HashSet::new(),
        may_have_twins: false,
        report,
    };
    while !reader.stop().is_raised() {
        let mut step = run.progress.next_step(!run.off_course);
        step.retain(|&change| !run.adds_to_gone_role(change));
        if !dispatch::run_step(&mut run, &step).await {
            break;
        }
    }
    run.explain_skipped();
    if !reader.stop().is_raised() {
        verify::read_back(&mut run).await;
    }
    run.record.interrupted = reader.stop().is_raised();
    if !run.record.is_success()
        && plan
            .warnings
            .iter()
            .any(|warning| warning.code.starts_with("brief_"))
    {
        run.record.advise(
            "a gap or excess that the plan announced lasts, if it has begun, until an apply finishes".to_owned(),
        );
    }
    run.record
}

impl Run<'_> {
    fn adds_to_gone_role(&self, change: usize) -> bool {
        let change = &self.plan.changes[change];
        !change.action.takes_away() && self.gone.contains(&change.role)
    }

    fn explain_skipped(&mut self) {
        for change in self.progress.pending() {
            let why = match self.progress.blocker(change) {
                _ if self.reader.stop().is_raised() => "interrupted".to_owned(),
                _ if self.adds_to_gone_role(change) => "the role was not found".to_owned(),
                None => self.breaker.explanation().to_owned(),
                Some(Blocker::Stored(permission)) => {
                    format!(
                        "not safe, since Datadog did not store {} as planned",
                        self.plan.org.permission_name(permission)
                    )
                }
                Some(Blocker::Prerequisite(other) | Blocker::Unsafe(other)) => {
                    let fate = if self.progress.state(other) == State::Failed {
                        "failed"
                    } else {
                        "was skipped"
                    };
                    format!(
                        "waited on {}, which {fate}",
                        self.plan.phrase(&self.plan.changes[other])
                    )
                }
            };
            self.record.outcomes[change] = Outcome::Skipped(why);
        }
    }
}

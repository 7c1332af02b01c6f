//! Runs the jobs of one step concurrently, in listed order. Two jobs that share a lock never run at the same time.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use super::jobs::{Calls, Job};
use super::perform::{Done, Performer, WriteError};
use super::{Outcome, Run};
use crate::datadog::Write;
use crate::model::{Kind, PermissionSet};
use crate::operation::{Operation, Resource, Verb};

/// The jobs of one category of operation. Categories may have different rate limits.
#[derive(Default)]
struct Lane {
    waiting: BTreeSet<usize>,
    running: usize,
}

struct Queue<'a> {
    /// The first operation of each job.
    heads: Vec<&'a Operation<'a>>,
    lanes: BTreeMap<(Kind, Verb), Lane>,
    locked: HashSet<&'a Resource>,
}

impl<'a> Queue<'a> {
    fn new(heads: Vec<&'a Operation<'a>>) -> Self {
        let mut lanes: BTreeMap<_, Lane> = BTreeMap::new();
        for (job, head) in heads.iter().enumerate() {
            lanes
                .entry(head.category())
                .or_default()
                .waiting
                .insert(job);
        }
        Self {
            heads,
            lanes,
            locked: HashSet::new(),
        }
    }

    /// Takes the next job that can start, and acquires its locks.
    ///
    /// Only one job per lane may wait for a rate limit, because more would use up the slots that other lanes need.
    fn take(&mut self, has_room: impl Fn(usize) -> bool) -> Option<usize> {
        for lane in self.lanes.values_mut() {
            let is_free = |job: &usize| {
                self.heads[*job]
                    .locks
                    .iter()
                    .all(|lock| !self.locked.contains(lock))
            };
            let Some(job) = lane.waiting.iter().copied().find(is_free) else {
                continue;
            };
            if lane.running == 0 || has_room(job) {
                lane.waiting.remove(&job);
                lane.running += 1;
                self.locked.extend(&self.heads[job].locks);
                return Some(job);
            }
        }
        None
    }

    fn release(&mut self, job: usize) {
        let head = self.heads[job];
        self.lanes.entry(head.category()).or_default().running -= 1;
        for lock in &head.locks {
            self.locked.remove(lock);
        }
    }
}

/// Runs one step. Returns false if nothing was sent. Changes that the breaker stops stay pending for a later step.
pub(super) async fn run_step(run: &mut Run<'_>, step: &[usize]) -> bool {
    let (writer, reader) = (run.writer, run.reader);
    let jobs = run.calls.jobs(step);
    let mut queue = Queue::new(jobs.iter().map(|job| run.calls.head(job)).collect());
    let mut in_flight = FuturesUnordered::new();
    let send = |job: usize, operation, calls: &Calls<'_>, (position, write): (usize, Write)| {
        let performer = Performer {
            writer,
            reader,
            operation,
            is_to_new_resource: calls.refers_to_created(operation),
        };
        async move { (job, position, performer.perform(&write).await) }
    };
    let mut sent_any = false;
    loop {
        while in_flight.len() < writer.concurrency() && !reader.stop().is_raised() {
            let first_write = |job: usize| {
                run.calls
                    .writes(&jobs[job], 0, &run.progress)
                    .into_iter()
                    .next()
            };
            let has_room =
                |job| first_write(job).is_none_or(|(_, write)| writer.has_room_for(&write));
            let Some(job) = queue.take(has_room) else {
                break;
            };
            match first_write(job).filter(|_| !run.breaker.stops(queue.heads[job])) {
                Some(write) => {
                    in_flight.push(send(job, queue.heads[job], &run.calls, write));
                    sent_any = true;
                }
                None => queue.release(job),
            }
        }
        let Some((job, position, result)) = in_flight.next().await else {
            return sent_any;
        };
        if let Ok(Done::Created { made, resent }) = &result {
            run.may_have_duplicates
                .extend(resent.then_some(jobs[job][0]));
            run.calls.ids.insert(
                run.calls.created_by(&jobs[job], position).clone(),
                made.id.clone(),
            );
        }
        let goes_on = matches!(result, Ok(Done::Created { .. } | Done::Changed(_)));
        let later = if goes_on {
            run.calls.writes(&jobs[job], position + 1, &run.progress)
        } else {
            Vec::new()
        };
        if let Some(write) = later.into_iter().next() {
            in_flight.push(send(job, queue.heads[job], &run.calls, write));
        } else {
            queue.release(job);
            run.settle(&jobs[job], result);
        }
    }
}

impl Run<'_> {
    fn settle(&mut self, job: &Job, result: Result<Done, WriteError>) {
        let head = self.calls.head(job);
        let outcome = match result {
            Ok(done) => {
                self.breaker.reset();
                for &change in job {
                    self.progress.complete(change);
                }
                self.record_stored_state(job, done);
                Outcome::Done
            }
            Err(WriteError::Unsent) => return,
            Err(WriteError::Failed {
                diagnostic,
                failure,
            }) => {
                self.off_course = true;
                if let Some(failure) = failure {
                    self.breaker.note(head, failure);
                }
                for &change in job {
                    self.progress.fail(change);
                }
                self.record.advise(diagnostic.help);
                Outcome::Failed(diagnostic.message.to_string())
            }
        };
        for &change in job {
            (self.report)(change, &outcome);
            self.record.outcomes[change] = outcome.clone();
        }
    }

    /// Records what a response shows: that the target is gone, or which permissions a role now has.
    ///
    /// Datadog may store more or less than was sent, and later steps must be safe with what it really stored.
    fn record_stored_state(&mut self, job: &Job, done: Done) {
        let (access, target) = (&self.plan.access, &self.calls.head(job).target);
        let (ids, is_complete_list) = match done {
            Done::TargetGone => {
                self.gone.insert(target.clone());
                return;
            }
            Done::Created { made, .. } => (
                made.permission_ids,
                self.calls.ids.get(target) == Some(&made.id),
            ),
            Done::Changed(ids) => (ids, false),
        };
        let Some(role) = target.role() else { return };
        let (planned, answered) = (
            &self.progress.permissions()[role],
            access.org.set_of_ids(&ids),
        );
        let stored = if is_complete_list {
            // A response may omit permissions that are not in the catalogue, so those are assumed to be as planned.
            let unseen: PermissionSet = planned
                .iter()
                .filter(|&permission| !access.org.is_catalogued(permission))
                .collect();
            &answered | &unseen
        } else {
            // A response may not reflect earlier writes yet, so it is trusted only for permissions that the role should
            // have neither before nor after the apply.
            let explained =
                &access.roles[role].permissions_before | &access.roles[role].permissions_after;
            planned | &(&answered - &explained)
        };
        self.off_course |= stored != *planned;
        self.progress.observe(role, stored);
    }
}

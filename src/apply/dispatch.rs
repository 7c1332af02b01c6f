//! Runs one step: in listed order, in parallel, and one write at a time to a role's name and permissions.

use std::collections::{BTreeSet, HashMap, VecDeque};

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use super::jobs::Job;
use super::perform::{self, Done, Refused, Target};
use super::{Outcome, Run};
use crate::model::{RoleIx, without};
use crate::plan::{Action, Change};

struct Queue<'a> {
    /// The first change of each job.
    heads: Vec<&'a Change>,
    /// By kind of action, since kinds may have different rate limits.
    ready: [BTreeSet<usize>; Action::KINDS],
    running: [usize; Action::KINDS],
    /// The jobs behind the one that has a role's turn.
    behind: HashMap<RoleIx, VecDeque<usize>>,
}

impl<'a> Queue<'a> {
    fn new(heads: Vec<&'a Change>) -> Self {
        let mut queue = Self {
            heads,
            ready: Default::default(),
            running: [0; Action::KINDS],
            behind: HashMap::new(),
        };
        for (job, head) in queue.heads.iter().enumerate() {
            let takes_turns = head.action.account().is_none();
            match queue.behind.get_mut(&head.role).filter(|_| takes_turns) {
                Some(waiting) => waiting.push_back(job),
                None => {
                    queue
                        .behind
                        .extend(takes_turns.then(|| (head.role, VecDeque::new())));
                    queue.ready[head.action.rank()].insert(job);
                }
            }
        }
        queue
    }

    /// One job of a kind may wait out a rate limit. More would take the slots of other kinds.
    fn take(&mut self, has_room: impl Fn(usize) -> bool) -> Option<usize> {
        let kind = (0..Action::KINDS).find(|&kind| {
            self.ready[kind]
                .first()
                .is_some_and(|&job| self.running[kind] == 0 || has_room(job))
        })?;
        self.running[kind] += 1;
        self.ready[kind].pop_first()
    }

    fn release(&mut self, job: usize) {
        let head = self.heads[job];
        self.running[head.action.rank()] -= 1;
        if let Some(next) = self
            .behind
            .get_mut(&head.role)
            .filter(|_| head.action.account().is_none())
            .and_then(VecDeque::pop_front)
        {
            self.ready[self.heads[next].action.rank()].insert(next);
        }
    }
}

/// Returns false if nothing was sent. What the breaker holds back stays pending for a later step.
pub(super) async fn run_step(run: &mut Run<'_>, step: &[usize]) -> bool {
    let (plan, writer, reader) = (run.plan, run.writer, run.reader);
    let jobs = run.calls.jobs(step);
    let mut queue = Queue::new(jobs.iter().map(|job| &plan.changes[job[0]]).collect());
    let mut in_flight = FuturesUnordered::new();
    let mut sent_any = false;
    loop {
        while in_flight.len() < writer.concurrency() && !reader.stop().is_raised() {
            let Some(job) =
                queue.take(|job| writer.has_room_for(&run.calls.write(&jobs[job], &run.progress)))
            else {
                break;
            };
            let head = queue.heads[job];
            if run.breaker.holds_back(head.action.rank(), head.role) {
                queue.release(job);
                continue;
            }
            let write = run.calls.write(&jobs[job], &run.progress);
            let target = Target::new(plan, head.role, &write, &run.calls);
            in_flight.push(async move {
                (job, perform::perform(&write, &target, writer, reader).await)
            });
            sent_any = true;
        }
        let Some((job, result)) = in_flight.next().await else {
            return sent_any;
        };
        queue.release(job);
        run.settle(&jobs[job], result);
    }
}

impl Run<'_> {
    fn settle(&mut self, job: &Job, result: Result<Done, Refused>) {
        let head = &self.plan.changes[job[0]];
        let outcome = match result {
            Ok(done) => {
                self.breaker.reset();
                job.iter()
                    .for_each(|&change| self.progress.complete(change));
                self.take_in(head.role, done);
                Outcome::Done
            }
            Err(Refused::Unsent) => return,
            Err(Refused::Failed { failure, trouble }) => {
                self.off_course = true;
                trouble
                    .into_iter()
                    .for_each(|trouble| self.breaker.note(head.action.rank(), head.role, trouble));
                job.iter().for_each(|&change| self.progress.fail(change));
                self.record.advise(failure.help);
                Outcome::Failed(failure.message)
            }
        };
        for &change in job {
            (self.report)(change, &outcome);
            self.record.outcomes[change] = outcome.clone();
        }
    }

    /// Later steps must be safe with what Datadog really stored, which may be more or less than was asked.
    fn take_in(&mut self, role: RoleIx, done: Done) {
        let (plan, org, planned) = (self.plan, self.plan.org, self.progress.permissions(role));
        let stored = match done {
            Done::RoleGone => {
                self.gone.insert(role);
                return;
            }
            Done::Created {
                role: created,
                resent,
            } => {
                self.may_have_twins |= resent;
                let mut stored = org.set_of_ids(&created.permission_ids);
                // Answers do not always show what the catalogue lacks.
                stored.extend(
                    planned
                        .ones()
                        .filter(|&permission| !org.is_catalogued(permission)),
                );
                self.calls.new_ids.insert(role, created.id);
                stored
            }
            // An answer may lag behind earlier writes, so only what no plan explains is believed.
            Done::Changed(ids) => {
                let explained =
                    plan.starting_permissions(role) | &plan.wanted.roles[role].permissions;
                planned | &without(&org.set_of_ids(&ids), &explained)
            }
        };
        self.off_course |= stored != *planned;
        self.progress.observe(role, stored);
    }
}

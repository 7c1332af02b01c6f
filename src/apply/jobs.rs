//! Turns operations into HTTP calls, based on which operations have succeeded so far.

use std::collections::HashMap;

use crate::datadog::{Request, Write};
use crate::operation::{CurrentState, Milestone, Operation, Resource};
use crate::plan::{Plan, Progress};

/// The indexes of changes that are sent together: one change, or several that share a call.
pub type Job = Vec<usize>;

/// Builds a plan's calls, and keeps the ids of what they create.
pub struct Calls<'a> {
    plan: &'a Plan<'a>,
    pub ids: HashMap<Resource, String>,
}

impl<'a> Calls<'a> {
    pub fn new(plan: &'a Plan<'a>) -> Self {
        Self {
            plan,
            ids: HashMap::new(),
        }
    }

    /// Returns the job's first operation, whose calls are sent for the whole job.
    pub fn head(&self, job: &Job) -> &'a Operation<'a> {
        &self.plan.changes[job[0]].operation
    }

    /// Groups a step's changes by the call that makes them.
    pub fn jobs(&self, step: &[usize]) -> Vec<Job> {
        let mut jobs: Vec<Job> = Vec::new();
        let mut shared = HashMap::new();
        for &change in step {
            let operation = &self.plan.changes[change].operation;
            let slot = match operation.shares_call {
                true => *shared
                    .entry((operation.category(), &operation.target))
                    .or_insert(jobs.len()),
                false => jobs.len(),
            };
            match jobs.get_mut(slot) {
                Some(job) => job.push(change),
                None => jobs.push(vec![change]),
            }
        }
        jobs
    }

    /// Builds a job's writes for the current state, starting at call number `first`. Each comes with its call number.
    pub fn writes(&self, job: &Job, first: usize, progress: &Progress<'_>) -> Vec<(usize, Write)> {
        let effects = job
            .iter()
            .flat_map(|&change| &self.plan.changes[change].operation.effects);
        let now = CurrentState {
            ids: &self.ids,
            permissions: progress.permissions(),
            effects: effects.copied().collect(),
            has_reached: &|milestone| progress.has_reached(milestone),
        };
        let calls = self.head(job).calls.iter().enumerate().skip(first);
        calls
            .filter_map(|(position, call)| Some((position, (call.build)(&now)?)))
            .collect()
    }

    /// True if the operation targets or needs a resource that this run has created.
    pub fn refers_to_created(&self, operation: &Operation<'_>) -> bool {
        let is_created = |need: &Milestone| matches!(need, Milestone::Exists(resource) if self.ids.contains_key(resource));
        self.ids.contains_key(&operation.target) || operation.needs.iter().any(is_created)
    }

    /// Returns the resource that the job's call at `position` creates.
    pub fn created_by(&self, job: &Job, position: usize) -> &'a Resource {
        let head = self.head(job);
        head.calls[position]
            .creates
            .as_ref()
            .unwrap_or(&head.target)
    }
}

/// One call of a dry run.
pub struct DryRunCall {
    pub changes: Job,
    pub request: Request,
}

/// Returns, in order, the writes that an apply would send if all of them succeeded.
pub fn dry_run(plan: &Plan<'_>) -> Vec<DryRunCall> {
    let (mut calls, mut progress) = (Calls::new(plan), plan.progress());
    let all: Vec<usize> = progress.pending().collect();
    let steps = all.chunk_by(|&a, &b| plan.changes[a].step == plan.changes[b].step);
    let mut listed = Vec::new();
    for job in Vec::from_iter(steps.flat_map(|step| calls.jobs(step))) {
        for (position, write) in calls.writes(&job, 0, &progress) {
            if write.is_repair {
                continue;
            }
            if write.search.is_some() {
                let resource = calls.created_by(&job, position);
                calls
                    .ids
                    .insert(resource.clone(), resource.placeholder().to_owned());
            }
            listed.push(DryRunCall {
                changes: job.clone(),
                request: write.request,
            });
        }
        for &change in &job {
            progress.complete(change);
        }
    }
    listed
}

//! Turns operations into HTTP calls, from what has really succeeded so far.

use std::collections::HashMap;

use crate::datadog::{Request, Write};
use crate::operation::{CurrentState, Milestone, Operation, Resource};
use crate::plan::{Plan, Progress};

/// The changes that one call makes: one, or several that share it.
pub type Job = Vec<usize>;

/// Builds a plan's calls, and keeps the ids of what they create.
pub struct Calls<'a> {
    plan: &'a Plan<'a>,
    pub ids: HashMap<Resource, String>,
}

impl<'a> Calls<'a> {
    /// Before anything has been created.
    pub fn new(plan: &'a Plan<'a>) -> Self {
        Self {
            plan,
            ids: HashMap::new(),
        }
    }

    /// The operation that stands for a job.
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

    /// A job's writes from the call at `first` on, as things stand, each with its call's position.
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

    /// Whether the operation is to, or needs, something that has been created so far.
    pub fn refers_to_created(&self, operation: &Operation<'_>) -> bool {
        let is_created = |need: &Milestone| matches!(need, Milestone::Exists(resource) if self.ids.contains_key(resource));
        self.ids.contains_key(&operation.target) || operation.needs.iter().any(is_created)
    }

    /// What one of a job's calls creates.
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

/// The writes of an apply in which everything succeeds, in order.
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

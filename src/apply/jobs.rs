//! Turns changes into HTTP calls, from what has really succeeded so far.

use std::collections::HashMap;

use crate::datadog::{Request, RoleSettings, Write};
use crate::model::{PermissionSet, RoleIx, without};
use crate::plan::{Action, Plan, Progress};

/// The changes that one call makes: one, or all the defaults that a role loses in a step.
pub type Job = Vec<usize>;

pub struct Calls<'a> {
    plan: &'a Plan<'a>,
    pub new_ids: HashMap<RoleIx, String>,
}

impl<'a> Calls<'a> {
    pub fn new(plan: &'a Plan<'a>) -> Self {
        Self {
            plan,
            new_ids: HashMap::new(),
        }
    }

    /// The one recorded way to take a default away is an update with the whole list.
    fn revokes_default(&self, action: Action) -> bool {
        matches!(action, Action::Revoke(permission) if self.plan.org.defaults.contains(permission))
    }

    pub fn jobs(&self, step: &[usize]) -> Vec<Job> {
        let mut jobs: Vec<Job> = Vec::new();
        let mut updates: HashMap<RoleIx, usize> = HashMap::new();
        for &ix in step {
            let change = &self.plan.changes[ix];
            let slot = if self.revokes_default(change.action) {
                *updates.entry(change.role).or_insert(jobs.len())
            } else {
                jobs.len()
            };
            match jobs.get_mut(slot) {
                Some(job) => job.push(ix),
                None => jobs.push(vec![ix]),
            }
        }
        jobs
    }

    pub fn role_id(&self, role: RoleIx) -> String {
        let known = self
            .plan
            .org
            .roles
            .get(role)
            .map(|live| &live.id)
            .or_else(|| self.new_ids.get(&role));
        known.cloned().unwrap_or_else(|| "{new-role-id}".to_owned())
    }

    pub fn write(&self, job: &Job, progress: &Progress<'_>) -> Write {
        let (org, change) = (self.plan.org, &self.plan.changes[job[0]]);
        let (role, role_id) = (
            &self.plan.wanted.roles[change.role],
            self.role_id(change.role),
        );
        let current = progress.permissions(change.role);
        let ids = |set: &PermissionSet| {
            set.ones()
                .map(|permission| org.permission_id(permission).to_owned())
                .collect()
        };
        // Also while a default is still to be granted, which the update must not do ahead of its step.
        let opts_out = role.declines_defaults
            || !org.defaults.is_subset(current)
            || !org.defaults.is_subset(&role.permissions);
        let mut settings = RoleSettings {
            name: role.name.clone(),
            receives_from: role.receives_from.clone(),
            opts_out,
        };
        match change.action {
            Action::Create => match role.creation().and_then(|creation| creation.clone_of) {
                Some(source) => Write::Clone {
                    source_id: self.role_id(source),
                    settings,
                },
                None => Write::Create {
                    permission_ids: ids(&if opts_out {
                        current.clone()
                    } else {
                        without(current, &org.defaults)
                    }),
                    settings,
                },
            },
            Action::Update => Write::Update {
                role_id,
                settings,
                permission_ids: None,
            },
            Action::Revoke(_) if self.revokes_default(change.action) => {
                if progress.undone(change.role, Action::Update).is_some() {
                    let live = &org.roles[change.role];
                    settings = RoleSettings {
                        name: live.name.clone(),
                        receives_from: live.receives_from.clone(),
                        opts_out,
                    };
                }
                let mut remaining = current.clone();
                job.iter()
                    .filter_map(|&ix| self.plan.changes[ix].action.permission())
                    .for_each(|default| remaining.remove(default));
                Write::Update {
                    role_id,
                    settings,
                    permission_ids: Some(ids(&remaining)),
                }
            }
            Action::Grant(permission) | Action::Revoke(permission) => Write::Permission {
                role_id,
                permission_id: org.permission_id(permission).to_owned(),
                present: !change.action.takes_away(),
            },
            Action::Add(account) | Action::Remove(account) => Write::Member {
                role_id,
                account_id: org.accounts[account].id.clone(),
                present: !change.action.takes_away(),
            },
            Action::Delete => Write::Delete { role_id },
        }
    }
}

pub struct Call {
    pub changes: Job,
    pub request: Request,
}

/// The writes of an apply in which everything succeeds, in order.
pub fn dry_run(plan: &Plan<'_>) -> Vec<Call> {
    let (calls, mut progress) = (Calls::new(plan), Progress::new(plan));
    let all: Vec<usize> = progress.pending().collect();
    let steps = all.chunk_by(|&a, &b| plan.changes[a].step == plan.changes[b].step);
    let call = |changes: Job| {
        let request = calls.write(&changes, &progress).request();
        changes.iter().for_each(|&change| progress.complete(change));
        Call { changes, request }
    };
    steps.flat_map(|step| calls.jobs(step)).map(call).collect()
}

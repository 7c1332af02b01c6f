//! The org part-way through a plan, and which changes are safe from there.
//!
//! The scheduler walks it assuming success; the executor walks it with what really happened.

use super::dependencies::{Dependencies, Need};
use super::{Action, Person, Plan};
use crate::model::{AccountIx, PermissionIx, PermissionSet, RoleIx};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Pending,
    Done,
    /// Counts as not done. If the write did land, all that is judged safe without it still is.
    Failed,
}

/// Why a change may not run yet.
#[derive(Debug, Clone, Copy)]
pub enum Blocker {
    /// It needs the role that this change creates or the name that it frees, or would alter what it copies.
    Prerequisite(usize),
    /// Before this change, it would give or take a permission that it must not.
    Unsafe(usize),
    /// No change helps: Datadog stored something else for this permission than it was asked to.
    Stored(PermissionIx),
}

impl Blocker {
    pub fn change(self) -> Option<usize> {
        match self {
            Self::Prerequisite(change) | Self::Unsafe(change) => Some(change),
            Self::Stored(_) => None,
        }
    }
}

pub struct Progress<'p> {
    pub(super) plan: &'p Plan<'p>,
    dependencies: Dependencies,
    states: Vec<State>,
    people: Vec<Option<&'p Person>>,
    /// Each role's permissions now.
    permissions: Vec<PermissionSet>,
    /// For a role, its members who are still to be removed, in order.
    leavers: Vec<Vec<AccountIx>>,
    /// Each affected account's roles now.
    held: Vec<Vec<RoleIx>>,
}

impl<'p> Progress<'p> {
    pub fn new(plan: &'p Plan<'p>) -> Self {
        let (roles, accounts) = (plan.wanted.roles.len(), plan.org.accounts.len());
        let mut progress = Self {
            plan,
            dependencies: Dependencies::new(plan),
            states: vec![State::Pending; plan.changes.len()],
            people: vec![None; accounts],
            permissions: (0..roles)
                .map(|role| plan.starting_permissions(role).clone())
                .collect(),
            leavers: vec![Vec::new(); roles],
            held: vec![Vec::new(); accounts],
        };
        for (&account, person) in &plan.affected {
            progress.people[account] = Some(person);
            progress.held[account].clone_from(&plan.org.held[account]);
        }
        for change in &plan.changes {
            if let Action::Remove(account) = change.action {
                progress.leavers[change.role].push(account);
            }
        }
        progress
            .leavers
            .iter_mut()
            .for_each(|leavers| leavers.sort_unstable());
        progress
    }

    pub fn state(&self, change: usize) -> State {
        self.states[change]
    }

    pub fn pending(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.states.len()).filter(|&change| self.states[change] == State::Pending)
    }

    /// The change, if the plan has it and it is not done.
    pub fn undone(&self, role: RoleIx, action: Action) -> Option<usize> {
        self.dependencies
            .position(role, action)
            .filter(|&change| self.states[change] != State::Done)
    }

    pub fn permissions(&self, role: RoleIx) -> &PermissionSet {
        &self.permissions[role]
    }

    /// Records what a role really holds.
    pub fn observe(&mut self, role: RoleIx, permissions: PermissionSet) {
        self.permissions[role] = permissions;
    }

    pub fn fail(&mut self, change: usize) {
        self.states[change] = State::Failed;
    }

    pub fn complete(&mut self, change: usize) {
        self.states[change] = State::Done;
        let role = self.plan.changes[change].role;
        match self.plan.changes[change].action {
            Action::Create | Action::Update => {}
            Action::Grant(permission) => self.permissions[role].insert(permission),
            Action::Revoke(permission) => self.permissions[role].remove(permission),
            Action::Add(account) => self.held[account].push(role),
            Action::Remove(account) => {
                self.held[account].retain(|&held| held != role);
                if let Ok(at) = self.leavers[role].binary_search(&account) {
                    self.leavers[role].remove(at);
                }
            }
            Action::Delete => self.permissions[role].clear(),
        }
    }

    /// All that is safe now. If nothing is and the run is `on_course`, what the plan announced would go first.
    pub fn next_step(&self, on_course: bool) -> Vec<usize> {
        let safe: Vec<usize> = self
            .pending()
            .filter(|&change| self.blocker(change).is_none())
            .collect();
        if !safe.is_empty() || !on_course {
            return safe;
        }
        let step_of = |change: usize| self.plan.changes[change].step;
        let step = self.pending().next().map(step_of);
        self.pending()
            .filter(|&change| Some(step_of(change)) == step)
            .collect()
    }

    /// Changes with no blocker stay safe in any interleaving with each other.
    pub fn blocker(&self, ix: usize) -> Option<Blocker> {
        let (role, action) = (self.plan.changes[ix].role, self.plan.changes[ix].action);
        let unmet = self.dependencies.prerequisites[ix]
            .iter()
            .find(|&&needed| self.states[needed] != State::Done);
        if let Some(&needed) = unmet {
            return Some(Blocker::Prerequisite(needed));
        }
        let waits_for = |action: Action, permission| {
            self.undone(role, action)
                .map_or(Blocker::Stored(permission), Blocker::Unsafe)
        };
        match action {
            Action::Create | Action::Update => None,
            Action::Grant(permission) => self
                .overreached(role, permission)
                .next()
                .map(|leaver| waits_for(Action::Remove(leaver), permission)),
            Action::Add(account) => {
                let mut outgoing =
                    self.permissions[role].difference(&self.plan.wanted.roles[role].permissions);
                let permission =
                    outgoing.find(|&permission| !self.may_hold(account, permission))?;
                Some(waits_for(Action::Revoke(permission), permission))
            }
            _ => self.endangered(ix).next().map(|need| self.securing(need)),
        }
    }

    fn may_hold(&self, account: AccountIx, permission: PermissionIx) -> bool {
        self.people[account].is_none_or(|person| {
            person.before.contains(permission) || person.after.contains(permission)
        })
    }

    /// Who would get too much from a grant. Members who remain are meant to get it, so only leavers can.
    fn overreached(
        &self,
        role: RoleIx,
        permission: PermissionIx,
    ) -> impl Iterator<Item = AccountIx> + '_ {
        self.leavers[role]
            .iter()
            .copied()
            .filter(move |&account| !self.may_hold(account, permission))
    }

    /// What a revoke, a remove or a delete would take that is not yet held through a grant and a membership that both remain.
    pub(super) fn endangered(&self, change: usize) -> impl Iterator<Item = Need> + '_ {
        let role = self.plan.changes[change].role;
        self.dependencies.needs[change]
            .iter()
            .copied()
            .filter(move |&need| {
                let remains = |&other: &RoleIx| {
                    self.plan.wanted.roles[other]
                        .permissions
                        .contains(need.permission)
                        && self.roles_after(need.account).contains(&other)
                };
                self.sources(need).any(|source| source == role)
                    && !self.sources(need).any(|source| remains(&source))
            })
    }

    /// The roles through which the account holds the permission now.
    pub(super) fn sources(&self, need: Need) -> impl Iterator<Item = RoleIx> + '_ {
        self.held[need.account]
            .iter()
            .copied()
            .filter(move |&role| self.permissions[role].contains(need.permission))
    }

    fn roles_after(&self, account: AccountIx) -> &[RoleIx] {
        self.people[account].map_or(&[], |person| &person.roles_after)
    }

    /// A change that brings the account closer to holding the permission for good.
    fn securing(
        &self,
        Need {
            account,
            permission,
        }: Need,
    ) -> Blocker {
        let roles = self.roles_after(account).iter().copied();
        roles
            .filter(|&role| {
                self.plan.wanted.roles[role]
                    .permissions
                    .contains(permission)
            })
            .find_map(|role| {
                self.undone(role, Action::Grant(permission))
                    .or_else(|| self.undone(role, Action::Add(account)))
            })
            .map_or(Blocker::Stored(permission), Blocker::Unsafe)
    }

    /// What a grant or an add would give beyond people's access before and after.
    pub(super) fn excess(&self, change: usize) -> Vec<Need> {
        let role = self.plan.changes[change].role;
        match self.plan.changes[change].action {
            Action::Grant(permission) => self
                .overreached(role, permission)
                .map(|account| Need {
                    account,
                    permission,
                })
                .collect(),
            Action::Add(account) => {
                let beyond = self.permissions[role]
                    .ones()
                    .filter(|&permission| !self.may_hold(account, permission));
                beyond
                    .map(|permission| Need {
                        account,
                        permission,
                    })
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}

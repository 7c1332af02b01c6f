//! The org part-way through a plan, and which changes are safe from there.
//!
//! The scheduler walks it assuming success; the executor walks it with what really happened.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::{Action, Person, Plan};
use crate::model::{AccountIx, PermissionIx, PermissionSet, RoleIx};
use crate::text::composed;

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
    /// It needs this change's role, or the name that this change frees.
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
    states: Vec<State>,
    positions: HashMap<(RoleIx, Action), usize>,
    prerequisites: HashMap<usize, Vec<usize>>,
    /// For a role, the clones that must copy it before its permissions change.
    clones: HashMap<RoleIx, Vec<usize>>,
    people: Vec<Option<&'p Person>>,
    permissions: Vec<PermissionSet>,
    /// For a role, its members who will not remain, in order.
    leavers: Vec<Vec<AccountIx>>,
    /// Each affected account's roles now.
    held: Vec<Vec<RoleIx>>,
}

impl<'p> Progress<'p> {
    pub fn new(plan: &'p Plan<'p>) -> Self {
        let (roles, accounts) = (plan.wanted.roles.len(), plan.org.accounts.len());
        let mut progress = Self {
            plan,
            states: vec![State::Pending; plan.changes.len()],
            positions: plan.changes.iter().enumerate().map(|(ix, change)| ((change.role, change.action), ix)).collect(),
            prerequisites: HashMap::new(),
            clones: HashMap::new(),
            people: vec![None; accounts],
            permissions: (0..roles).map(|role| plan.starting_permissions(role).clone()).collect(),
            leavers: vec![Vec::new(); roles],
            held: vec![Vec::new(); accounts],
        };
        for (&account, person) in &plan.affected {
            progress.people[account] = Some(person);
            progress.held[account].clone_from(&plan.org.held[account]);
        }
        let mut freed_names: HashMap<_, Vec<usize>> = HashMap::new();
        for (ix, change) in plan.changes.iter().enumerate() {
            match change.action {
                Action::Remove(account) => progress.leavers[change.role].push(account),
                Action::Update if plan.old_name(change.role).is_none() => {}
                Action::Update | Action::Delete => {
                    freed_names.entry(composed(&plan.org.roles[change.role].name)).or_default().push(ix)
                }
                Action::Create => {
                    if let Some(source) =
                        plan.wanted.roles[change.role].creation().and_then(|creation| creation.clone_of)
                    {
                        progress.clones.entry(source).or_default().push(ix);
                    }
                }
                _ => {}
            }
        }
        progress.leavers.iter_mut().for_each(|leavers| leavers.sort_unstable());
        for (ix, change) in plan.changes.iter().enumerate() {
            let takes_name = change.action == Action::Create
                || (change.action == Action::Update && plan.old_name(change.role).is_some());
            let needed = match takes_name {
                true => freed_names.get(plan.role_name(change.role)).cloned(),
                false => progress.position(change.role, Action::Create).map(|create| vec![create]),
            };
            progress.prerequisites.extend(needed.map(|needed| (ix, needed)));
        }
        progress
    }

    pub fn state(&self, change: usize) -> State {
        self.states[change]
    }

    pub fn pending(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.states.len()).filter(|&change| self.states[change] == State::Pending)
    }

    pub fn position(&self, role: RoleIx, action: Action) -> Option<usize> {
        self.positions.get(&(role, action)).copied()
    }

    fn undone(&self, role: RoleIx, action: Action) -> Option<usize> {
        self.position(role, action).filter(|&change| self.states[change] != State::Done)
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

    /// The verdicts for one step. They stay true in any interleaving of the changes that they clear.
    pub fn judge(&self) -> Judge<'_> {
        Judge {
            progress: self,
            exposed: vec![OnceCell::new(); self.people.len()],
            relied_on: vec![OnceCell::new(); self.permissions.len()],
        }
    }

    /// All that is safe now. If nothing is and the run is `on_course`, what the plan announced would go first.
    pub fn next_step(&self, on_course: bool) -> Vec<usize> {
        let judge = self.judge();
        let safe: Vec<usize> = self.pending().filter(|&change| judge.blocker(change).is_none()).collect();
        if !safe.is_empty() || !on_course {
            return safe;
        }
        let step_of = |change: usize| self.plan.changes[change].step;
        let step = self.pending().next().map(step_of);
        self.pending().filter(|&change| Some(step_of(change)) == step).collect()
    }

    /// Everyone who holds the role now, and some who have already left it.
    pub(super) fn possible_members(&self, role: RoleIx) -> impl Iterator<Item = AccountIx> + '_ {
        self.plan.wanted.roles[role]
            .members
            .iter()
            .chain(match self.plan.wanted.roles[role].is_deleted() {
                true => self.plan.live_members(role),
                false => &self.leavers[role],
            })
            .copied()
    }

    /// The people whose access a change can alter at this moment.
    pub(super) fn touched(&self, change: usize) -> Vec<AccountIx> {
        let change = &self.plan.changes[change];
        match change.action.account() {
            Some(account) => vec![account],
            None => self.members(change.role).collect(),
        }
    }

    fn members(&self, role: RoleIx) -> impl Iterator<Item = AccountIx> + '_ {
        self.possible_members(role).filter(move |&account| self.held[account].contains(&role))
    }

    /// The permissions that a change gives or takes at this moment.
    pub(super) fn moved(&self, change: usize) -> PermissionSet {
        let change = &self.plan.changes[change];
        let Some(permission) = change.action.permission() else {
            return self.permissions[change.role].clone();
        };
        let mut only = self.plan.org.no_permissions();
        only.insert(permission);
        only
    }

    pub(super) fn person(&self, account: AccountIx) -> Option<&'p Person> {
        self.people[account]
    }

    /// What an account holds now through roles other than `except`.
    pub(super) fn holds(&self, account: AccountIx, except: Option<RoleIx>) -> PermissionSet {
        self.plan
            .org
            .union(self.held[account].iter().filter(|&&role| Some(role) != except).map(|&role| &self.permissions[role]))
    }
}

pub struct Judge<'j> {
    progress: &'j Progress<'j>,
    exposed: Vec<OnceCell<PermissionSet>>,
    relied_on: Vec<OnceCell<PermissionSet>>,
}

impl Judge<'_> {
    pub fn blocker(&self, ix: usize) -> Option<Blocker> {
        let progress = self.progress;
        let (role, action) = (progress.plan.changes[ix].role, progress.plan.changes[ix].action);
        let unmet = progress
            .prerequisites
            .get(&ix)
            .into_iter()
            .flatten()
            .find(|&&needed| progress.state(needed) != State::Done);
        let alters_source = action.permission().is_some() || action == Action::Delete;
        let clones = progress.clones.get(&role).filter(|_| alters_source);
        if let Some(&needed) = unmet.or_else(|| clones?.iter().find(|&&clone| progress.state(clone) == State::Pending))
        {
            return Some(Blocker::Prerequisite(needed));
        }
        let may_hold = |account: AccountIx, permission: PermissionIx| {
            progress
                .person(account)
                .is_none_or(|person| person.before.contains(permission) || person.after.contains(permission))
        };
        let waits_for = |action: Action, permission| {
            progress.undone(role, action).map_or(Blocker::Stored(permission), Blocker::Unsafe)
        };
        match action {
            Action::Create | Action::Update => None,
            // Members who remain are meant to get it, so only leavers can be in the way.
            Action::Grant(permission) => {
                let leaver = progress.leavers[role].iter().find(|&&account| !may_hold(account, permission))?;
                Some(waits_for(Action::Remove(*leaver), permission))
            }
            Action::Add(account) => {
                let mut outgoing = progress.permissions[role].difference(&progress.plan.wanted.roles[role].permissions);
                let permission = outgoing.find(|&permission| !may_hold(account, permission))?;
                Some(waits_for(Action::Revoke(permission), permission))
            }
            Action::Revoke(permission) if !self.relied_on(role).contains(permission) => None,
            Action::Revoke(permission) => {
                let account = progress.members(role).find(|&account| self.exposed(account).contains(permission))?;
                Some(self.securing(account, permission))
            }
            Action::Remove(account) => self.leaving(account, role),
            Action::Delete => progress.members(role).find_map(|account| self.leaving(account, role)),
        }
    }

    /// What an account must keep, and does not yet hold through a grant and a membership that both remain.
    pub(super) fn exposed(&self, account: AccountIx) -> &PermissionSet {
        let progress = self.progress;
        self.exposed[account].get_or_init(|| {
            let Some(person) = progress.person(account) else { return PermissionSet::new() };
            let mut exposed = person.before.clone();
            exposed.intersect_with(&person.after);
            for &role in progress.held[account].iter().filter(|role| person.roles_after.contains(role)) {
                let mut lasting = progress.permissions[role].clone();
                lasting.intersect_with(&progress.plan.wanted.roles[role].permissions);
                exposed.difference_with(&lasting);
            }
            exposed
        })
    }

    fn relied_on(&self, role: RoleIx) -> &PermissionSet {
        self.relied_on[role].get_or_init(|| {
            self.progress.plan.org.union(self.progress.members(role).map(|account| self.exposed(account)))
        })
    }

    fn leaving(&self, account: AccountIx, role: RoleIx) -> Option<Blocker> {
        let permission = self.exposed(account).intersection(&self.progress.permissions[role]).next()?;
        Some(self.securing(account, permission))
    }

    /// A change that brings `account` closer to holding `permission` for good.
    fn securing(&self, account: AccountIx, permission: PermissionIx) -> Blocker {
        let progress = self.progress;
        let roles = progress.plan.roles_after(account).iter().copied();
        roles
            .filter(|&role| progress.plan.wanted.roles[role].permissions.contains(permission))
            .find_map(|role| {
                progress.undone(role, Action::Grant(permission)).or_else(|| progress.undone(role, Action::Add(account)))
            })
            .map_or(Blocker::Stored(permission), Blocker::Unsafe)
    }
}

//! Tracks the org's access part-way through a plan, and decides which operations are safe to run next.
//!
//! The scheduler advances a [`Progress`] as if every operation succeeded. An apply advances it with the real results.

use super::dependencies::{Dependencies, PersonPermission};
use crate::model::{PermissionIx, PermissionSet, RoleIx, RoleRef, Table};
use crate::operation::{Access, Affected, Effect, Milestone, Operation, Person};

/// The state of one operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Pending,
    Done,
    /// Counts as not done. If the write did take effect, every operation that is considered safe is still safe.
    Failed,
}

/// Why an operation may not run yet.
#[derive(Debug, Clone, Copy)]
pub enum Blocker {
    /// The blocked operation needs a milestone that the given operation brings about.
    Prerequisite(usize),
    /// Running before the given operation would cause an excess or a gap.
    Unsafe(usize),
    /// Datadog stored this permission differently from what was requested, so waiting for an operation cannot help.
    Stored(PermissionIx),
}

impl Blocker {
    /// Returns the operation to wait for, if there is one.
    pub fn operation(self) -> Option<usize> {
        match self {
            Self::Prerequisite(other) | Self::Unsafe(other) => Some(other),
            Self::Stored(_) => None,
        }
    }
}

/// Who has which permissions after some of a plan's operations. Operations are identified by their positions.
pub struct Progress<'p> {
    pub(super) access: &'p Access<'p>,
    pub(super) operations: Vec<&'p Operation<'p>>,
    affected: &'p Affected,
    dependencies: Dependencies<'p>,
    states: Vec<State>,
    /// Each role's permissions now.
    permissions: Table<RoleIx, PermissionSet>,
    /// For each role, the affected people who are still to be removed from it.
    leavers: Table<RoleIx, Vec<usize>>,
    /// Each affected person's roles now.
    roles: Vec<Vec<RoleRef>>,
    /// Set when nothing else can run. Operations then stop waiting for the milestones in their `follows`.
    has_given_up: bool,
}

impl<'p> Progress<'p> {
    /// Returns the state before any operation has run.
    pub(super) fn start(
        access: &'p Access<'p>,
        affected: &'p Affected,
        operations: Vec<&'p Operation<'p>>,
    ) -> Self {
        let mut leavers = access.roles.map(|_, _| Vec::new());
        for effect in operations.iter().flat_map(|operation| &operation.effects) {
            if let Effect::Remove(role, principal) = *effect
                && access.principals.is_enabled_before(principal)
            {
                leavers[role].push(affected.position(principal));
            }
        }
        Self {
            access,
            affected,
            dependencies: Dependencies::new(access, affected, &operations),
            states: vec![State::Pending; operations.len()],
            permissions: access.roles.map(|_, role| role.permissions_before.clone()),
            leavers,
            has_given_up: false,
            roles: affected
                .people
                .iter()
                .map(|person| person.roles_before.clone())
                .collect(),
            operations,
        }
    }

    pub fn state(&self, operation: usize) -> State {
        self.states[operation]
    }

    /// Returns the operations that have not been tried, in order.
    pub fn pending(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.states.len()).filter(|&operation| self.states[operation] == State::Pending)
    }

    /// True if every operation that brings about the milestone is done.
    pub fn has_reached(&self, milestone: &Milestone) -> bool {
        self.dependencies
            .makers_of(std::slice::from_ref(milestone))
            .all(|maker| self.states[maker] == State::Done)
    }

    /// Returns each role's permissions at this point in the plan.
    pub fn permissions(&self) -> &Table<RoleIx, PermissionSet> {
        &self.permissions
    }

    /// Records the permissions that a role really has in Datadog.
    pub fn observe(&mut self, role: RoleRef, permissions: PermissionSet) {
        self.permissions[role] = permissions;
    }

    /// Stops operations from waiting for the milestones in their `follows`. Returns false if this was already called.
    pub fn give_up_waiting(&mut self) -> bool {
        !std::mem::replace(&mut self.has_given_up, true)
    }

    /// Records that an operation failed, or is not to be tried.
    pub fn fail(&mut self, operation: usize) {
        self.states[operation] = State::Failed;
    }

    /// Marks an operation as done, and applies its effects.
    pub fn complete(&mut self, operation: usize) {
        self.states[operation] = State::Done;
        for &effect in &self.operations[operation].effects {
            match effect {
                Effect::Grant(role, permission) => self.permissions[role].insert(permission),
                Effect::Revoke(role, permission) => self.permissions[role].remove(permission),
                Effect::Add(role, principal) => {
                    self.roles[self.affected.position(principal)].push(role)
                }
                Effect::Remove(role, principal) => {
                    let person = self.affected.position(principal);
                    self.roles[person].retain(|&other| other != role);
                    self.leavers[role].retain(|&leaver| leaver != person);
                }
                Effect::DeleteRole(role) => self.permissions[role] = PermissionSet::default(),
                // Nothing to track: operations that need an enabled account wait for a milestone, and no operation
                // needs a disabled account.
                Effect::Enable(_) | Effect::Disable(_) => {}
            }
        }
    }

    /// Returns the pending operations that are safe now. They stay safe in any order, and when run concurrently.
    pub fn safe(&self) -> Vec<usize> {
        self.pending()
            .filter(|&operation| self.blocker(operation).is_none())
            .collect()
    }

    /// Returns the reason why an operation may not run yet, or `None` if it is safe.
    pub fn blocker(&self, operation: usize) -> Option<Blocker> {
        let prerequisites = &self.dependencies.prerequisites[operation];
        if let Some(&needed) = prerequisites
            .iter()
            .find(|&&needed| self.states[needed] != State::Done)
        {
            return Some(Blocker::Prerequisite(needed));
        }
        let mut followed = self
            .dependencies
            .makers_of(&self.operations[operation].follows);
        if let Some(earlier) =
            followed.find(|&earlier| self.states[earlier] == State::Pending && !self.has_given_up)
        {
            return Some(Blocker::Prerequisite(earlier));
        }
        if let Some((need, way_clear)) = self.excess(operation).next() {
            return Some(
                self.undone(way_clear)
                    .map_or(Blocker::Stored(need.permission), Blocker::Unsafe),
            );
        }
        self.gaps(operation)
            .next()
            .map(|(_, need)| self.blocker_for_gap(need))
    }

    /// Returns the person at this position in the list of affected people.
    pub(super) fn person(&self, position: usize) -> &'p Person {
        &self.affected.people[position]
    }

    /// Returns the operation with this effect, if the plan has one and it is not done.
    fn undone(&self, effect: Effect) -> Option<usize> {
        self.dependencies
            .having(effect)
            .filter(|&operation| self.states[operation] != State::Done)
    }

    /// Returns each excess that the operation would cause now, with the effect that must come first to prevent it.
    pub(super) fn excess(
        &self,
        operation: usize,
    ) -> impl Iterator<Item = (PersonPermission, Effect)> + '_ {
        self.operations[operation]
            .effects
            .iter()
            .flat_map(|&effect| match effect {
                Effect::Grant(role, permission) => self.excess_of_grant(role, permission),
                Effect::Add(role, principal) => {
                    self.excess_of_joining(role, self.affected.position(principal))
                }
                Effect::Enable(principal) => {
                    let person = self.affected.position(principal);
                    self.roles[person]
                        .iter()
                        .flat_map(|&role| self.excess_of_joining(role, person))
                        .collect()
                }
                Effect::Revoke(..)
                | Effect::Remove(..)
                | Effect::DeleteRole(_)
                | Effect::Disable(_) => Vec::new(),
            })
    }

    /// Members who stay are meant to get the permission, so only members who are still to be removed can get an excess.
    fn excess_of_grant(
        &self,
        role: RoleRef,
        permission: PermissionIx,
    ) -> Vec<(PersonPermission, Effect)> {
        let with_excess = self.leavers[role]
            .iter()
            .filter(|&&leaver| !self.person(leaver).may_have(permission));
        with_excess
            .map(|&person| {
                (
                    PersonPermission { person, permission },
                    Effect::Remove(role, self.person(person).principal),
                )
            })
            .collect()
    }

    fn excess_of_joining(&self, role: RoleRef, person: usize) -> Vec<(PersonPermission, Effect)> {
        let outgoing =
            self.permissions[role].difference(&self.access.roles[role].permissions_after);
        let beyond = outgoing.filter(|&permission| !self.person(person).may_have(permission));
        beyond
            .map(|permission| {
                (
                    PersonPermission { person, permission },
                    Effect::Revoke(role, permission),
                )
            })
            .collect()
    }

    /// Returns each gap that the operation could cause now, with the role involved: the operation takes a permission
    /// that someone must keep, and no role that will still give it to them after the apply gives it yet.
    pub(super) fn gaps(
        &self,
        operation: usize,
    ) -> impl Iterator<Item = (RoleRef, PersonPermission)> + '_ {
        self.dependencies.at_risk[operation]
            .iter()
            .copied()
            .filter(|&(role, need)| {
                let remains = |source: RoleRef| {
                    self.access.roles[source]
                        .permissions_after
                        .contains(need.permission)
                        && self.person(need.person).roles_after.contains(&source)
                };
                self.sources(need).any(|source| source == role) && !self.sources(need).any(remains)
            })
    }

    /// Returns the roles through which the person has the permission now.
    pub(super) fn sources(&self, need: PersonPermission) -> impl Iterator<Item = RoleRef> + '_ {
        self.roles[need.person]
            .iter()
            .copied()
            .filter(move |&role| self.permissions[role].contains(need.permission))
    }

    /// Returns, as a blocker, the next operation needed to give the person the permission through a role that they
    /// keep.
    fn blocker_for_gap(
        &self,
        PersonPermission { person, permission }: PersonPermission,
    ) -> Blocker {
        let person = self.person(person);
        let mut lasting = person.roles_after.iter().filter(|&&role| {
            self.access.roles[role]
                .permissions_after
                .contains(permission)
        });
        let next_step = |&role: &RoleRef| {
            self.undone(Effect::Grant(role, permission))
                .or_else(|| self.undone(Effect::Add(role, person.principal)))
        };
        lasting
            .find_map(next_step)
            .map_or(Blocker::Stored(permission), Blocker::Unsafe)
    }
}

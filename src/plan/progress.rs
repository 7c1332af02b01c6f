//! The org part-way through a plan, and which operations are safe from there.
//!
//! The scheduler walks it assuming success; the executor walks it with what really happened.

use super::dependencies::{Dependencies, Need};
use crate::model::{PermissionIx, PermissionSet, RoleIx, RoleRef, Table};
use crate::operation::{Access, Affected, Effect, Milestone, Operation, Person};

/// How far an operation has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Pending,
    Done,
    /// Counts as not done. If the write did land, all that is judged safe without it still is.
    Failed,
}

/// Why an operation may not run yet.
#[derive(Debug, Clone, Copy)]
pub enum Blocker {
    /// It needs something that this operation makes.
    Prerequisite(usize),
    /// Before this operation, it would give or take a permission that it must not.
    Unsafe(usize),
    /// No operation helps: Datadog stored something else for this permission than it was asked to.
    Stored(PermissionIx),
}

impl Blocker {
    /// The operation that it waits for.
    pub fn operation(self) -> Option<usize> {
        match self {
            Self::Prerequisite(other) | Self::Unsafe(other) => Some(other),
            Self::Stored(_) => None,
        }
    }
}

/// Who holds what, after some of a plan's operations. They are named by their positions.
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
    /// Nothing else can run, so an operation no longer waits for those that it only follows.
    has_given_up: bool,
}

impl<'p> Progress<'p> {
    /// The org before any of the operations.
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

    /// How far an operation has come.
    pub fn state(&self, operation: usize) -> State {
        self.states[operation]
    }

    /// The operations that have not been tried, in order.
    pub fn pending(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.states.len()).filter(|&operation| self.states[operation] == State::Pending)
    }

    /// Whether every operation that makes the milestone is done.
    pub fn has_reached(&self, milestone: &Milestone) -> bool {
        self.dependencies
            .makers_of(std::slice::from_ref(milestone))
            .all(|maker| self.states[maker] == State::Done)
    }

    /// Each role's permissions now.
    pub fn permissions(&self) -> &Table<RoleIx, PermissionSet> {
        &self.permissions
    }

    /// Records what a role really holds.
    pub fn observe(&mut self, role: RoleRef, permissions: PermissionSet) {
        self.permissions[role] = permissions;
    }

    /// Stops operations from waiting for those that they only follow. Returns false if that was done before.
    pub fn give_up_waiting(&mut self) -> bool {
        !std::mem::replace(&mut self.has_given_up, true)
    }

    /// Records that an operation failed, or is not to be tried.
    pub fn fail(&mut self, operation: usize) {
        self.states[operation] = State::Failed;
    }

    /// Records that an operation has had its effects.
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
                // What needs an enabled account waits for this by a milestone, and nothing relies on a disabled one.
                Effect::Enable(_) | Effect::Disable(_) => {}
            }
        }
    }

    /// The pending operations that are safe now. They stay so in any interleaving with each other.
    pub fn safe(&self) -> Vec<usize> {
        self.pending()
            .filter(|&operation| self.blocker(operation).is_none())
            .collect()
    }

    /// Why an operation is not safe now.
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
            .map(|(_, need)| self.securing(need))
    }

    /// The affected person at this place.
    pub(super) fn person(&self, position: usize) -> &'p Person {
        &self.affected.people[position]
    }

    /// The operation with this effect, if the plan has one and it is not done.
    fn undone(&self, effect: Effect) -> Option<usize> {
        self.dependencies
            .having(effect)
            .filter(|&operation| self.states[operation] != State::Done)
    }

    /// What an operation would give beyond people's access before and after, each with the effect that would prevent it.
    pub(super) fn excess(&self, operation: usize) -> impl Iterator<Item = (Need, Effect)> + '_ {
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

    /// Members who remain are meant to get the permission, so only leavers can get too much.
    fn excess_of_grant(&self, role: RoleRef, permission: PermissionIx) -> Vec<(Need, Effect)> {
        let with_excess = self.leavers[role]
            .iter()
            .filter(|&&leaver| !self.person(leaver).may_hold(permission));
        with_excess
            .map(|&person| {
                (
                    Need { person, permission },
                    Effect::Remove(role, self.person(person).principal),
                )
            })
            .collect()
    }

    fn excess_of_joining(&self, role: RoleRef, person: usize) -> Vec<(Need, Effect)> {
        let outgoing =
            self.permissions[role].difference(&self.access.roles[role].permissions_after);
        let beyond = outgoing.filter(|&permission| !self.person(person).may_hold(permission));
        beyond
            .map(|permission| {
                (
                    Need { person, permission },
                    Effect::Revoke(role, permission),
                )
            })
            .collect()
    }

    /// What an operation would take, and through which role, that someone must keep and does not hold for good yet.
    pub(super) fn gaps(&self, operation: usize) -> impl Iterator<Item = (RoleRef, Need)> + '_ {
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

    /// The roles through which the person holds the permission now.
    pub(super) fn sources(&self, need: Need) -> impl Iterator<Item = RoleRef> + '_ {
        self.roles[need.person]
            .iter()
            .copied()
            .filter(move |&role| self.permissions[role].contains(need.permission))
    }

    /// An operation that brings the person closer to holding the permission for good.
    fn securing(&self, Need { person, permission }: Need) -> Blocker {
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

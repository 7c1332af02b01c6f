//! What each operation can ever have to wait for, worked out once so that judging a step is cheap.

use std::collections::HashMap;

use crate::model::{PermissionIx, RoleRef};
use crate::operation::{Access, Affected, Effect, Milestone, Operation};

/// One person's hold on one permission.
#[derive(Debug, Clone, Copy)]
pub(super) struct Need {
    /// Their place among the affected people.
    pub person: usize,
    pub permission: PermissionIx,
}

/// Operations are named by their positions.
pub(super) struct Dependencies<'p> {
    by_effect: HashMap<Effect, usize>,
    makers: HashMap<&'p Milestone, Vec<usize>>,
    /// For each operation, those that make what it needs.
    pub prerequisites: Vec<Vec<usize>>,
    /// For each operation, the permissions that it may take from someone who must keep them, each with its role. Those
    /// that the person holds safely from the start are left out.
    pub at_risk: Vec<Vec<(RoleRef, Need)>>,
}

impl<'p> Dependencies<'p> {
    /// Works them out for these operations.
    pub fn new(access: &Access<'_>, affected: &Affected, operations: &[&'p Operation<'p>]) -> Self {
        let mut dependencies = Self {
            by_effect: HashMap::new(),
            makers: HashMap::new(),
            prerequisites: Vec::new(),
            at_risk: vec![Vec::new(); operations.len()],
        };
        for (position, operation) in operations.iter().enumerate() {
            dependencies
                .by_effect
                .extend(operation.effects.iter().map(|&effect| (effect, position)));
            for milestone in &operation.makes {
                dependencies
                    .makers
                    .entry(milestone)
                    .or_default()
                    .push(position);
            }
        }
        for (position, operation) in operations.iter().enumerate() {
            let others = dependencies
                .makers_of(&operation.needs)
                .filter(|&other| other != position)
                .collect();
            dependencies.prerequisites.push(others);
        }
        dependencies.find_risks(access, affected, operations);
        dependencies
    }

    /// The operation that has this effect.
    pub fn having(&self, effect: Effect) -> Option<usize> {
        self.by_effect.get(&effect).copied()
    }

    /// The operations that make any of these.
    pub fn makers_of<'s>(
        &'s self,
        milestones: &'s [Milestone],
    ) -> impl Iterator<Item = usize> + 's {
        milestones
            .iter()
            .filter_map(|milestone| self.makers.get(milestone))
            .flatten()
            .copied()
    }

    fn find_risks(
        &mut self,
        access: &Access<'_>,
        affected: &Affected,
        operations: &[&Operation<'_>],
    ) {
        let lasting = access
            .roles
            .map(|_, role| &role.permissions_before & &role.permissions_after);
        // Operations that share a call have the same effects, and each must wait as long as the others.
        let mut takers: HashMap<Effect, Vec<usize>> = HashMap::new();
        for (position, operation) in operations.iter().enumerate() {
            for effect in operation.effects.iter().filter(|effect| !effect.gives()) {
                takers.entry(*effect).or_default().push(position);
            }
        }
        for (position, person) in affected.people.iter().enumerate() {
            let mut exposed = &person.before & &person.after;

            for role in person
                .roles_before
                .iter()
                .filter(|role| person.roles_after.contains(role))
            {
                exposed.remove_all(&lasting[*role]);
            }
            let joined = person
                .roles_after
                .iter()
                .filter(|role| !person.roles_before.contains(role));
            let roles: Vec<RoleRef> = person.roles_before.iter().chain(joined).copied().collect();
            for permission in exposed.iter() {
                for &role in roles.iter().filter(|&&role| {
                    access.roles[role].permissions_before.contains(permission)
                        || access.roles[role].permissions_after.contains(permission)
                }) {
                    let ways = [
                        Effect::Revoke(role, permission),
                        Effect::Remove(role, person.principal),
                        Effect::DeleteRole(role),
                    ];
                    for &taker in ways
                        .iter()
                        .filter_map(|effect| takers.get(effect))
                        .flatten()
                    {
                        self.at_risk[taker].push((
                            role,
                            Need {
                                person: position,
                                permission,
                            },
                        ));
                    }
                }
            }
        }
    }
}

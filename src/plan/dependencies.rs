//! Computes once what each operation may have to wait for, so that checking each step is cheap.

use std::collections::HashMap;

use crate::model::{PermissionIx, RoleRef};
use crate::operation::{Access, Affected, Effect, Milestone, Operation};

/// A pair of a person and a permission.
#[derive(Debug, Clone, Copy)]
pub(super) struct PersonPermission {
    /// The person's position in the list of affected people.
    pub person: usize,
    pub permission: PermissionIx,
}

/// The dependencies between a plan's operations, which are identified by their positions.
pub(super) struct Dependencies<'p> {
    by_effect: HashMap<Effect, usize>,
    makers: HashMap<&'p Milestone, Vec<usize>>,
    /// For each operation, the operations that bring about the milestones that it needs.
    pub prerequisites: Vec<Vec<usize>>,
    /// For each operation, the permissions that it may take from someone who must keep them, each with its role.
    /// A permission is left out if one role gives it to the person throughout the apply.
    pub at_risk: Vec<Vec<(RoleRef, PersonPermission)>>,
}

impl<'p> Dependencies<'p> {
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

    /// Returns the operation that has this effect.
    pub fn having(&self, effect: Effect) -> Option<usize> {
        self.by_effect.get(&effect).copied()
    }

    /// Returns the operations that bring about any of these milestones.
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
        // Operations that share an API call have the same effects, so each of them gets the same risks and waits as
        // long.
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
                            PersonPermission {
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

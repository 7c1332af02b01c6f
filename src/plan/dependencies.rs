//! What each change can ever have to wait for, worked out once so that judging a step is cheap.

use std::collections::HashMap;

use super::{Action, Plan};
use crate::model::{AccountIx, PermissionIx, RoleIx};
use crate::text::composed;

/// One person's hold on one permission.
#[derive(Debug, Clone, Copy)]
pub(super) struct Need {
    pub account: AccountIx,
    pub permission: PermissionIx,
}

/// All lists but `by_role` have an entry for each change.
pub(super) struct Dependencies {
    /// Each role's changes, by action.
    by_role: Vec<Vec<(Action, usize)>>,
    /// The create of its role, the changes that free the name it takes, and the clones that must copy its role first.
    pub prerequisites: Vec<Vec<usize>>,
    /// What the change may take that someone must keep, and does not hold for good from the start.
    pub needs: Vec<Vec<Need>>,
}

impl Dependencies {
    pub fn new(plan: &Plan<'_>) -> Self {
        let changes = plan.changes.len();
        let mut by_role = vec![Vec::new(); plan.wanted.roles.len()];
        plan.changes
            .iter()
            .enumerate()
            .for_each(|(ix, change)| by_role[change.role].push((change.action, ix)));
        by_role
            .iter_mut()
            .for_each(|changes| changes.sort_unstable());
        let mut dependencies = Self {
            by_role,
            prerequisites: vec![Vec::new(); changes],
            needs: vec![Vec::new(); changes],
        };
        dependencies.find_prerequisites(plan);
        dependencies.find_needs(plan);
        dependencies
    }

    pub fn position(&self, role: RoleIx, action: Action) -> Option<usize> {
        let changes = &self.by_role[role];
        changes
            .binary_search_by_key(&action, |(action, _)| *action)
            .ok()
            .map(|at| changes[at].1)
    }

    fn find_prerequisites(&mut self, plan: &Plan<'_>) {
        let is_rename = |change: &super::Change| {
            change.action == Action::Update && plan.old_name(change.role).is_some()
        };
        let mut freed_names: HashMap<_, Vec<usize>> = HashMap::new();
        for (ix, change) in plan
            .changes
            .iter()
            .enumerate()
            .filter(|(_, change)| is_rename(change) || change.action == Action::Delete)
        {
            freed_names
                .entry(composed(&plan.org.roles[change.role].name))
                .or_default()
                .push(ix);
        }
        for (ix, change) in plan.changes.iter().enumerate() {
            let needed: Vec<usize> = match is_rename(change) || change.action == Action::Create {
                true => freed_names
                    .get(plan.role_name(change.role))
                    .cloned()
                    .unwrap_or_default(),
                false => self
                    .position(change.role, Action::Create)
                    .into_iter()
                    .collect(),
            };
            self.prerequisites[ix].extend(needed);
            let creation = plan.wanted.roles[change.role]
                .creation()
                .filter(|_| change.action == Action::Create);
            for &(action, other) in creation
                .and_then(|creation| creation.clone_of)
                .map_or(&[][..], |source| &self.by_role[source])
            {
                if action.permission().is_some() || action == Action::Delete {
                    self.prerequisites[other].push(ix);
                }
            }
        }
    }

    fn find_needs(&mut self, plan: &Plan<'_>) {
        let lasting: Vec<_> = plan
            .org
            .grants
            .iter()
            .zip(&plan.wanted.roles)
            .map(|(live, wanted)| live & &wanted.permissions)
            .collect();
        let mut exposed = plan.org.no_permissions();
        for (&account, person) in &plan.affected {
            let roles_before = &plan.org.held[account];
            exposed.clone_from(&person.before);
            exposed.intersect_with(&person.after);
            roles_before
                .iter()
                .filter(|role| person.roles_after.contains(role))
                .for_each(|&role| exposed.difference_with(&lasting[role]));
            for permission in exposed.ones() {
                for &role in roles_before.iter().chain(
                    person
                        .roles_after
                        .iter()
                        .filter(|role| !roles_before.contains(role)),
                ) {
                    for action in [
                        Action::Revoke(permission),
                        Action::Remove(account),
                        Action::Delete,
                    ] {
                        if let Some(change) = self.position(role, action) {
                            self.needs[change].push(Need {
                                account,
                                permission,
                            });
                        }
                    }
                }
            }
        }
    }
}

//! Warns when a role to be created looks like an unlisted one that was renamed in the UI.

use super::Plan;
use super::change::missing_from;
use crate::config::Problem;
use crate::model::{RoleIx, without};

pub(super) fn check(plan: &mut Plan<'_>) {
    let created = plan.org.roles.len()..plan.wanted.roles.len();
    // A `renamed_from` that was left in the files would now take the role that has reused the old name.
    let is_reused = |old: &str| created.clone().any(|new| plan.role_name(new) == old);
    let takers: Vec<RoleIx> = (0..created.start)
        .filter(|&role| plan.old_name(role).is_some_and(is_reused))
        .collect();
    for role in takers.into_iter().chain(created) {
        let has_candidate = plan.alike_in_permissions(role).next().is_some();
        plan.read_every_account |= has_candidate;
        if let Some(old) = plan.lookalike(role) {
            let (name, old) = (plan.role_name(role), plan.role_name(old));
            let origin = plan
                .old_name(role)
                .map_or("the new role".to_owned(), |taken| {
                    format!("\"{taken}\" would be renamed, but")
                });
            let message = format!(
                "{origin} \"{name}\" looks like the unlisted \"{old}\", which may be it, renamed in Datadog"
            );
            let help =
                format!("if so, write `renamed_from: \"{old}\"` to keep the role and its id");
            plan.warnings
                .push(Problem::coded("possible_rename", message, help));
        }
    }
}

impl Plan<'_> {
    /// Unlisted custom roles that share four fifths of their permissions, defaults aside, with `new`.
    fn alike_in_permissions(&self, new: RoleIx) -> impl Iterator<Item = RoleIx> {
        let (org, role) = (self.org, &self.wanted.roles[new]);
        let own = without(&role.permissions, &org.defaults);
        let source = role.creation().and_then(|creation| creation.clone_of);
        let says_something = !own.is_clear() || !role.members.is_empty();
        (0..org.roles.len()).filter(move |&old| {
            says_something
                && self.wanted.roles[old].entry.is_none()
                && !org.roles[old].is_built_in()
                && Some(old) != source
                && {
                    let theirs = without(&org.grants[old], &org.defaults);
                    own.intersection_count(&theirs) * 5 >= own.union_count(&theirs) * 4
                }
        })
    }

    /// It also shares half of its members or, where the new role has none, all of its permissions.
    pub fn lookalike(&self, new: RoleIx) -> Option<RoleIx> {
        let role = &self.wanted.roles[new];
        self.alike_in_permissions(new).find(|&old| {
            let theirs = &self.org.members[old];
            let only_new = missing_from(theirs, &role.members).count();
            match role.members.len() {
                0 => self
                    .org
                    .names(&self.org.grants[old])
                    .eq(self.org.names(&role.permissions)),
                listed => (listed - only_new) * 2 >= theirs.len() + only_new,
            }
        })
    }
}

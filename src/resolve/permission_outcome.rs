//! Says what became of a line that lists a permission. [`super::outcome`] does the same for people.

use super::{Catalogue, DesiredState};
use crate::config::{PermissionRef, RoleEntry, flattened};
use crate::model::{PermissionIx, RoleRef};

/// What became of a line that lists a permission for a role.
#[derive(Debug, Clone, Copy)]
pub enum PermissionOutcome<'a> {
    Counts,
    /// This line of `except` overrules it.
    Excepted(&'a PermissionRef),
    /// This line of `ignore.permissions` covers the permission, so the role keeps what it has in Datadog.
    Ignored(&'a PermissionRef),
    /// `ignore.roles` covers the role.
    IgnoredRole,
}

impl<'w> DesiredState<'w> {
    /// Returns the entry that is paired with the role, even if this run does not manage it.
    pub fn role_entry(&self, role: RoleRef) -> Option<&'w RoleEntry> {
        self.roles[role]
            .management
            .paired
            .map(|(position, _)| &self.config.roles[position])
    }

    /// Returns the outcome of any line that gives the role this permission.
    pub fn permission_outcome(
        &self,
        catalogue: &Catalogue<'_>,
        role: RoleRef,
        permission: PermissionIx,
    ) -> PermissionOutcome<'w> {
        let config = self.config;
        let naming = |lines: &'w [PermissionRef]| {
            flattened(lines, &config.permission_sets).find(|line| catalogue.names(line, permission))
        };
        if self.roles[role].management.is_ignored {
            PermissionOutcome::IgnoredRole
        } else if let Some(line) = naming(&config.ignore.permissions) {
            PermissionOutcome::Ignored(line)
        } else {
            self.role_entry(role)
                .and_then(|entry| naming(&entry.except))
                .map_or(PermissionOutcome::Counts, PermissionOutcome::Excepted)
        }
    }
}

//! Sets what a pull request changes apart from drift that the base branch would also revert.

use std::collections::HashSet;

use super::{ChangeKey, Origin, Plan, change};
use crate::config::{Description, Loaded, Problem};
use crate::resolve::{self, Scope};

impl Plan<'_> {
    pub fn compare_with_base(&mut self, description: &Description, base: Loaded, scope: &Scope) {
        if self.wrong_org {
            return;
        }
        let Loaded {
            description: base,
            mut problems,
            whole,
        } = base;
        let scope = Scope {
            may_select_nothing: true,
            ..scope.clone()
        };
        let base_wanted =
            whole.then(|| resolve::resolve(&base, self.people, &scope, &mut problems));
        // The pull request may be the one that mends the base, so a broken base cannot stop it.
        let first_error = problems.errors.first();
        let Some(mut wanted) = base_wanted.filter(|_| first_error.is_none()) else {
            let why = first_error.map_or("", |error| &error.message);
            let message = format!("the base branch's files cannot be planned ({why})");
            self.warnings.push(Problem::coded(
                "base_unusable",
                message,
                "every change is shown as part of this one",
            ));
            self.changes
                .iter_mut()
                .for_each(|change| change.origin = Some(Origin::Change));
            self.accepted_drift = Some(0);
            return;
        };
        self.warn_of_unmanaged(description, &base, &wanted);

        // Keys are made by a plan, so this one wears the base's wanted org for a moment.
        let base_changes = change::compare(self.org, &wanted);
        std::mem::swap(&mut self.wanted, &mut wanted);
        let drift: HashSet<String> = base_changes
            .iter()
            .map(|change| same_write(self.key(change)))
            .collect();
        std::mem::swap(&mut self.wanted, &mut wanted);

        let is_drift: Vec<bool> = self
            .changes
            .iter()
            .map(|change| drift.contains(&same_write(self.key(change))))
            .collect();
        self.accepted_drift = Some(
            drift
                .len()
                .saturating_sub(is_drift.iter().filter(|&&is_drift| is_drift).count()),
        );
        for (change, is_drift) in self.changes.iter_mut().zip(is_drift) {
            change.origin = Some(if is_drift {
                Origin::Drift
            } else {
                Origin::Change
            });
        }
    }

    /// Taking a role or a key out of the files looks like a removal and removes nothing.
    fn warn_of_unmanaged(
        &mut self,
        description: &Description,
        base: &Description,
        base_wanted: &resolve::Wanted,
    ) {
        for (ix, (was, now)) in base_wanted
            .roles
            .iter()
            .zip(&self.wanted.roles)
            .enumerate()
            .take(self.org.roles.len())
        {
            let Some(was) = was
                .entry
                .map(|entry| &base.roles[entry])
                .filter(|was| !was.delete && !now.is_deleted())
            else {
                continue;
            };
            let mut warn = |what: &str, help: &str| {
                let message = format!("\"{}\" {what}", now.name);
                self.warnings
                    .push(Problem::coded("unmanaged", message, help));
            };
            let Some(entry) = now.entry.map(|entry| &description.roles[entry]) else {
                let help = match self.org.roles[ix].is_built_in() {
                    true => "to empty it, list it with `members: []`",
                    false => {
                        "to delete it, list it with `delete: true`; to empty it, with `members: []`"
                    }
                };
                warn(
                    "is no longer managed, which takes nobody's access away",
                    help,
                );
                continue;
            };
            if was.members.is_some() && entry.members.is_none() {
                warn(
                    "no longer has `members`, which takes nobody's access away",
                    "to remove everyone, write `members: []`",
                );
            }
            if was.manages_permissions() && !entry.manages_permissions() {
                warn(
                    "no longer has `permissions`, which revokes nothing",
                    "to revoke them, write `permissions: []`",
                );
            }
        }
    }
}

/// Drift inside a role stays drift when the pull request renames that role.
fn same_write(mut key: ChangeKey<'_>) -> String {
    if key.role_id.is_some() && key.action != "update" {
        key.role = "".into();
    }
    serde_json::to_string(&key).unwrap_or_default()
}

//! Reads a reviewed plan, and checks that a fresh plan has no changes beyond it.

use std::collections::{HashMap, HashSet};

use serde::Deserialize;

use crate::diagnostic::{Code, Diagnostic};
use crate::model::{Identity, READ_LOGS};
use crate::operation::{Access, ChangeKey, Operation, Verb, fingerprint, org_key};
use crate::text::{Phrase, phrase, quoted};

/// A plan that someone has reviewed.
#[derive(Debug, Deserialize)]
pub struct SavedPlan {
    org: Identity,
    changes: Vec<SavedChange>,
}

#[derive(Debug, Deserialize)]
struct SavedChange {
    #[serde(flatten)]
    key: ChangeKey,
    #[serde(default)]
    held: bool,
}

impl SavedPlan {
    /// `changes` has each change's key, and whether it is held.
    pub fn new(org: Identity, changes: impl Iterator<Item = (ChangeKey, bool)>) -> Self {
        Self {
            org,
            changes: changes
                .map(|(key, held)| SavedChange { key, held })
                .collect(),
        }
    }

    fn keys(&self) -> impl Iterator<Item = &ChangeKey> {
        self.changes.iter().map(|change| &change.key)
    }

    /// Returns the changes that the reviewer saw as held.
    pub(super) fn held(&self) -> impl Iterator<Item = &ChangeKey> {
        let held = self.changes.iter().filter(|change| change.held);
        held.map(|change| &change.key)
    }

    /// Returns two fingerprints: one of all the changes, and one of the changes that are not held.
    ///
    /// Both are computed from the changes, so that an edited plan file cannot reuse the original's approval.
    pub(super) fn fingerprints(&self) -> [String; 2] {
        let unheld = self.changes.iter().filter(|change| !change.held);
        [
            fingerprint(&self.org, self.keys()),
            fingerprint(&self.org, unheld.map(|change| &change.key)),
        ]
    }

    /// Returns the number of changes.
    pub fn size(&self) -> usize {
        self.changes.len()
    }

    /// Returns a refusal if the fresh plan is for another org, or has a change that this plan lacks.
    /// Fewer changes are allowed, so that an interrupted apply can resume.
    pub(super) fn refusal(
        &self,
        access: &Access<'_>,
        operations: &[Operation<'_>],
    ) -> Option<Diagnostic> {
        let refuse = |message| {
            Some(Diagnostic::coded(
                Code::StalePlan,
                message,
                "plan again, review the new plan, and apply that",
            ))
        };
        let org = access.org.identity.clone().unwrap_or_default();
        if org_key(&self.org) != org_key(&org) {
            return refuse(phrase!(
                "the saved plan is for the org {}, not {}",
                quoted(&self.org.name),
                quoted(&org.name)
            ));
        }
        let reviewed: HashSet<&ChangeKey> = self.keys().collect();
        let creations: Vec<&ChangeKey> = self
            .keys()
            .filter(|key| key.action == Verb::Create)
            .collect();
        let made = self.roles_made(access);
        let mut unseen = Vec::new();
        for operation in operations {
            let labels = operation.principal.map(|principal| {
                [
                    access.principals.label(principal),
                    access.principals.address(principal),
                ]
            });
            let mut as_first_planned = operation
                .key
                .before_creation(labels.as_ref().map_or(&[], |labels| labels), &creations);
            as_first_planned
                .role_id
                .take_if(|id| made.contains(id.as_str()));
            if !reviewed.contains(&operation.key) && !reviewed.contains(&as_first_planned) {
                unseen.push(operation.wording.phrase.clone());
            }
        }
        if unseen.is_empty() {
            return None;
        }
        refuse(phrase!(
            "a fresh plan has {} that the reviewed one lacks: {}",
            Phrase::count(unseen.len(), "change"),
            Phrase::some_of(unseen, 5)
        ))
    }

    /// Returns the ids of the roles that an earlier attempt to apply this plan created.
    /// A role counts if it has only the permissions and members that this plan gives it.
    fn roles_made<'a>(&self, access: &Access<'a>) -> HashSet<&'a str> {
        let mut given: HashMap<&str, HashSet<&str>> = HashMap::new();
        for key in self.keys().filter(|key| key.role_id.is_none()) {
            let Some(role) = &key.role else { continue };
            let gains = key
                .permissions
                .iter()
                .flatten()
                .chain(&key.permission)
                .chain(key.member_id.as_ref().or(key.member.as_ref()));
            given
                .entry(role)
                .or_default()
                .extend(gains.map(String::as_str));
        }
        // Restricting a role also grants it the permission to read logs.
        for key in self
            .keys()
            .filter(|key| key.role_id.is_none() && key.query.is_some())
        {
            given
                .entry(key.role.as_deref().unwrap_or_default())
                .or_default()
                .insert(READ_LOGS);
        }
        let (org, mut made) = (access.org, HashSet::new());
        for (ix, role) in access.roles.live.iter_enumerated() {
            let Some(given) = given.get(role.name) else {
                continue;
            };
            let was_given = |&principal: &_| {
                access
                    .principals
                    .id(principal)
                    .is_some_and(|id| given.contains(id))
                    || given.contains(access.principals.label(principal))
            };
            if org.members[ix].iter().all(was_given)
                && org
                    .names(&org.grants[ix])
                    .iter()
                    .all(|name| given.contains(name))
            {
                made.insert(org.roles[ix].id.as_str());
            }
        }
        made
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{org, plan};

    #[test]
    fn a_fingerprint_follows_the_changes_and_not_how_they_are_written() {
        let of = |members: &str| {
            plan(org(), &format!("{{groups: {{g: [bo@example.com]}}, roles: [{{name: Ops, members: {members}}}]}}")).fingerprint
        };
        assert_eq!(of("[bo@example.com]"), of("[group:g]"));
        assert_ne!(of("[bo@example.com]"), of("[ana@example.com]"));
    }
}

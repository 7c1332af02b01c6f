//! What makes two plans the same: fingerprints, saved plans and approvals.

use std::collections::{HashMap, HashSet};

use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::{Change, Plan};
use crate::model::Identity;
use crate::operation::Operation;
use crate::operation::{Access, ChangeKey, Verb};
use crate::problem::{Code, Problem};
use crate::text::{count, some_of};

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
    /// The plan as it would be read back from its file.
    pub fn of(plan: &Plan<'_>) -> Self {
        let saved = |change: &Change<'_>| SavedChange {
            key: change.operation.key.clone(),
            held: change.hold.is_some(),
        };
        Self {
            org: plan.identity(),
            changes: plan.changes.iter().map(saved).collect(),
        }
    }

    fn keys(&self) -> impl Iterator<Item = &ChangeKey> {
        self.changes.iter().map(|change| &change.key)
    }

    /// The changes that its reviewer was told would not be made.
    pub(super) fn held(&self) -> impl Iterator<Item = &ChangeKey> {
        let held = self.changes.iter().filter(|change| change.held);
        held.map(|change| &change.key)
    }

    /// The fingerprints of all its changes, and of those that are not held.
    ///
    /// They are made from the changes themselves, so that an edited file cannot borrow an approval.
    fn fingerprints(&self) -> [String; 2] {
        let unheld = self.changes.iter().filter(|change| !change.held);
        [
            fingerprint(&self.org, self.keys()),
            fingerprint(&self.org, unheld.map(|change| &change.key)),
        ]
    }

    /// How many changes it has.
    pub fn size(&self) -> usize {
        self.changes.len()
    }

    /// The refusal, if a fresh plan has a change that this one lacks. Fewer are fine, so that a broken run resumes.
    fn refusal(&self, access: &Access<'_>, operations: &[&Operation<'_>]) -> Option<Problem> {
        let refuse = |message| {
            Some(Problem::coded(
                Code::StalePlan,
                message,
                "plan again, review the new plan, and apply that",
            ))
        };
        let org = access.org.identity.clone().unwrap_or_default();
        if org_key(&self.org) != org_key(&org) {
            return refuse(format!(
                "the saved plan is for the org \"{}\", not \"{}\"",
                self.org.name, org.name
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
            let labels = operation
                .holder
                .map(|holder| [access.holders.label(holder), access.holders.address(holder)]);
            let mut as_first_planned = operation
                .key
                .before_creation(labels.as_ref().map_or(&[], |labels| labels), &creations);
            as_first_planned
                .role_id
                .take_if(|id| made.contains(id.as_str()));
            if !reviewed.contains(&operation.key) && !reviewed.contains(&as_first_planned) {
                unseen.push(&operation.line.phrase);
            }
        }
        if unseen.is_empty() {
            return None;
        }
        refuse(format!(
            "a fresh plan has {} that the reviewed one lacks: {}",
            count(unseen.len(), "change"),
            some_of(&unseen, 5)
        ))
    }

    /// The ids of the roles that a first attempt has made: they hold nothing and nobody that it did not give them.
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
        // Restricting a role grants it the reading of logs.
        for key in self
            .keys()
            .filter(|key| key.role_id.is_none() && key.query.is_some())
        {
            given
                .entry(key.role.as_deref().unwrap_or_default())
                .or_default()
                .insert(crate::model::READ_LOGS);
        }
        let (org, mut made) = (access.org, HashSet::new());
        for (ix, role) in access.roles.live.iter_enumerated() {
            let Some(given) = given.get(role.name) else {
                continue;
            };
            let was_given = |&holder: &_| {
                access
                    .holders
                    .id(holder)
                    .is_some_and(|id| given.contains(id))
                    || given.contains(access.holders.label(holder))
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

/// A hash of the org and the set of changes.
pub(super) fn fingerprint<'k>(org: &Identity, keys: impl Iterator<Item = &'k ChangeKey>) -> String {
    let mut lines: Vec<String> = keys.map(ChangeKey::fingerprint_line).collect();
    lines.sort_unstable();
    let mut hash = Sha256::new();
    hash.update(org_key(org));
    for line in lines {
        hash.update(b"\n");
        hash.update(line);
    }
    hash.finalize()[..8]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

fn org_key(org: &Identity) -> &str {
    if org.public_id.is_empty() {
        &org.name
    } else {
        &org.public_id
    }
}

/// How a plan stands with those who have reviewed it.
#[derive(Default)]
pub(super) struct Review {
    /// The approval covers what would be held too.
    pub approves_all: bool,
    passes_guards: bool,
    /// An approval that names no whole plan, and the refusal unless it names what this one does not hold.
    unmatched: Option<(String, Problem)>,
    refusals: Vec<Problem>,
}

/// Holds a plan to the reviewed ones. An approval counts if it names the plan, or the first that it is held to.
pub(super) fn review(
    access: &Access<'_>,
    operations: &[&Operation<'_>],
    own: &str,
    reviewed: &[&SavedPlan],
    approval: Option<&str>,
) -> Review {
    let refusals = reviewed
        .iter()
        .filter_map(|saved| saved.refusal(access, operations));
    let mut review = Review {
        refusals: refusals.collect(),
        ..Review::default()
    };
    let Some(approved) = approval.map(|text| text.trim().to_ascii_lowercase()) else {
        return review;
    };
    let saved = reviewed.first().filter(|_| review.refusals.is_empty());
    let [names_saved, names_saved_unheld] = saved.map_or([false; 2], |saved| {
        saved
            .fingerprints()
            .map(|fingerprint| fingerprint == approved)
    });
    review.approves_all = approved == own || names_saved;
    review.passes_guards = review.approves_all || names_saved_unheld;
    if !review.passes_guards && !operations.is_empty() {
        let message = format!("--approve names the plan {approved}, but this plan is {own}");
        let help = "plan again, review the new plan, and approve its fingerprint";
        review.unmatched = Some((approved, Problem::coded(Code::StalePlan, message, help)));
    }
    review
}

impl Review {
    /// The guards' refusals without those that the approval lifts, and with the review's own.
    pub fn applied_to(
        mut self,
        mut blocks: Vec<Problem>,
        unheld_fingerprint: Option<&str>,
    ) -> Vec<Problem> {
        // Against another org, nothing else is worth saying.
        if blocks
            .iter()
            .any(|block| block.code == Some(Code::WrongOrg))
        {
            return blocks;
        }
        match self.unmatched {
            Some((approved, _)) if unheld_fingerprint == Some(&approved) => {
                self.passes_guards = true
            }
            Some((_, refusal)) => self.refusals.push(refusal),
            None => {}
        }
        blocks.retain(|block| !(self.passes_guards && block.code.is_some_and(Code::is_approvable)));
        blocks.extend(self.refusals);
        blocks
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

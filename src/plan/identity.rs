//! What makes two changes, or two plans, the same: fingerprints and saved plans.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Action, Change, Plan};
use crate::config::Problem;
use crate::model::{Identity, RoleIx};
use crate::text::{count, some_of};

/// Everything that a change writes, and nothing about when or why. It is part of the JSON plan.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ChangeKey<'a> {
    pub action: Cow<'a, str>,
    pub role: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role_id: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permission: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member_id: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permissions: Option<Vec<Cow<'a, str>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clone_from: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub receives_permissions_from: Option<Vec<Cow<'a, str>>>,
}

#[derive(Debug, Deserialize)]
pub struct SavedPlan {
    org: Identity,
    changes: Vec<ChangeKey<'static>>,
}

impl SavedPlan {
    pub fn size(&self) -> usize {
        self.changes.len()
    }

    /// From the changes themselves, so that an edited file cannot borrow an approval.
    fn fingerprint(&self) -> String {
        fingerprint(&self.org, self.changes.iter())
    }
}

fn fingerprint<'k, 'a: 'k>(
    org: &Identity,
    keys: impl Iterator<Item = &'k ChangeKey<'a>>,
) -> String {
    let mut lines: Vec<Vec<u8>> = keys
        .map(|key| serde_json::to_vec(key).unwrap_or_default())
        .collect();
    lines.sort_unstable();
    let mut hash = Sha256::new();
    hash.update(org_key(org));
    for line in lines {
        hash.update(b"\n");
        hash.update(line);
    }
    hash.finalize()[..8]
        .iter()
        .fold(String::new(), |mut hex, byte| {
            let _ = write!(hex, "{byte:02x}");
            hex
        })
}

fn org_key(org: &Identity) -> &str {
    if org.public_id.is_empty() {
        &org.name
    } else {
        &org.public_id
    }
}

pub(super) fn fingerprint_of(plan: &Plan<'_>) -> String {
    let keys: Vec<ChangeKey<'_>> = plan.changes.iter().map(|change| plan.key(change)).collect();
    fingerprint(&plan.identity(), keys.iter())
}

impl Plan<'_> {
    /// Empty if Datadog would not say which org this is.
    pub fn identity(&self) -> Identity {
        self.org.identity.clone().unwrap_or_default()
    }

    pub fn key(&self, change: &Change) -> ChangeKey<'_> {
        let (org, role) = (self.org, &self.wanted.roles[change.role]);
        let creation = role.creation().filter(|_| change.action == Action::Create);
        let states_source = change.action == Action::Update
            || (creation.is_some() && !role.receives_from.is_empty());
        ChangeKey {
            action: change.action.verb().into(),
            role: role.name.as_str().into(),
            role_id: org
                .roles
                .get(change.role)
                .map(|live| live.id.as_str().into()),
            permission: change
                .action
                .permission()
                .map(|permission| org.permission_name(permission).into()),
            member: change
                .action
                .account()
                .map(|account| self.people.address(account).into()),
            member_id: change
                .action
                .account()
                .map(|account| org.accounts[account].id.as_str().into()),
            permissions: creation
                .map(|creation| org.names(&creation.permissions).map(Cow::from).collect()),
            clone_from: creation
                .and_then(|creation| creation.clone_of)
                .map(|source| self.role_name(source).into()),
            receives_permissions_from: states_source
                .then(|| role.receives_from.iter().map(Cow::from).collect()),
        }
    }

    pub fn saved(&self) -> SavedPlan {
        let own = |text: Cow<'_, str>| -> Cow<'static, str> { text.into_owned().into() };
        let own_all = |texts: Vec<Cow<'_, str>>| texts.into_iter().map(own).collect();
        let changes = self
            .changes
            .iter()
            .map(|change| self.key(change))
            .map(|key| ChangeKey {
                action: own(key.action),
                role: own(key.role),
                role_id: key.role_id.map(own),
                permission: key.permission.map(own),
                member: key.member.map(own),
                member_id: key.member_id.map(own),
                permissions: key.permissions.map(own_all),
                clone_from: key.clone_from.map(own),
                receives_permissions_from: key.receives_permissions_from.map(own_all),
            });
        SavedPlan {
            org: self.identity(),
            changes: changes.collect(),
        }
    }

    /// The live roles that a first attempt at `saved` has made: they hold nothing and nobody that it did not give them.
    fn made_by(&self, saved: &SavedPlan) -> HashSet<RoleIx> {
        let mut given: HashMap<&str, HashSet<&str>> = HashMap::new();
        for key in saved.changes.iter().filter(|key| key.role_id.is_none()) {
            let gifts = key
                .permissions
                .iter()
                .flatten()
                .chain(&key.permission)
                .chain(&key.member_id);
            given
                .entry(&key.role)
                .or_default()
                .extend(gifts.map(AsRef::as_ref));
        }
        let org = self.org;
        let fits = |&role: &RoleIx| {
            let members = org.members[role]
                .iter()
                .map(|&account| org.accounts[account].id.as_str());
            given.get(self.role_name(role)).is_some_and(|given| {
                org.names(&org.grants[role])
                    .chain(members)
                    .all(|held| given.contains(held))
            })
        };
        (0..org.roles.len()).filter(fits).collect()
    }

    /// Refuses changes that `saved` lacks. Fewer are fine, so that a broken run resumes.
    pub fn hold_to(&mut self, saved: &SavedPlan) {
        let help = "plan again, review the new plan, and apply that";
        if org_key(&saved.org) != org_key(&self.identity()) {
            let message = format!(
                "the saved plan is for the org \"{}\", not \"{}\"",
                saved.org.name,
                self.identity().name
            );
            return self
                .blocks
                .push(Problem::coded("stale_plan", message, help));
        }
        let reviewed: HashSet<&ChangeKey<'_>> = saved.changes.iter().collect();
        let resumed = self.made_by(saved);
        let was_reviewed = |change: &&Change| {
            let key = self.key(change);
            reviewed.contains(&key)
                || (resumed.contains(&change.role)
                    && reviewed.contains(&ChangeKey {
                        role_id: None,
                        ..key
                    }))
        };
        let unseen: Vec<String> = self
            .changes
            .iter()
            .filter(|change| !was_reviewed(change))
            .map(|change| self.phrase(change))
            .collect();
        if !unseen.is_empty() {
            let message = format!(
                "a fresh plan has {} that the reviewed one lacks: {}",
                count(unseen.len(), "change"),
                some_of(&unseen, 5)
            );
            self.blocks
                .push(Problem::coded("stale_plan", message, help));
        }
    }

    /// Lifts the guards that a person may overrule, if `approved` names this plan or the saved one it is held to.
    pub fn approve(&mut self, approved: &str, saved: Option<&SavedPlan>) {
        let approved = approved.trim().to_ascii_lowercase();
        let is_stale = self.blocks.iter().any(|block| block.code == "stale_plan");
        if approved == self.fingerprint
            || (!is_stale && saved.is_some_and(|saved| saved.fingerprint() == approved))
        {
            self.blocks
                .retain(|block| !matches!(block.code, "large_removal" | "role_in_use"));
        } else if !self.changes.is_empty() {
            let message = format!(
                "--approve names the plan {approved}, but this plan is {}",
                self.fingerprint
            );
            self.blocks.push(Problem::coded(
                "stale_plan",
                message,
                "plan again, review the new plan, and approve its fingerprint",
            ));
        }
    }
}

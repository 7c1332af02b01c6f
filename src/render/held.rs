//! What is held, whom it would reach, and how to end the hold.

use std::collections::BTreeSet;

use super::Report;
use super::lead::{PEOPLE, PERMISSIONS, ROLES, permission_names};
use crate::model::{PermissionSet, RoleRef};
use crate::operation::{Effect, Operation, Verb};
use crate::plan::{Change, Hold, Plan};
use crate::text::{count, some_of};

/// A sentence for each held change.
pub fn sentences(report: Report<'_>) -> Vec<String> {
    let sensitive = report.plan.access.org.sensitive();
    let held = report.plan.held();
    held.map(|change| sentence(report, change, &sensitive))
        .collect()
}

fn sentence(report: Report<'_>, change: &Change<'_>, sensitive: &PermissionSet) -> String {
    let (plan, operation) = (report.plan, &change.operation);
    let mut sentence = operation.line.phrase.clone();
    // No other phrase leaves open what is written.
    if operation.key.action == Verb::Update && !operation.line.remark.is_empty() {
        sentence += &format!(" ({})", operation.line.remark);
    }
    let reached = reached(plan, operation);
    if !reached.is_empty() {
        sentence += &format!(", for {}", some_of(reached, report.limit(PEOPLE)));
    }
    let regained = regained_roles(plan, operation);
    if !regained.is_empty() {
        let names = regained
            .iter()
            .map(|&role| format!("\"{}\"", plan.access.roles[role].name));
        sentence += &format!(", who holds {}", some_of(names, report.limit(ROLES)));
    }
    let mut given = PermissionSet::union(regained.iter().map(|&role| &plan.access.roles[role].end));
    for &effect in &operation.effects {
        match effect {
            Effect::Add(role, _) => given.add_all(&plan.access.roles[role].end),
            Effect::Grant(_, permission) => given.insert(permission),
            Effect::Revoke(..)
            | Effect::Remove(..)
            | Effect::Dissolve(_)
            | Effect::Enable(_)
            | Effect::Disable(_) => {}
        }
    }
    let alarming = &given & sensitive;
    if !alarming.is_empty() {
        sentence += &match operation.key.permission {
            Some(_) => "; it is sensitive".to_owned(),
            None => format!(
                ", with the sensitive {}",
                permission_names(plan, &alarming, PERMISSIONS)
            ),
        };
    }
    match change.hold.iter().find(|hold| **hold != Hold::GivesBack) {
        Some(hold) => format!("{sentence}, because {}", hold.reason()),
        None => sentence,
    }
}

/// Who would get more through a change to a live role, whose phrase names nobody.
fn reached<'p>(plan: &'p Plan<'_>, operation: &Operation<'_>) -> Vec<&'p str> {
    if operation.holder.is_some() || !operation.gives() || operation.target.is_new() {
        return Vec::new();
    }
    let granted_to = operation.effects.iter().filter_map(|effect| match *effect {
        Effect::Grant(role, _) => Some(role),
        Effect::Revoke(..)
        | Effect::Add(..)
        | Effect::Remove(..)
        | Effect::Dissolve(_)
        | Effect::Enable(_)
        | Effect::Disable(_) => None,
    });
    let roles = granted_to.chain(operation.target.role());
    let holders =
        BTreeSet::from_iter(roles.flat_map(|role| &plan.access.roles[role].holders_after));
    holders
        .into_iter()
        .map(|&holder| plan.access.holders.label(holder))
        .collect()
}

/// The roles that would count again for an account that the operation enables.
fn regained_roles(plan: &Plan<'_>, operation: &Operation<'_>) -> Vec<RoleRef> {
    let enabled = operation
        .holder
        .filter(|&holder| operation.effects.contains(&Effect::Enable(holder)));
    let Some(holder) = enabled else {
        return Vec::new();
    };
    let mut roles = plan.access.roles_before(holder);
    roles.retain(|&role| plan.access.roles[role].holders_after.contains(&holder));
    roles
}

/// How to let the held changes through, and how to drop them.
pub fn ways_out(report: Report<'_>) -> Vec<String> {
    let held = report.plan.held().count();
    let Some(fingerprint) = report.lifts_hold.filter(|_| held > 0) else {
        return Vec::new();
    };
    vec![
        format!("To let {} through, run `ddroles apply{} --approve {fingerprint}`", count(held, "held change"), report.options),
        "To accept Datadog as it is, edit the files to match; once the rest is applied, `ddroles pull` does that".to_owned(),
    ]
}

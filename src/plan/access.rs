//! What each person really gains and loses, across all of their roles.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use super::{Action, Change, Person, Plan};
use crate::model::{AccountIx, Org, PermissionSet, without};
use crate::resolve::Wanted;
use crate::text::wildcard_match;

/// Managing access, the org, keys and service accounts; sharing in public; deleting data.
const SENSITIVE: [&str; 17] = [
    "admin",
    "user_access_manage",
    "user_access_invite",
    "org_management",
    "org_connections_write",
    "org_group_write",
    "api_keys_*",
    "org_app_keys_*",
    "user_app_keys",
    "client_tokens_write",
    "service_account_write",
    "*_public_share",
    "dashboards_invite_share",
    "dashboards_embed_share",
    "embeddable_graphs_share",
    "status_pages_public_page_publish",
    "*_delete_data",
];

pub fn is_sensitive(permission: &str) -> bool {
    SENSITIVE
        .iter()
        .any(|pattern| wildcard_match(pattern, permission))
}

/// People whose access changes in the same way.
#[derive(Debug)]
pub struct AccessChange {
    pub people: Vec<AccountIx>,
    pub gains: PermissionSet,
    /// The part of `gains` that a reviewer must not miss.
    pub sensitive: PermissionSet,
    pub loses: PermissionSet,
    pub left_without_role: bool,
}

impl AccessChange {
    pub fn needs_attention(&self) -> bool {
        !self.sensitive.is_clear() || self.left_without_role
    }
}

pub(super) fn affected(
    org: &Org,
    wanted: &Wanted,
    changes: &[Change],
) -> BTreeMap<AccountIx, Person> {
    let mut roles_after: Vec<Option<Vec<usize>>> = vec![None; org.accounts.len()];
    let mut is_altered = vec![false; wanted.roles.len()];
    for change in changes {
        match change.action {
            Action::Add(account) | Action::Remove(account) => {
                roles_after[account] = Some(Vec::new())
            }
            Action::Create | Action::Update => {}
            _ => is_altered[change.role] = true,
        }
    }
    for (members, _) in org
        .members
        .iter()
        .zip(is_altered)
        .filter(|(_, is_altered)| *is_altered)
    {
        members
            .iter()
            .for_each(|&account| roles_after[account] = Some(Vec::new()));
    }
    for (ix, role) in wanted.roles.iter().enumerate() {
        role.members.iter().for_each(|&account| {
            roles_after[account]
                .iter_mut()
                .for_each(|roles| roles.push(ix))
        });
    }
    let person = |(account, roles_after): (AccountIx, Option<Vec<usize>>)| {
        let roles_after = roles_after?;
        let before = org.union(org.held[account].iter().map(|&role| &org.grants[role]));
        let after = org.union(
            roles_after
                .iter()
                .map(|&role| &wanted.roles[role].permissions),
        );
        Some((
            account,
            Person {
                before,
                after,
                roles_after,
            },
        ))
    };
    roles_after
        .into_iter()
        .enumerate()
        .filter_map(person)
        .collect()
}

/// Sensitive gains first, then people left with no role, then the rest by address.
pub(super) fn changes(plan: &Plan<'_>) -> Vec<AccessChange> {
    let sensitive = plan
        .org
        .permissions_where(|permission| is_sensitive(&permission.name));
    let mut groups: HashMap<(PermissionSet, PermissionSet, bool), Vec<AccountIx>> = HashMap::new();
    for (&account, person) in &plan.affected {
        if person.before != person.after || person.roles_after.is_empty() {
            let key = (
                without(&person.after, &person.before),
                without(&person.before, &person.after),
                person.roles_after.is_empty(),
            );
            groups.entry(key).or_default().push(account);
        }
    }
    let mut changes: Vec<AccessChange> = groups
        .into_iter()
        .map(|((gains, loses, left_without_role), people)| AccessChange {
            sensitive: &gains & &sensitive,
            people,
            gains,
            loses,
            left_without_role,
        })
        .collect();
    changes.sort_by_cached_key(|change| {
        (
            Reverse(change.sensitive.count_ones(..)),
            !change.left_without_role,
            change.people[0],
        )
    });
    changes
}

//! Decides which permissions are sensitive or privileged, so that reports can highlight them.

use super::PermissionIx;
use super::org::LiveOrg;
use super::permission_set::PermissionSet;
use super::roles::{MANAGE_ACCESS, STANDARD_ROLE};
use crate::text::{Phrase, name, phrase, wildcard_match};

/// Patterns for the permissions that manage access, the org, credentials or service accounts, share in public, unmask
/// or delete data, or change the audit trail.
const SENSITIVE: [&str; 19] = [
    "data_scanner_unmask",
    "audit_logs_write",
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

/// The sensitive permissions that the Standard role usually has. Used if the org has deleted that role.
const USUALLY_STANDARD: [&str; 9] = [
    "api_keys_read",
    "client_tokens_write",
    "dashboards_embed_share",
    "dashboards_invite_share",
    "dashboards_public_share",
    "embeddable_graphs_share",
    "org_app_keys_read",
    "user_access_invite",
    "user_app_keys",
];

/// These permissions are privileged even if the Standard role has them.
const ALWAYS_PRIVILEGED: [&str; 3] = [MANAGE_ACCESS, "data_scanner_unmask", "audit_logs_write"];

/// True if reports highlight a grant of this permission.
pub fn is_sensitive(permission: &str) -> bool {
    SENSITIVE
        .iter()
        .any(|pattern| wildcard_match(pattern, permission))
}

/// The sensitive and the privileged permissions of one org.
#[derive(Debug, Clone, Default)]
pub struct Privileges {
    pub sensitive: PermissionSet,
    /// The subset of `sensitive` that an ordinary engineer does not have. Reports show these permissions first.
    pub privileged: PermissionSet,
}

impl Privileges {
    /// `reserved` is the permissions that the policy limits to some roles. They count as sensitive and privileged.
    pub fn new(org: &LiveOrg, reserved: &PermissionSet) -> Self {
        let sensitive = org.permissions_where(|permission| is_sensitive(&permission.name));
        let named = |names: &[&str]| {
            org.permissions_where(|permission| names.contains(&permission.name.as_str()))
        };
        let standard = org.roles.position(|role| role.name == STANDARD_ROLE);
        let ordinary =
            standard.map_or_else(|| named(&USUALLY_STANDARD), |role| org.grants[role].clone());
        let privileged = PermissionSet::union([
            &(&sensitive - &ordinary),
            &named(&ALWAYS_PRIVILEGED),
            reserved,
        ]);
        Self {
            sensitive: &sensitive | reserved,
            privileged,
        }
    }
}

impl Privileges {
    /// Returns the label for a permission: "privileged", "sensitive" or `None`.
    pub fn mark(&self, permission: PermissionIx) -> Option<&'static str> {
        if self.privileged.contains(permission) {
            Some("privileged")
        } else {
            self.sensitive.contains(permission).then_some("sensitive")
        }
    }

    /// Lists the names of up to `limit` permissions, with `user_access_manage` first.
    pub fn names(org: &LiveOrg, set: &PermissionSet, limit: usize) -> Phrase {
        let mut names = org.names(set);
        names.sort_by_key(|&permission| permission != MANAGE_ACCESS);
        Phrase::some_of(names.into_iter().map(name), limit)
    }

    /// Lists the permissions with their labels. If there are more than `limit`, names up to `limit` sensitive
    /// permissions and counts the rest.
    pub fn list(&self, org: &LiveOrg, set: &PermissionSet, limit: usize) -> Phrase {
        let mut all = Vec::from_iter(set.iter());
        all.sort_by_key(|&permission| {
            (
                org.permission_name(permission) != MANAGE_ACCESS,
                !self.privileged.contains(permission),
                !self.sensitive.contains(permission),
            )
        });
        let marked = |&permission: &PermissionIx| match self.mark(permission) {
            Some(mark) => phrase!("{} ({})", name(org.permission_name(permission)), mark),
            None => name(org.permission_name(permission)),
        };
        match (set & &self.sensitive).len() {
            _ if all.len() <= limit => Phrase::join(all.iter().map(marked), ", "),
            0 => Phrase::count(all.len(), "permission"),
            sensitive => Phrase::some_of(all.iter().map(marked), sensitive.min(limit)),
        }
    }
}

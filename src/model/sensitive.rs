//! Which permissions a reviewer must not miss.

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

/// Whether gaining this permission should lead a report.
pub fn is_sensitive(permission: &str) -> bool {
    SENSITIVE
        .iter()
        .any(|pattern| wildcard_match(pattern, permission))
}

//! Teams and their members.

use serde::{Deserialize, Serialize};

/// The settings for who may change a team's members, from the most restrictive to the most open.
pub const MEMBERSHIP_SETTINGS: [&str; 4] =
    ["user_access_manage", "admins", "members", "organization"];

/// A live team.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Team {
    pub id: String,
    pub handle: String,
    pub name: String,
    #[serde(default)]
    pub description: String,
    /// True if an outside source, such as SCIM, owns the team.
    #[serde(default)]
    pub managed: bool,
    /// The number of members that Datadog reports. Used if `members` was not fetched.
    #[serde(default)]
    pub size: usize,
    /// This and `manage_membership` each need one request per team. They are `None` if they were not fetched.
    pub members: Option<Vec<TeamMember>>,
    pub manage_membership: Option<String>,
}

/// One account's membership in a team.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TeamMember {
    pub account_id: String,
    #[serde(default)]
    pub admin: bool,
    /// True if a SAML mapping created this membership.
    #[serde(default)]
    pub from_saml: bool,
}

/// True if Datadog's documentation allows this team handle.
pub fn is_valid_handle(handle: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "._-:/".contains(c);
    (1..=195).contains(&handle.len()) && handle.chars().all(is_allowed) && !handle.ends_with('_')
}

//! Teams and their members.

use serde::{Deserialize, Serialize};

/// Who may change a team's members, from the fewest people to the most.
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
    /// An outside source, such as SCIM, owns it.
    #[serde(default)]
    pub managed: bool,
    /// Datadog's count, which stands in for the members where they were not read.
    #[serde(default)]
    pub size: usize,
    /// These two take a call for each team, and are `None` where they were not read.
    pub members: Option<Vec<TeamMember>>,
    pub manage_membership: Option<String>,
}

/// One account's place in a team.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TeamMember {
    pub account_id: String,
    #[serde(default)]
    pub admin: bool,
    /// A SAML mapping made it.
    #[serde(default)]
    pub from_saml: bool,
}

/// Whether Datadog's documentation allows this handle.
pub fn is_valid_handle(handle: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "._-:/".contains(c);
    (1..=195).contains(&handle.len()) && handle.chars().all(is_allowed) && !handle.ends_with('_')
}

//! Roles, permissions, role templates and restricted datasets.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::kind::Kind;

/// The roles that every org starts with.
pub const BUILT_IN_ROLES: [&str; 3] = [
    "Datadog Admin Role",
    "Datadog Standard Role",
    "Datadog Read Only Role",
];

/// The built-in role of an ordinary engineer.
pub const STANDARD_ROLE: &str = BUILT_IN_ROLES[1];

/// The permission that every write needs.
pub const MANAGE_ACCESS: &str = "user_access_manage";

/// One permission in the org's catalogue.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Permission {
    pub id: String,
    pub name: String,
    #[serde(default)]
    pub aliases: Vec<String>,
    #[serde(default)]
    pub display_name: String,
    #[serde(default)]
    pub group: String,
    #[serde(default)]
    pub description: String,
    /// True if Datadog adds this permission to every role that does not opt out of the defaults.
    #[serde(default)]
    pub default: bool,
    pub created_at: Option<Timestamp>,
}

/// A live role.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Role {
    pub id: String,
    pub name: String,
    #[serde(default)]
    pub managed: bool,
    pub permission_ids: Vec<String>,
    #[serde(default)]
    pub receives_from: Vec<String>,
    pub created_at: Option<Timestamp>,
    pub modified_at: Option<Timestamp>,
    pub modified_by: Option<String>,
    /// The number of teams that give this role to their members. The API does not say which teams they are.
    #[serde(default)]
    pub team_count: usize,
}

impl Role {
    /// True if Datadog owns the role.
    pub fn is_built_in(&self) -> bool {
        self.managed || BUILT_IN_ROLES.contains(&self.name.as_str())
    }
}

/// A role that Datadog suggests.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Template {
    pub id: String,
    pub name: String,
    pub description: String,
}

/// Data that only some roles and teams may see.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Dataset {
    pub name: String,
    pub role_ids: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub team_ids: Vec<String>,
}

impl Dataset {
    /// True if the role or team with this id may see the dataset.
    pub fn names(&self, kind: Kind, id: &str) -> bool {
        let ids = if kind == Kind::Team {
            &self.team_ids
        } else {
            &self.role_ids
        };
        ids.iter().any(|own| own == id)
    }
}

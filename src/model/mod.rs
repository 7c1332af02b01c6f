//! Plain types for an org.

mod index;
mod keys;
mod kind;
mod logs;
mod org;
mod permission_set;
mod roles;
mod saml;
mod sensitive;
mod teams;
mod users;

use serde::{Deserialize, Serialize};

pub use index::*;
pub use keys::*;
pub use kind::{Kind, RoleOrTeam};
pub use logs::*;
pub use org::LiveOrg;
pub use permission_set::PermissionSet;
pub use roles::*;
pub use saml::*;
pub use sensitive::{Privileges, is_sensitive};
pub use teams::*;
pub use users::*;

/// Which org this is.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Identity {
    pub name: String,
    pub public_id: String,
}

/// An org as it was read, with its parts referring to each other by id.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Inventory {
    #[serde(rename = "org")]
    pub identity: Option<Identity>,
    pub caller_id: Option<String>,
    /// The HTTP status with which Datadog declined to say who the caller is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caller_refusal: Option<u16>,
    pub permissions: Vec<Permission>,
    pub roles: Vec<Role>,
    pub accounts: Vec<Account>,
    #[serde(flatten)]
    pub extras: Extras,
}

/// The kinds that are read only when the files or the flags ask for them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Extras {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub teams: Option<Vec<Team>>,
    /// Those to roles.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mappings: Option<Vec<Mapping>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub team_mappings: Option<Vec<Mapping>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub queries: Option<Vec<Query>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keys: Option<Vec<Key>>,
}

/// What only some plans depend on, and so is read only for them. `None` is unread, or closed to the caller.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct OrgSettings {
    #[serde(default)]
    pub saml: Saml,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub datasets: Option<Vec<Dataset>>,
}

impl Inventory {
    /// Puts everything in an order that does not depend on how Datadog happened to list it.
    pub fn sort(&mut self) {
        self.permissions
            .sort_unstable_by(|a, b| (&a.name, &a.id).cmp(&(&b.name, &b.id)));
        self.roles
            .sort_unstable_by(|a, b| (&a.name, &a.id).cmp(&(&b.name, &b.id)));
        if let Some(teams) = &mut self.extras.teams {
            teams.sort_by(|a, b| (&a.handle, &a.id).cmp(&(&b.handle, &b.id)));
        }
        for mappings in self
            .extras
            .mappings
            .iter_mut()
            .chain(&mut self.extras.team_mappings)
        {
            mappings.sort_by(|a, b| (&a.key, &a.value, &a.id).cmp(&(&b.key, &b.value, &b.id)));
        }
        if let Some(queries) = &mut self.extras.queries {
            queries.sort_by(|a, b| (&a.text, &a.id).cmp(&(&b.text, &b.id)));
        }
        if let Some(keys) = &mut self.extras.keys {
            keys.sort_by(|a, b| (&a.name, &a.id).cmp(&(&b.name, &b.id)));
        }
        self.accounts
            .sort_unstable_by(|a, b| (&a.email, &a.id).cmp(&(&b.email, &b.id)));
    }
}

//! The data types that describe a Datadog org.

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

/// The name and public id of an org.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Identity {
    pub name: String,
    pub public_id: String,
}

/// An org as it was fetched. Its parts refer to each other by id. [`LiveOrg`] is the indexed form.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Inventory {
    #[serde(rename = "org")]
    pub identity: Option<Identity>,
    pub caller_id: Option<String>,
    /// The HTTP status of the request for the caller's identity, if Datadog rejected that request.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caller_refusal: Option<u16>,
    pub permissions: Vec<Permission>,
    pub roles: Vec<Role>,
    pub accounts: Vec<Account>,
    #[serde(flatten)]
    pub extras: Extras,
}

/// The kinds that are fetched only if the files or the flags need them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Extras {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub teams: Option<Vec<Team>>,
    /// The SAML mappings to roles.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mappings: Option<Vec<Mapping>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub team_mappings: Option<Vec<Mapping>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub queries: Option<Vec<Query>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keys: Option<Vec<Key>>,
    /// True if `keys` has no access tokens because the site does not list them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub lacks_tokens: bool,
}

/// Settings that are fetched only for plans that depend on them.
/// `None` means that a setting was not fetched, or that the caller may not read it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct OrgSettings {
    #[serde(default)]
    pub saml: Saml,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub datasets: Option<Vec<Dataset>>,
}

impl Inventory {
    /// Sorts every list, so that results do not depend on the order in which Datadog returned the items.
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

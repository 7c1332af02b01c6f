//! SAML settings and mappings.

use serde::{Deserialize, Serialize};

use super::Kind;

/// The org's SAML settings. A field is `None` if it was not fetched, or if Datadog refused to return it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Saml {
    pub enforced: Option<bool>,
    /// The role id of each mapping to a role.
    pub mapped_role_ids: Option<Vec<String>>,
    /// The team id of each mapping to a team.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mapped_team_ids: Option<Vec<String>>,
    /// How people may be added to teams: `manually`, `saml_only` or `saml_and_manually`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub team_sources: Option<String>,
}

impl Saml {
    /// Returns `mapped_role_ids` or `mapped_team_ids`, depending on `kind`.
    pub fn mapped_ids(&self, kind: Kind) -> Option<&[String]> {
        if kind == Kind::Team {
            self.mapped_team_ids.as_deref()
        } else {
            self.mapped_role_ids.as_deref()
        }
    }

    /// True if logins decide who is in the role or team. `has_mappings` is what the fetched mappings show, if anything.
    pub fn fills(&self, kind: Kind, id: &str, has_mappings: bool) -> bool {
        let is_mapped = has_mappings
            || self
                .mapped_ids(kind)
                .is_some_and(|ids| ids.iter().any(|mapped| mapped == id));
        is_mapped && (kind == Kind::Team || self.enforced != Some(false))
    }
}

/// A SAML mapping: anyone who logs in with this attribute gets the role or joins the team. It is case-sensitive.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Mapping {
    pub id: String,
    pub key: String,
    pub value: String,
    #[serde(flatten)]
    pub target: MappingTarget,
}

/// The role or team that a mapping assigns, by id.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum MappingTarget {
    #[serde(rename = "role_id")]
    Role(String),
    #[serde(rename = "team_id")]
    Team(String),
}

impl MappingTarget {
    pub fn new(kind: Kind, id: String) -> Self {
        if kind == Kind::Team {
            Self::Team(id)
        } else {
            Self::Role(id)
        }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Role(_) => Kind::Role,
            Self::Team(_) => Kind::Team,
        }
    }

    pub fn id(&self) -> &str {
        let (Self::Role(id) | Self::Team(id)) = self;
        id
    }
}

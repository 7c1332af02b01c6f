//! SAML settings and mappings.

use serde::{Deserialize, Serialize};

use super::Kind;

/// `None` stands for a setting that was not asked for, or that Datadog would not show.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Saml {
    pub enforced: Option<bool>,
    /// One role id for each mapping.
    pub mapped_role_ids: Option<Vec<String>>,
    /// The same for teams.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mapped_team_ids: Option<Vec<String>>,
    /// What may put people into teams: `manually`, `saml_only` or `saml_and_manually`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub team_sources: Option<String>,
}

impl Saml {
    /// One id for each mapping to a role, or to a team.
    pub fn mapped_ids(&self, kind: Kind) -> Option<&[String]> {
        if kind == Kind::Team {
            self.mapped_team_ids.as_deref()
        } else {
            self.mapped_role_ids.as_deref()
        }
    }
}

/// Anyone who logs in with this attribute gets the role, or joins the team. Case matters.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Mapping {
    pub id: String,
    pub key: String,
    pub value: String,
    #[serde(flatten)]
    pub target: MappingTarget,
}

/// What a mapping leads to.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum MappingTarget {
    #[serde(rename = "role_id")]
    Role(String),
    #[serde(rename = "team_id")]
    Team(String),
}

impl MappingTarget {
    /// The role, or the team, with this id.
    pub fn new(kind: Kind, id: String) -> Self {
        if kind == Kind::Team {
            Self::Team(id)
        } else {
            Self::Role(id)
        }
    }

    /// Which of the two it is.
    pub fn kind(&self) -> Kind {
        match self {
            Self::Role(_) => Kind::Role,
            Self::Team(_) => Kind::Team,
        }
    }

    /// Datadog's id of the role or team.
    pub fn id(&self) -> &str {
        let (Self::Role(id) | Self::Team(id)) = self;
        id
    }
}

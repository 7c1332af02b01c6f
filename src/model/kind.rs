//! The kinds of entry in the files: user, role and team.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::index::{RoleRef, TeamRef};
use crate::text::{Phrase, composed, fold, name, phrase, quoted};

/// What an entry or a change is about. A step lists its changes in the order of these variants.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    User,
    #[default]
    Role,
    Team,
}

impl Kind {
    /// Returns the noun to use in messages.
    pub fn noun(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Team => "team",
            Self::Role => "role",
        }
    }

    /// Returns the top-level YAML key that lists entries of this kind.
    pub fn section(self) -> &'static str {
        match self {
            Self::User => "users",
            Self::Team => "teams",
            Self::Role => "roles",
        }
    }

    /// Returns the YAML key that identifies an entry of this kind.
    pub fn name_key(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Team => "handle",
            Self::Role => "name",
        }
    }

    /// Normalizes a name for comparison. Only role names are case-sensitive.
    pub fn comparable(self, text: &str) -> Cow<'_, str> {
        match self {
            Self::Role => composed(text),
            Self::User | Self::Team => fold(text),
        }
    }

    /// Like `display_name`, but writes `role "Ops"` for a role. Use it where the context does not give the kind.
    pub fn titled(self, text: &str) -> Phrase {
        match self {
            Self::Role => phrase!("role {}", quoted(text)),
            Self::User | Self::Team => self.display_name(text),
        }
    }

    /// Formats a name for use in a sentence: `"Ops"`, `team sre`, or an email address.
    pub fn display_name(self, text: &str) -> Phrase {
        match self {
            Self::User => name(text),
            Self::Team => phrase!("team {}", name(text)),
            Self::Role => quoted(text),
        }
    }
}

/// A reference to a role or a team.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum RoleOrTeam {
    Role(RoleRef),
    Team(TeamRef),
}

impl RoleOrTeam {
    pub fn kind(self) -> Kind {
        match self {
            Self::Role(_) => Kind::Role,
            Self::Team(_) => Kind::Team,
        }
    }

    pub fn team(self) -> Option<TeamRef> {
        match self {
            Self::Role(_) => None,
            Self::Team(team) => Some(team),
        }
    }

    pub fn role(self) -> Option<RoleRef> {
        match self {
            Self::Role(role) => Some(role),
            Self::Team(_) => None,
        }
    }
}

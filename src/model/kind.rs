//! The kinds of thing that the files list.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::index::{RoleRef, TeamRef};
use crate::text::{Phrase, composed, fold, name, phrase, quoted};

/// What an entry or a change is about. Declared in the order in which a step lists them.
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
    /// Its word in a sentence.
    pub fn noun(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Team => "team",
            Self::Role => "role",
        }
    }

    /// The top-level key that lists this kind.
    pub fn section(self) -> &'static str {
        match self {
            Self::User => "users",
            Self::Team => "teams",
            Self::Role => "roles",
        }
    }

    /// The key by which an entry of this kind is known.
    pub fn name_key(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Team => "handle",
            Self::Role => "name",
        }
    }

    /// The form in which two names are the same. Only a role's name is sensitive to letter case.
    pub fn comparable(self, text: &str) -> Cow<'_, str> {
        match self {
            Self::Role => composed(text),
            Self::User | Self::Team => fold(text),
        }
    }

    /// As `mention`, where nothing else says that it is a role.
    pub fn titled(self, text: &str) -> Phrase {
        match self {
            Self::Role => phrase!("role {}", quoted(text)),
            Self::User | Self::Team => self.display_name(text),
        }
    }

    /// One thing of this kind in a sentence: `"Ops"`, `team sre`, or an address.
    pub fn display_name(self, text: &str) -> Phrase {
        match self {
            Self::User => name(text),
            Self::Team => phrase!("team {}", name(text)),
            Self::Role => quoted(text),
        }
    }
}

/// A role or a team: something with a name that people are in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum RoleOrTeam {
    Role(RoleRef),
    Team(TeamRef),
}

impl RoleOrTeam {
    /// Which of the two it is.
    pub fn kind(self) -> Kind {
        match self {
            Self::Role(_) => Kind::Role,
            Self::Team(_) => Kind::Team,
        }
    }

    /// The team, if it is one.
    pub fn team(self) -> Option<TeamRef> {
        match self {
            Self::Role(_) => None,
            Self::Team(team) => Some(team),
        }
    }

    /// The role, if it is one.
    pub fn role(self) -> Option<RoleRef> {
        match self {
            Self::Role(role) => Some(role),
            Self::Team(_) => None,
        }
    }
}

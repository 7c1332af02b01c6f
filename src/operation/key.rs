//! What makes two changes the same.

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::Sign;

/// What a change is to. Declared in the order in which a step lists them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    #[default]
    Role,
}

impl Kind {
    /// Its word in a sentence.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Role => "role",
        }
    }
}

/// What a change does. Declared in the order in which a step lists them.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, IntoStaticStr,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Verb {
    Create,
    Update,
    Grant,
    Revoke,
    Add,
    Remove,
    Delete,
}

impl Verb {
    /// Its word in a report.
    pub fn word(self) -> &'static str {
        self.into()
    }

    /// Whether it gives, takes or only alters.
    pub fn sign(self) -> Sign {
        match self {
            Self::Create | Self::Grant | Self::Add => Sign::Gives,
            Self::Update => Sign::Alters,
            Self::Revoke | Self::Remove | Self::Delete => Sign::Takes,
        }
    }
}

/// Everything that a change writes, and nothing about when or why. It is part of the JSON plan.
///
/// Fingerprints are made of these, so the order and the spelling of the fields never change.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ChangeKey {
    #[serde(skip)]
    pub kind: Kind,
    pub action: Verb,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permission: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permissions: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clone_from: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub receives_permissions_from: Option<Vec<String>>,
}

impl ChangeKey {
    /// A key that names nothing yet.
    pub fn new(kind: Kind, action: Verb) -> Self {
        Self {
            kind,
            action,
            role: None,
            role_id: None,
            permission: None,
            member: None,
            member_id: None,
            permissions: None,
            clone_from: None,
            receives_permissions_from: None,
        }
    }

    /// Its part of a fingerprint.
    pub fn fingerprint_line(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// What differs, without the values that the files want for it, which `pull` may be editing.
    pub fn whatever_is_edited(&self) -> Self {
        Self {
            role: self.role.clone().filter(|_| self.role_id.is_none()),
            role_id: self.role_id.clone(),
            permission: self.permission.clone(),
            member: self.member.clone(),
            ..Self::new(self.kind, self.action)
        }
    }

    /// The same write, whatever name the files give its target. Drift stays drift when a change renames.
    pub fn whatever_the_name(&self) -> Self {
        let mut key = self.clone();
        if key.role_id.is_some() && key.action != Verb::Update {
            key.role = None;
        }
        key
    }
}

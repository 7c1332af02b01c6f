//! The credentials that act as an account. No part of a secret is ever kept.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// The permission that listing keys takes.
pub const READ_KEYS: &str = "org_app_keys_read";

/// Which of Datadog's two lists a key is in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum KeyKind {
    #[default]
    ApplicationKey,
    AccessToken,
}

/// An application key or an access token.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Key {
    pub id: String,
    pub kind: KeyKind,
    pub name: String,
    pub owner_id: Option<String>,
    /// With `None`, it may do all that its owner may.
    pub scopes: Option<Vec<String>>,
    pub created_at: Option<Timestamp>,
    /// `None` says only that Datadog has no use on record.
    pub last_used: Option<Timestamp>,
    pub expires: Option<Timestamp>,
}

impl KeyKind {
    /// Its word in a sentence.
    pub fn noun(self) -> &'static str {
        match self {
            Self::ApplicationKey => "key",
            Self::AccessToken => "token",
        }
    }
}

impl Key {
    /// Whether its time is up.
    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires.is_some_and(|expires| expires <= now)
    }
}

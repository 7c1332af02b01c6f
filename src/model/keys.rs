//! Application keys and access tokens, which act as an account. No part of a secret is ever stored.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// The permission that is needed to list application keys.
pub const READ_KEYS: &str = "org_app_keys_read";

/// Datadog lists application keys and access tokens separately.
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
    /// `None` means that the credential has all of its owner's permissions.
    pub scopes: Option<Vec<String>>,
    pub created_at: Option<Timestamp>,
    /// `None` means that Datadog has no record of a use. The credential may still have been used.
    pub last_used: Option<Timestamp>,
    pub expires: Option<Timestamp>,
}

impl KeyKind {
    /// Returns the noun to use in messages.
    pub fn noun(self) -> &'static str {
        match self {
            Self::ApplicationKey => "key",
            Self::AccessToken => "token",
        }
    }
}

impl Key {
    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires.is_some_and(|expires| expires <= now)
    }
}

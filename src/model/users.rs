//! People and service accounts.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Whether an account can be used.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Active,
    Pending,
    Disabled,
}

/// A person or a service account.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Account {
    pub id: String,
    pub handle: String,
    pub email: String,
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub service: bool,
    pub status: Status,
    pub role_ids: Vec<String>,
    /// `None` means that Datadog has no login on record. Its records only start in late 2025.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_login: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub created_at: Option<Timestamp>,
}

impl Status {
    /// Returns the word to use in reports.
    pub fn word(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Pending => "pending",
            Self::Disabled => "disabled",
        }
    }
}

impl Account {
    /// True if the account is active or pending.
    pub fn is_enabled(&self) -> bool {
        self.status != Status::Disabled
    }
}

/// The longest account name that Datadog's API specification allows in an update. It gives no limit for a create.
pub const LONGEST_NAME: usize = 55;

/// True if Datadog's API specification allows this account name.
pub fn is_valid_name(name: &str) -> bool {
    name.chars().count() <= LONGEST_NAME && !name.contains(['<', '>'])
}

//! People and service accounts.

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
}

impl Account {
    /// Whether it is active or pending.
    pub fn is_enabled(&self) -> bool {
        self.status != Status::Disabled
    }
}

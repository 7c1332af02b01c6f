//! SAML settings.

use serde::{Deserialize, Serialize};

/// `None` stands for a setting that was not asked for, or that Datadog would not show.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Saml {
    pub enforced: Option<bool>,
    /// One role id for each mapping.
    pub mapped_role_ids: Option<Vec<String>>,
}

/// Anyone who logs in with this attribute gets the role. Case matters.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Mapping {
    pub id: String,
    pub key: String,
    pub value: String,
    pub role_id: String,
}

//! Reads SAML mappings, and whether they are enforced.

use serde_json::Value;

use super::reader::{PAGE_SIZE, if_open};
use super::wire::{NoAttributes, Resource};
use super::{ApiError, Reader, Request};

impl Reader {
    /// The role of each mapping. A server error stops the run, since a guard depends on the answer.
    pub async fn saml_mapped_role_ids(&self) -> Result<Option<Vec<String>>, ApiError> {
        let request = Request::get("/api/v2/authn_mappings", "", "list the SAML mappings");
        let listed = self
            .list::<NoAttributes, Resource<NoAttributes>>(request, PAGE_SIZE)
            .await;
        let Some(mappings) = if_open(listed)? else {
            return Ok(None);
        };
        let roles = mappings
            .into_iter()
            .filter_map(|mapping| mapping.parts().2.role?.data);
        let mut ids: Vec<String> = roles.map(|role| role.id).collect();
        ids.sort();
        Ok(Some(ids))
    }

    /// Whether logins apply the mappings. It gets one try, and no failure stops the run.
    pub async fn saml_is_enforced(&self) -> Option<bool> {
        let request =
            Request::get("/api/v1/org_preferences", "", "read the SAML preference").only_once();
        saml_is_enforced(&self.transport.send(&request).await.ok()?)
    }
}

/// Datadog's examples disagree on which field holds the preference's name and which its value.
fn saml_is_enforced(preferences: &Value) -> Option<bool> {
    let data = &preferences["data"];
    data.as_array()
        .map_or(std::slice::from_ref(data), Vec::as_slice)
        .iter()
        .find_map(|preference| {
            let fields =
                ["preference_type", "preference_data"].map(|key| &preference["attributes"][key]);
            let value = fields[1 - fields
                .iter()
                .position(|&field| field == "saml_authn_mapping_roles")?];
            value
                .as_bool()
                .or_else(|| value.as_str()?.to_ascii_lowercase().parse().ok())
        })
}

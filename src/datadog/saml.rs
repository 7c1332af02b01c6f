//! Reads SAML mappings and their switch, and builds and checks the calls that change mappings.

use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::reader::{PAGE_SIZE, if_open};
use super::wire::{NoAttributes, Resource};
use super::{ApiError, Cause, Fact, Made, Reader, Request, Search, Sighting, Write};
use crate::model::Mapping;

const MAPPINGS: &str = "/api/v2/authn_mappings";

#[derive(Default, Deserialize)]
struct MappingAttributes {
    attribute_key: Option<String>,
    attribute_value: Option<String>,
}

/// That a mapping exists, or that none like it does.
#[derive(Debug, Clone)]
pub struct MappingFact {
    mapping: Mapping,
    present: bool,
}

impl From<MappingFact> for Fact {
    fn from(fact: MappingFact) -> Self {
        Self::Mapping(fact)
    }
}

impl MappingFact {
    /// What the mappings that were read back show of it.
    pub fn sighting(&self, mappings: &[Mapping]) -> Sighting {
        let is_there = mappings
            .iter()
            .any(|other| other.id == self.mapping.id && is_alike(other, &self.mapping));
        Sighting::of(is_there == self.present)
    }
}

fn is_alike(left: &Mapping, right: &Mapping) -> bool {
    (&left.key, &left.value, &left.role_id) == (&right.key, &right.value, &right.role_id)
}

/// Creates a mapping. Its id is the one that it has once it exists.
pub fn create_mapping(mapping: Mapping) -> Write {
    let body = json!({"data": {
        "type": "authn_mappings",
        "attributes": {"attribute_key": mapping.key, "attribute_value": mapping.value},
        "relationships": {"role": {"data": {"type": "roles", "id": mapping.role_id}}},
    }});
    let request = Request::new(Method::POST, MAPPINGS, "", "create a SAML mapping").with_body(body);
    Write::new(
        request,
        MappingFact {
            mapping: mapping.clone(),
            present: true,
        },
    )
    .creating(Search::Mapping(mapping))
}

/// Deletes a mapping.
pub fn delete_mapping(mapping: Mapping) -> Write {
    let request = Request::new(
        Method::DELETE,
        "/api/v2/authn_mappings/{id}",
        &mapping.id,
        "delete a SAML mapping",
    );
    Write::new(
        request,
        MappingFact {
            mapping,
            present: false,
        },
    )
}

impl Reader {
    /// Every mapping to a role.
    pub async fn mappings(&self) -> Result<Vec<Mapping>, ApiError> {
        let request = Request::get(MAPPINGS, "", "list the SAML mappings");
        let mut mappings = Vec::new();
        for row in self
            .list::<MappingAttributes, Resource<MappingAttributes>>(request, PAGE_SIZE)
            .await?
        {
            let (id, attributes, relationships) = row.parts();
            let Some(role) = relationships.role.and_then(|role| role.data) else {
                continue;
            };
            let (key, value) = match attributes.attribute_key.zip(attributes.attribute_value) {
                Some(pair) => pair,
                None => self.included_attribute(&id).await?,
            };
            mappings.push(Mapping {
                id,
                key,
                value,
                role_id: role.id,
            });
        }
        Ok(mappings)
    }

    /// Datadog's guide shows a mapping's key and value only under `included`.
    async fn included_attribute(&self, id: &str) -> Result<(String, String), ApiError> {
        let request = Request {
            needs_included: true,
            ..Request::get("/api/v2/authn_mappings/{id}", id, "read a SAML mapping")
        };
        let document: Value = self.transport.send(&request).await?;
        let pair = |item: &Value| {
            Some((
                item["attributes"]["attribute_key"].as_str()?.to_owned(),
                item["attributes"]["attribute_value"].as_str()?.to_owned(),
            ))
        };
        let found = document["included"]
            .as_array()
            .into_iter()
            .flatten()
            .find_map(pair);
        found.ok_or_else(|| {
            self.transport.error(
                &request,
                Cause::Unreadable("it has no attribute".to_owned()),
            )
        })
    }

    /// The mappings that are like this one.
    pub(super) async fn find_mappings(&self, like: &Mapping) -> Result<Vec<Made>, ApiError> {
        let mappings = self.mappings().await?.into_iter();
        Ok(mappings
            .filter(|mapping| is_alike(mapping, like))
            .map(|mapping| Made::with_id(mapping.id))
            .collect())
    }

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

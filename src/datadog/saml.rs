//! Reads SAML mappings and whether they are enforced, and builds and checks the calls that change mappings.

use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::reader::{PAGE_SIZE, if_accessible};
use super::wire::{NoAttributes, Relationships, ResourceObject};
use super::{ApiError, Cause, Created, Fact, Observation, Reader, Request, Search, Write};
use crate::model::{Kind, Mapping, MappingTarget};

const MAPPINGS: &str = "/api/v2/authn_mappings";

#[derive(Default, Deserialize)]
struct MappingAttributes {
    attribute_key: Option<String>,
    attribute_value: Option<String>,
}

/// What a read should show after a write: the mapping exists, or it does not.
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
    /// Returns whether the mapping is to a role or to a team. Datadog lists the two separately.
    pub fn kind(&self) -> Kind {
        self.mapping.target.kind()
    }
    /// Checks this fact against the mappings that were read back.
    pub fn observation(&self, mappings: &[Mapping]) -> Observation {
        let is_there = mappings
            .iter()
            .any(|other| other.id == self.mapping.id && is_alike(other, &self.mapping));
        Observation::of(is_there == self.present)
    }
}

fn is_alike(left: &Mapping, right: &Mapping) -> bool {
    (&left.key, &left.value, &left.target) == (&right.key, &right.value, &right.target)
}

/// Builds the request that lists mappings. Datadog lists mappings to teams separately from mappings to roles.
fn list_request(kind: Kind) -> Request {
    let request = Request::get(MAPPINGS, "", "list the SAML mappings");
    if kind == Kind::Team {
        request.with_query("resource_type", "team")
    } else {
        request
    }
}

/// Returns the role or team that a mapping points to, or `None` if the target is not of this kind.
fn target(kind: Kind, relationships: Relationships) -> Option<MappingTarget> {
    let related = if kind == Kind::Team {
        relationships.team
    } else {
        relationships.role
    };
    Some(MappingTarget::new(kind, related?.data?.id))
}

/// Builds the write that creates a mapping. `mapping.id` is not sent, and is used only for the read-back.
pub fn create_mapping(mapping: Mapping) -> Write {
    let relationships = match &mapping.target {
        MappingTarget::Role(id) => json!({"role": {"data": {"type": "roles", "id": id}}}),
        MappingTarget::Team(id) => json!({"team": {"data": {"type": "team", "id": id}}}),
    };
    let body = json!({"data": {
        "type": "authn_mappings",
        "attributes": {"attribute_key": mapping.key, "attribute_value": mapping.value},
        "relationships": relationships,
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
    /// Fetches every mapping to a role, or every mapping to a team, depending on `kind`.
    pub async fn mappings(&self, kind: Kind) -> Result<Vec<Mapping>, ApiError> {
        let request = list_request(kind);
        let mut mappings = Vec::new();
        for row in self
            .list::<MappingAttributes, ResourceObject<MappingAttributes>>(request, PAGE_SIZE)
            .await?
        {
            let (id, attributes, relationships) = row.parts();
            let Some(target) = target(kind, relationships) else {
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
                target,
            });
        }
        Ok(mappings)
    }

    /// Fetches a mapping's key and value from `included`. Datadog's guide shows them only there.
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

    /// Finds the mappings with the same key, value and target as `like`.
    pub(super) async fn find_mappings(&self, like: &Mapping) -> Result<Vec<Created>, ApiError> {
        let mappings = self.mappings(like.target.kind()).await?.into_iter();
        Ok(mappings
            .filter(|mapping| is_alike(mapping, like))
            .map(|mapping| Created::with_id(mapping.id))
            .collect())
    }

    /// Fetches the id of each mapping's role or team. Returns `None` if the endpoint is forbidden or missing.
    ///
    /// A server error stops the run, because a guard depends on the result.
    pub async fn saml_mapped_ids(&self, kind: Kind) -> Result<Option<Vec<String>>, ApiError> {
        let request = list_request(kind);
        let listed = self
            .list::<NoAttributes, ResourceObject<NoAttributes>>(request, PAGE_SIZE)
            .await;
        let Some(mappings) = if_accessible(listed)? else {
            return Ok(None);
        };
        let targets = mappings
            .into_iter()
            .filter_map(|mapping| target(kind, mapping.parts().2));
        let mut ids: Vec<String> = targets.map(|target| target.id().to_owned()).collect();
        ids.sort();
        Ok(Some(ids))
    }

    /// Fetches the setting that says what may add people to teams. Tries once, and returns `None` on any failure.
    pub async fn team_sources(&self) -> Option<String> {
        let request =
            Request::get("/api/v2/org_configs", "", "read the org's settings").only_once();
        let settings: Value = self.transport.send(&request).await.ok()?;
        let mut all = settings["data"]
            .as_array()?
            .iter()
            .map(|setting| &setting["attributes"]);
        Some(
            all.find(|setting| setting["name"] == "teams_provisioning_sources")?["value"]
                .as_str()?
                .to_owned(),
        )
    }

    /// Fetches whether Datadog applies the mappings at login. Tries once, and returns `None` on any failure.
    pub async fn saml_is_enforced(&self) -> Option<bool> {
        let request =
            Request::get("/api/v1/org_preferences", "", "read the SAML preference").only_once();
        saml_is_enforced(&self.transport.send(&request).await.ok()?)
    }
}

/// Finds the SAML preference in a response.
///
/// Datadog's examples disagree on which field has the name and which has the value, so both orders are accepted.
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

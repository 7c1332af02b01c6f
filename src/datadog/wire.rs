//! Datadog's JSON, read leniently: unknown fields are skipped unbuilt, and null counts as absent.

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use crate::model::{Account, Identity, Permission, Role, Status, Template};

/// `data` is required: an answer without it must never pass for an empty org.
#[derive(Deserialize)]
pub struct Document<T> {
    pub data: T,
    meta: Option<Meta>,
}

#[derive(Deserialize)]
struct Meta {
    page: Option<PageMeta>,
}

#[derive(Default, Clone, Copy, Deserialize)]
pub struct PageMeta {
    pub total_count: Option<usize>,
    pub total_filtered_count: Option<usize>,
    pub max_page_size: Option<usize>,
}

impl<T> Document<T> {
    pub fn page(&self) -> PageMeta {
        self.meta
            .as_ref()
            .and_then(|meta| meta.page)
            .unwrap_or_default()
    }
}

#[derive(Deserialize)]
pub struct Reference {
    pub id: String,
}

#[derive(Deserialize)]
struct Related<T> {
    data: Option<T>,
}

#[derive(Default, Deserialize)]
struct Relationships {
    permissions: Option<Related<Vec<Reference>>>,
    roles: Option<Related<Vec<Reference>>>,
    role: Option<Related<Reference>>,
    org: Option<Related<Reference>>,
}

fn ids(related: Option<Related<Vec<Reference>>>) -> Vec<String> {
    related
        .and_then(|related| related.data)
        .unwrap_or_default()
        .into_iter()
        .map(|reference| reference.id)
        .collect()
}

fn time(text: Option<String>) -> Option<Timestamp> {
    text?.parse().ok()
}

#[derive(Deserialize)]
pub struct Resource<A> {
    pub id: String,
    attributes: Option<A>,
    relationships: Option<Relationships>,
}

impl<A: Default> Resource<A> {
    fn parts(self) -> (String, A, Relationships) {
        (
            self.id,
            self.attributes.unwrap_or_default(),
            self.relationships.unwrap_or_default(),
        )
    }
}

#[derive(Default, Deserialize)]
pub struct PermissionAttributes {
    name: Option<String>,
    name_aliases: Option<Vec<String>>,
    display_name: Option<String>,
    group_name: Option<String>,
    description: Option<String>,
    restricted: Option<bool>,
    created: Option<String>,
}

impl From<Resource<PermissionAttributes>> for Permission {
    fn from(resource: Resource<PermissionAttributes>) -> Self {
        let (id, attributes, _) = resource.parts();
        Self {
            name: attributes.name.unwrap_or_else(|| id.clone()),
            id,
            aliases: attributes.name_aliases.unwrap_or_default(),
            display_name: attributes.display_name.unwrap_or_default(),
            group: attributes.group_name.unwrap_or_default(),
            description: attributes.description.unwrap_or_default(),
            default: attributes.restricted.unwrap_or_default(),
            created_at: time(attributes.created),
        }
    }
}

#[derive(Default, Deserialize)]
pub struct RoleAttributes {
    name: Option<String>,
    description: Option<String>,
    managed: Option<bool>,
    receives_permissions_from: Option<Vec<String>>,
    created_at: Option<String>,
    modified_at: Option<String>,
    modified_by_handle: Option<String>,
    user_count: Option<usize>,
}

impl From<Resource<RoleAttributes>> for Role {
    fn from(resource: Resource<RoleAttributes>) -> Self {
        let (id, attributes, relationships) = resource.parts();
        Self {
            name: attributes.name.unwrap_or_default(),
            id,
            managed: attributes.managed.unwrap_or_default(),
            permission_ids: ids(relationships.permissions),
            receives_from: attributes.receives_permissions_from.unwrap_or_default(),
            created_at: time(attributes.created_at),
            modified_at: time(attributes.modified_at),
            modified_by: attributes
                .modified_by_handle
                .filter(|handle| !handle.is_empty()),
            size_hint: attributes.user_count,
        }
    }
}

impl From<Resource<RoleAttributes>> for Template {
    fn from(resource: Resource<RoleAttributes>) -> Self {
        let (id, attributes, _) = resource.parts();
        Self {
            id,
            name: attributes.name.unwrap_or_default(),
            description: attributes.description.unwrap_or_default(),
        }
    }
}

#[derive(Default, Deserialize)]
pub struct UserAttributes {
    handle: Option<String>,
    email: Option<String>,
    name: Option<String>,
    service_account: Option<bool>,
    disabled: Option<bool>,
    status: Option<String>,
}

impl From<Resource<UserAttributes>> for Account {
    fn from(resource: Resource<UserAttributes>) -> Self {
        let (id, attributes, relationships) = resource.parts();
        let has_status = |word: &str| {
            attributes
                .status
                .as_deref()
                .is_some_and(|status| status.eq_ignore_ascii_case(word))
        };
        let status = match attributes.disabled == Some(true) || has_status("disabled") {
            true => Status::Disabled,
            false if has_status("pending") => Status::Pending,
            false => Status::Active,
        };
        Self {
            id,
            handle: attributes.handle.unwrap_or_default(),
            email: attributes.email.unwrap_or_default(),
            name: attributes.name.unwrap_or_default(),
            service: attributes.service_account.unwrap_or_default(),
            status,
            role_ids: ids(relationships.roles),
        }
    }
}

#[derive(Default, Deserialize)]
pub struct NoAttributes {}

/// A SAML mapping.
pub struct Mapping {
    pub role_id: Option<String>,
}

impl From<Resource<NoAttributes>> for Mapping {
    fn from(resource: Resource<NoAttributes>) -> Self {
        Self {
            role_id: resource
                .parts()
                .2
                .role
                .and_then(|role| role.data)
                .map(|role| role.id),
        }
    }
}

#[derive(Deserialize)]
pub struct CurrentUser {
    data: Resource<UserAttributes>,
    included: Option<Vec<Included>>,
}

#[derive(Deserialize)]
struct Included {
    #[serde(rename = "type")]
    kind: Option<String>,
    id: Option<String>,
    attributes: Option<OrgAttributes>,
}

#[derive(Deserialize)]
struct OrgAttributes {
    name: Option<String>,
    public_id: Option<String>,
}

impl CurrentUser {
    /// A user may belong to other orgs too, so the one that the relationship names counts.
    pub fn into_parts(self) -> (Account, Option<Identity>) {
        let own = self
            .data
            .relationships
            .as_ref()
            .and_then(|related| related.org.as_ref()?.data.as_ref())
            .map(|org| &org.id);
        let mut orgs: Vec<Included> = self
            .included
            .into_iter()
            .flatten()
            .filter(|item| item.kind.as_deref() == Some("orgs"))
            .collect();
        if orgs.len() > 1 {
            orgs.retain(|org| own.is_some() && org.id.as_ref() == own);
        }
        let identity = orgs.pop().and_then(|org| org.attributes);
        let identity = identity.map(|org| Identity {
            name: org.name.unwrap_or_default(),
            public_id: org.public_id.unwrap_or_default(),
        });
        (self.data.into(), identity)
    }
}

/// Datadog's examples disagree on which field holds the preference's name and which its value.
pub fn saml_is_enforced(preferences: &Value) -> Option<bool> {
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

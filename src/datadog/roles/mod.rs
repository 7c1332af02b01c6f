//! Reads roles, and builds the calls that change them.

mod check;

use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::reader::{PAGE_SIZE, if_accessible};
use super::wire::{ResourceObject, ids, time};
use super::{ApiError, Reader, Request, Search, Write};
use crate::model::{Dataset, Role};
use check::Expected;

pub use check::RoleFact;

impl Reader {
    pub async fn roles(&self) -> Result<Vec<Role>, ApiError> {
        let request = Request::get("/api/v2/roles", "", "list the roles");
        self.list::<RoleAttributes, _>(request, PAGE_SIZE).await
    }

    /// Fetches the datasets and who may see each. Returns `None` if the endpoint is forbidden or missing.
    pub async fn datasets(&self) -> Result<Option<Vec<Dataset>>, ApiError> {
        let request = Request::get("/api/v2/datasets", "", "list the datasets");
        if_accessible(self.unpaged::<DatasetAttributes, _>(&request).await)
    }

    /// Fetches one role, or `None` if it does not exist. `name` is used only in messages.
    pub async fn role(&self, id: &str, name: &str) -> Result<Option<Role>, ApiError> {
        let request = Request::get(
            "/api/v2/roles/{id}",
            id,
            format!("read the role \"{name}\""),
        );
        self.one::<RoleAttributes, _>(&request).await
    }
}

/// Builds the writes to one role.
#[derive(Debug, Clone)]
pub struct RoleTarget {
    pub id: String,
    /// Used only in messages.
    pub name: String,
    /// The approximate number of members, which decides how the members are read back.
    pub size: usize,
}

impl RoleTarget {
    /// Creates the role. `old_ids` are the ids of the roles that already had this name.
    pub fn create(
        self,
        settings: RoleSettings,
        permission_ids: &[String],
        old_ids: Vec<String>,
    ) -> Write {
        let body = role_body(None, &settings, Some(permission_ids));
        let request = Request::new(Method::POST, "/api/v2/roles", "", "create a role");
        self.creation(request.with_body(body), settings, old_ids)
    }

    /// Creates the role as a copy of another.
    pub fn clone_from(
        self,
        source_id: &str,
        settings: RoleSettings,
        old_ids: Vec<String>,
    ) -> Write {
        let body = role_body(None, &settings, None);
        let request = Request::new(
            Method::POST,
            "/api/v2/roles/{id}/clone",
            source_id,
            "clone a role",
        );
        self.creation(request.with_body(body), settings, old_ids)
    }

    /// Updates the role's settings, and replaces its permissions if `permission_ids` is given.
    pub fn update(self, settings: RoleSettings, permission_ids: Option<&[String]>) -> Write {
        let body = role_body(Some(&self.id), &settings, permission_ids);
        let request = self.request(Method::PATCH, "/api/v2/roles/{id}");
        self.write(request.with_body(body), Expected::Settings(settings))
    }

    /// Sends an update with only the name. Only `doctor` uses this, to learn which omitted settings Datadog resets.
    pub fn rename_only(self, settings: RoleSettings) -> Write {
        let body = json!({"data": {"type": "roles", "id": self.id, "attributes": {"name": settings.name}}});
        let request = self.request(Method::PATCH, "/api/v2/roles/{id}");
        self.write(request.with_body(body), Expected::Settings(settings))
    }

    /// Takes permissions away by replacing the role's whole list.
    pub fn keep_only(
        self,
        settings: &RoleSettings,
        kept_ids: &[String],
        going_ids: Vec<String>,
    ) -> Write {
        let body = role_body(Some(&self.id), settings, Some(kept_ids));
        let request = self.request(Method::PATCH, "/api/v2/roles/{id}");
        self.write(
            request.with_body(body),
            Expected::Permissions {
                ids: going_ids,
                present: false,
            },
        )
    }

    /// Grants or revokes one permission.
    pub fn set_permission(self, id: &str, present: bool) -> Write {
        let request = self.link("/api/v2/roles/{id}/permissions", "permissions", id, present);
        self.write(
            request,
            Expected::Permissions {
                ids: vec![id.to_owned()],
                present,
            },
        )
    }

    /// Adds or removes one member.
    pub fn set_member(self, id: &str, present: bool) -> Write {
        let request = self.link("/api/v2/roles/{id}/users", "users", id, present);
        self.write(
            request,
            Expected::Member {
                id: id.to_owned(),
                present,
            },
        )
    }

    pub fn delete(self) -> Write {
        let request = self.request(Method::DELETE, "/api/v2/roles/{id}");
        self.write(request, Expected::Gone)
    }

    fn request(&self, method: Method, route: &'static str) -> Request {
        Request::new(method, route, &self.id, "change a role")
    }

    fn link(&self, route: &'static str, kind: &str, id: &str, present: bool) -> Request {
        let method = if present {
            Method::POST
        } else {
            Method::DELETE
        };
        self.request(method, route)
            .with_body(json!({"data": {"type": kind, "id": id}}))
    }

    fn write(self, request: Request, expected: Expected) -> Write {
        Write::new(
            request,
            RoleFact {
                role: self,
                expected,
            },
        )
    }

    fn creation(self, request: Request, settings: RoleSettings, old_ids: Vec<String>) -> Write {
        let search = Search::Role {
            name: settings.name.clone(),
            old_ids,
        };
        self.write(request, Expected::Settings(settings))
            .creating(search)
    }
}

#[derive(Default, Deserialize)]
struct RoleAttributes {
    name: Option<String>,
    managed: Option<bool>,
    receives_permissions_from: Option<Vec<String>>,
    created_at: Option<String>,
    modified_at: Option<String>,
    modified_by_handle: Option<String>,
    team_count: Option<usize>,
}

impl From<ResourceObject<RoleAttributes>> for Role {
    fn from(resource: ResourceObject<RoleAttributes>) -> Self {
        let (id, attributes, relationships) = resource.parts();
        Self {
            name: attributes.name.unwrap_or_default(),
            id,
            managed: attributes.managed.unwrap_or_default(),
            team_count: attributes.team_count.unwrap_or_default(),
            permission_ids: ids(relationships.permissions),
            receives_from: attributes.receives_permissions_from.unwrap_or_default(),
            created_at: time(attributes.created_at),
            modified_at: time(attributes.modified_at),
            modified_by: attributes
                .modified_by_handle
                .filter(|handle| !handle.is_empty()),
        }
    }
}

/// The attributes for a create or an update of a role.
#[derive(Debug, Clone)]
pub struct RoleSettings {
    pub name: String,
    pub receives_from: Vec<String>,
    /// Sent as `default_permissions_opt_out`. If false, Datadog adds the default permissions on each create and update.
    pub opts_out: bool,
}

fn role_body(
    id: Option<&str>,
    settings: &RoleSettings,
    permission_ids: Option<&[String]>,
) -> Value {
    let mut role = json!({"type": "roles", "attributes": {"name": settings.name}});
    // An update always sends the next two attributes, because Datadog may reset an omitted one.
    if id.is_some() || (settings.opts_out && permission_ids.is_some()) {
        role["attributes"]["default_permissions_opt_out"] = json!(settings.opts_out);
    }
    if id.is_some() || !settings.receives_from.is_empty() {
        role["attributes"]["receives_permissions_from"] = json!(settings.receives_from);
    }
    if let Some(id) = id {
        role["id"] = json!(id);
    }
    if let Some(ids) = permission_ids {
        let references: Vec<Value> = ids
            .iter()
            .map(|id| json!({"type": "permissions", "id": id}))
            .collect();
        role["relationships"] = json!({"permissions": {"data": references}});
    }
    json!({"data": role})
}

#[derive(Default, Deserialize)]
struct DatasetAttributes {
    name: Option<String>,
    principals: Option<Vec<String>>,
}

impl From<ResourceObject<DatasetAttributes>> for Dataset {
    fn from(resource: ResourceObject<DatasetAttributes>) -> Self {
        let (id, attributes, _) = resource.parts();
        let ids_of = |prefix: &str| {
            let principals = attributes.principals.iter().flatten();
            principals
                .filter_map(|principal| principal.strip_prefix(prefix))
                .map(str::to_owned)
                .collect()
        };
        Self {
            role_ids: ids_of("role:"),
            team_ids: ids_of("team:"),
            name: attributes.name.unwrap_or(id),
        }
    }
}

//! Reads the org's permissions and role templates.

use serde::Deserialize;

use super::reader::if_accessible;
use super::wire::{ResourceObject, time};
use super::{ApiError, Cause, Reader, Request};
use crate::model::{Permission, Template};

#[derive(Default, Deserialize)]
struct PermissionAttributes {
    name: Option<String>,
    name_aliases: Option<Vec<String>>,
    display_name: Option<String>,
    group_name: Option<String>,
    description: Option<String>,
    restricted: Option<bool>,
    created: Option<String>,
}

impl From<ResourceObject<PermissionAttributes>> for Permission {
    fn from(resource: ResourceObject<PermissionAttributes>) -> Self {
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
struct TemplateAttributes {
    name: Option<String>,
    description: Option<String>,
}

impl From<ResourceObject<TemplateAttributes>> for Template {
    fn from(resource: ResourceObject<TemplateAttributes>) -> Self {
        let (id, attributes, _) = resource.parts();
        Self {
            id,
            name: attributes.name.unwrap_or_default(),
            description: attributes.description.unwrap_or_default(),
        }
    }
}

impl Reader {
    /// Fetches every permission that the org offers. An empty list is an error.
    pub async fn permissions(&self) -> Result<Vec<Permission>, ApiError> {
        let request = Request::get("/api/v2/permissions", "", "list the permissions");
        let permissions = self.unpaged::<PermissionAttributes, _>(&request).await?;
        if permissions.is_empty() {
            let cause = Cause::Unreadable("it lists no permission at all".to_owned());
            return Err(self.transport.error(&request, cause));
        }
        Ok(permissions)
    }

    pub async fn templates(&self) -> Result<Vec<Template>, ApiError> {
        let request = Request::get("/api/v2/roles/templates", "", "list the role templates");
        self.unpaged::<TemplateAttributes, _>(&request).await
    }

    /// Fetches the role templates. Returns `None` if the endpoint is forbidden or missing.
    pub async fn templates_if_open(&self) -> Result<Option<Vec<Template>>, ApiError> {
        if_accessible(self.templates().await)
    }
}

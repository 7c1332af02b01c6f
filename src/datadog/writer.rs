//! Every call that changes a role.

use std::sync::Arc;

use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::transport::Transport;
use super::wire::{Document, Reference, Resource, RoleAttributes};
use super::{ApiError, Request};
use crate::model::Role;

#[derive(Debug, Clone)]
pub struct RoleSettings {
    pub name: String,
    pub receives_from: Vec<String>,
    /// Without it, Datadog adds the default permissions on every create and update.
    pub opts_out: bool,
}

#[derive(Debug, Clone)]
pub enum Write {
    Create {
        settings: RoleSettings,
        permission_ids: Vec<String>,
    },
    Clone {
        source_id: String,
        settings: RoleSettings,
    },
    /// A list of permissions replaces the role's whole list.
    Update {
        role_id: String,
        settings: RoleSettings,
        permission_ids: Option<Vec<String>>,
    },
    Delete {
        role_id: String,
    },
    Permission {
        role_id: String,
        permission_id: String,
        present: bool,
    },
    Member {
        role_id: String,
        account_id: String,
        present: bool,
    },
}

fn role_body(
    id: Option<&str>,
    settings: &RoleSettings,
    permission_ids: Option<&[String]>,
) -> Value {
    let mut role = json!({"type": "roles", "attributes": {"name": settings.name}});
    // An update states both, since leaving one out may reset it.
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

impl Write {
    pub fn takes_away(&self) -> bool {
        matches!(
            self,
            Self::Delete { .. }
                | Self::Permission { present: false, .. }
                | Self::Member { present: false, .. }
                | Self::Update {
                    permission_ids: Some(_),
                    ..
                }
        )
    }

    pub fn request(&self) -> Request {
        let call = |method, route, id: &str| Request::new(method, route, id, "change a role");
        let link = |route, role_id: &str, kind: &str, id: &str, present: bool| {
            call(
                if present {
                    Method::POST
                } else {
                    Method::DELETE
                },
                route,
                role_id,
            )
            .with_body(json!({"data": {"type": kind, "id": id}}))
        };
        match self {
            Self::Create {
                settings,
                permission_ids,
            } => call(Method::POST, "/api/v2/roles", "")
                .with_body(role_body(None, settings, Some(permission_ids)))
                .only_once(),
            Self::Clone {
                source_id,
                settings,
            } => call(Method::POST, "/api/v2/roles/{id}/clone", source_id)
                .with_body(role_body(None, settings, None))
                .only_once(),
            Self::Update {
                role_id,
                settings,
                permission_ids,
            } => call(Method::PATCH, "/api/v2/roles/{id}", role_id).with_body(role_body(
                Some(role_id),
                settings,
                permission_ids.as_deref(),
            )),
            Self::Delete { role_id } => call(Method::DELETE, "/api/v2/roles/{id}", role_id),
            Self::Permission {
                role_id,
                permission_id,
                present,
            } => link(
                "/api/v2/roles/{id}/permissions",
                role_id,
                "permissions",
                permission_id,
                *present,
            ),
            Self::Member {
                role_id,
                account_id,
                present,
            } => link(
                "/api/v2/roles/{id}/users",
                role_id,
                "users",
                account_id,
                *present,
            ),
        }
    }
}

pub struct Writer {
    transport: Arc<Transport>,
}

/// An answer that may be empty.
#[derive(Deserialize)]
#[serde(untagged)]
enum Maybe<T> {
    Document(Document<T>),
    Other {},
}

impl Writer {
    pub(super) fn new(transport: Arc<Transport>) -> Self {
        Self { transport }
    }

    pub fn concurrency(&self) -> usize {
        self.transport.settings.concurrency
    }

    /// Whether the rate limit would let this write go at once.
    pub fn has_room_for(&self, write: &Write) -> bool {
        let request = write.request();
        self.transport
            .limiter
            .has_room(&(request.method, request.route))
    }

    /// Sends a create or a clone. It is never repeated here, since that could make a twin.
    pub async fn create(&self, write: &Write) -> Result<Role, ApiError> {
        let document: Document<Resource<RoleAttributes>> =
            self.transport.send(&write.request()).await?;
        Ok(document.data.into())
    }

    /// Sends any other write.
    pub async fn send(&self, write: &Write) -> Result<Receipt, ApiError> {
        let request = write.request();
        let mut receipt = Receipt::default();
        match write {
            Write::Permission {
                permission_id: id,
                present,
                ..
            }
            | Write::Member {
                account_id: id,
                present,
                ..
            } => {
                let Maybe::<Vec<Reference>>::Document(list) = self.transport.send(&request).await?
                else {
                    return Ok(receipt);
                };
                let (is_listed, of_permissions) = (
                    list.data.iter().any(|item| item.id == *id),
                    matches!(write, Write::Permission { .. }),
                );
                // Members come a page at a time, so only a whole list can show that someone is missing.
                let is_whole = of_permissions || list.page().total_count == Some(list.data.len());
                receipt.contradicts = is_listed != *present && (is_listed || is_whole);
                receipt.permission_ids = list
                    .data
                    .into_iter()
                    .filter(|_| of_permissions)
                    .map(|item| item.id)
                    .collect();
            }
            Write::Update {
                permission_ids: kept,
                ..
            } => {
                let Maybe::<Resource<RoleAttributes>>::Document(role) =
                    self.transport.send(&request).await?
                else {
                    return Ok(receipt);
                };
                receipt.permission_ids = Role::from(role.data).permission_ids;
                receipt.contradicts = kept
                    .as_ref()
                    .is_some_and(|kept| receipt.permission_ids.iter().any(|id| !kept.contains(id)));
            }
            _ => {
                self.transport
                    .send::<Maybe<serde::de::IgnoredAny>>(&request)
                    .await?;
            }
        }
        Ok(receipt)
    }
}

/// What the answer to an accepted write shows.
#[derive(Default)]
pub struct Receipt {
    /// The org is not as the write should have left it.
    pub contradicts: bool,
    /// The role's permissions, if the answer lists them.
    pub permission_ids: Vec<String>,
}

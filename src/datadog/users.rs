//! Reads accounts, and who the caller is.

use serde::Deserialize;

use super::wire::{Resource, ids};
use super::{ApiError, Reader, Request};
use crate::model::{Account, Identity, Status};

/// What `/users` reports as its maximum.
pub const USERS_PER_PAGE: usize = 1000;

#[derive(Default, Deserialize)]
struct UserAttributes {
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

#[derive(Deserialize)]
struct CurrentUser {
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
    fn into_parts(self) -> (Account, Option<Identity>) {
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

impl Reader {
    /// Every account, disabled ones too.
    pub async fn accounts(&self) -> Result<Vec<Account>, ApiError> {
        let request = Request::get("/api/v2/users", "", "list the users");
        self.list::<UserAttributes, _>(request, USERS_PER_PAGE)
            .await
    }

    /// The caller and its org.
    pub(super) async fn caller(&self) -> Result<(Account, Option<Identity>), ApiError> {
        let request = Request {
            needs_included: true,
            ..Request::get("/api/v2/current_user", "", "identify the caller")
        };
        Ok(self
            .transport
            .send::<CurrentUser>(&request)
            .await?
            .into_parts())
    }
}

//! Lists application keys and access tokens.
//!
//! Only the two org-wide lists are used, because reading a single application key can return its secret.

use serde::Deserialize;

use super::reader::{PAGE_SIZE, if_found};
use super::wire::{ResourceObject, time};
use super::{ApiError, Reader, Request};
use crate::model::{Key, KeyKind, READ_KEYS};

#[derive(Default, Deserialize)]
struct KeyAttributes {
    name: Option<String>,
    scopes: Option<Vec<String>>,
    created_at: Option<String>,
    last_used_at: Option<String>,
    expires_at: Option<String>,
}

impl From<ResourceObject<KeyAttributes>> for Key {
    fn from(resource: ResourceObject<KeyAttributes>) -> Self {
        let (id, attributes, relationships) = resource.parts();
        let owner = relationships.owned_by.and_then(|owner| owner.data);
        Self {
            id,
            kind: KeyKind::default(),
            name: attributes.name.unwrap_or_default(),
            owner_id: owner.map(|owner| owner.id),
            scopes: attributes.scopes,
            created_at: time(attributes.created_at),
            last_used: time(attributes.last_used_at),
            expires: time(attributes.expires_at),
        }
    }
}

impl Reader {
    /// Fetches every application key and access token, including those of service accounts.
    /// The second result is true if the site has no list of tokens.
    pub async fn keys(&self) -> Result<(Vec<Key>, bool), ApiError> {
        let (keys, tokens) = tokio::join!(
            self.keys_of_kind(KeyKind::ApplicationKey),
            self.keys_of_kind(KeyKind::AccessToken)
        );
        let mut keys = keys?;
        let tokens = if_found(tokens)?;
        let lacks_tokens = tokens.is_none();
        match tokens {
            Some(tokens) => keys.extend(tokens),
            None => tracing::warn!(
                "note: this site has no list of access tokens, so only application keys are read"
            ),
        }
        Ok((keys, lacks_tokens))
    }

    async fn keys_of_kind(&self, kind: KeyKind) -> Result<Vec<Key>, ApiError> {
        let request = match kind {
            KeyKind::ApplicationKey => {
                Request::get("/api/v2/application_keys", "", "list the application keys")
            }
            KeyKind::AccessToken => Request::get(
                "/api/v2/personal_access_tokens",
                "",
                "list the access tokens",
            ),
        };
        // The default order is by name, and paging can then skip application keys that share a name.
        let request = request.needing(READ_KEYS).with_query("sort", "created_at");
        let keys = self.list::<KeyAttributes, Key>(request, PAGE_SIZE).await?;
        Ok(keys.into_iter().map(|key| Key { kind, ..key }).collect())
    }
}

//! The handle for calls that only read. Planning holds this and nothing that can write.
//!
//! The calls themselves are in the file of their kind.

use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::paging::List;
use super::transport::Transport;
use super::wire::{Document, ResourceObject};
use super::{ApiError, Request, Stop};
use crate::model::Inventory;

/// The documented maximum for a page.
pub const PAGE_SIZE: usize = 100;

/// Reads from Datadog.
#[derive(Clone)]
pub struct Reader {
    pub(super) transport: Arc<Transport>,
}

/// An endpoint that is closed to the caller, or missing, gives `None`.
pub fn if_open<T>(answer: Result<T, ApiError>) -> Result<Option<T>, ApiError> {
    match answer {
        Err(error) if matches!(error.status(), Some(400..=405 | 410 | 501)) => Ok(None),
        answer => answer.map(Some),
    }
}

/// Something that does not exist gives `None`.
pub fn if_found<T>(answer: Result<T, ApiError>) -> Result<Option<T>, ApiError> {
    match answer {
        Err(error) if error.is_missing() => Ok(None),
        answer => answer.map(Some),
    }
}

impl Reader {
    /// A handle on these connections.
    pub(super) fn new(transport: Arc<Transport>) -> Self {
        Self { transport }
    }

    /// What ends this run early.
    pub fn stop(&self) -> &Stop {
        &self.transport.settings.stop
    }

    /// A paged list, whole.
    pub(super) async fn list<A: DeserializeOwned, T: From<ResourceObject<A>>>(
        &self,
        request: Request,
        size: usize,
    ) -> Result<Vec<T>, ApiError> {
        let list = List::<A, T>::open(&self.transport, request, size).await?;
        list.finish(&self.transport).await
    }

    /// A list that comes in one answer.
    pub(super) async fn unpaged<A: DeserializeOwned, T: From<ResourceObject<A>>>(
        &self,
        request: &Request,
    ) -> Result<Vec<T>, ApiError> {
        let document: Document<Vec<ResourceObject<A>>> = self.transport.send(request).await?;
        Ok(document.data.into_iter().map(T::from).collect())
    }

    /// One thing, if it exists.
    pub(super) async fn one<A: DeserializeOwned, T: From<ResourceObject<A>>>(
        &self,
        request: &Request,
    ) -> Result<Option<T>, ApiError> {
        let answer = self
            .transport
            .send::<Document<ResourceObject<A>>>(request)
            .await;
        Ok(if_found(answer)?.map(|document| document.data.into()))
    }

    /// The org's permissions, roles and accounts, and who the caller is.
    pub async fn inventory(&self) -> Result<Inventory, ApiError> {
        // All are awaited, so that the same failure is reported whichever comes back first.
        let (permissions, roles, accounts, caller) = tokio::join!(
            self.permissions(),
            self.roles(),
            self.accounts(),
            self.caller()
        );
        let (permissions, roles, accounts) = (permissions?, roles?, accounts?);
        let caller_refusal = caller.as_ref().err().and_then(ApiError::status);
        let (caller, identity) = if_open(caller)?.unzip();
        Ok(Inventory {
            identity: identity.flatten(),
            caller_refusal,
            caller_id: caller.map(|caller| caller.id),
            permissions,
            roles,
            accounts,
            extras: Default::default(),
        })
    }
}

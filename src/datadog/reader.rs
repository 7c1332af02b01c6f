//! The handle for read-only calls. Planning gets only this handle, so it cannot write.
//!
//! Most of its methods are in the module of the resource that they read, such as `roles` or `users`.

use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::paging::List;
use super::transport::Transport;
use super::wire::{Document, ResourceObject};
use super::{ApiError, Request, Stop};
use crate::model::Inventory;

/// The maximum page size that Datadog documents.
pub const PAGE_SIZE: usize = 100;

/// Reads from Datadog.
#[derive(Clone)]
pub struct Reader {
    pub(super) transport: Arc<Transport>,
}

/// Turns the error from a forbidden, missing or unsupported endpoint into `None`.
pub fn if_accessible<T>(answer: Result<T, ApiError>) -> Result<Option<T>, ApiError> {
    match answer {
        Err(error) if matches!(error.status(), Some(400..=405 | 410 | 501)) => Ok(None),
        answer => answer.map(Some),
    }
}

/// Turns a 404 into `None`.
pub fn if_found<T>(answer: Result<T, ApiError>) -> Result<Option<T>, ApiError> {
    match answer {
        Err(error) if error.is_missing() => Ok(None),
        answer => answer.map(Some),
    }
}

impl Reader {
    pub(super) fn new(transport: Arc<Transport>) -> Self {
        Self { transport }
    }

    /// Returns the signal that ends this run early.
    pub fn stop(&self) -> &Stop {
        &self.transport.settings.stop
    }

    /// Fetches every page of a list.
    pub(super) async fn list<A: DeserializeOwned, T: From<ResourceObject<A>>>(
        &self,
        request: Request,
        size: usize,
    ) -> Result<Vec<T>, ApiError> {
        let list = List::<A, T>::open(&self.transport, request, size).await?;
        list.finish(&self.transport).await
    }

    /// Fetches a list that comes in a single response.
    pub(super) async fn unpaged<A: DeserializeOwned, T: From<ResourceObject<A>>>(
        &self,
        request: &Request,
    ) -> Result<Vec<T>, ApiError> {
        let document: Document<Vec<ResourceObject<A>>> = self.transport.send(request).await?;
        Ok(document.data.into_iter().map(T::from).collect())
    }

    /// Fetches one resource. Returns `None` on a 404.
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

    /// Fetches the org's permissions, roles and accounts, and the caller's identity.
    pub async fn inventory(&self) -> Result<Inventory, ApiError> {
        // All four calls are awaited, so that the reported error does not depend on which call fails first.
        let (permissions, roles, accounts, caller) = tokio::join!(
            self.permissions(),
            self.roles(),
            self.accounts(),
            self.caller()
        );
        let (permissions, roles, accounts) = (permissions?, roles?, accounts?);
        let caller_refusal = caller.as_ref().err().and_then(ApiError::status);
        let (caller, identity) = if_accessible(caller)?.unzip();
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

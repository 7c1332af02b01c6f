//! The handle for calls that change the org. Modules such as `roles` and `users` build the [`Write`]s that it sends.

use std::sync::Arc;

use serde::Deserialize;

use super::transport::Transport;
use super::wire::{Document, NoAttributes, Reference, ResourceObject, ids};
use super::{ApiError, Cause, Created, Fact, Request, Search};

/// One call that changes the org, and how to tell that it took effect.
#[derive(Debug, Clone)]
pub struct Write {
    pub request: Request,
    /// What a read shows once the write has taken effect.
    pub fact: Fact,
    /// For a create: how to find the new resource if the response is lost.
    pub search: Option<Search>,
    /// Writes that have the same result when sent in order. They are used if Datadog rejects this write.
    pub fallback: Vec<Write>,
    /// True if this write undoes a possible side effect of an earlier write.
    /// It is sent only if a read fails to confirm `fact`.
    pub is_repair: bool,
}

impl Write {
    /// Returns a write that is safe to send more than once.
    pub(super) fn new(request: Request, fact: impl Into<Fact>) -> Self {
        Self {
            request,
            fact: fact.into(),
            search: None,
            fallback: Vec::new(),
            is_repair: false,
        }
    }

    /// Marks the write as a create.
    /// The transport never repeats a create that may have arrived, because that could make a duplicate.
    pub(super) fn creating(self, search: Search) -> Self {
        Self {
            request: self.request.only_once(),
            search: Some(search),
            ..self
        }
    }
}

/// The response to an accepted write.
#[derive(Deserialize)]
#[serde(untagged)]
pub enum Answer {
    List(Document<Vec<Reference>>),
    One(Document<ResourceObject<NoAttributes>>),
    Other {},
}

/// What the response to an accepted write shows.
#[derive(Default)]
pub struct Receipt {
    /// True if the write may not have taken effect, so a read must confirm it.
    pub is_doubtful: bool,
    /// The permissions of the role that was written to, if the response lists them.
    pub permission_ids: Vec<String>,
}

/// Writes to Datadog.
pub struct Writer {
    transport: Arc<Transport>,
}

impl Writer {
    pub(super) fn new(transport: Arc<Transport>) -> Self {
        Self { transport }
    }

    /// Returns the maximum number of calls in flight.
    pub fn concurrency(&self) -> usize {
        self.transport.settings.concurrency
    }

    /// True if the rate limit allows this write to be sent without waiting.
    pub fn has_room_for(&self, write: &Write) -> bool {
        let route = (write.request.method.clone(), write.request.route);
        self.transport.limiter.has_room(&route)
    }

    /// Sends a create and returns the new resource. The request is not repeated if it may have arrived.
    pub async fn create(&self, write: &Write) -> Result<Created, ApiError> {
        let Answer::One(document) = self.transport.send(&write.request).await? else {
            let cause = Cause::Unreadable("it does not say what was created".to_owned());
            return Err(self.transport.error(&write.request, cause));
        };
        let (id, _, relationships) = document.data.parts();
        Ok(Created {
            id,
            permission_ids: ids(relationships.permissions),
        })
    }

    /// Sends a write that is not a create.
    pub async fn send(&self, write: &Write) -> Result<Receipt, ApiError> {
        let answer = self.transport.send(&write.request).await?;
        Ok(write.fact.receipt(answer))
    }
}

//! The handle for calls that change the org. Each kind builds its own [`Write`]s.

use std::sync::Arc;

use serde::Deserialize;

use super::transport::Transport;
use super::wire::{Document, NoAttributes, Reference, ResourceObject, ids};
use super::{ApiError, Cause, Created, Fact, Request, Search};

/// One call that changes the org, and how to tell that it took effect.
#[derive(Debug, Clone)]
pub struct Write {
    pub request: Request,
    /// What a read shows once it has.
    pub fact: Fact,
    /// For a create: how to find what it made, should the reply be lost.
    pub search: Option<Search>,
    /// If Datadog refuses it, these writes in turn come to the same.
    pub detour: Vec<Write>,
    /// It undoes what an earlier write may have done on the side, and is sent only if a read shows that it did.
    pub is_repair: bool,
}

impl Write {
    /// A write that may be sent again without harm.
    pub(super) fn new(request: Request, fact: impl Into<Fact>) -> Self {
        Self {
            request,
            fact: fact.into(),
            search: None,
            detour: Vec::new(),
            is_repair: false,
        }
    }

    /// Marks it as a create, which the transport never repeats, since that could make a twin.
    pub(super) fn creating(self, search: Search) -> Self {
        Self {
            request: self.request.only_once(),
            search: Some(search),
            ..self
        }
    }
}

/// The answer to an accepted write.
#[derive(Deserialize)]
#[serde(untagged)]
pub enum Answer {
    List(Document<Vec<Reference>>),
    One(Document<ResourceObject<NoAttributes>>),
    Other {},
}

/// What the answer to an accepted write shows.
#[derive(Default)]
pub struct Receipt {
    /// The org may not be as the write should have left it.
    pub is_doubtful: bool,
    /// The permissions of the role that was written to, if the answer lists them.
    pub permission_ids: Vec<String>,
}

/// Writes to Datadog.
pub struct Writer {
    transport: Arc<Transport>,
}

impl Writer {
    /// A handle on these connections.
    pub(super) fn new(transport: Arc<Transport>) -> Self {
        Self { transport }
    }

    /// The most calls that may be in flight.
    pub fn concurrency(&self) -> usize {
        self.transport.settings.concurrency
    }

    /// Whether the rate limit would let this write go at once.
    pub fn has_room_for(&self, write: &Write) -> bool {
        let route = (write.request.method.clone(), write.request.route);
        self.transport.limiter.has_room(&route)
    }

    /// Sends a create, once.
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

    /// Sends any other write.
    pub async fn send(&self, write: &Write) -> Result<Receipt, ApiError> {
        let answer = self.transport.send(&write.request).await?;
        Ok(write.fact.receipt(answer))
    }
}

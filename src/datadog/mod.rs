//! Datadog's API: transport, paging and wire types, behind a reader and a writer.

mod address;
mod credentials;
mod error;
mod included;
mod limiter;
mod paging;
mod reader;
mod request;
mod transport;
mod wire;
mod writer;

use std::sync::Arc;

pub use address::Address;
pub use credentials::Credentials;
pub use error::{ApiError, Cause};
pub use reader::{FirstPages, ROLES_PER_PAGE, Reader, USERS_PER_PAGE, member_pages};
pub use request::Request;
pub use transport::{Settings, Stop};
pub use writer::{RoleSettings, Write, Writer};

use crate::failure::Failure;
use transport::Transport;

/// Hands out readers and writers that share one connection pool and one view of the rate limits.
pub struct Client {
    transport: Arc<Transport>,
}

impl Client {
    pub fn new(settings: Settings) -> Result<Self, Failure> {
        Ok(Self {
            transport: Arc::new(Transport::new(settings)?),
        })
    }

    pub fn reader(&self) -> Reader {
        Reader::new(self.transport.clone())
    }

    pub fn writer(&self) -> Writer {
        Writer::new(self.transport.clone())
    }

    /// Events take an API key, never a token.
    pub fn can_post_events(&self) -> bool {
        self.transport.settings.credentials.has_api_key()
    }

    pub async fn post_event(
        &self,
        title: &str,
        text: &str,
        tags: &[String],
    ) -> Result<(), ApiError> {
        let event = serde_json::json!({
            "title": title, "text": text, "tags": tags, "alert_type": "warning", "aggregation_key": "ddroles-drift",
        });
        let request = Request::new(
            reqwest::Method::POST,
            request::EVENTS,
            "",
            "post the drift event",
        );
        self.transport
            .send::<serde::de::IgnoredAny>(&request.with_body(event).only_once())
            .await
            .map(drop)
    }
}

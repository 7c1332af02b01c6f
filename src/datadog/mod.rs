//! The client for Datadog's API. Other modules use it through a [`Reader`] and a [`Writer`].

mod address;
mod catalogue;
mod credentials;
mod error;
mod fact;
mod included;
mod keys;
mod limiter;
mod logs;
mod paging;
mod probe;
mod reader;
mod request;
mod roles;
mod saml;
mod stop;
mod teams;
mod transport;
mod users;
mod wire;
mod writer;

use std::sync::Arc;

use crate::diagnostic::Diagnostic;
use transport::Transport;

pub use address::Address;
pub use credentials::Credentials;
pub use error::{ApiError, Cause};
pub use fact::{Created, Fact, Observation, Observed, Search, Sizes};
pub use limiter::Allowance;
pub use logs::QueryTarget;
pub use probe::{Listing, PageSample};
pub use reader::{Reader, if_accessible};
pub use request::Request;
pub use roles::{RoleSettings, RoleTarget};
pub use saml::{create_mapping, delete_mapping};
pub use stop::Stop;
pub use teams::{TeamDetails, TeamSettings, TeamTarget};
pub use transport::Settings;
pub use users::{AccountTarget, create_account};
pub use writer::{Write, Writer};

/// Creates readers and writers that share one connection pool and one rate limiter.
pub struct Client {
    transport: Arc<Transport>,
}

impl Client {
    /// Creates a client. No connection is opened until the first call.
    pub fn new(settings: Settings) -> Result<Self, Diagnostic> {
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

    /// Returns each rate limit that a response has reported so far, keyed by name.
    pub fn allowances(&self) -> std::collections::BTreeMap<String, Allowance> {
        self.transport.limiter.allowances()
    }

    /// Returns the rate limit on listing roles. In recordings of the real API, all calls about roles share this limit.
    pub fn allowance_for_roles(&self) -> Option<Allowance> {
        self.transport
            .limiter
            .allowance(&(reqwest::Method::GET, "/api/v2/roles"))
    }

    pub fn address(&self) -> &Address {
        &self.transport.settings.address
    }

    /// True if an API key is set. The events endpoint does not accept a token.
    pub fn can_post_events(&self) -> bool {
        self.transport.settings.credentials.has_api_key()
    }

    /// Posts one event. The request is not repeated if it may have arrived.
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

//! One call to the API, before it is sent.

use reqwest::{Method, Url};
use serde_json::Value;

use super::Address;
use crate::model::MANAGE_ACCESS;

/// The one route that takes an API key alone.
pub(super) const EVENTS: &str = "/api/v1/events";

/// One call.
#[derive(Debug, Clone)]
pub struct Request {
    pub method: Method,
    /// The path with `{id}` left open. Calls on one route share a rate limit.
    pub(super) route: &'static str,
    pub(super) id: String,
    /// What stands for `{part}` in the route.
    pub(super) part: String,
    pub(super) query: Vec<(&'static str, String)>,
    pub body: Option<Value>,
    /// Completes "could not ...".
    pub(super) purpose: String,
    /// Whether it may be sent again when it is unknown if the first one arrived.
    pub(super) repeatable: bool,
    pub(super) needs_included: bool,
    /// The permission that Datadog asks of the caller.
    pub permission: &'static str,
}

impl Request {
    /// A call with no query or body. `purpose` completes "could not ...".
    pub(super) fn new(
        method: Method,
        route: &'static str,
        id: &str,
        purpose: impl Into<String>,
    ) -> Self {
        Self {
            permission: if method == Method::GET {
                "user_access_read"
            } else {
                MANAGE_ACCESS
            },
            method,
            route,
            id: id.to_owned(),
            part: String::new(),
            query: Vec::new(),
            body: None,
            purpose: purpose.into(),
            repeatable: true,
            needs_included: false,
        }
    }

    /// A read.
    pub(super) fn get(route: &'static str, id: &str, purpose: impl Into<String>) -> Self {
        Self::new(Method::GET, route, id, purpose)
    }

    /// Adds a query parameter.
    pub(super) fn with_query(mut self, name: &'static str, value: impl ToString) -> Self {
        self.query.push((name, value.to_string()));
        self
    }

    /// Whether it asks for only a part of a list.
    pub(super) fn is_filtered(&self) -> bool {
        self.query
            .iter()
            .any(|(name, _)| name.starts_with("filter"))
    }

    /// Names the permission that it takes, where that is not the usual one for reading or writing.
    pub(super) fn needing(self, permission: &'static str) -> Self {
        Self { permission, ..self }
    }

    /// Fills in the route's `{part}`.
    pub(super) fn with_part(self, part: &str) -> Self {
        Self {
            part: part.to_owned(),
            ..self
        }
    }

    /// Gives it a JSON body.
    pub(super) fn with_body(self, body: Value) -> Self {
        Self {
            body: Some(body),
            ..self
        }
    }

    /// Keeps it from being sent again when its fate is unknown.
    pub(super) fn only_once(self) -> Self {
        Self {
            repeatable: false,
            ..self
        }
    }

    /// For people to read; what is sent is [`Self::url`].
    pub fn path(&self) -> String {
        Vec::from_iter(self.segments()).join("/")
    }

    fn segments(&self) -> impl Iterator<Item = &str> {
        self.route.split('/').map(|segment| match segment {
            "{id}" => &self.id,
            "{part}" => &self.part,
            _ => segment,
        })
    }

    /// `None` if the id would change the path's meaning even when encoded.
    pub(super) fn url(&self, address: &Address) -> Option<Url> {
        if self
            .segments()
            .skip(1)
            .any(|segment| matches!(segment, "" | "." | ".."))
        {
            return None;
        }
        let mut url = address.0.clone();
        let segments = self.segments().skip(1);
        url.path_segments_mut()
            .ok()?
            .pop_if_empty()
            .extend(segments);
        if !self.query.is_empty() {
            url.query_pairs_mut().extend_pairs(&self.query);
            // Every server reads %20 as a space; not every one reads + as one.
            let query = url.query()?.replace('+', "%20");
            url.set_query(Some(&query));
        }
        Some(url)
    }
}

//! One call to the API, before it is sent.

use reqwest::{Method, Url};
use serde_json::Value;

use super::Address;
use crate::model::MANAGE_ACCESS;

/// The only route that is sent an API key without an application key.
pub(super) const EVENTS: &str = "/api/v1/events";

/// The method, path, query and body of one API call.
#[derive(Debug, Clone)]
pub struct Request {
    pub method: Method,
    /// The path template, with placeholders such as `{id}`. Calls on one route share a rate limit.
    pub(super) route: &'static str,
    pub(super) id: String,
    /// The value of `{part}` in the route.
    pub(super) part: String,
    pub(super) query: Vec<(&'static str, String)>,
    pub body: Option<Value>,
    /// The words that follow "could not" in an error message, such as "list the roles".
    pub(super) purpose: String,
    /// True if the request may be sent again when an earlier attempt may have arrived.
    pub(super) repeatable: bool,
    pub(super) needs_included: bool,
    /// The permission that the caller needs for this call.
    pub permission: &'static str,
}

impl Request {
    /// Creates a request with no query or body. `purpose` follows "could not" in error messages.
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

    pub(super) fn get(route: &'static str, id: &str, purpose: impl Into<String>) -> Self {
        Self::new(Method::GET, route, id, purpose)
    }

    pub(super) fn with_query(mut self, name: &'static str, value: impl ToString) -> Self {
        self.query.push((name, value.to_string()));
        self
    }

    /// True if the request has a filter parameter, and so asks for only part of a list.
    pub(super) fn is_filtered(&self) -> bool {
        self.query
            .iter()
            .any(|(name, _)| name.starts_with("filter"))
    }

    /// Sets the permission that the call needs, if that is not the default for reads or writes.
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

    pub(super) fn with_body(self, body: Value) -> Self {
        Self {
            body: Some(body),
            ..self
        }
    }

    /// Prevents a retry when an earlier attempt may have arrived.
    pub(super) fn only_once(self) -> Self {
        Self {
            repeatable: false,
            ..self
        }
    }

    /// Returns the path without encoding, for display. The request is sent to [`Self::url`].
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

    /// Builds the URL. Returns `None` if an id is empty, `.` or `..`, which would change the path even when encoded.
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
            // Every server decodes %20 as a space, but not every server decodes + as a space.
            let query = url.query()?.replace('+', "%20");
            url.set_query(Some(&query));
        }
        Some(url)
    }
}

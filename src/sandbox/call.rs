//! The sandbox's request and response types, and helpers for reading request bodies.

use axum::http::StatusCode;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::lists::Query;
use super::org::{Answer, ErrorResponse, bad_request};

/// A request, without its path.
pub struct Incoming<'a> {
    pub method: &'a str,
    pub query: Query,
    /// The body's `data`.
    pub data: &'a Value,
}

impl Incoming<'_> {
    /// Fails with a 422 if the id in the body differs from `id`, which is the id in the path.
    pub fn check_same_id(&self, id: &str, kind: &str) -> Answer<()> {
        if reference(self.data, kind)? == id {
            return Ok(());
        }
        let why = "The ids in the body and the URL differ".to_owned();
        Err(ErrorResponse(StatusCode::UNPROCESSABLE_ENTITY, why))
    }
}

/// A successful response.
pub enum Reply {
    Ok(Value),
    Created(Value),
    Empty,
}

/// Parses a request field that may be absent or null.
pub fn optional<T: DeserializeOwned>(value: &Value) -> Answer<Option<T>> {
    serde_json::from_value(value.clone())
        .map_err(|error| bad_request(format!("Invalid input: {error}")))
}

/// Returns the id from a `{type, id}` object. Fails unless the type is `kind`.
pub fn reference(data: &Value, kind: &str) -> Answer<String> {
    let id = data["id"].as_str().filter(|_| data["type"] == kind);
    id.map(str::to_owned)
        .ok_or_else(|| bad_request(format!("Expected an id and the type {kind}")))
}

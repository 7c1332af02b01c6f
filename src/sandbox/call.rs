//! A call to the sandbox, its reply, and the fields that every kind reads from it.

use axum::http::StatusCode;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::lists::Query;
use super::org::{Answer, Refusal, bad_request};

/// A call, apart from its path.
pub struct Incoming<'a> {
    pub method: &'a str,
    pub query: Query,
    /// The body's `data`.
    pub data: &'a Value,
}

impl Incoming<'_> {
    /// Refuses an update whose body names another id than its path.
    pub fn check_same_id(&self, id: &str, kind: &str) -> Answer<()> {
        if reference(self.data, kind)? == id {
            return Ok(());
        }
        let why = "The ids in the body and the URL differ".to_owned();
        Err(Refusal(StatusCode::UNPROCESSABLE_ENTITY, why))
    }
}

/// A successful answer.
pub enum Reply {
    Ok(Value),
    Created(Value),
    Empty,
}

/// A field of a request that may be absent or null.
pub fn optional<T: DeserializeOwned>(value: &Value) -> Answer<Option<T>> {
    serde_json::from_value(value.clone())
        .map_err(|error| bad_request(format!("Invalid input: {error}")))
}

/// The id in `{type, id}`.
pub fn reference(data: &Value, kind: &str) -> Answer<String> {
    let id = data["id"].as_str().filter(|_| data["type"] == kind);
    id.map(str::to_owned)
        .ok_or_else(|| bad_request(format!("Expected an id and the type {kind}")))
}

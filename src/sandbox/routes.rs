//! Which kind answers a call to the sandbox.

use axum::http::StatusCode;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::lists::Query;
use super::org::{Answer, PracticeOrg, Refusal, bad_request, forbidden, not_found};
use super::{roles, saml, users, views};

/// A call, apart from its path.
pub struct Call<'a> {
    pub method: &'a str,
    pub query: Query,
    /// The body's `data`.
    pub data: &'a Value,
}

impl Call<'_> {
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

/// Answers a call. `path` is what follows `/api/`.
pub fn route(org: &mut PracticeOrg, path: &[&str], call: &Call<'_>) -> Answer<Reply> {
    if call.method != "GET" && !org.caller_may_write() {
        return Err(forbidden());
    }
    let answer = match (call.method, path) {
        (_, ["v2", "roles", rest @ ..]) => return roles::route(org, rest, call),
        ("GET", ["v2", "permissions"]) => {
            json!({"data": Value::from_iter(org.state.permissions.iter().map(views::permission))})
        }
        (_, ["v2", "team", rest @ ..]) => return super::teams::route(org, rest, call),
        ("GET", ["v2", "users", id, "memberships"]) => super::teams::of_user(org, id)?,
        (_, ["v2", rest @ ..])
            if matches!(
                rest,
                ["users" | "service_accounts" | "user_invitations", ..]
            ) =>
        {
            return users::route(org, rest, call);
        }
        ("GET", ["v2", "datasets"]) => {
            json!({"data": Value::from_iter(org.datasets.iter().enumerate().map(views::dataset))})
        }
        ("GET", ["v2", "current_user"]) => {
            views::current_user(org, org.caller().ok_or_else(forbidden)?)
        }
        (_, ["v2", "authn_mappings", rest @ ..]) => return saml::route(org, rest, call),
        (_, ["v2", "logs", "config", "restriction_queries", rest @ ..]) => {
            return super::logs::route(org, rest, call);
        }
        ("GET", ["v1", "org_preferences"]) => saml::preferences(org)?,
        _ => return Err(not_found(&path.join("/"))),
    };
    Ok(Reply::Ok(answer))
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

/// Accepts an event, and keeps nothing of it.
pub fn event(body: &Value) -> Answer<Value> {
    let (Some(title), Some(text)) = (body["title"].as_str(), body["text"].as_str()) else {
        return Err(bad_request("An event needs a title and a text"));
    };
    let now = jiff::Timestamp::now().as_second();
    Ok(
        json!({"status": "ok", "event": {"id": now, "id_str": now.to_string(), "title": title, "text": text, "date_happened": now, "tags": body["tags"]}}),
    )
}

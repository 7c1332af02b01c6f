//! Routes each request to the sandbox module that handles it.

use serde_json::{Value, json};

use super::call::{Incoming, Reply};
use super::org::{Answer, PracticeOrg, bad_request, forbidden, not_found};
use super::{keys, roles, saml, users, views};
use crate::model::KeyKind;

/// Handles a request. `path` is the part of the path after `/api/`.
pub fn route(org: &mut PracticeOrg, path: &[&str], call: &Incoming<'_>) -> Answer<Reply> {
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
        ("GET", ["v2", "application_keys"]) => {
            keys::list(org, KeyKind::ApplicationKey, &call.query)?
        }
        ("GET", ["v2", "personal_access_tokens"]) => {
            keys::list(org, KeyKind::AccessToken, &call.query)?
        }
        ("GET", ["v2", "org_configs"]) => saml::org_configs(org),
        ("GET", ["v1", "org_preferences"]) => saml::preferences(org)?,
        _ => return Err(not_found(&path.join("/"))),
    };
    Ok(Reply::Ok(answer))
}

/// Accepts an event without storing it.
pub fn event(body: &Value) -> Answer<Value> {
    let (Some(title), Some(text)) = (body["title"].as_str(), body["text"].as_str()) else {
        return Err(bad_request("An event needs a title and a text"));
    };
    let now = jiff::Timestamp::now().as_second();
    Ok(json!({
        "status": "ok",
        "event": {"id": now, "id_str": now.to_string(), "title": title, "text": text, "date_happened": now, "tags": body["tags"]},
    }))
}

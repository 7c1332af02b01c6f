//! The sandbox's restriction queries.
//!
//! Where Datadog's behaviour is unknown, the sandbox assumes the worse case. A second query on a role is rejected.
//! Revoking `logs_read_data` does not detach the role. A detached role keeps that permission, with no restriction.

use serde_json::{Value, json};

use super::call::{Incoming, Reply, reference};
use super::lists::MAX_PAGE;
use super::org::{Answer, PracticeOrg, bad_request, fresh_id, not_found};
use super::views;
use crate::model::{Query, READ_LOGS};

fn queries(org: &PracticeOrg) -> &[Query] {
    org.state.extras.queries.as_deref().unwrap_or_default()
}

fn position(org: &PracticeOrg, id: &str) -> Answer<usize> {
    queries(org)
        .iter()
        .position(|query| query.id == id)
        .ok_or_else(|| not_found(id))
}

/// Handles a request under `/logs/config/restriction_queries`. `path` is the rest of the path.
pub fn route(org: &mut PracticeOrg, path: &[&str], call: &Incoming<'_>) -> Answer<Reply> {
    let text = || {
        call.data["attributes"]["restriction_query"]
            .as_str()
            .map(str::to_owned)
            .ok_or_else(|| bad_request("restriction_query is missing"))
    };
    let answer = match (call.method, path) {
        ("GET", []) => {
            json!({"data": Value::from_iter(call.query.page(queries(org), MAX_PAGE)?.iter().map(view))})
        }
        ("GET", ["role", id]) => {
            org.position(id)
                .map_err(|_| bad_request("Missing Role ID"))?;
            json!({"data": Value::from_iter(queries(org).iter().filter(|query| query.role_ids.iter().any(|role| role == id)).map(view))})
        }
        ("GET", [id]) => {
            let query = &queries(org)[position(org, id)?];
            let mut data = view(query);
            data["relationships"] = views::related("roles", &query.role_ids);
            json!({"data": data, "included": views::included_roles(org, query.role_ids.iter())})
        }
        ("GET", [id, "roles"]) => {
            json!({"data": views::included_roles(org, queries(org)[position(org, id)?].role_ids.iter())})
        }
        ("POST", []) => {
            let id = fresh_id('4', queries(org).len(), |id| position(org, id).is_ok());
            let query = Query {
                id,
                text: text()?,
                role_ids: Vec::new(),
            };
            org.state
                .extras
                .queries
                .get_or_insert_default()
                .push(query.clone());
            json!({"data": view(&query)})
        }
        ("PATCH" | "PUT", [id]) => {
            let at = position(org, id)?;
            org.state.extras.queries.get_or_insert_default()[at].text = text()?;
            json!({"data": view(&queries(org)[at])})
        }
        ("DELETE", [id]) => {
            let at = position(org, id)?;
            org.state.extras.queries.get_or_insert_default().remove(at);
            return Ok(Reply::Empty);
        }
        ("POST", [id, "roles"]) => {
            return attach(org, position(org, id)?, reference(call.data, "roles")?);
        }
        ("DELETE", [id, "roles"]) => {
            let (at, role_id) = (position(org, id)?, reference(call.data, "roles")?);
            org.position(&role_id)
                .map_err(|_| bad_request("The role does not exist"))?;
            org.state.extras.queries.get_or_insert_default()[at]
                .role_ids
                .retain(|id| *id != role_id);
            return Ok(Reply::Empty);
        }
        _ => return Err(not_found(&path.join("/"))),
    };
    Ok(Reply::Ok(answer))
}

fn attach(org: &mut PracticeOrg, query: usize, role_id: String) -> Answer<Reply> {
    let role = org.position(&role_id)?;
    if queries(org)
        .iter()
        .any(|query| query.role_ids.contains(&role_id))
    {
        return Err(bad_request(
            "The role already has an attached restriction query",
        ));
    }
    let missing = org
        .permission_id(READ_LOGS)
        .filter(|id| !org.state.roles[role].permission_ids.contains(id))
        .cloned();
    org.state.roles[role].permission_ids.extend(missing);
    org.state.extras.queries.get_or_insert_default()[query]
        .role_ids
        .push(role_id);
    Ok(Reply::Empty)
}

fn view(query: &Query) -> Value {
    json!({"id": query.id, "type": "logs_restriction_queries", "attributes": {
        "restriction_query": query.text, "created_at": views::time(None), "modified_at": views::time(None),
    }})
}

//! What each endpoint of the sandbox answers.

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::lists::{self, Query};
use super::org::{Answer, PracticeOrg, Refusal, RoleRequest, bad_request, not_found};
use super::views;

pub fn forbidden() -> Refusal {
    Refusal(StatusCode::FORBIDDEN, "Forbidden".to_owned())
}

/// `path` is what follows `/api/`.
pub fn read(org: &PracticeOrg, path: &[&str], query: &Query) -> Answer<Value> {
    match path {
        ["v2", "permissions"] => Ok(
            json!({"data": org.state.permissions.iter().map(views::permission).collect::<Vec<_>>()}),
        ),
        ["v2", "roles"] => lists::roles(org, query),
        ["v2", "roles", "templates"] => {
            Ok(json!({"data": org.templates.iter().map(views::template).collect::<Vec<_>>()}))
        }
        ["v2", "roles", id] => Ok(role(org, org.position(id)?)),
        ["v2", "roles", id, "permissions"] => Ok(permissions(org, org.position(id)?)),
        ["v2", "roles", id, "users"] => lists::members(org, id, query),
        ["v2", "users"] => lists::users(org, query),
        ["v2", "current_user"] => org
            .caller()
            .map(|caller| views::current_user(org, caller))
            .ok_or_else(forbidden),
        ["v2", "authn_mappings"] => lists::mappings(
            org,
            org.saml.mapped_role_ids.as_ref().ok_or_else(forbidden)?,
            query,
        ),
        ["v1", "org_preferences"] => {
            let attributes = json!({"preference_type": "saml_authn_mapping_roles", "preference_data": org.saml.enforced.ok_or_else(forbidden)?});
            Ok(json!({"data": {"id": "1", "type": "org_preferences", "attributes": attributes}}))
        }
        _ => Err(not_found(&path.join("/"))),
    }
}

/// `None` stands for 204.
pub fn write(
    org: &mut PracticeOrg,
    method: &str,
    path: &[&str],
    body: &Value,
) -> Answer<Option<Value>> {
    if !org.caller_may_write() {
        return Err(forbidden());
    }
    let data = &body["data"];
    let changed = match (method, path) {
        ("POST", ["v2", "roles"]) => org.create(role_request(data)?, Vec::new())?,
        ("POST", ["v2", "roles", id, "clone"]) => org.clone_role(id, role_request(data)?)?,
        ("PATCH", ["v2", "roles", id]) => {
            org.position(id)?;
            if reference(data, "roles")? != *id {
                return Err(Refusal(
                    StatusCode::UNPROCESSABLE_ENTITY,
                    "The ids in the body and the URL differ".to_owned(),
                ));
            }
            org.update(id, role_request(data)?)?
        }
        ("DELETE", ["v2", "roles", id]) => return org.delete(id).map(|()| None),
        ("POST" | "DELETE", ["v2", "roles", id, "permissions"]) => {
            let changed =
                org.set_permission(id, reference(data, "permissions")?, method == "POST")?;
            return Ok(Some(permissions(org, changed)));
        }
        ("POST" | "DELETE", ["v2", "roles", id, "users"]) => {
            org.set_member(id, &reference(data, "users")?, method == "POST")?;
            return Ok(Some(lists::members_after_write(org, id)));
        }
        _ => return Err(not_found(&path.join("/"))),
    };
    Ok(Some(role(org, changed)))
}

pub fn event(body: &Value) -> Answer<Value> {
    let (Some(title), Some(text)) = (body["title"].as_str(), body["text"].as_str()) else {
        return Err(bad_request("An event needs a title and a text"));
    };
    let now = jiff::Timestamp::now().as_second();
    Ok(
        json!({"status": "ok", "event": {"id": now, "id_str": now.to_string(), "title": title, "text": text, "date_happened": now, "tags": body["tags"]}}),
    )
}

fn role(org: &PracticeOrg, position: usize) -> Value {
    json!({"data": views::role(&org.state.roles[position], &views::user_counts(org))})
}

fn permissions(org: &PracticeOrg, position: usize) -> Value {
    json!({"data": views::permissions_of(org, &[&org.state.roles[position]])})
}

fn reference(data: &Value, kind: &str) -> Answer<String> {
    let id = data["id"].as_str().filter(|_| data["type"] == kind);
    id.map(str::to_owned)
        .ok_or_else(|| bad_request(format!("Expected an id and the type {kind}")))
}

fn role_request(data: &Value) -> Answer<RoleRequest> {
    fn optional<T: serde::de::DeserializeOwned>(value: &Value) -> Answer<Option<T>> {
        serde_json::from_value(value.clone())
            .map_err(|error| bad_request(format!("Invalid input: {error}")))
    }
    if data["type"] != "roles" {
        return Err(bad_request("Expected the type roles"));
    }
    let attributes = &data["attributes"];
    let references: Option<Vec<Value>> = optional(&data["relationships"]["permissions"]["data"])?;
    Ok(RoleRequest {
        name: optional(&attributes["name"])?,
        receives_from: optional(&attributes["receives_permissions_from"])?.unwrap_or_default(),
        opts_out: optional(&attributes["default_permissions_opt_out"])?.unwrap_or_default(),
        permission_ids: references
            .map(|list| {
                list.iter()
                    .map(|item| reference(item, "permissions"))
                    .collect()
            })
            .transpose()?,
    })
}

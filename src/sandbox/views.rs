//! The practice org as JSON, in the shapes that Datadog sends.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use serde_json::{Value, json};

use super::org::{PracticeOrg, id};
use crate::model::{Account, BUILT_IN_ROLES, Dataset, Permission, Role, Status, Template};

/// Formats a time as Datadog does.
pub fn time(time: Option<Timestamp>) -> String {
    format!("{:.6}", time.unwrap_or(Timestamp::UNIX_EPOCH))
}

/// Builds a `relationships` object. It avoids `json!`, which would copy the long list at every level of nesting.
pub fn related(kind: &str, ids: &[String]) -> Value {
    let references = ids.iter().map(|id| json!({"id": id, "type": kind}));
    Value::from_iter([(
        kind,
        Value::from_iter([("data", Value::from_iter(references))]),
    )])
}

fn org_id() -> String {
    id('f', 0)
}

pub fn permission(permission: &Permission) -> Value {
    let display_type = ["read", "write"]
        .into_iter()
        .find(|verb| permission.name.contains(verb))
        .unwrap_or("other");
    json!({"id": permission.id, "type": "permissions", "attributes": {
        "name": permission.name,
        "name_aliases": permission.aliases,
        "display_name": permission.display_name,
        "display_type": display_type,
        "group_name": permission.group,
        "description": permission.description,
        "restricted": permission.default,
        "created": time(permission.created_at),
    }})
}

/// Returns every permission in the catalogue that any of these roles has.
pub fn permissions_of(org: &PracticeOrg, roles: &[&Role]) -> Vec<Value> {
    let granted: HashSet<&String> = roles.iter().flat_map(|role| &role.permission_ids).collect();
    org.state
        .permissions
        .iter()
        .filter(|permission| granted.contains(&permission.id))
        .map(permission)
        .collect()
}

/// Counts the enabled members of each role, keyed by role id.
pub fn user_counts(org: &PracticeOrg) -> HashMap<&str, usize> {
    let mut counts = HashMap::new();
    for role in org
        .state
        .accounts
        .iter()
        .filter(|account| account.is_enabled())
        .flat_map(|account| &account.role_ids)
    {
        *counts.entry(role.as_str()).or_default() += 1;
    }
    counts
}

fn bare_role(role: &Role) -> Value {
    let mut view = json!({
        "id": role.id,
        "type": "roles",
        "attributes": {"name": role.name, "created_at": time(role.created_at), "modified_at": time(role.modified_at)},
    });
    view["relationships"] = related("permissions", &role.permission_ids);
    view
}

/// Returns a role as JSON. The standard built-in roles have no `managed` attribute, as in recordings of the real API.
pub fn role(role: &Role, user_counts: &HashMap<&str, usize>) -> Value {
    let mut view = bare_role(role);
    let attributes = &mut view["attributes"];
    attributes["user_count"] = json!(user_counts.get(role.id.as_str()).unwrap_or(&0));
    attributes["team_count"] = json!(role.team_count);
    if let Some(handle) = &role.modified_by {
        attributes["created_by_handle"] = json!(handle);
        attributes["modified_by_handle"] = json!(handle);
    }
    if !role.receives_from.is_empty() {
        attributes["receives_permissions_from"] = json!(role.receives_from);
    }
    if role.managed && !BUILT_IN_ROLES.contains(&role.name.as_str()) {
        attributes["managed"] = json!(true);
    }
    view
}

/// Returns an account's status as Datadog spells it.
pub fn status(account: &Account) -> &'static str {
    match account.status {
        Status::Active => "Active",
        Status::Pending => "Pending",
        Status::Disabled => "Disabled",
    }
}

pub fn user(account: &Account) -> Value {
    let mut view = json!({
        "id": account.id,
        "type": "users",
        "attributes": {
            "uuid": account.id,
            "handle": account.handle,
            "email": account.email,
            "name": Some(&account.name).filter(|name| !name.is_empty()),
            "title": null,
            "icon": "https://example.com/avatar.png",
            "created_at": account.created_at.map(|created| time(Some(created))),
            "modified_at": time(None),
            "last_login_time": account.last_login.map(|login| time(Some(login))),
            "verified": account.status != Status::Pending,
            "service_account": account.service,
            "disabled": !account.is_enabled(),
            "mfa_enabled": false,
            "allowed_login_methods": if account.service { json!([]) } else { json!(["standard"]) },
            "status": status(account),
        },
    });
    view["relationships"] = related("roles", &account.role_ids);
    view["relationships"]["org"] = json!({"data": {"id": org_id(), "type": "orgs"}});
    view
}

/// Builds the `included` array, with these roles and all of their permissions. It is what makes real pages large.
pub fn included<'a>(org: &PracticeOrg, role_ids: impl Iterator<Item = &'a String>) -> Vec<Value> {
    let role_ids: HashSet<&String> = role_ids.collect();
    let roles: Vec<&Role> = org
        .state
        .roles
        .iter()
        .filter(|role| role_ids.contains(&role.id))
        .collect();
    let user_counts = user_counts(org);
    let marked = |role: &&Role| {
        let mut view = bare_role(role);
        view["attributes"]["managed"] = json!(role.is_built_in());
        view["attributes"]["user_count"] = json!(user_counts.get(role.id.as_str()).unwrap_or(&0));
        view
    };
    roles
        .iter()
        .map(marked)
        .chain(permissions_of(org, &roles))
        .collect()
}

/// Returns the caller as JSON, with the caller's roles and org in `included`.
pub fn current_user(org: &PracticeOrg, caller: &Account) -> Value {
    let mut included = included(org, caller.role_ids.iter());
    included.extend(org.state.identity.iter().map(|identity| {
        json!({"id": org_id(), "type": "orgs", "attributes": {
            "name": identity.name, "public_id": identity.public_id, "description": null, "sharing": "all_private",
            "url": null, "disabled": false, "created_at": time(None), "modified_at": time(None),
        }})
    }));
    json!({"data": user(caller), "included": included})
}

pub fn template(template: &Template) -> Value {
    json!({
        "id": template.id,
        "type": "roles",
        "attributes": {"name": template.name, "description": template.description},
    })
}

/// Builds an `included` array with these roles, but without entries for their permissions.
pub fn included_roles<'a>(
    org: &PracticeOrg,
    role_ids: impl Iterator<Item = &'a String>,
) -> Vec<Value> {
    let mut included = included(org, role_ids);
    included.retain(|item| item["type"] == "roles");
    included
}

/// Returns a dataset as JSON. Its id is derived from its index.
pub fn dataset((number, dataset): (usize, &Dataset)) -> Value {
    let roles = dataset.role_ids.iter().map(|id| format!("role:{id}"));
    let principals =
        Value::from_iter(roles.chain(dataset.team_ids.iter().map(|id| format!("team:{id}"))));
    let filters = json!([{"product": "logs", "filters": ["env:practice"]}]);
    json!({"id": id('7', number), "type": "dataset", "attributes": {
        "name": dataset.name, "principals": principals, "product_filters": filters,
        "created_by": org_id(), "created_at": time(None),
    }})
}

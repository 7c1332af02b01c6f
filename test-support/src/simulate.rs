//! Applies the changes of a JSON plan to a test org. It shares no code with the product.

use serde_json::{Value, json};

use super::org::Org;

pub fn after(org: &Org, changes: &[&Value]) -> Org {
    let mut org = org.clone();
    for change in changes {
        let (state, action) = (&mut org.0["state"], change["action"].as_str().unwrap());
        match change["kind"].as_str().unwrap() {
            "user" => change_user(state, action, change),
            "team" => change_team(state, action, change),
            _ => change_role(state, action, change),
        }
    }
    org
}

/// Returns the id of the change's role, team or member. If the plan creates it, the id is derived from its name.
fn id(change: &Value, key: &str) -> Value {
    let known = &change[format!("{key}_id")];
    if known.is_null() {
        json!(format!("new-{}", change[key].as_str().unwrap()))
    } else {
        known.clone()
    }
}

fn list(value: &mut Value) -> &mut Vec<Value> {
    if value.is_null() {
        *value = json!([]);
    }
    value.as_array_mut().unwrap()
}

fn find<'a>(things: &'a mut Value, id: &Value) -> &'a mut Value {
    list(things)
        .iter_mut()
        .find(|thing| thing["id"] == *id)
        .unwrap()
}

fn set(items: &mut Value, item: Value, is_present: bool) {
    list(items).retain(|other| *other != item);
    list(items).extend(is_present.then_some(item));
}

fn permission_id(name: &Value) -> Value {
    json!(format!("p-{}", name.as_str().unwrap()))
}

fn change_user(state: &mut Value, action: &str, change: &Value) {
    let (id, member) = (id(change, "member"), change["member"].as_str().unwrap());
    match (action, member.strip_prefix("service:")) {
        ("create", None) => list(&mut state["accounts"]).push(json!({"id": id, "handle": member, "email": member, "status": "pending", "role_ids": []})),
        ("create", Some(name)) => list(&mut state["accounts"]).push(json!({"id": id, "handle": id, "email": change["email"], "name": name, "service": true, "status": "active", "role_ids": []})),
        ("enable", _) => find(&mut state["accounts"], &id)["status"] = json!("active"),
        ("disable", _) => find(&mut state["accounts"], &id)["status"] = json!("disabled"),
        _ => {}
    }
}

fn change_team(state: &mut Value, action: &str, change: &Value) {
    let team_id = id(change, "team");
    match action {
        "create" => list(&mut state["teams"])
            .push(json!({"id": team_id, "members": [], "manage_membership": "organization"})),
        "map" | "unmap" => return change_mapping(state, change, "team_id", team_id),
        "delete" => return list(&mut state["teams"]).retain(|team| team["id"] != team_id),
        _ => {}
    }
    let team = find(&mut state["teams"], &team_id);
    if let "create" | "update" = action {
        team["handle"] = change["team"].clone();
        for key in ["name", "description", "manage_membership"]
            .into_iter()
            .filter(|key| !change[key].is_null())
        {
            team[key] = change[key].clone();
        }
        return;
    }
    let (members, account) = (list(&mut team["members"]), id(change, "member"));
    members.retain(|member| member["account_id"] != account);
    if action != "remove" {
        members.push(
            json!({"account_id": account, "admin": action == "promote" || change["admin"] == true}),
        );
    }
}

fn change_role(state: &mut Value, action: &str, change: &Value) {
    let role_id = id(change, "role");
    let sources = change
        .get("receives_permissions_from")
        .cloned()
        .unwrap_or(json!([]));
    match action {
        "create" => {
            let permissions = Value::from_iter(
                change["permissions"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(permission_id),
            );
            list(&mut state["roles"]).push(json!({"id": role_id, "name": change["role"], "permission_ids": permissions, "receives_from": sources}));
        }
        "update" => {
            let role = find(&mut state["roles"], &role_id);
            (role["name"], role["receives_from"]) = (change["role"].clone(), sources);
        }
        "delete" => list(&mut state["roles"]).retain(|role| role["id"] != role_id),
        "grant" | "revoke" => set(
            &mut find(&mut state["roles"], &role_id)["permission_ids"],
            permission_id(&change["permission"]),
            action == "grant",
        ),
        "add" | "remove" => set(
            &mut find(&mut state["accounts"], &id(change, "member"))["role_ids"],
            role_id,
            action == "add",
        ),
        "map" | "unmap" => change_mapping(state, change, "role_id", role_id),
        _ => change_restriction(state, change, role_id),
    }
}

fn change_mapping(state: &mut Value, change: &Value, target: &str, id: Value) {
    let mappings = list(
        &mut state[if target == "team_id" {
            "team_mappings"
        } else {
            "mappings"
        }],
    );
    mappings.retain(|mapping| mapping[target] != id || mapping["value"] != change["saml_value"]);
    if change["action"] == "map" {
        mappings.push(json!({"id": format!("m-{id}{}", change["saml_value"]), "key": change["saml_key"], "value": change["saml_value"], target: id}));
    }
}

fn change_restriction(state: &mut Value, change: &Value, role_id: Value) {
    let queries = list(&mut state["queries"]);
    for query in queries.iter_mut() {
        set(&mut query["role_ids"], role_id.clone(), false);
    }
    if change["action"] == "unrestrict" {
        return;
    }
    match queries
        .iter_mut()
        .find(|query| query["text"] == change["query"])
    {
        Some(query) => set(&mut query["role_ids"], role_id.clone(), true),
        None => queries
            .push(json!({"id": change["query"], "text": change["query"], "role_ids": [role_id]})),
    }
    set(
        &mut find(&mut state["roles"], &role_id)["permission_ids"],
        json!("p-logs_read_data"),
        true,
    );
}

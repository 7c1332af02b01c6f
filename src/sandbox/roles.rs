//! The sandbox's roles: how they are listed, and the rules by which they change.

use axum::http::StatusCode;
use jiff::Timestamp;
use serde_json::{Value, json};

use super::call::{Incoming, Reply, optional, reference};
use super::lists::{MAX_PAGE, Query, counts};
use super::org::{Answer, ErrorResponse, PracticeOrg, bad_request, id, not_found};
use super::{users, views};
use crate::model::{BUILT_IN_ROLES, Role};

/// Handles a request under `/roles`. `path` is the rest of the path.
pub fn route(org: &mut PracticeOrg, path: &[&str], call: &Incoming<'_>) -> Answer<Reply> {
    let (data, is_post) = (call.data, call.method == "POST");
    let answer = match (call.method, path) {
        ("GET", []) => list(org, &call.query)?,
        ("GET", ["templates"]) => {
            json!({"data": Value::from_iter(org.templates.iter().map(views::template))})
        }
        ("GET", [id]) => role(org, org.position(id)?),
        ("GET", [id, "permissions"]) => permissions(org, org.position(id)?),
        ("GET", [id, "users"]) => users::members(org, id, &call.query)?,
        ("POST", []) => {
            let created = org.create(role_request(data)?, Vec::new())?;
            role(org, created)
        }
        ("POST", [id, "clone"]) => {
            let created = org.clone_role(id, role_request(data)?)?;
            role(org, created)
        }
        ("PATCH", [id]) => {
            org.position(id)?;
            call.check_same_id(id, "roles")?;
            let updated = org.update(id, role_request(data)?)?;
            role(org, updated)
        }
        ("DELETE", [id]) => return org.delete(id).map(|()| Reply::Empty),
        ("POST" | "DELETE", [id, "permissions"]) => {
            let changed = org.set_permission(id, reference(data, "permissions")?, is_post)?;
            permissions(org, changed)
        }
        ("POST" | "DELETE", [id, "users"]) => {
            org.set_member(id, &reference(data, "users")?, is_post)?;
            users::members_after_write(org, id)
        }
        _ => return Err(not_found(&path.join("/"))),
    };
    Ok(Reply::Ok(answer))
}

fn list(org: &PracticeOrg, query: &Query) -> Answer<Value> {
    let user_counts = views::user_counts(org);
    let matches =
        |role: &&Role| query.admits(&[&role.name]) && query.admits_one_of("filter[id]", &role.id);
    let mut roles: Vec<&Role> = org.state.roles.iter().filter(matches).collect();
    let (field, reversed) = query.sort();
    match field {
        "name" => roles.sort_by_key(|role| &role.name),
        "modified_at" => roles.sort_by_key(|role| role.modified_at),
        "user_count" => roles.sort_by_key(|role| user_counts.get(role.id.as_str())),
        _ => return Err(bad_request("unknown sort field")),
    }
    if reversed {
        roles.reverse();
    }
    let data: Vec<Value> = query
        .page(&roles, MAX_PAGE)?
        .iter()
        .map(|role| views::role(role, &user_counts))
        .collect();
    Ok(Value::from_iter([
        ("data", data.into()),
        ("meta", counts(org.state.roles.len(), roles.len())),
    ]))
}

fn role(org: &PracticeOrg, position: usize) -> Value {
    json!({"data": views::role(&org.state.roles[position], &views::user_counts(org))})
}

fn permissions(org: &PracticeOrg, position: usize) -> Value {
    json!({"data": views::permissions_of(org, &[&org.state.roles[position]])})
}

fn role_request(data: &Value) -> Answer<RoleRequest> {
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

/// What a create, a clone or an update asks for.
pub struct RoleRequest {
    pub name: Option<String>,
    pub receives_from: Vec<String>,
    pub opts_out: bool,
    pub permission_ids: Option<Vec<String>>,
}

impl PracticeOrg {
    /// Returns the index of the role with this id, or a 404.
    pub fn position(&self, role_id: &str) -> Answer<usize> {
        self.state
            .roles
            .iter()
            .position(|role| role.id == role_id)
            .ok_or_else(|| not_found(role_id))
    }

    fn editable(&self, role_id: &str) -> Answer<usize> {
        let role = self.position(role_id)?;
        if self.state.roles[role].is_built_in() {
            Err(bad_request("Managed roles cannot be modified"))
        } else {
            Ok(role)
        }
    }

    fn check_permission(&self, id: &String) -> Answer<()> {
        let is_known = self
            .state
            .permissions
            .iter()
            .any(|permission| permission.id == *id)
            || self
                .state
                .roles
                .iter()
                .any(|role| role.permission_ids.contains(id));
        if is_known {
            Ok(())
        } else {
            Err(bad_request("Invalid input: unknown permission id"))
        }
    }

    fn store(&self, role: &mut Role, mut permission_ids: Vec<String>) {
        // Granting `admin` stores two more permissions than were asked for.
        if self.permission_id("admin").is_some_and(|admin| {
            permission_ids.contains(admin) && !role.permission_ids.contains(admin)
        }) {
            permission_ids.extend(
                ["standard", "org_management"]
                    .iter()
                    .filter_map(|name| self.permission_id(name))
                    .cloned(),
            );
        }
        permission_ids.sort();
        permission_ids.dedup();
        role.permission_ids = permission_ids;
        role.modified_at = Some(Timestamp::now());
        role.modified_by = self.caller().map(|caller| caller.handle.clone());
    }

    /// Applies a request to a role. An omitted opt-out or `receives_permissions_from` is reset.
    ///
    /// Datadog might keep or reset them, and the sandbox assumes the worse case.
    fn with_request(&self, mut role: Role, request: RoleRequest) -> Answer<Role> {
        role.name = request.name.unwrap_or(role.name);
        if role.name.trim().is_empty() {
            return Err(bad_request("A role's name cannot be blank"));
        }
        if request
            .receives_from
            .iter()
            .any(|source| !BUILT_IN_ROLES.contains(&source.as_str()))
        {
            return Err(bad_request(
                "receives_permissions_from must name a managed role",
            ));
        }
        role.receives_from = request.receives_from;
        let mut ids = request
            .permission_ids
            .unwrap_or_else(|| role.permission_ids.clone());
        ids.iter().try_for_each(|id| self.check_permission(id))?;
        let defaults = self
            .state
            .permissions
            .iter()
            .filter(|permission| permission.default && !request.opts_out);
        ids.extend(defaults.map(|permission| permission.id.clone()));
        self.store(&mut role, ids);
        Ok(role)
    }

    /// Creates a role and returns its index. If the name is taken, the result is two roles with that name.
    pub fn create(&mut self, request: RoleRequest, starting_with: Vec<String>) -> Answer<usize> {
        let blank = Role {
            permission_ids: starting_with,
            created_at: Some(Timestamp::now()),
            ..Role::default()
        };
        let mut role = self.with_request(blank, request)?;
        // A copy of another sandbox may already use some of these ids.
        while role.id.is_empty() || self.position(&role.id).is_ok() {
            self.roles_made += 1;
            role.id = id('8', self.roles_made);
        }
        self.state.roles.push(role);
        Ok(self.state.roles.len() - 1)
    }

    /// Copies a role, unless the name is taken.
    pub fn clone_role(&mut self, source_id: &str, request: RoleRequest) -> Answer<usize> {
        let source = self.position(source_id)?;
        if self
            .state
            .roles
            .iter()
            .any(|role| Some(&role.name) == request.name.as_ref())
        {
            return Err(ErrorResponse(
                StatusCode::CONFLICT,
                "Another role has this name".to_owned(),
            ));
        }
        self.create(
            RoleRequest {
                opts_out: true,
                permission_ids: None,
                ..request
            },
            self.state.roles[source].permission_ids.clone(),
        )
    }

    /// Changes a custom role.
    pub fn update(&mut self, role_id: &str, request: RoleRequest) -> Answer<usize> {
        let role = self.editable(role_id)?;
        self.state.roles[role] = self.with_request(self.state.roles[role].clone(), request)?;
        Ok(role)
    }

    /// Deletes a custom role, and every link to it.
    pub fn delete(&mut self, role_id: &str) -> Answer<()> {
        self.state.roles.remove(self.editable(role_id)?);
        self.state
            .accounts
            .iter_mut()
            .for_each(|account| account.role_ids.retain(|id| id != role_id));
        self.state
            .extras
            .mappings
            .iter_mut()
            .for_each(|mappings| mappings.retain(|mapping| mapping.target.id() != role_id));
        self.state
            .extras
            .queries
            .iter_mut()
            .flatten()
            .for_each(|query| query.role_ids.retain(|id| id != role_id));
        self.saml
            .mapped_role_ids
            .iter_mut()
            .for_each(|ids| ids.retain(|id| id != role_id));
        Ok(())
    }

    /// Grants or revokes a permission. Revoking a default permission is accepted but does nothing.
    pub fn set_permission(
        &mut self,
        role_id: &str,
        permission_id: String,
        present: bool,
    ) -> Answer<usize> {
        let position = self.editable(role_id)?;
        self.check_permission(&permission_id)?;
        let is_default = self
            .state
            .permissions
            .iter()
            .any(|permission| permission.id == permission_id && permission.default);
        let mut role = self.state.roles[position].clone();
        let mut ids = role.permission_ids.clone();
        if present {
            ids.push(permission_id);
        } else if !is_default {
            ids.retain(|id| *id != permission_id);
        }
        self.store(&mut role, ids);
        self.state.roles[position] = role;
        Ok(position)
    }

    /// Adds or removes a member. The role's `modified_by` does not change.
    pub fn set_member(&mut self, role_id: &str, account_id: &str, present: bool) -> Answer<()> {
        self.position(role_id)?;
        let account = self
            .state
            .accounts
            .iter_mut()
            .find(|account| account.id == account_id)
            .ok_or_else(|| not_found(account_id))?;
        account.role_ids.retain(|id| id != role_id);
        account.role_ids.extend(present.then(|| role_id.to_owned()));
        Ok(())
    }
}

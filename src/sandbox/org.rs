//! The practice org's state, and the rules by which it changes.

use axum::http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::model::{Account, BUILT_IN_ROLES, Inventory, MANAGE_ACCESS, Role, Saml, Template};

pub const FORMAT: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub struct PracticeOrg {
    format: u64,
    roles_made: usize,
    /// False for a copy taken with a read-only account, which could otherwise rehearse nothing.
    checks_caller: bool,
    pub state: Inventory,
    pub saml: Saml,
    pub templates: Vec<Template>,
}

pub struct Refusal(pub StatusCode, pub String);

pub type Answer<T> = Result<T, Refusal>;

pub fn bad_request(why: impl Into<String>) -> Refusal {
    Refusal(StatusCode::BAD_REQUEST, why.into())
}

pub fn not_found(id: &str) -> Refusal {
    Refusal(StatusCode::NOT_FOUND, format!("{id} not found"))
}

/// A UUID that is the same in every sandbox, so that output can be compared.
pub fn id(kind: char, number: usize) -> String {
    format!("5a0db0c5-0000-4000-{kind}000-{number:012x}")
}

/// What a create, a clone or an update asks for.
pub struct RoleRequest {
    pub name: Option<String>,
    pub receives_from: Vec<String>,
    pub opts_out: bool,
    pub permission_ids: Option<Vec<String>>,
}

impl PracticeOrg {
    pub fn new(state: Inventory, saml: Saml, templates: Vec<Template>) -> Self {
        let mut org = Self {
            format: FORMAT,
            roles_made: 0,
            checks_caller: true,
            state,
            saml,
            templates,
        };
        org.checks_caller = org.caller_may_write();
        org
    }

    pub fn caller(&self) -> Option<&Account> {
        self.state
            .accounts
            .iter()
            .find(|account| Some(&account.id) == self.state.caller_id.as_ref())
    }

    fn permission_id(&self, name: &str) -> Option<&String> {
        self.state
            .permissions
            .iter()
            .find(|permission| permission.name == name)
            .map(|permission| &permission.id)
    }

    pub fn caller_may_write(&self) -> bool {
        let holds = |(caller, manage): (&Account, &String)| {
            self.state.roles.iter().any(|role| {
                caller.role_ids.contains(&role.id) && role.permission_ids.contains(manage)
            })
        };
        !self.checks_caller
            || self
                .caller()
                .zip(self.permission_id(MANAGE_ACCESS))
                .is_some_and(holds)
    }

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

    /// What the request leaves out is reset, which is the harsher of the two possible readings.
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

    /// A name that is taken makes a twin.
    pub fn create(&mut self, request: RoleRequest, starting_with: Vec<String>) -> Answer<usize> {
        let blank = Role {
            permission_ids: starting_with,
            created_at: Some(Timestamp::now()),
            ..Role::default()
        };
        let mut role = self.with_request(blank, request)?;
        // A copy of another sandbox may already hold some of these ids.
        while role.id.is_empty() || self.position(&role.id).is_ok() {
            self.roles_made += 1;
            role.id = id('8', self.roles_made);
        }
        self.state.roles.push(role);
        Ok(self.state.roles.len() - 1)
    }

    pub fn clone_role(&mut self, source_id: &str, request: RoleRequest) -> Answer<usize> {
        let source = self.position(source_id)?;
        if self
            .state
            .roles
            .iter()
            .any(|role| Some(&role.name) == request.name.as_ref())
        {
            return Err(Refusal(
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

    pub fn update(&mut self, role_id: &str, request: RoleRequest) -> Answer<usize> {
        let role = self.editable(role_id)?;
        self.state.roles[role] = self.with_request(self.state.roles[role].clone(), request)?;
        Ok(role)
    }

    pub fn delete(&mut self, role_id: &str) -> Answer<()> {
        self.state.roles.remove(self.editable(role_id)?);
        self.state
            .accounts
            .iter_mut()
            .for_each(|account| account.role_ids.retain(|id| id != role_id));
        self.saml
            .mapped_role_ids
            .iter_mut()
            .for_each(|ids| ids.retain(|id| id != role_id));
        Ok(())
    }

    /// Revoking a default is accepted and does nothing.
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

    /// It leaves the role's last editor as it was.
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

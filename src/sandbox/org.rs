//! The practice org's state, and helpers for ids and error responses.

use axum::http::StatusCode;
use serde::{Deserialize, Serialize};

use crate::model::{Account, Dataset, Inventory, MANAGE_ACCESS, Saml, Template};

/// The version of the saved state.
pub const FORMAT: u64 = 1;

/// The sandbox's complete state.
#[derive(Debug, Serialize, Deserialize)]
pub struct PracticeOrg {
    format: u64,
    pub roles_made: usize,
    /// False for a copy of an org whose caller is read-only. The sandbox would otherwise reject every write.
    checks_caller: bool,
    pub state: Inventory,
    pub saml: Saml,
    pub templates: Vec<Template>,
    #[serde(default)]
    pub datasets: Vec<Dataset>,
    /// The invited account's id, for each invitation that was sent.
    #[serde(default)]
    pub invitations: Vec<String>,
    /// The ids of accounts that were disabled before their first login. They become pending when enabled again.
    #[serde(default)]
    pub never_logged_in: Vec<String>,
}

/// An error response: its status and message.
pub struct ErrorResponse(pub StatusCode, pub String);

/// The result of handling a request.
pub type Answer<T> = Result<T, ErrorResponse>;

pub fn forbidden() -> ErrorResponse {
    ErrorResponse(StatusCode::FORBIDDEN, "Forbidden".to_owned())
}

pub fn bad_request(why: impl Into<String>) -> ErrorResponse {
    ErrorResponse(StatusCode::BAD_REQUEST, why.into())
}

pub fn not_found(id: &str) -> ErrorResponse {
    ErrorResponse(StatusCode::NOT_FOUND, format!("{id} not found"))
}

/// Returns a UUID that is the same in every sandbox, so that output can be compared.
pub fn id(kind: char, number: usize) -> String {
    format!("5a0db0c5-0000-4000-{kind}000-{number:012x}")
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
            datasets: Vec::new(),
            invitations: Vec::new(),
            never_logged_in: Vec::new(),
        };
        org.checks_caller = org.caller_may_write();
        org
    }

    /// Returns the account that the sandbox treats as the owner of any credentials.
    pub fn caller(&self) -> Option<&Account> {
        self.state
            .accounts
            .iter()
            .find(|account| Some(&account.id) == self.state.caller_id.as_ref())
    }

    pub fn permission_id(&self, name: &str) -> Option<&String> {
        self.state
            .permissions
            .iter()
            .find(|permission| permission.name == name)
            .map(|permission| &permission.id)
    }

    /// True if the caller has the permission to manage access, or if `checks_caller` is false.
    pub fn caller_may_write(&self) -> bool {
        let holds = |(caller, manage): (&Account, &String)| {
            self.state.roles.iter().any(|role| {
                caller.is_enabled()
                    && caller.role_ids.contains(&role.id)
                    && role.permission_ids.contains(manage)
            })
        };
        !self.checks_caller
            || self
                .caller()
                .zip(self.permission_id(MANAGE_ACCESS))
                .is_some_and(holds)
    }
}

pub fn conflict(why: impl Into<String>) -> ErrorResponse {
    ErrorResponse(StatusCode::CONFLICT, why.into())
}

/// Returns the first id, counting from `from`, that is not taken. A copy of another sandbox may already use some ids.
pub fn fresh_id(kind: char, from: usize, is_taken: impl Fn(&str) -> bool) -> String {
    (from..)
        .map(|number| id(kind, number))
        .find(|id| !is_taken(id))
        .unwrap_or_default()
}

//! The practice org's state, and the rules by which it changes.

use axum::http::StatusCode;
use serde::{Deserialize, Serialize};

use crate::model::{Account, Dataset, Inventory, MANAGE_ACCESS, Saml, Template};

/// The version of the saved state.
pub const FORMAT: u64 = 1;

/// All that the sandbox holds.
#[derive(Debug, Serialize, Deserialize)]
pub struct PracticeOrg {
    format: u64,
    pub roles_made: usize,
    /// False for a copy taken with a read-only account, which could otherwise rehearse nothing.
    checks_caller: bool,
    pub state: Inventory,
    pub saml: Saml,
    pub templates: Vec<Template>,
    #[serde(default)]
    pub datasets: Vec<Dataset>,
    /// The id of the account behind each invitation that was sent.
    #[serde(default)]
    pub invitations: Vec<String>,
    /// The disabled accounts that never logged in, and so return as pending.
    #[serde(default)]
    pub never_logged_in: Vec<String>,
}

/// An error answer.
pub struct Refusal(pub StatusCode, pub String);

/// What a call gives.
pub type Answer<T> = Result<T, Refusal>;

/// A 403.
pub fn forbidden() -> Refusal {
    Refusal(StatusCode::FORBIDDEN, "Forbidden".to_owned())
}

/// A 400.
pub fn bad_request(why: impl Into<String>) -> Refusal {
    Refusal(StatusCode::BAD_REQUEST, why.into())
}

/// A 404.
pub fn not_found(id: &str) -> Refusal {
    Refusal(StatusCode::NOT_FOUND, format!("{id} not found"))
}

/// A UUID that is the same in every sandbox, so that output can be compared.
pub fn id(kind: char, number: usize) -> String {
    format!("5a0db0c5-0000-4000-{kind}000-{number:012x}")
}

impl PracticeOrg {
    /// A sandbox that holds this org.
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

    /// The account that every key belongs to.
    pub fn caller(&self) -> Option<&Account> {
        self.state
            .accounts
            .iter()
            .find(|account| Some(&account.id) == self.state.caller_id.as_ref())
    }

    /// The id of the permission with this name.
    pub fn permission_id(&self, name: &str) -> Option<&String> {
        self.state
            .permissions
            .iter()
            .find(|permission| permission.name == name)
            .map(|permission| &permission.id)
    }

    /// Whether the caller can manage access.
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

/// A 409.
pub fn conflict(why: impl Into<String>) -> Refusal {
    Refusal(StatusCode::CONFLICT, why.into())
}

/// An id that `is_taken` does not know. A copy of another sandbox may already hold some.
pub fn fresh_id(kind: char, from: usize, is_taken: impl Fn(&str) -> bool) -> String {
    (from..)
        .map(|number| id(kind, number))
        .find(|id| !is_taken(id))
        .unwrap_or_default()
}

//! The checks of `ddroles doctor`, which safely test whether ddroles can work on an org.
//!
//! The output is meant to be pasted into a public bug report, so no check may quote a credential, an address, a name or
//! text from Datadog.

mod connection;
mod paging;
mod permissions;
mod scratch;

use serde::Serialize;

use crate::config::Config;
use crate::datadog::{ApiError, Client};
use crate::model::{Inventory, LiveOrg};
use crate::text::count;

pub use scratch::try_writes;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum CheckStatus {
    Ok,
    /// An observation, or a check that was not tried. It is neither a pass nor a failure.
    Note,
    Failed,
}

/// One line of the report.
#[derive(Debug, Clone, Serialize)]
pub struct Check {
    pub check: &'static str,
    pub status: CheckStatus,
    pub message: String,
    /// What to do about a failure.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
}

impl Check {
    pub fn ok(check: &'static str, message: impl Into<String>) -> Self {
        Self {
            check,
            status: CheckStatus::Ok,
            message: message.into(),
            help: None,
        }
    }

    pub fn note(check: &'static str, message: impl Into<String>) -> Self {
        Self {
            status: CheckStatus::Note,
            ..Self::ok(check, message)
        }
    }

    pub fn failed(
        check: &'static str,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Self {
        Self {
            status: CheckStatus::Failed,
            help: Some(help.into()),
            ..Self::ok(check, message)
        }
    }

    /// Returns a failed check for a failed call. `what` names the call, and is the subject of the message.
    fn of_error(check: &'static str, what: &str, error: &ApiError) -> Self {
        let help = match error.status() {
            Some(400 | 405 | 409 | 422) => {
                "please report this, since a plan or an apply would make the same call".to_owned()
            }
            _ => error.anonymous_help(),
        };
        Self::failed(check, format!("{what} {}", error.anonymous()), help)
    }
}

/// Runs every read-only check. Returns the org if it could be read and the files do not name a different org.
pub async fn examine(client: &Client, files: &Config, checks: &mut Vec<Check>) -> Option<LiveOrg> {
    let reader = client.reader();
    checks.extend(connection::path(client.address()));
    let (permissions, caller) = tokio::join!(reader.permissions(), reader.caller());
    let answers = [permissions.as_ref().err(), caller.as_ref().err()];
    if !connection::check(client, answers, checks).await {
        return None;
    }
    let (roles, accounts) = tokio::join!(reader.roles(), reader.accounts());
    let inventory = match (permissions, roles, accounts) {
        (Ok(permissions), Ok(roles), Ok(accounts)) => {
            let sizes = [
                count(permissions.len(), "permission"),
                count(roles.len(), "role"),
                count(accounts.len(), "account"),
            ];
            checks.push(Check::ok(
                "user_access_read",
                format!("read {}", sizes.join(", ")),
            ));
            Some(Inventory {
                permissions,
                roles,
                accounts,
                ..Inventory::default()
            })
        }
        (Err(error), ..) | (_, Err(error), _) | (.., Err(error)) => {
            checks.push(Check::of_error(
                "user_access_read",
                "listing permissions, roles or users",
                &error,
            ));
            None
        }
    };
    let (account, identity) = caller.as_ref().ok().cloned().unzip();
    let (caller_id, identity) = (account.map(|account| account.id), identity.flatten());
    let is_readable = inventory.is_some();
    let org = LiveOrg::new(Inventory {
        caller_id,
        identity,
        ..inventory.unwrap_or_default()
    });
    let is_own_org = permissions::identify(
        &org,
        files,
        caller.as_ref().map(|(account, _)| account),
        checks,
    );
    if is_readable {
        let teams = permissions::reading(&reader, files, checks).await;
        checks.extend(permissions::writing(&org, files));
        checks.extend(paging::check(&reader, &org, teams).await);
    }
    (is_readable && is_own_org).then_some(org)
}

/// Reports the rate limits that the responses so far have shown.
pub fn rate_limits(client: &Client) -> Check {
    let allowances = client.allowances().into_iter();
    let seen = Vec::from_iter(
        allowances
            .map(|(name, limit)| format!("{} calls in {} s ({name})", limit.calls, limit.seconds)),
    );
    Check::note(
        "rate_limits",
        if seen.is_empty() {
            "no answer announced one".to_owned()
        } else {
            seen.join("; ")
        },
    )
}

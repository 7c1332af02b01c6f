//! Makes one write take effect exactly once, whatever becomes of the reply.

use std::collections::HashSet;
use std::time::Duration;

use super::breaker::Trouble;
use super::jobs::Calls;
use crate::datadog::{ApiError, Cause, Reader, Write, Writer};
use crate::failure::Failure;
use crate::model::{Role, RoleIx};
use crate::plan::Plan;
use crate::text::{composed, inert};

/// Pauses, in milliseconds, for Datadog's reads to catch up with its writes.
pub(super) const LAG: [u64; 4] = [250, 600, 1200, 2400];
/// A role can answer 404 for a moment after it was created.
const NEW_ROLE_LAG: [u64; 8] = [100, 200, 400, 800, 1200, 1600, 2400, 3200];
const CREATE_ATTEMPTS: usize = 4;

pub(super) const STORED_OTHERWISE: &str = "Datadog ties some permissions together and drops others: run `ddroles plan` to see what differs, then change the files to match, or list the permission under `ignore.permissions`";

pub(super) struct Target<'a> {
    name: &'a str,
    is_new: bool,
    /// For a create: the roles that cannot be the one it made.
    known_ids: HashSet<String>,
}

impl<'a> Target<'a> {
    pub fn new(plan: &'a Plan<'a>, role: RoleIx, write: &Write, calls: &Calls<'_>) -> Self {
        let creates = matches!(write, Write::Create { .. } | Write::Clone { .. });
        let known = plan
            .org
            .roles
            .iter()
            .map(|role| &role.id)
            .chain(calls.new_ids.values());
        let known_ids = if creates {
            known.cloned().collect()
        } else {
            HashSet::new()
        };
        Self {
            name: plan.role_name(role),
            is_new: role >= plan.org.roles.len(),
            known_ids,
        }
    }
}

pub(super) enum Done {
    /// `resent` if an earlier attempt may yet surface as a twin.
    Created { role: Role, resent: bool },
    /// There was nothing left to take away from.
    RoleGone,
    /// With the role's permissions, as far as the answer showed them.
    Changed(Vec<String>),
}

pub(super) enum Refused {
    /// Interrupted before it left.
    Unsent,
    Failed {
        failure: Failure,
        trouble: Option<Trouble>,
    },
}

impl From<ApiError> for Refused {
    fn from(error: ApiError) -> Self {
        let (message, trouble) = match &error.cause {
            Cause::Interrupted => return Self::Unsent,
            // The same words for every change, so that they can be reported once.
            _ if error.is_denied() => (format!("Datadog {}", error.cause), Some(Trouble::Denied)),
            Cause::Unreachable(_) | Cause::LimitedFor(_) => (error.detail(), Some(Trouble::Outage)),
            cause if cause.may_have_landed() => (
                format!("{} (it may have been stored all the same)", error.detail()),
                Some(Trouble::Outage),
            ),
            _ => (
                error.detail(),
                (error.status() == Some(429)).then_some(Trouble::Outage),
            ),
        };
        Self::Failed {
            failure: Failure::new(message, error.help()),
            trouble,
        }
    }
}

fn failed(message: impl Into<String>, help: &str) -> Refused {
    Refused::Failed {
        failure: Failure::new(message, help),
        trouble: None,
    }
}

pub(super) async fn perform(
    write: &Write,
    target: &Target<'_>,
    writer: &Writer,
    reader: &Reader,
) -> Result<Done, Refused> {
    match write {
        Write::Create { .. } | Write::Clone { .. } => create(write, target, writer, reader).await,
        _ => change(write, target, writer, reader).await,
    }
}

async fn pause(reader: &Reader, milliseconds: u64) -> bool {
    reader
        .stop()
        .sleep(Duration::from_millis(milliseconds))
        .await
}

/// Names are not unique, so a create that may have landed is looked for before it is sent again.
async fn create(
    write: &Write,
    target: &Target<'_>,
    writer: &Writer,
    reader: &Reader,
) -> Result<Done, Refused> {
    let look = async || -> Result<Vec<Role>, ApiError> {
        let mut roles = reader.roles().await?;
        roles.retain(|role| {
            composed(&role.name) == target.name && !target.known_ids.contains(&role.id)
        });
        Ok(roles)
    };
    let only = |mut roles: Vec<Role>| match roles.len() {
        0 | 1 => Ok(roles.pop()),
        count => Err(failed(
            format!("{count} roles with this name now exist"),
            "delete the spare role in Datadog, and run again",
        )),
    };
    let mut attempt = 1;
    loop {
        let error = match writer.create(write).await {
            Ok(role) => {
                return Ok(Done::Created {
                    role,
                    resent: attempt > 1,
                });
            }
            Err(error)
                if error.cause.may_have_landed()
                    || (attempt > 1 && matches!(error.status(), Some(400 | 409))) =>
            {
                error
            }
            Err(error) => return Err(error.into()),
        };
        tracing::info!(
            "{}; waiting to see if \"{}\" was created",
            inert(&error.detail()),
            inert(target.name)
        );
        for milliseconds in &LAG[..3] {
            pause(reader, *milliseconds).await;
            match look().await.map(only) {
                Ok(Ok(None)) => {}
                Ok(Ok(Some(role))) => {
                    return Ok(Done::Created {
                        role,
                        resent: attempt > 1,
                    });
                }
                Ok(Err(twins)) => return Err(twins),
                Err(_) => return Err(error.into()),
            }
        }
        if attempt == CREATE_ATTEMPTS || !error.cause.may_have_landed() {
            return Err(error.into());
        }
        attempt += 1;
    }
}

async fn change(
    write: &Write,
    target: &Target<'_>,
    writer: &Writer,
    reader: &Reader,
) -> Result<Done, Refused> {
    // A role that an interrupted run has just created can lag too.
    let mut pauses = if target.is_new {
        &NEW_ROLE_LAG[..]
    } else {
        &LAG[..3]
    }
    .iter();
    loop {
        let error = match writer.send(write).await {
            Ok(receipt) if receipt.contradicts => return confirm(write, target, reader).await,
            Ok(receipt) => return Ok(Done::Changed(receipt.permission_ids)),
            Err(error) => error,
        };
        // Datadog may refuse what is already so, and a write whose replies were all lost may have landed.
        let is_worth_a_look =
            matches!(error.status(), Some(400 | 404 | 409 | 422)) || error.cause.may_have_landed();
        let seen = if is_worth_a_look {
            look_at(write, target, reader).await
        } else {
            Seen::Otherwise
        };
        match (
            seen,
            pauses
                .next()
                .filter(|_| error.is_missing() || seen == Seen::NoRole),
        ) {
            (Seen::AsWritten, _) => return Ok(Done::Changed(Vec::new())),
            (_, Some(&milliseconds)) => {
                tracing::info!(
                    "waiting {:.1} s for \"{}\" to be found",
                    milliseconds as f32 / 1000.0,
                    inert(target.name)
                );
                pause(reader, milliseconds).await;
            }
            (Seen::NoRole, None) if write.takes_away() && !target.is_new => {
                return Ok(Done::RoleGone);
            }
            _ => return Err(error.into()),
        }
    }
}

/// Later steps rely on this write, so an answer that contradicts it is checked at once.
async fn confirm(write: &Write, target: &Target<'_>, reader: &Reader) -> Result<Done, Refused> {
    for milliseconds in LAG {
        if !pause(reader, milliseconds).await {
            return Err(failed(
                "Datadog accepted it, but the run was interrupted before it showed",
                "run again",
            ));
        }
        if look_at(write, target, reader).await == Seen::AsWritten {
            return Ok(Done::Changed(Vec::new()));
        }
    }
    Err(not_stored(write))
}

fn not_stored(write: &Write) -> Refused {
    let help = if matches!(write, Write::Member { .. }) {
        super::verify::OTHER_WRITERS
    } else {
        STORED_OTHERWISE
    };
    failed(super::verify::NOT_STORED, help)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Seen {
    AsWritten,
    /// Either gone, or too new to be found.
    NoRole,
    /// Not as written, or it cannot be told.
    Otherwise,
}

async fn look_at(write: &Write, target: &Target<'_>, reader: &Reader) -> Seen {
    let (found, present) = match write {
        Write::Permission {
            role_id,
            permission_id,
            present,
        } => (
            reader
                .permission_ids_of(role_id, target.name)
                .await
                .map(|ids| ids.contains(permission_id)),
            *present,
        ),
        Write::Member {
            role_id,
            account_id,
            present,
        } => (
            reader
                .members_of(role_id, target.name)
                .await
                .map(|members| members.iter().any(|member| member.id == *account_id)),
            *present,
        ),
        Write::Update {
            role_id,
            permission_ids: Some(kept),
            ..
        } => (
            reader
                .permission_ids_of(role_id, target.name)
                .await
                .map(|ids| ids.iter().any(|id| !kept.contains(id))),
            false,
        ),
        Write::Delete { role_id }
            if matches!(reader.role(role_id, target.name).await, Ok(None)) =>
        {
            return Seen::NoRole;
        }
        _ => return Seen::Otherwise,
    };
    match found {
        Ok(found) if found == present => Seen::AsWritten,
        Err(error) if error.is_missing() => Seen::NoRole,
        _ => Seen::Otherwise,
    }
}

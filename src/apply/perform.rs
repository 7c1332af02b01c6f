//! Makes one write take effect exactly once, even if the response is lost.

use super::breaker::SystemicFailure;
use super::lag::{LAG, LAG_OF_NEW, NOT_STORED};
use crate::datadog::{ApiError, Cause, Created, Observed, Reader, Search, Write, Writer};
use crate::diagnostic::Diagnostic;
use crate::operation::Operation;
use crate::text::{Phrase, escaped_line};

const CREATE_ATTEMPTS: usize = 4;

/// How a write succeeded.
pub(super) enum Done {
    /// `resent` is true if the create was sent more than once, so a duplicate may still appear.
    Created { made: Created, resent: bool },
    /// The write removes something, and its target no longer exists.
    TargetGone,
    /// Contains the role's permission ids, if the response listed them.
    Changed(Vec<String>),
}

/// Why a write did not succeed.
pub(super) enum WriteError {
    /// The run was interrupted before the write was sent.
    Unsent,
    Failed {
        diagnostic: Diagnostic,
        failure: Option<SystemicFailure>,
    },
}

impl From<ApiError> for WriteError {
    fn from(error: ApiError) -> Self {
        let (message, failure) = match &error.cause {
            Cause::Interrupted => return Self::Unsent,
            // The message omits the path, so that it is the same for every change and can be reported once.
            _ if error.is_denied() => (
                format!("Datadog {}", error.cause),
                Some(SystemicFailure::Denied),
            ),
            Cause::Unreachable(_) | Cause::LimitedFor(_) => {
                (error.detail(), Some(SystemicFailure::Outage))
            }
            cause if cause.may_have_landed() => (
                format!("{} (it may have been stored all the same)", error.detail()),
                Some(SystemicFailure::Outage),
            ),
            _ => (
                error.detail(),
                (error.status() == Some(429)).then_some(SystemicFailure::Outage),
            ),
        };
        Self::Failed {
            diagnostic: Diagnostic::new(message, error.help()),
            failure,
        }
    }
}

fn failed(message: impl Into<Phrase>, help: impl Into<Phrase>) -> WriteError {
    WriteError::Failed {
        diagnostic: Diagnostic::new(message, help),
        failure: None,
    }
}

/// Sends the writes of one operation.
pub(super) struct Performer<'a> {
    pub writer: &'a Writer,
    pub reader: &'a Reader,
    pub operation: &'a Operation<'a>,
    /// True if the operation refers to a resource that this run created, for which Datadog may still answer 404.
    pub is_to_new_resource: bool,
}

impl Performer<'_> {
    /// Sends the write. If the response does not show whether it took effect, reads the org to find out.
    pub async fn perform(&self, write: &Write) -> Result<Done, WriteError> {
        if write.is_repair && self.reader.look(&write.fact).await == Observed::AsWritten {
            return Ok(Done::Changed(Vec::new()));
        }
        match &write.search {
            Some(search) => self.create(write, search).await,
            None => self.change(write).await,
        }
    }

    fn name(&self) -> String {
        escaped_line(&self.operation.wording.heading.name).into_owned()
    }

    /// Sends a create. If a failed attempt may have taken effect, searches for the resource before sending it again.
    async fn create(&self, write: &Write, search: &Search) -> Result<Done, WriteError> {
        let mut attempt = 1;
        let mut lag = LAG_OF_NEW.iter().filter(|_| self.is_to_new_resource);
        loop {
            let resent = attempt > 1;
            let error = match self.writer.create(write).await {
                Ok(made) => return Ok(Done::Created { made, resent }),
                Err(error) => error,
            };
            if error.is_missing()
                && let Some(pause) = lag.next()
            {
                self.reader.stop().pause(*pause).await;
                continue;
            }
            let may_clash_with_own = resent && matches!(error.status(), Some(400 | 409));
            let is_there_already = search.is_interchangeable() && error.status() == Some(409);
            if !error.cause.may_have_landed() && !may_clash_with_own && !is_there_already {
                return Err(error.into());
            }
            tracing::info!(
                "{}; waiting to see if \"{}\" was created",
                escaped_line(&error.detail()),
                self.name()
            );
            for pause in &LAG[..3] {
                self.reader.stop().pause(*pause).await;
                let Ok(mut found) = self.reader.find(search).await else {
                    return Err(error.into());
                };
                if found.len() > 1 {
                    let noun = self.operation.key.kind.noun();
                    return Err(failed(
                        format!("{} {noun}s with this name now exist", found.len()),
                        format!("delete the spare {noun} in Datadog, and run again"),
                    ));
                }
                if let Some(made) = found.pop() {
                    return Ok(Done::Created { made, resent });
                }
            }
            if attempt == CREATE_ATTEMPTS || !error.cause.may_have_landed() {
                return Err(error.into());
            }
            attempt += 1;
        }
    }

    async fn change(&self, write: &Write) -> Result<Done, WriteError> {
        let is_new = self.is_to_new_resource;
        // A 404 is retried for other resources too, because an interrupted run may have just created them.
        let mut pauses = if is_new { &LAG_OF_NEW[..] } else { &LAG[..3] }.iter();
        loop {
            let error = match self.writer.send(write).await {
                Ok(receipt) if receipt.is_doubtful => return self.confirm(write).await,
                Ok(receipt) => return Ok(Done::Changed(receipt.permission_ids)),
                Err(error) => error,
            };
            // Datadog may reject a change that is already in effect, and a write may succeed with its response lost.
            let is_worth_a_look = matches!(error.status(), Some(400 | 404 | 409 | 422))
                || error.cause.may_have_landed();
            let seen = if is_worth_a_look {
                self.reader.look(&write.fact).await
            } else {
                Observed::Otherwise
            };
            if seen == Observed::AsWritten {
                return Ok(Done::Changed(Vec::new()));
            }
            if !write.fallback.is_empty() && matches!(error.status(), Some(400 | 409)) {
                return self.send_fallback(&write.fallback).await;
            }
            let may_lag = error.is_missing() || seen == Observed::NoTarget;
            if let Some(pause) = pauses.next().filter(|_| may_lag) {
                tracing::info!(
                    "waiting {:.1} s for \"{}\" to be found",
                    pause.as_secs_f32(),
                    self.name()
                );
                self.reader.stop().pause(*pause).await;
            } else if seen == Observed::NoTarget && self.operation.takes_away() && !is_new {
                return Ok(Done::TargetGone);
            } else {
                return Err(error.into());
            }
        }
    }

    async fn send_fallback(&self, fallback: &[Write]) -> Result<Done, WriteError> {
        for write in fallback {
            Box::pin(self.change(write)).await?;
        }
        Ok(Done::Changed(Vec::new()))
    }

    /// Reads until the write is confirmed. This cannot wait for the read-back, because later steps rely on the write.
    async fn confirm(&self, write: &Write) -> Result<Done, WriteError> {
        if self.reader.look(&write.fact).await == Observed::AsWritten {
            return Ok(Done::Changed(Vec::new()));
        }
        for pause in LAG {
            if !self.reader.stop().pause(pause).await {
                return Err(failed(
                    "Datadog accepted it, but the run was interrupted before it showed",
                    "run again",
                ));
            }
            if self.reader.look(&write.fact).await == Observed::AsWritten {
                return Ok(Done::Changed(Vec::new()));
            }
        }
        Err(failed(NOT_STORED, write.fact.advice()))
    }
}

//! The error for a failed API call: which call it was, what Datadog answered, and what the user should check.

use std::fmt;
use std::time::Duration;

use reqwest::{Method, StatusCode};
use serde_json::Value;

use super::Request;
use crate::diagnostic::Diagnostic;
use crate::text::shorten;

/// A response larger than this fails the call.
pub const MAX_RESPONSE_BYTES: usize = 128 << 20;

/// A call that failed.
#[derive(Debug, Clone)]
pub struct ApiError {
    // Boxed, so that a `Result` with this error stays small.
    purpose: Box<str>,
    call: Box<str>,
    host: Box<str>,
    is_write: bool,
    permission: &'static str,
    pub cause: Cause,
}

/// How a call failed.
#[derive(Debug, Clone)]
pub enum Cause {
    Status {
        status: StatusCode,
        said: String,
    },
    /// No connection was made, so the server did not receive the request.
    Unreachable(String),
    Broken(String),
    TimedOut(Duration),
    /// The status was a success, but the body is not the expected JSON.
    Unreadable(String),
    TooLarge,
    LimitedFor(Duration),
    ShortList {
        found: usize,
        total: Option<usize>,
    },
    Interrupted,
}

impl Cause {
    /// True if the server may have carried out the request despite the failure.
    pub fn may_have_landed(&self) -> bool {
        match self {
            Self::Status { status, .. } => {
                status.is_server_error() || *status == StatusCode::REQUEST_TIMEOUT
            }
            Self::Broken(_) | Self::TimedOut(_) | Self::Unreadable(_) => true,
            _ => false,
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Status { status, said } if said.is_empty() => write!(f, "answered {status}"),
            Self::Status { status, said } => write!(f, "answered {status}: {said}"),
            Self::Unreachable(why) => write!(f, "could not connect: {why}"),
            Self::Broken(why) => write!(f, "lost its connection: {why}"),
            Self::TimedOut(limit) => write!(f, "timed out after {} s of silence", limit.as_secs()),
            Self::Unreadable(why) => write!(f, "gave an unreadable answer: {why}"),
            Self::TooLarge => {
                write!(
                    f,
                    "gave an answer over the limit of {} MiB",
                    MAX_RESPONSE_BYTES >> 20
                )
            }
            Self::LimitedFor(wait) => {
                write!(
                    f,
                    "is rate limited (429) for another {} s, which is too long to wait",
                    wait.as_secs()
                )
            }
            Self::ShortList {
                found,
                total: Some(total),
            } => {
                write!(f, "gave only {found} of {total} entries, in several tries")
            }
            Self::ShortList { total: None, .. } => {
                write!(f, "gave different entries in each of several tries")
            }
            Self::Interrupted => write!(f, "was not sent: interrupted"),
        }
    }
}

impl ApiError {
    pub(super) fn new(request: &Request, host: &str, cause: Cause) -> Self {
        Self {
            purpose: request.purpose.as_str().into(),
            call: format!("{} {}", request.method, request.path()).into(),
            host: host.into(),
            permission: request.permission,
            is_write: request.method != Method::GET && request.route != super::request::EVENTS,
            cause,
        }
    }

    /// Returns the HTTP status, if the call failed with one.
    pub fn status(&self) -> Option<u16> {
        match &self.cause {
            Cause::Status { status, .. } => Some(status.as_u16()),
            _ => None,
        }
    }

    /// True if Datadog answered 401 or 403.
    pub fn is_denied(&self) -> bool {
        matches!(self.status(), Some(401 | 403))
    }

    /// True if Datadog answered 404.
    pub fn is_missing(&self) -> bool {
        self.status() == Some(404)
    }

    /// Describes the call's method, path and failure, without the call's purpose.
    pub fn detail(&self) -> String {
        format!("{} {}", self.call, self.cause)
    }

    /// Describes the failure without any text from the server or network, which could contain a name or an address.
    pub fn anonymous(&self) -> String {
        match &self.cause {
            Cause::Status { status, .. } => format!("answered {status}"),
            Cause::Unreachable(why) if why.contains("certificate") => {
                "showed a certificate that is not trusted".to_owned()
            }
            Cause::Unreachable(_) => "could not be reached".to_owned(),
            Cause::Broken(_) => "lost its connection".to_owned(),
            Cause::Unreadable(_) => "gave an unreadable answer".to_owned(),
            Cause::TimedOut(_)
            | Cause::TooLarge
            | Cause::LimitedFor(_)
            | Cause::ShortList { .. }
            | Cause::Interrupted => self.cause.to_string(),
        }
    }

    /// Returns [`Self::help`] with the host name removed.
    pub fn anonymous_help(&self) -> String {
        self.help().replace(&*self.host, "the address in use")
    }

    /// Returns advice on what the user should check.
    pub fn help(&self) -> String {
        let (host, permission) = (&self.host, self.permission);
        match (&self.cause, self.status()) {
            (_, Some(401 | 403)) => format!(
                "Datadog answers this for a bad key, the wrong site and a missing permission alike: check the keys, \
                 that {host} is your org's site (--site, DD_SITE), and that the key has {permission}"
            ),
            (_, Some(300..=399)) => {
                "redirects are not followed, since they could take the keys elsewhere: check --site or --api-url"
                    .to_owned()
            }
            (_, Some(404)) if !self.is_write => {
                format!("check that {host} is Datadog's API and that nothing was deleted meanwhile")
            }
            (Cause::LimitedFor(_), _) | (_, Some(429)) => "the org's rate limit is used up: run again later".to_owned(),
            (_, Some(400..=499)) => {
                "plan again, in case the org changed meanwhile, and check it in Datadog".to_owned()
            }
            (_, Some(_)) => "Datadog, or a proxy on the way, is failing: run again in a while".to_owned(),
            (Cause::Unreachable(why), _) if why.contains("certificate") => {
    "if a proxy or your company signs its own certificates, set SSL_CERT_FILE to a PEM file with that CA".to_owned()
}
(Cause::TimedOut(_), _) => {
                format!("check the network and any proxy on the way to {host}, or raise --timeout")
            }
            (Cause::ShortList { .. }, _) => {
                "ddroles never plans from an incomplete list: run again when the org is quieter".to_owned()
            }
            (Cause::Interrupted, _) => "run again".to_owned(),
            _ => format!("check the network and any proxy (HTTPS_PROXY), and that {host} is Datadog's API"),
        }
    }
}

impl From<ApiError> for Diagnostic {
    fn from(error: ApiError) -> Self {
        Self::new(
            format!("could not {}: {}", error.purpose, error.detail()),
            error.help(),
        )
    }
}

/// Extracts a short, redacted message from an error body, which may be JSON, HTML or plain text.
pub(super) fn error_message(body: &[u8], redact: impl Fn(&str) -> String) -> String {
    fn one(error: &Value) -> String {
        let parts: Vec<&str> = ["title", "detail", "message", "error"]
            .iter()
            .filter_map(|key| error[key].as_str())
            .collect();
        match error {
            Value::String(text) => text.clone(),
            Value::Array(errors) => errors.iter().map(one).collect::<Vec<_>>().join("; "),
            _ if !error["errors"].is_null() => one(&error["errors"]),
            _ if parts.is_empty() => error.to_string(),
            _ => parts.join(": "),
        }
    }
    let text = String::from_utf8_lossy(&body[..body.len().min(1 << 16)]);
    let words = match serde_json::from_str(&text) {
        Ok(error) => one(&error),
        Err(_) if text.trim_start().starts_with('<') => {
            let title = text
                .split_once("<title>")
                .and_then(|(_, rest)| rest.split_once('<'));
            format!(
                "an HTML page, perhaps from a proxy{}",
                title.map_or(String::new(), |(title, _)| format!(" ({})", title.trim()))
            )
        }
        Err(_) => text.into_owned(),
    };
    shorten(redact(&words).trim(), 300).into_owned()
}

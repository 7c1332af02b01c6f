//! Renders the results of `access`, `review` and `why` in each format.

pub mod csv;
pub mod html;
pub mod json;
pub mod text;
pub mod why;

use jiff::Timestamp;

use crate::audit::{Audit, FileOrigin, GivenBy};
use crate::model::Key;
use crate::report::summary::expiry_and_reason;
use crate::text::{Phrase, day, name, phrase, some_of};

/// Describes a key, such as `key "ci" (unscoped; last used 2026-03-01)`.
fn describe_key(key: &Key) -> String {
    let scopes = match &key.scopes {
        None => "unscoped".to_owned(),
        Some(scopes) if scopes.is_empty() => "an empty list of scopes".to_owned(),
        Some(scopes) => format!("scoped to {}", some_of(scopes, 5)),
    };
    let last_use = key.last_used.map_or("no use on record".to_owned(), |used| {
        format!("last used {}", day(used))
    });
    let expiry = key
        .expires
        .map(|expires| format!(", expires {}", day(expires)));
    format!(
        "{} \"{}\" ({scopes}; {last_use}{})",
        key.kind.noun(),
        key.name,
        expiry.unwrap_or_default()
    )
}

/// Describes an origin, such as "roles.yaml:12, through group:sre, until 2027-01-31 (the migration)".
fn describe_origin(origin: &FileOrigin<'_>, audit: &Audit<'_>) -> Phrase {
    let Some(line) = origin.file_and_line() else {
        return "no file gives it".into();
    };
    let line = match origin.given_by {
        GivenBy::Files | GivenBy::ExpiredLine => name(line),
        other => phrase!("{} {}", other.words(), name(line)),
    };
    let group = origin
        .group
        .map(|group| phrase!("through {}", name(format!("group:{group}"))));
    Phrase::join(
        [
            line,
            group.unwrap_or_default(),
            expiry_and_reason(origin.until, origin.reason, audit.now()),
        ],
        ", ",
    )
}

/// Formats a time as RFC 3339, in whole seconds.
fn stamp(time: Timestamp) -> String {
    format!("{time:.0}")
}

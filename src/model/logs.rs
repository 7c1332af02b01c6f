//! Restriction queries, and the logs that they let through as permissions.

use serde::{Deserialize, Serialize};

use super::{PermissionIx, PermissionSet};
use crate::text::{Phrase, name, phrase};

/// The permission that a restriction query narrows.
pub const READ_LOGS: &str = "logs_read_data";

/// The query, unless it lets every log through.
pub fn narrowing(query: Option<&str>) -> Option<&str> {
    query.filter(|&query| query != "*")
}

/// Limits what its roles may read. A role has at most one.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Query {
    pub id: String,
    pub text: String,
    pub role_ids: Vec<String>,
}

/// Parts of one permission, each of which counts as a permission of its own. The whole contains them all.
#[derive(Debug, Clone, Default)]
pub struct LogScopes {
    /// Where the whole stands, after the org's own permissions. The parts follow it.
    first: usize,
    /// The whole's name and then each part's. Empty where queries were not read.
    names: Vec<String>,
    texts: Vec<String>,
}

impl LogScopes {
    /// One part for each query text, in an org that has `taken` permissions.
    pub fn new(taken: usize, texts: Vec<String>) -> Self {
        let parts = texts.iter().map(|text| format!("logs matching {text}"));
        Self {
            first: taken,
            names: std::iter::once("all logs".to_owned())
                .chain(parts)
                .collect(),
            texts,
        }
    }

    /// The whole and every part.
    pub fn every_scope(&self) -> PermissionSet {
        (self.first..self.first + self.names.len())
            .map(PermissionIx::from)
            .collect()
    }

    /// What a reader with this query, or with none, may read.
    pub fn of(&self, query: Option<&str>) -> PermissionSet {
        let Some(query) = narrowing(query) else {
            return self.every_scope();
        };
        self.texts
            .iter()
            .position(|text| text == query)
            .map(|part| PermissionIx::from(self.first + 1 + part))
            .into_iter()
            .collect()
    }

    /// The name of the whole or of a part.
    pub fn name(&self, permission: PermissionIx) -> Option<&str> {
        self.names
            .get(usize::from(permission).checked_sub(self.first)?)
            .map(String::as_str)
    }

    /// What someone who holds `set` reads.
    pub fn log_access(&self, set: &PermissionSet) -> LogAccess<'_> {
        if !self.names.is_empty() && set.contains(self.first.into()) {
            return LogAccess::All;
        }
        let granted = self
            .texts
            .iter()
            .enumerate()
            .filter(|(part, _)| set.contains((self.first + 1 + part).into()));
        LogAccess::Matching(granted.map(|(_, text)| text.as_str()).collect())
    }

    /// Whether any role is restricted, before or after.
    pub fn has_queries(&self) -> bool {
        !self.texts.is_empty()
    }

    /// The whole, as a set.
    pub fn all_logs(&self) -> PermissionSet {
        self.every_scope().iter().take(1).collect()
    }
}

/// Which logs someone reads.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LogAccess<'a> {
    All,
    Matching(Vec<&'a str>),
}

impl LogAccess<'_> {
    /// Whether it is some logs, and neither all nor none.
    pub fn is_restricted(&self) -> bool {
        matches!(self, Self::Matching(parts) if !parts.is_empty())
    }

    /// "all logs", "no logs", or the queries.
    pub fn brief(&self) -> String {
        match self {
            Self::All => "all logs".to_owned(),
            Self::Matching(parts) if parts.is_empty() => "no logs".to_owned(),
            Self::Matching(parts) => parts.join(" or "),
        }
    }

    /// Completes "reads ...".
    pub fn phrase(&self) -> Phrase {
        match self {
            Self::All => "all logs".into(),
            Self::Matching(parts) if parts.is_empty() => "no logs".into(),
            Self::Matching(parts) => phrase!(
                "logs matching {}",
                Phrase::join(parts.iter().map(name), " or ")
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unrestricted_reading_contains_every_query_and_queries_add_up() {
        let log_scopes = LogScopes::new(7, vec!["a".into(), "b".into()]);
        assert!(log_scopes.of(Some("a")).is_subset(&log_scopes.of(None)));
        assert_eq!(
            log_scopes
                .log_access(&(&log_scopes.of(Some("a")) | &log_scopes.of(Some("b"))))
                .phrase()
                .to_string(),
            "logs matching a or b"
        );
        assert_eq!(
            log_scopes.log_access(&(&log_scopes.of(Some("a")) | &log_scopes.of(None))),
            LogAccess::All
        );
    }
}

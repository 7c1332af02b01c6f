//! Log restriction queries, and log scopes, which treat the logs that a query lets through as a permission.

use serde::{Deserialize, Serialize};

use super::{PermissionIx, PermissionSet};
use crate::text::{Phrase, name, phrase};

/// The permission that a restriction query narrows.
pub const READ_LOGS: &str = "logs_read_data";

/// Returns the query, or `None` if it lets every log through.
pub fn restricting_query(query: Option<&str>) -> Option<&str> {
    query.filter(|&query| query != "*")
}

/// A restriction query, which limits the logs that its roles may read. A role has at most one.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Query {
    pub id: String,
    pub text: String,
    pub role_ids: Vec<String>,
}

/// The log scopes of an org: one for each query text, and one for all logs. Each has its own `PermissionIx`.
///
/// Unrestricted access is represented as the set of every scope, so it is a superset of any restricted access.
#[derive(Debug, Clone, Default)]
pub struct LogScopes {
    /// The index of the "all logs" scope. It comes after the org's own permissions, and before the other scopes.
    first: usize,
    /// The name of each scope, starting with "all logs". Empty if queries were not fetched.
    names: Vec<String>,
    texts: Vec<String>,
}

impl LogScopes {
    /// Creates one scope for each query text. `taken` is the number of permissions that the org has.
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

    /// Returns the "all logs" scope together with the scope of every query.
    pub fn every_scope(&self) -> PermissionSet {
        (self.first..self.first + self.names.len())
            .map(PermissionIx::from)
            .collect()
    }

    /// Returns the scopes of a role that reads logs and has this query. `None` means that the role has no query.
    pub fn of(&self, query: Option<&str>) -> PermissionSet {
        let Some(query) = restricting_query(query) else {
            return self.every_scope();
        };
        self.texts
            .iter()
            .position(|text| text == query)
            .map(|part| PermissionIx::from(self.first + 1 + part))
            .into_iter()
            .collect()
    }

    /// Returns the name of a scope, or `None` if `permission` is not a log scope.
    pub fn name(&self, permission: PermissionIx) -> Option<&str> {
        self.names
            .get(usize::from(permission).checked_sub(self.first)?)
            .map(String::as_str)
    }

    /// Returns which logs someone with the permissions in `set` can read.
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

    /// True if any role has a restriction query, before or after the plan.
    pub fn has_queries(&self) -> bool {
        !self.texts.is_empty()
    }

    /// Returns a set that contains only the "all logs" scope.
    pub fn all_logs(&self) -> PermissionSet {
        self.every_scope().iter().take(1).collect()
    }
}

/// Which logs someone can read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LogAccess<'a> {
    All,
    Matching(Vec<&'a str>),
}

impl LogAccess<'_> {
    /// True if some logs can be read, but not all.
    pub fn is_restricted(&self) -> bool {
        matches!(self, Self::Matching(parts) if !parts.is_empty())
    }

    /// Returns "all logs", "no logs", or the queries joined by "or".
    pub fn brief(&self) -> String {
        match self {
            Self::All => "all logs".to_owned(),
            Self::Matching(parts) if parts.is_empty() => "no logs".to_owned(),
            Self::Matching(parts) => parts.join(" or "),
        }
    }

    /// Returns the words that follow "reads" in a report, such as "logs matching team:a".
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

//! Which part of the files a run acts on.

use jiff::Timestamp;

use crate::config::RoleEntry;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::LiveOrg;
use crate::text::Patterns;

/// Which part of the files a run acts on, and when.
#[derive(Debug, Clone)]
pub struct Scope {
    /// `--role`: every other role counts as unlisted and is not pruned.
    pub roles: Vec<String>,
    /// Otherwise a pattern that matches no role is an error.
    pub may_select_nothing: bool,
    pub only_expired: bool,
    pub invites_pending: bool,
    pub now: Timestamp,
}

impl Scope {
    /// All that the files say, at one moment.
    pub fn everything(now: Timestamp) -> Self {
        Self {
            roles: Vec::new(),
            may_select_nothing: false,
            only_expired: false,
            invites_pending: false,
            now,
        }
    }

    /// Whether the run is about more than some roles. `--role` leaves accounts and teams alone.
    pub fn is_unfiltered(&self) -> bool {
        self.roles.is_empty()
    }

    /// What `--role` selects.
    pub fn selection(&self) -> Patterns {
        Patterns::new(self.roles.iter().map(String::as_str))
    }
}

/// A `--role` that selects nothing must not pass for "no changes".
pub fn check_role_flags<'a>(
    patterns: &[String],
    org: &'a LiveOrg,
    listed: &'a [RoleEntry],
    diagnostics: &mut Diagnostics,
) {
    let names = org
        .roles
        .iter()
        .map(|role| role.name.as_str())
        .chain(listed.iter().map(|entry| entry.name.value.as_str()));
    for pattern in patterns {
        let matcher = Patterns::new([pattern.as_str()]);
        if !names.clone().any(|name| matcher.matches(name)) {
            let diagnostic = Diagnostic::new(
                format!("--role \"{pattern}\" matches no role"),
                "give a role's name; `*` is the only wildcard",
            );
            diagnostics.error(diagnostic.suggest(pattern, names.clone()));
        }
    }
}

//! The scope of a run, and the check of `--role`.

use jiff::Timestamp;

use crate::config::RoleEntry;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::LiveOrg;
use crate::text::Patterns;

/// Which part of the files a run acts on, and at what time.
#[derive(Debug, Clone)]
pub struct Scope {
    /// The patterns given to `--role`. If there are any, every other role is neither managed nor pruned.
    pub roles: Vec<String>,
    /// If false, a pattern in `roles` that matches no role is an error.
    pub may_select_nothing: bool,
    pub only_expired: bool,
    pub invites_pending: bool,
    pub now: Timestamp,
}

impl Scope {
    /// Returns the scope that covers all of the files at the time `now`.
    pub fn everything(now: Timestamp) -> Self {
        Self {
            roles: Vec::new(),
            may_select_nothing: false,
            only_expired: false,
            invites_pending: false,
            now,
        }
    }

    /// True if no `--role` was given. With `--role`, a run does not change accounts or teams.
    pub fn is_unfiltered(&self) -> bool {
        self.roles.is_empty()
    }

    /// Returns the patterns given to `--role`.
    pub fn selection(&self) -> Patterns {
        Patterns::new(self.roles.iter().map(String::as_str))
    }
}

/// Reports each `--role` pattern that matches no role, since the run would otherwise just say "no changes".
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

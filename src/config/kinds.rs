//! Parses the values of `prune` and `watch`.

use super::fields::Field;
use crate::diagnostic::Diagnostics;
use crate::model::Kind;
use crate::text::fold;

/// The values that `prune` accepts.
pub const PRUNABLE: [&str; 3] = ["roles", "users", "teams"];
/// The values that `watch` accepts.
pub const WATCHABLE: [&str; 4] = ["roles", "users", "teams", "policy"];

/// Which kinds of unlisted thing a setting covers.
#[derive(Debug, Clone, Copy, Default)]
pub struct Kinds {
    pub roles: bool,
    pub users: bool,
    pub teams: bool,
    pub policy: bool,
}

/// Parses a list of values from `offered`. `true` means `[roles]`, and `false` means `[]`.
pub fn kinds(field: Field<'_>, offered: &[&'static str], diagnostics: &mut Diagnostics) -> Kinds {
    if let Some(roles) = field.value.text().and_then(|text| fold(text).parse().ok()) {
        return Kinds {
            roles,
            ..Kinds::default()
        };
    }
    let expected = format!("`true`, `false`, or a list of {}", offered.join(", "));
    let named = field.list(diagnostics, |item, diagnostics| {
        item.parsed(&expected, diagnostics, |text| {
            offered.iter().copied().find(|&kind| kind == fold(text))
        })
    });
    Kinds {
        roles: named.contains(&"roles"),
        users: named.contains(&"users"),
        teams: named.contains(&"teams"),
        policy: named.contains(&"policy"),
    }
}

impl Kinds {
    pub fn has(self, kind: Kind) -> bool {
        match kind {
            Kind::Role => self.roles,
            Kind::User => self.users,
            Kind::Team => self.teams,
        }
    }

    pub fn is_any(self) -> bool {
        self.roles || self.users || self.teams || self.policy
    }
}

//! Finds what an apply leaves as it is, although the files or a reader may expect otherwise.

mod obsolete;
mod obstacles;
mod unlisted;
mod unmet;
mod watched;

use crate::diff::Changes;
use crate::model::Kind;
use unlisted::unchecked_roles;

pub use obsolete::{ObsoleteEntry, obsolete};
pub use obstacles::{Obstacle, Obstacles, obstacle};
pub use unlisted::{Unlisted, unlisted};
pub use unmet::{Unmet, Wants, unmet};
pub use watched::{Watched, watched};

/// The differences that an apply leaves as they are, and the parts of the org that the run does not check.
pub struct Unaddressed {
    /// The unmet lines. People who should have lost access come first.
    pub unmet: Vec<Unmet>,
    /// The roles, people and teams that no file lists, the most urgent first.
    pub unlisted: Vec<Unlisted>,
    /// The kinds that were searched for unlisted things.
    pub kinds: Vec<Kind>,
    /// The number of live roles that the run does not manage.
    pub unlisted_roles: usize,
    /// The privileged roles that have no exact or watched list of members.
    pub unchecked_roles: Vec<String>,
    /// The SAML attributes that give what a rule forbids to some people, each with the rule.
    pub unchecked_mappings: Vec<(String, String)>,
    /// How the roles and teams with `membership: watch` differ from their lists.
    pub watched: Vec<Watched>,
    pub obsolete: Vec<ObsoleteEntry>,
}

pub fn unaddressed(
    Changes {
        desired, access, ..
    }: &Changes<'_>,
) -> Unaddressed {
    let (config, is_unfiltered) = (desired.config, desired.scope.is_unfiltered());
    let kinds = [
        (Kind::Role, true),
        (Kind::User, is_unfiltered && config.covers_users()),
        (Kind::Team, is_unfiltered && config.covers_teams()),
    ];
    Unaddressed {
        unmet: unmet(desired),
        unlisted: unlisted(desired),
        kinds: kinds
            .into_iter()
            .filter_map(|(kind, is_read)| is_read.then_some(kind))
            .collect(),
        unlisted_roles: desired
            .roles
            .values()
            .filter(|role| role.entry.is_none() && role.management.remains())
            .count(),
        unchecked_roles: unchecked_roles(desired),
        unchecked_mappings: super::people_rules::unchecked_mappings(desired, access),
        watched: watched(desired),
        obsolete: obsolete(desired),
    }
}

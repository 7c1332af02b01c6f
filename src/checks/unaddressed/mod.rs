//! Finds what an apply leaves as it is, although the files or a reader may expect otherwise.

mod obsolete;
mod obstacles;
mod unlisted;
mod unmet;
mod watched;

use crate::model::Kind;
use crate::resolve::DesiredState;
use crate::text::{Phrase, phrase};
use unlisted::unchecked_roles;

pub use obsolete::{ObsoleteEntry, obsolete};
pub use obstacles::Obstacle;
pub use unlisted::{Unlisted, unlisted};
pub use unmet::{Unmet, Wants, unmet};
pub use watched::{Watched, watched};

/// What a plan knowingly leaves, and what it does not look at.
pub struct Unaddressed {
    /// What the files ask for in vain, those who should be out first.
    pub unmet: Vec<Unmet>,
    /// What no file lists, the most pressing first.
    pub unlisted: Vec<Unlisted>,
    /// The kinds for which that was looked at.
    pub kinds: Vec<Kind>,
    /// How many live roles the run does not follow.
    pub unlisted_roles: usize,
    /// The privileged roles whose holders no file covers.
    pub unchecked_roles: Vec<String>,
    /// How the roles and teams with `membership: watch` differ from their lists.
    pub watched: Vec<Watched>,
    /// Whom or what each line names that no longer does anything.
    pub obsolete: Vec<Phrase>,
}

pub fn unaddressed(desired: &DesiredState<'_>) -> Unaddressed {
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
        watched: watched(desired),
        obsolete: obsolete(desired)
            .into_iter()
            .map(|obsolete| phrase!("{} ({})", obsolete.subject, obsolete.why))
            .collect(),
    }
}

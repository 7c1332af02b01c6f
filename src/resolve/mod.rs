//! Description + live org -> wanted org. Pure.

mod catalogue;
mod expiry;
mod holders;
mod logs;
mod members;
mod org;
mod people;
mod policy;
mod protections;
pub mod roles;
mod roster;
pub mod saml;
pub mod teams;
pub mod users;

use jiff::Timestamp;

pub use catalogue::Catalogue;
pub use holders::{AccountFate, Holders};
pub use members::EXPIRY_NOTICE;
pub use org::wrong_org;
pub use people::{Found, People};
pub use policy::Rules;
pub use roster::Roster;

use crate::config::Description;
use crate::model::Org;
use crate::problem::{Problem, Problems};
use roles::{Matches, WantedRoles};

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

/// The org as it should be, with the reasons that a plan shows.
pub struct Wanted<'a> {
    pub org: &'a Org,
    pub description: &'a Description,
    pub holders: Holders<'a>,
    pub roles: WantedRoles<'a>,
    pub teams: teams::WantedTeams<'a>,
    pub users: users::WantedUsers<'a>,
    pub rules: Rules,
    /// The logs that each query lets through, as permissions.
    pub log_parts: crate::model::LogParts,
    pub scope: Scope,
    /// The credentials belong to another org, so nothing was compared.
    pub wrong_org: Option<Problem>,
    /// About the files, in the order of their lines.
    pub warnings: Vec<Problem>,
}

/// Why something is deleted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Deletion {
    Asked,
    Pruned,
}

impl Deletion {
    /// Completes "delete, because ...".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Asked => "the files say `delete: true`",
            Self::Pruned => "no file lists it and prune is on",
        }
    }
}

/// Works out the wanted org. `problems` holds what reading the files found, and comes back if there is any error.
pub fn resolve<'a>(
    description: &'a Description,
    people: &'a People<'a>,
    scope: &Scope,
    mut problems: Problems,
) -> Result<Wanted<'a>, Problems> {
    let mut wanted = Wanted {
        org: people.org,
        description,
        holders: Holders::new(people),
        roles: WantedRoles::unchanged(people.org),
        rules: Rules::default(),
        log_parts: Default::default(),
        teams: teams::WantedTeams::default(),
        users: users::WantedUsers::default(),
        scope: scope.clone(),
        // First, since against another org every later message would mislead.
        wrong_org: org::wrong_org(description, people.org),
        warnings: Vec::new(),
    };
    if wanted.wrong_org.is_none() {
        follow_files(&mut wanted, scope, &mut problems);
    }
    if problems.has_errors() {
        return Err(problems);
    }
    wanted.warnings = problems.warnings;
    wanted.warnings.sort_by_key(|warning| warning.at);
    Ok(wanted)
}

fn follow_files(wanted: &mut Wanted<'_>, scope: &Scope, problems: &mut Problems) {
    let (org, description) = (wanted.org, wanted.description);
    let catalogue = Catalogue::new(org, description);
    let matches = Matches::new(&description.roles, org);
    wanted.users = users::resolve(description, &mut wanted.holders, scope, problems);
    users::keep_ignored_roles_away(description, &mut wanted.holders, &wanted.users, problems);
    let mut members = members::Resolver::new(description, &mut wanted.holders, scope.now);
    wanted.roles = roles::resolve(
        description,
        &catalogue,
        &matches,
        &mut members,
        scope,
        problems,
    );
    wanted.teams = teams::resolve(description, org, &mut members, scope, problems);
    if scope.only_expired {
        wanted
            .roles
            .keep_only_expiries(org, &wanted.holders, problems);
        expiry::check_left_alone(wanted, problems);
    }
    saml::resolve(wanted, problems);
    logs::resolve(wanted, &catalogue, problems);
    // Expiry judges no policy and no permission, so that neither can hold up a removal.
    if !scope.only_expired {
        wanted.rules = policy::resolve(description, &catalogue, &matches, &wanted.roles, problems);
        protections::check_permissions(wanted, &catalogue, problems);
    }
    protections::check(wanted, problems);
}

/// The accounts that the files disable or enable, whose other teams have to be found.
pub fn accounts_on_the_move(
    description: &Description,
    people: &People<'_>,
    scope: &Scope,
) -> Vec<crate::model::AccountIx> {
    let mut holders = Holders::new(people);
    users::resolve(description, &mut holders, scope, &mut Problems::default());
    holders.fates.into_keys().collect()
}

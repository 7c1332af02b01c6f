//! Description + live org -> wanted org. Pure.

mod catalogue;
mod claims;
mod enrolled;
mod holders;
mod lifecycle;
mod logs;
mod members;
mod name_index;
mod org;
mod pairing;
mod people;
mod policy;
pub mod roles;
mod roster;
mod routes;
mod saml;
mod scope;
pub mod teams;
mod users;
mod wanted;

use std::collections::BTreeSet;

use crate::config::Description;
use crate::model::{AccountIx, Kind, LogParts, Table};
use crate::problem::{Findings, Problems};
use lifecycle::Lifecycle;
use roles::WantedRole;
use users::WantedUsers;

pub use catalogue::Catalogue;
pub use claims::{Claim, Subject};
pub use enrolled::meant_on_a_user;
pub use holders::{AccountFate, Holders, NewAccount};
pub use lifecycle::{Deletion, Standing};
pub use org::wrong_org;
pub use pairing::Pairing;
pub use people::{Found, People};
pub use policy::Rules;
pub use roster::Roster;
pub use routes::{Route, expand, walk};
pub use scope::{Scope, check_role_flags};
pub use users::how_to_enable;
pub use wanted::{Wanted, WantedPlace};

/// Works out the wanted org. An entry with an error is passed over, and the error added to `problems`.
pub fn resolve<'a>(
    description: &'a Description,
    people: &'a People<'a>,
    scope: &Scope,
    problems: &mut Problems,
) -> Wanted<'a> {
    let org = people.org;
    let mut wanted = Wanted {
        org,
        description,
        holders: Holders::new(people, description),
        roles: Table::of_live(
            org.roles
                .keys()
                .map(|role| WantedRole::as_live(org, role, Standing::default())),
        ),
        teams: Table::of_live([]),
        users: WantedUsers::default(),
        already_deleted: Vec::new(),
        rules: Rules::default(),
        log_parts: LogParts::default(),
        scope: scope.clone(),
        wrong_org: wrong_org(description, org),
        findings: Findings::default(),
    };
    // Against another org, every further message would mislead.
    if wanted.wrong_org.is_none() {
        follow_files(&mut wanted, scope, problems);
    }
    wanted
}

fn follow_files(wanted: &mut Wanted<'_>, scope: &Scope, problems: &mut Problems) {
    let (org, description) = (wanted.org, wanted.description);
    if !scope.may_select_nothing {
        check_role_flags(&scope.roles, org, &description.roles, problems);
    }
    wanted.users = users::resolve(description, &mut wanted.holders, scope, problems);
    let mut members = members::Resolver::new(description, &mut wanted.holders, scope.now);

    let catalogue = Catalogue::new(org, description);
    let pairing = roles::pair(description, org);
    let lifecycle = Lifecycle::new(&pairing, description, scope, problems);
    wanted.roles = roles::resolve(
        description,
        &catalogue,
        &pairing,
        &lifecycle.table,
        &mut members,
        scope,
        problems,
    );
    wanted.already_deleted = lifecycle.already_deleted;

    if description.covers_teams() && scope.is_whole_org() && org.teams.is_some() {
        let pairing = Pairing::of_teams(description, &org.teams().raw);
        let lifecycle = Lifecycle::new(&pairing, description, scope, problems);
        wanted.teams = teams::resolve(description, &lifecycle.table, &mut members, scope, problems);
        wanted.already_deleted.extend(lifecycle.already_deleted);
    }

    enrolled::check(wanted, problems);
    saml::resolve(wanted, problems);
    logs::resolve(wanted, &catalogue, problems);
    // Expiry judges no policy, so that it cannot hold up a removal.
    if !scope.only_expired {
        wanted.rules = policy::resolve(description, &catalogue, &wanted.roles, problems);
    }
}

/// The accounts that the files disable or enable, or give `teams`, whose other teams have to be found.
pub fn accounts_on_the_move(
    description: &Description,
    people: &People<'_>,
    scope: &Scope,
) -> Vec<AccountIx> {
    let mut holders = Holders::new(people, description);
    users::resolve(description, &mut holders, scope, &mut Problems::default());
    let with_teams = holders
        .exact
        .iter()
        .filter(|(kind, _)| *kind == Kind::Team)
        .filter_map(|(_, holder)| holder.account());
    let accounts: BTreeSet<AccountIx> = holders.fates.keys().copied().chain(with_teams).collect();
    accounts.into_iter().collect()
}

//! The resolve stage: computes the desired state from the config and the live org. It does no I/O.

mod accounts;
mod catalogue;
mod desired;
mod lifecycle;
mod logs;
mod membership;
mod name_index;
mod org;
mod outcome;
mod pairing;
mod people_rules;
mod permission_outcome;
mod policy;
pub mod roles;
mod saml;
mod scope;
pub mod teams;
mod timeline;

use std::collections::BTreeSet;

use crate::config::Config;
use crate::diagnostic::Diagnostics;
use crate::model::{AccountIx, Kind, LogScopes, Table};
use accounts::users;
use accounts::users::DesiredUsers;
use lifecycle::Lifecycle;
use membership::{assignments, lists};
use roles::DesiredRole;

pub use accounts::guesses::{Guesses, how_to_distinguish};
pub use accounts::index::{AccountIndex, AccountMatch};
pub use accounts::principals::{DesiredStatus, NewAccount, Principals};
pub use accounts::specs::{Subject, UserSpec};
pub use accounts::users::how_to_enable;
pub use catalogue::Catalogue;
pub use desired::{DesiredRoleOrTeam, DesiredState};
pub use lifecycle::{Deletion, ManagementStatus};
pub use membership::assignments::{UnknownAssignment, meant_by_assignment};
pub use membership::desired::DesiredMembers;
pub use membership::paths::{MemberPath, expand, walk};
pub use org::wrong_org;
pub use outcome::{Identified, Outcome, Stop};
pub use pairing::Pairing;
pub use people_rules::{PeopleRule, resolve as resolve_people_rules};
pub use permission_outcome::PermissionOutcome;
pub use policy::Rules;
pub use scope::{Scope, check_role_flags};
pub use timeline::{Access, Timeline, end_of, periods, timeline};

/// Computes the desired state. An entry with an error is skipped, and the error is added to `diagnostics`.
pub fn resolve<'a>(
    config: &'a Config,
    account_index: &'a AccountIndex<'a>,
    scope: &Scope,
    diagnostics: &mut Diagnostics,
) -> DesiredState<'a> {
    let org = account_index.org;
    let mut desired = DesiredState {
        org,
        config,
        principals: Principals::new(account_index, config),
        roles: Table::of_live(
            org.roles
                .keys()
                .map(|role| DesiredRole::as_live(org, role, ManagementStatus::default())),
        ),
        teams: Table::of_live([]),
        users: DesiredUsers::default(),
        already_deleted: Vec::new(),
        unknown_assignments: Vec::new(),
        rules: Rules::default(),
        log_scopes: LogScopes::default(),
        scope: scope.clone(),
        wrong_org: wrong_org(config, org),
    };
    // Against another org, every other message would mislead.
    if desired.wrong_org.is_none() {
        resolve_config(&mut desired, scope, diagnostics);
    }
    desired
}

fn resolve_config(desired: &mut DesiredState<'_>, scope: &Scope, diagnostics: &mut Diagnostics) {
    let (org, config) = (desired.org, desired.config);
    if !scope.may_select_nothing {
        check_role_flags(&scope.roles, org, &config.roles, diagnostics);
    }
    desired.users = users::resolve(config, &mut desired.principals, scope, diagnostics);
    let mut members = lists::Resolver::new(config, &mut desired.principals, scope.now);

    let catalogue = Catalogue::new(org, config);
    let pairing = roles::pair(config, org);
    let lifecycle = Lifecycle::new(&pairing, config, scope, diagnostics);
    assignments::suspend_lists(&lifecycle.table, members.principals_mut(), scope);
    desired.roles = roles::resolve(
        config,
        &catalogue,
        &pairing,
        &lifecycle.table,
        &mut members,
        scope,
        diagnostics,
    );
    desired.already_deleted = lifecycle.already_deleted;

    if config.covers_teams() && scope.is_unfiltered() && org.teams.is_some() {
        let pairing = Pairing::of_teams(config, &org.teams().raw);
        let lifecycle = Lifecycle::new(&pairing, config, scope, diagnostics);
        assignments::suspend_lists(&lifecycle.table, members.principals_mut(), scope);
        desired.teams = teams::resolve(config, &lifecycle.table, &mut members, scope, diagnostics);
        desired.already_deleted.extend(lifecycle.already_deleted);
    }

    if scope.only_expired {
        membership::expired::keep_only_expiries(desired);
    }
    assignments::check(desired, diagnostics);
    saml::resolve(desired, diagnostics);
    logs::resolve(desired, &catalogue, diagnostics);
    // A run that only removes expired access skips the policy, so that the policy cannot prevent a removal.
    if !scope.only_expired {
        desired.rules = policy::resolve(config, &catalogue, &desired.roles, diagnostics);
        desired.rules.people =
            people_rules::resolve(&config.policy.people, desired, desired, diagnostics);
    }
}

/// Returns the accounts that the files disable, enable or give `teams`. The fetch stage must find their other teams.
pub fn accounts_that_may_leave_teams(
    config: &Config,
    account_index: &AccountIndex<'_>,
    scope: &Scope,
) -> Vec<AccountIx> {
    let mut principals = Principals::new(account_index, config);
    users::resolve(config, &mut principals, scope, &mut Diagnostics::default());
    let with_teams = principals
        .exact
        .iter()
        .filter(|(kind, _)| *kind == Kind::Team)
        .filter_map(|(_, principal)| principal.account());
    let accounts: BTreeSet<AccountIx> = principals
        .desired_statuses
        .keys()
        .copied()
        .chain(with_teams)
        .collect();
    accounts.into_iter().collect()
}

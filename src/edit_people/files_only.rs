//! Lets the commands run without credentials, by assuming an org in which the files have been applied.

use std::collections::BTreeMap;

use super::request::{Action, Request, Target};
use crate::config;
use crate::config::{Config, Policy, Sources, Who, parse_who};
use crate::diagnostic::Diagnostics;
use crate::model::{
    Account, BUILT_IN_ROLES, Extras, Inventory, Kind, LiveOrg, Principal, Role, Status, Team,
    TeamMember,
};
use crate::resolve::{AccountIndex, Scope, resolve};
use crate::text::fold;

/// Drops everything that only the real org can resolve.
pub fn keep_only_people(config: &mut Config) {
    (config.org, config.policy) = (None, Policy::default());
    config.ignore.permissions.clear();
    config.permission_sets.clear();
    for role in &mut config.roles {
        (role.permissions, role.clone_from, role.log_restriction) = (None, None, None);
        (role.default_permissions, role.receives_permissions_from) = (None, None);
        role.extends.clear();
        role.except.clear();
    }
}

/// Returns an org with the accounts, roles, teams and memberships that the files name.
///
/// Whoever is to be removed from something is assumed to have it, so that the edit works whether or not they do.
pub fn assumed_org(sources: &Sources, request: &Request, scope: &Scope) -> LiveOrg {
    let mut config = config::load(sources).config;
    keep_only_people(&mut config);
    let empty = LiveOrg::new(without_memberships(&config));
    let index = AccountIndex::new(&empty);
    let desired = resolve(&config, &index, scope, &mut Diagnostics::default());
    let (mut accounts, mut teams) = (empty.accounts.clone(), empty.teams().to_vec());
    for (account, spec) in desired.users.specs() {
        if spec.is_out(scope.now) {
            accounts[account].status = Status::Disabled;
        }
    }
    let removals = request
        .people
        .iter()
        .filter(|_| request.action == Action::Remove);
    let removals = Vec::from_iter(removals.filter_map(|named| {
        Some((
            *index
                .find(&parse_who(&named.written, false).ok()?)
                .accounts()
                .first()?,
            &named.targets,
        ))
    }));
    for list in desired.roles_and_teams() {
        let Some(live) = list.live else { continue };
        let is_this = |target: &Target| matches!(target, Target::RoleOrTeam(kind, name) if *kind == list.kind() && kind.comparable(name) == kind.comparable(list.name));
        let listed = list.members.listed.iter().filter(|(principal, path)| {
            !path.has_expired(scope.now) && desired.principals.may_join(*principal)
        });
        let named = removals
            .iter()
            .filter(|(_, targets)| targets.iter().any(is_this))
            .map(|(account, _)| *account);
        let members = std::collections::BTreeSet::from_iter(
            listed
                .filter_map(|(principal, _)| principal.account())
                .chain(named),
        );
        for account in members {
            match list.reference.team() {
                None => accounts[account].role_ids.push(live.id.to_owned()),
                Some(team) => {
                    let admin = desired.teams[team]
                        .admins
                        .path_of(Principal::Account(account))
                        .is_some_and(|path| !path.has_expired(scope.now));
                    let member = TeamMember {
                        account_id: accounts[account].id.clone(),
                        admin,
                        from_saml: false,
                    };
                    if let Some(team) = team.live() {
                        teams[team].members.get_or_insert_default().push(member);
                    }
                }
            }
        }
    }
    LiveOrg::new(inventory(empty.roles.raw.clone(), accounts.raw, teams.raw))
}

fn inventory(roles: Vec<Role>, accounts: Vec<Account>, teams: Vec<Team>) -> Inventory {
    let extras = Extras {
        teams: Some(teams),
        mappings: Some(Vec::new()),
        team_mappings: Some(Vec::new()),
        ..Extras::default()
    };
    Inventory {
        roles,
        accounts,
        extras,
        ..Inventory::default()
    }
}

fn without_memberships(config: &Config) -> Inventory {
    let mut accounts: BTreeMap<String, Account> = BTreeMap::new();
    for line in config.member_lines().chain(config.exception_lines()) {
        let id = format!("account-{}", accounts.len());
        let account = match &line.who {
            Who::Account(text) => Account {
                id,
                handle: text.clone(),
                email: text.clone(),
                ..Account::default()
            },
            Who::Service(name) => Account {
                handle: id.clone(),
                email: id.clone(),
                id,
                name: name.clone(),
                service: true,
                ..Account::default()
            },
            Who::Group(_) => continue,
        };
        accounts
            .entry(fold(&line.who.to_string()).into_owned())
            .or_insert(account);
    }
    let entries = |kind: Kind| {
        let kept = config
            .entries(kind)
            .into_iter()
            .filter(|entry| !entry.delete);
        kept.map(move |entry| {
            (
                entry.id.map_or_else(
                    || format!("{}-{}", kind.noun(), entry.name.value),
                    |id| id.value.clone(),
                ),
                entry.name.value.clone(),
            )
        })
    };
    let mut roles = Vec::from_iter(entries(Kind::Role).map(|(id, name)| Role {
        id,
        name,
        ..Role::default()
    }));
    for name in BUILT_IN_ROLES {
        if !roles.iter().any(|role| role.name == name) {
            roles.push(Role {
                id: name.to_owned(),
                name: name.to_owned(),
                ..Role::default()
            });
        }
    }
    let teams = entries(Kind::Team).map(|(id, handle)| Team {
        id,
        name: handle.clone(),
        handle,
        members: Some(Vec::new()),
        ..Team::default()
    });
    inventory(roles, accounts.into_values().collect(), teams.collect())
}

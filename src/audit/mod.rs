//! Works out who has which access in an org, for `access`, `review` and `why`. Does no I/O.

mod findings;
mod origins;
mod review;
mod roster;
mod since;
mod topic;
mod why;

use std::collections::{BTreeSet, HashMap};

use jiff::{SignedDuration, Timestamp};
use typed_index_collections::TiVec;

use crate::model::{
    AccountIx, Key, Kind, LiveOrg, LogAccess, PermissionIx, PermissionSet, Privileges, READ_LOGS,
    Ref, RoleIx, RoleOrTeam, Team, TeamIx, restricting_query,
};
use crate::resolve::AccountIndex;
use crate::text::{Patterns, trim};

pub use findings::{Check, IDLE_PRIVILEGED};
pub use origins::{FileOrigin, GivenBy, Origins};
pub use review::{Finding, INACTIVE_DAYS, Review};
pub use since::{History, PrincipalHistory};
pub use topic::Topic;
pub use why::{Answer, Entitlement, PathTrace, Why};

/// Limits an audit to part of the org. A field that is `None` or empty sets no limit.
#[derive(Default)]
pub struct AuditFilter {
    pub accounts: Option<BTreeSet<AccountIx>>,
    pub permissions: Option<PermissionSet>,
    pub roles: Patterns,
    /// Only the members of the teams with these ids.
    pub team_ids: Option<BTreeSet<String>>,
    /// True if the output lists roles but not their permissions.
    pub stops_at_roles: bool,
    /// True if the CSV gets an empty `decision` column.
    pub asks_for_decisions: bool,
    /// Only people whose last login is more than this many days ago, or is not recorded.
    pub inactive_days: Option<u16>,
}

/// A live org with a filter, indexed for questions about access.
pub struct Audit<'a> {
    pub account_index: &'a AccountIndex<'a>,
    pub org: &'a LiveOrg,
    pub filter: AuditFilter,
    /// When the org was fetched.
    pub as_of: Timestamp,
    pub privileges: Privileges,
    /// Finds the line of the files that gives each entitlement. `None` if the files were not loaded.
    pub origins: Option<Origins<'a>>,
    /// How many application keys and tokens belong to no account of the org.
    pub ownerless_keys: usize,
    /// For each role, true if the filter selects it.
    asked: TiVec<RoleIx, bool>,
    /// Each role's restriction query.
    queries: TiVec<RoleIx, Option<&'a str>>,
    read_logs: Option<PermissionIx>,
    /// `teams` and `keys` are both indexed by account id.
    teams: HashMap<&'a str, Vec<TeamMembership<'a>>>,
    keys: HashMap<&'a str, Vec<&'a Key>>,
}

/// An account's membership in a team.
#[derive(Clone, Copy)]
pub struct TeamMembership<'a> {
    pub position: TeamIx,
    pub team: &'a Team,
    pub is_admin: bool,
    pub is_from_saml: bool,
}

/// An account, with only those of its roles that the filter selects.
pub struct Entry {
    pub account: AccountIx,
    pub roles: Vec<RoleIx>,
}

impl<'a> Audit<'a> {
    pub fn new(account_index: &'a AccountIndex<'a>, filter: AuditFilter, as_of: Timestamp) -> Self {
        let org = account_index.org;
        let is_asked = |role: RoleIx| {
            let has_permission = filter
                .permissions
                .as_ref()
                .is_none_or(|asked| !org.grants[role].is_disjoint(asked));
            has_permission && filter.roles.selects(&org.roles[role].name)
        };
        let mut teams: HashMap<&str, Vec<TeamMembership<'_>>> = HashMap::new();
        for (position, team) in org.teams().iter_enumerated() {
            for member in team.members.iter().flatten() {
                let team_membership = TeamMembership {
                    position,
                    team,
                    is_admin: member.admin,
                    is_from_saml: member.from_saml,
                };
                teams
                    .entry(&member.account_id)
                    .or_default()
                    .push(team_membership);
            }
        }
        let mut keys: HashMap<&str, Vec<&Key>> = HashMap::new();
        for key in org.keys.iter().flatten() {
            keys.entry(key.owner_id.as_deref().unwrap_or_default())
                .or_default()
                .push(key);
        }
        let owned: usize = org
            .accounts
            .iter()
            .filter_map(|account| keys.get(account.id.as_str()))
            .map(Vec::len)
            .sum();
        Self {
            origins: None,
            ownerless_keys: org.keys.iter().flatten().count() - owned,
            keys,
            asked: org.roles.keys().map(is_asked).collect(),
            queries: org
                .roles
                .keys()
                .map(|role| org.query_of(role).map(|query| trim(&query.text)))
                .collect(),
            read_logs: org.permission_named(READ_LOGS),
            privileges: Privileges::new(org, &PermissionSet::default()),
            account_index,
            org,
            filter,
            as_of,
            teams,
        }
    }

    /// True if the filter selects only some roles or permissions.
    pub fn is_narrowed(&self) -> bool {
        !self.filter.roles.is_empty() || self.filter.permissions.is_some()
    }

    /// True if the filter selects only some roles, permissions, accounts or teams.
    pub fn is_partial(&self) -> bool {
        self.is_narrowed() || self.filter.accounts.is_some() || self.filter.team_ids.is_some()
    }

    pub fn with_origins(self, origins: Option<Origins<'a>>) -> Self {
        Self { origins, ..self }
    }

    /// True if the account is in one of these teams, or if `team_ids` is `None`.
    pub fn is_in_any(&self, team_ids: Option<&BTreeSet<String>>, account: AccountIx) -> bool {
        team_ids.is_none_or(|ids| {
            self.teams(account)
                .iter()
                .any(|team_membership| ids.contains(&team_membership.team.id))
        })
    }

    /// Returns the time that expiries in the files are compared with. As in a plan, this is the current time, even if
    /// the org comes from a snapshot.
    pub fn now(&self) -> Timestamp {
        self.origins
            .map_or(self.as_of, |origins| origins.desired.scope.now)
    }

    /// True if `time` is more than `days` days before the org was fetched.
    pub fn is_older(&self, time: Timestamp, days: u16) -> bool {
        self.as_of.duration_since(time) > SignedDuration::from_hours(24 * i64::from(days))
    }

    /// Returns the accounts that the filter selects, in index order. Does not apply `inactive_days`.
    pub fn entries(&self) -> Vec<Entry> {
        let (org, filter) = (self.org, &self.filter);
        let entry = |account: AccountIx| {
            let roles = Vec::from_iter(
                org.roles_of[account]
                    .iter()
                    .copied()
                    .filter(|&role| self.asked[role]),
            );
            let is_worth_a_line = !self.is_narrowed()
                && (filter.accounts.is_some() || org.accounts[account].is_enabled());
            (!roles.is_empty() || is_worth_a_line).then_some(Entry { account, roles })
        };
        let is_named = |account: &AccountIx| {
            filter
                .accounts
                .as_ref()
                .is_none_or(|named| named.contains(account))
        };
        org.accounts
            .keys()
            .filter(is_named)
            .filter(|&account| self.is_in_any(filter.team_ids.as_ref(), account))
            .filter_map(entry)
            .collect()
    }

    /// Returns the inactive people, then the people with no recorded login. Without `--inactive`, the first list has
    /// every entry and the second is empty.
    pub fn by_login(&self) -> [Vec<Entry>; 2] {
        let Some(days) = self.filter.inactive_days else {
            return [self.entries(), Vec::new()];
        };
        let (mut inactive, mut unknown) = (Vec::new(), Vec::new());
        for entry in self.entries() {
            let account = &self.org.accounts[entry.account];
            match account.last_login {
                // Service accounts and disabled accounts never log in.
                _ if account.service || !account.is_enabled() => {}
                None => unknown.push(entry),
                Some(login) if self.is_older(login, days) => inactive.push(entry),
                Some(_) => {}
            }
        }
        [inactive, unknown]
    }

    /// Returns the role's permissions that are in the catalogue and that the filter selects.
    pub fn granted(&self, role: RoleIx) -> PermissionSet {
        let catalogued = &self.org.grants[role] - &self.org.uncatalogued;
        self.filter
            .permissions
            .as_ref()
            .map_or(catalogued.clone(), |asked| &catalogued & asked)
    }

    /// Returns each selected permission of these roles, with the names of the roles that grant it.
    pub fn permissions(&self, roles: &[RoleIx]) -> Vec<(PermissionIx, Vec<&'a str>)> {
        let granted = Vec::from_iter(roles.iter().map(|&role| self.granted(role)));
        let through = |permission| {
            let giving = roles
                .iter()
                .zip(&granted)
                .filter(|(_, set)| set.contains(permission));
            giving
                .map(|(&role, _)| self.org.roles[role].name.as_str())
                .collect()
        };
        PermissionSet::union(&granted)
            .iter()
            .map(|permission| (permission, through(permission)))
            .collect()
    }

    /// True if the role has a privileged permission.
    pub fn is_privileged(&self, role: RoleIx) -> bool {
        !self.org.grants[role].is_disjoint(&self.privileges.privileged)
    }

    /// Returns the label of the permission with this name: "privileged", "sensitive" or `None`.
    pub fn mark(&self, permission: &str) -> Option<&'static str> {
        self.privileges.mark(self.org.permission_named(permission)?)
    }

    pub fn role_names(&self, roles: &[RoleIx]) -> Vec<&'a str> {
        roles
            .iter()
            .map(|&role| self.org.roles[role].name.as_str())
            .collect()
    }

    /// Returns the roles that the filter selects.
    pub fn roles(&self) -> impl Iterator<Item = RoleIx> + '_ {
        self.org.roles.keys().filter(|&role| self.asked[role])
    }

    /// Returns the role's restriction query.
    pub fn query(&self, role: RoleIx) -> Option<&'a str> {
        self.queries[role]
    }

    /// Returns the logs that the account can read through all its roles. `None` if the queries were not fetched.
    pub fn logs(&self, account: AccountIx) -> Option<LogAccess<'a>> {
        self.logs_through(&self.org.roles_of[account])
    }

    fn logs_through(&self, roles: &[RoleIx]) -> Option<LogAccess<'a>> {
        self.org.queries.as_ref()?;
        let parts: Option<BTreeSet<&str>> = self
            .log_roles(roles)
            .map(|role| restricting_query(self.queries[role]))
            .collect();
        Some(parts.map_or(LogAccess::All, |parts| {
            LogAccess::Matching(Vec::from_iter(parts))
        }))
    }

    fn log_roles(&self, roles: &[RoleIx]) -> impl Iterator<Item = RoleIx> {
        let reads = |&role: &RoleIx| {
            self.read_logs
                .is_some_and(|read_logs| self.org.grants[role].contains(read_logs))
        };
        roles.iter().copied().filter(reads)
    }

    /// Returns the account's roles that can read logs and have no restriction.
    pub fn unrestricted_roles(&self, account: AccountIx) -> impl Iterator<Item = RoleIx> {
        self.log_roles(&self.org.roles_of[account])
            .filter(|&role| restricting_query(self.queries[role]).is_none())
    }

    /// Returns the roles that let the account read all logs. Empty unless another of its roles is restricted.
    pub fn escapes_through(&self, account: AccountIx) -> Vec<RoleIx> {
        let is_restricted = self.org.roles_of[account]
            .iter()
            .any(|&role| restricting_query(self.queries[role]).is_some());
        self.unrestricted_roles(account)
            .filter(|_| is_restricted)
            .collect()
    }

    /// Returns the application keys and tokens that the account owns.
    pub fn keys(&self, account: AccountIx) -> &[&'a Key] {
        self.keys
            .get(self.org.accounts[account].id.as_str())
            .map_or(&[], Vec::as_slice)
    }

    /// Returns what the files say about the account's membership in the role. `None` if the files were not loaded.
    pub fn role_origin(&self, account: AccountIx, role: RoleIx) -> Option<FileOrigin<'a>> {
        Some(self.origins?.of(RoleOrTeam::Role(Ref::Live(role)), account))
    }

    /// Returns what the files say about each of the account's roles, then teams. Empty if the files were not loaded.
    pub fn origins_of(&self, entry: &Entry) -> Vec<(Kind, &'a str, FileOrigin<'a>)> {
        let roles = entry.roles.iter().map(|&role| {
            (
                RoleOrTeam::Role(Ref::Live(role)),
                self.org.roles[role].name.as_str(),
            )
        });
        let teams = self.teams(entry.account).iter().map(|team_membership| {
            (
                RoleOrTeam::Team(Ref::Live(team_membership.position)),
                team_membership.team.handle.as_str(),
            )
        });
        let origin = |(role_or_team, name): (RoleOrTeam, &'a str)| {
            Some((
                role_or_team.kind(),
                name,
                self.origins?.of(role_or_team, entry.account),
            ))
        };
        roles.chain(teams).filter_map(origin).collect()
    }

    pub fn teams(&self, account: AccountIx) -> &[TeamMembership<'a>] {
        self.teams
            .get(self.org.accounts[account].id.as_str())
            .map_or(&[], Vec::as_slice)
    }

    /// Returns a label such as "sre (admin)" for each of the account's teams.
    pub fn team_labels(&self, account: AccountIx) -> Vec<String> {
        let label = |team_membership: &TeamMembership<'_>| {
            format!(
                "{}{}",
                team_membership.team.handle,
                if team_membership.is_admin {
                    " (admin)"
                } else {
                    ""
                }
            )
        };
        self.teams(account).iter().map(label).collect()
    }

    /// Returns the attribute of each SAML mapping to the role, such as "memberOf=sre".
    pub fn mappings(&self, role: RoleIx) -> BTreeSet<String> {
        self.mappings_to(Kind::Role, &self.org.roles[role].id)
    }

    /// Returns the attribute of each SAML mapping to the role or team with this id.
    fn mappings_to(&self, kind: Kind, id: &str) -> BTreeSet<String> {
        let mappings = self.org.mappings_into(kind, id).into_iter().flatten();
        mappings
            .map(|mapping| format!("{}={}", mapping.key, mapping.value))
            .collect()
    }

    /// Returns the permissions that the filter names and that no role has.
    pub fn granted_to_no_role(&self) -> Vec<&'a str> {
        let permissions = PermissionSet::union(&self.org.grants);
        self.filter
            .permissions
            .as_ref()
            .map_or(Vec::new(), |asked| self.org.names(&(asked - &permissions)))
    }
}

//! Who holds what in an org, as far as a question asks. Pure.

mod findings;
mod origins;
mod review;
mod since;
mod why;

use std::collections::{BTreeSet, HashMap};

use jiff::{SignedDuration, Timestamp};
use typed_index_collections::TiVec;

use crate::model::{
    AccountIx, Key, Kind, LiveOrg, LogAccess, PermissionIx, PermissionSet, Privileges, READ_LOGS,
    Ref, RoleIx, RoleOrTeam, Team, TeamIx, narrowing,
};
use crate::resolve::AccountIndex;
use crate::text::{Patterns, trim};

pub use findings::{Check, IDLE_PRIVILEGED};
pub use origins::{FileOrigin, GivenBy, Origins};
pub use review::{Finding, INACTIVE_DAYS, Review};
pub use since::{History, PrincipalHistory};
pub use why::{Answer, Entitlement, PathTrace, Topic, Why};

/// What narrows an audit. `None` asks about all.
#[derive(Default)]
pub struct AuditFilter {
    pub accounts: Option<BTreeSet<AccountIx>>,
    pub permissions: Option<PermissionSet>,
    pub roles: Patterns,
    /// Only the members of the teams with these ids.
    pub team_ids: Option<BTreeSet<String>>,
    /// The answer names roles, and not each permission.
    pub stops_at_roles: bool,
    /// Only people whose last login is more than so many days back, or is not on record.
    pub inactive_days: Option<u16>,
}

/// An org and a question about it.
pub struct Audit<'a> {
    pub account_index: &'a AccountIndex<'a>,
    pub org: &'a LiveOrg,
    pub filter: AuditFilter,
    /// When the org was read.
    pub as_of: Timestamp,
    pub privileges: Privileges,
    /// What the files say, if they were read.
    pub origins: Option<Origins<'a>>,
    /// How many keys belong to no account of the org.
    pub ownerless_keys: usize,
    /// Whether the question is about each role.
    asked: TiVec<RoleIx, bool>,
    /// Each role's restriction query.
    queries: TiVec<RoleIx, Option<&'a str>>,
    read_logs: Option<PermissionIx>,
    /// These two are by an account's id.
    teams: HashMap<&'a str, Vec<TeamMembership<'a>>>,
    keys: HashMap<&'a str, Vec<&'a Key>>,
}

/// An account's place in a team.
#[derive(Clone, Copy)]
pub struct TeamMembership<'a> {
    pub position: TeamIx,
    pub team: &'a Team,
    pub is_admin: bool,
    pub is_from_saml: bool,
}

/// An account with those of its roles that the question is about.
pub struct Entry {
    pub account: AccountIx,
    pub roles: Vec<RoleIx>,
}

impl<'a> Audit<'a> {
    /// Indexes the org for this question.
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

    /// Whether the question is about some roles or permissions only.
    pub fn is_narrowed(&self) -> bool {
        !self.filter.roles.is_empty() || self.filter.permissions.is_some()
    }

    /// Whether the question is about only a part of the org.
    pub fn is_partial(&self) -> bool {
        self.is_narrowed() || self.filter.accounts.is_some() || self.filter.team_ids.is_some()
    }

    /// The same audit, with what the files say of each holding.
    pub fn with_origins(self, origins: Option<Origins<'a>>) -> Self {
        Self { origins, ..self }
    }

    /// Whether the account is in one of the teams with these ids. With `None`, every account is.
    pub fn is_in_any(&self, team_ids: Option<&BTreeSet<String>>, account: AccountIx) -> bool {
        team_ids.is_none_or(|ids| {
            self.teams(account)
                .iter()
                .any(|team_membership| ids.contains(&team_membership.team.id))
        })
    }

    /// The time by which a line's end is judged. As for a plan, that is the present even with a snapshot.
    pub fn now(&self) -> Timestamp {
        self.origins
            .map_or(self.as_of, |origins| origins.desired.scope.now)
    }

    /// Whether a time is more than so many days before the org was read.
    pub fn is_older(&self, time: Timestamp, days: u16) -> bool {
        self.as_of.duration_since(time) > SignedDuration::from_hours(24 * i64::from(days))
    }

    /// The accounts that answer the question, in order.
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

    /// The entries as `--inactive` leaves them, and apart from those the people with no login on record.
    pub fn by_login(&self) -> [Vec<Entry>; 2] {
        let Some(days) = self.filter.inactive_days else {
            return [self.entries(), Vec::new()];
        };
        let (mut inactive, mut unknown) = (Vec::new(), Vec::new());
        for entry in self.entries() {
            let account = &self.org.accounts[entry.account];
            match account.last_login {
                // Neither of these logs in.
                _ if account.service || !account.is_enabled() => {}
                None => unknown.push(entry),
                Some(login) if self.is_older(login, days) => inactive.push(entry),
                Some(_) => {}
            }
        }
        [inactive, unknown]
    }

    /// The catalogued permissions of a role that the question is about.
    pub fn granted(&self, role: RoleIx) -> PermissionSet {
        let catalogued = &self.org.grants[role] - &self.org.uncatalogued;
        self.filter
            .permissions
            .as_ref()
            .map_or(catalogued.clone(), |asked| &catalogued & asked)
    }

    /// Each permission that these roles give, with the names of those that give it.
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

    /// Whether the role has a privileged permission.
    pub fn is_privileged(&self, role: RoleIx) -> bool {
        !self.org.grants[role].is_disjoint(&self.privileges.privileged)
    }

    /// "privileged", "sensitive" or nothing, for the permission with this name.
    pub fn mark(&self, permission: &str) -> Option<&'static str> {
        self.privileges.mark(self.org.permission_named(permission)?)
    }

    /// The names of these roles.
    pub fn role_names(&self, roles: &[RoleIx]) -> Vec<&'a str> {
        roles
            .iter()
            .map(|&role| self.org.roles[role].name.as_str())
            .collect()
    }

    /// The roles that the question is about.
    pub fn roles(&self) -> impl Iterator<Item = RoleIx> + '_ {
        self.org.roles.keys().filter(|&role| self.asked[role])
    }

    /// The role's restriction query.
    pub fn query(&self, role: RoleIx) -> Option<&'a str> {
        self.queries[role]
    }

    /// The logs that all of an account's roles let it read, if the queries were read.
    pub fn logs(&self, account: AccountIx) -> Option<LogAccess<'a>> {
        self.org.queries.as_ref()?;
        let parts: Option<BTreeSet<&str>> = self
            .log_roles(account)
            .map(|role| narrowing(self.queries[role]))
            .collect();
        Some(parts.map_or(LogAccess::All, |parts| {
            LogAccess::Matching(Vec::from_iter(parts))
        }))
    }

    fn log_roles(&self, account: AccountIx) -> impl Iterator<Item = RoleIx> {
        let reads = |&role: &RoleIx| {
            self.read_logs
                .is_some_and(|read_logs| self.org.grants[role].contains(read_logs))
        };
        self.org.roles_of[account].iter().copied().filter(reads)
    }

    /// The account's roles that read logs and have no restriction.
    pub fn unrestricted_roles(&self, account: AccountIx) -> impl Iterator<Item = RoleIx> {
        self.log_roles(account)
            .filter(|&role| narrowing(self.queries[role]).is_none())
    }

    /// The roles through which the account reads all logs, if another of its roles is restricted.
    pub fn escapes_through(&self, account: AccountIx) -> Vec<RoleIx> {
        let is_restricted = self.org.roles_of[account]
            .iter()
            .any(|&role| narrowing(self.queries[role]).is_some());
        self.unrestricted_roles(account)
            .filter(|_| is_restricted)
            .collect()
    }

    /// The keys that an account owns.
    pub fn keys(&self, account: AccountIx) -> &[&'a Key] {
        self.keys
            .get(self.org.accounts[account].id.as_str())
            .map_or(&[], Vec::as_slice)
    }

    /// What the files say of an account's role, if they were read.
    pub fn role_origin(&self, account: AccountIx, role: RoleIx) -> Option<FileOrigin<'a>> {
        Some(self.origins?.of(RoleOrTeam::Role(Ref::Live(role)), account))
    }

    /// What the files say of each of an entry's roles and then of its teams, if they were read.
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

    /// An account's teams.
    pub fn teams(&self, account: AccountIx) -> &[TeamMembership<'a>] {
        self.teams
            .get(self.org.accounts[account].id.as_str())
            .map_or(&[], Vec::as_slice)
    }

    /// "sre (admin)" for each of an account's teams.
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

    /// "memberOf=sre" for each SAML mapping to the role.
    pub fn mappings(&self, role: RoleIx) -> BTreeSet<String> {
        self.mappings_to(Kind::Role, &self.org.roles[role].id)
    }

    /// The same for the role or team with this id.
    fn mappings_to(&self, kind: Kind, id: &str) -> BTreeSet<String> {
        let mappings = self.org.mappings_into(kind, id).into_iter().flatten();
        mappings
            .map(|mapping| format!("{}={}", mapping.key, mapping.value))
            .collect()
    }

    /// The permissions that were asked about and that no role holds.
    pub fn granted_to_no_role(&self) -> Vec<&'a str> {
        let permissions = PermissionSet::union(&self.org.grants);
        self.filter
            .permissions
            .as_ref()
            .map_or(Vec::new(), |asked| self.org.names(&(asked - &permissions)))
    }
}

//! Who holds what in an org, as far as a question asks. Pure.

mod since;

use std::collections::{BTreeSet, HashMap};

use jiff::{SignedDuration, Timestamp};
use typed_index_collections::TiVec;

use crate::model::Privileges;
use crate::model::{
    AccountIx, Org, PermissionIx, PermissionSet, READ_LOGS, Reach, RoleIx, Team, narrowing,
};
use crate::resolve::People;
use crate::text::{Patterns, trim};

pub use since::{History, HolderHistory};

/// What narrows an audit. `None` asks about all.
#[derive(Default)]
pub struct Question {
    pub accounts: Option<BTreeSet<AccountIx>>,
    pub permissions: Option<PermissionSet>,
    pub roles: Patterns,
    /// Only people whose last login is more than so many days back, or is not on record.
    pub inactive_days: Option<u16>,
}

/// An org and a question about it.
pub struct Audit<'a> {
    pub people: &'a People<'a>,
    pub org: &'a Org,
    pub question: Question,
    /// When the org was read.
    pub as_of: Timestamp,
    pub privileges: Privileges,
    /// Whether the question is about each role.
    asked: TiVec<RoleIx, bool>,
    /// Each role's restriction query.
    queries: TiVec<RoleIx, Option<&'a str>>,
    read_logs: Option<PermissionIx>,
    /// By an account's id, its teams and whether it is their admin.
    teams: HashMap<&'a str, Vec<(&'a Team, bool)>>,
}

/// An account with those of its roles that the question is about.
pub struct Entry {
    pub account: AccountIx,
    pub roles: Vec<RoleIx>,
}

impl<'a> Audit<'a> {
    /// Indexes the org for this question.
    pub fn new(people: &'a People<'a>, question: Question, as_of: Timestamp) -> Self {
        let org = people.org;
        let is_asked = |role: RoleIx| {
            let has_permission = question
                .permissions
                .as_ref()
                .is_none_or(|asked| !org.grants[role].is_disjoint(asked));
            has_permission && question.roles.selects(&org.roles[role].name)
        };
        let mut teams: HashMap<&str, Vec<(&Team, bool)>> = HashMap::new();
        for team in org.teams() {
            for member in team.members.iter().flatten() {
                teams
                    .entry(&member.account_id)
                    .or_default()
                    .push((team, member.admin));
            }
        }
        Self {
            asked: org.roles.keys().map(is_asked).collect(),
            queries: org
                .roles
                .keys()
                .map(|role| org.query_of(role).map(|query| trim(&query.text)))
                .collect(),
            read_logs: org.permission_named(READ_LOGS),
            privileges: Privileges::new(org, &PermissionSet::default()),
            people,
            org,
            question,
            as_of,
            teams,
        }
    }

    /// Whether the question is about some roles or permissions only.
    pub fn is_narrowed(&self) -> bool {
        !self.question.roles.is_empty() || self.question.permissions.is_some()
    }

    /// The accounts that answer the question, in order.
    pub fn entries(&self) -> Vec<Entry> {
        let (org, question) = (self.org, &self.question);
        let entry = |account: AccountIx| {
            let roles = Vec::from_iter(
                org.roles_of[account]
                    .iter()
                    .copied()
                    .filter(|&role| self.asked[role]),
            );
            let is_worth_a_line = !self.is_narrowed()
                && (question.accounts.is_some() || org.accounts[account].is_enabled());
            (!roles.is_empty() || is_worth_a_line).then_some(Entry { account, roles })
        };
        let is_named = |account: &AccountIx| {
            question
                .accounts
                .as_ref()
                .is_none_or(|named| named.contains(account))
        };
        org.accounts
            .keys()
            .filter(is_named)
            .filter_map(entry)
            .collect()
    }

    /// The entries as `--inactive` leaves them, and apart from those the people with no login on record.
    pub fn by_login(&self) -> [Vec<Entry>; 2] {
        let Some(days) = self.question.inactive_days else {
            return [self.entries(), Vec::new()];
        };
        let (mut inactive, mut unknown) = (Vec::new(), Vec::new());
        for entry in self.entries() {
            let account = &self.org.accounts[entry.account];
            match account.last_login {
                // Neither of these logs in.
                _ if account.service || !account.is_enabled() => {}
                None => unknown.push(entry),
                Some(login)
                    if self.as_of.duration_since(login)
                        > SignedDuration::from_hours(24 * i64::from(days)) =>
                {
                    inactive.push(entry)
                }
                Some(_) => {}
            }
        }
        [inactive, unknown]
    }

    /// The catalogued permissions of a role that the question is about.
    pub fn granted(&self, role: RoleIx) -> PermissionSet {
        let catalogued = &self.org.grants[role] - &self.org.uncatalogued;
        self.question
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
    pub fn logs(&self, account: AccountIx) -> Option<Reach<'a>> {
        self.org.queries.as_ref()?;
        let reads = |role: &&RoleIx| {
            self.read_logs
                .is_some_and(|read_logs| self.org.grants[**role].contains(read_logs))
        };
        let parts: Option<BTreeSet<&str>> = self.org.roles_of[account]
            .iter()
            .filter(reads)
            .map(|&role| narrowing(self.queries[role]))
            .collect();
        Some(parts.map_or(Reach::Whole, |parts| Reach::Parts(Vec::from_iter(parts))))
    }

    /// An account's teams, each with whether it is an admin there.
    pub fn teams(&self, account: AccountIx) -> &[(&'a Team, bool)] {
        self.teams
            .get(self.org.accounts[account].id.as_str())
            .map_or(&[], Vec::as_slice)
    }

    /// "sre (admin)" for each of an account's teams.
    pub fn team_labels(&self, account: AccountIx) -> Vec<String> {
        let label = |&(team, is_admin): &(&Team, bool)| {
            format!("{}{}", team.handle, if is_admin { " (admin)" } else { "" })
        };
        self.teams(account).iter().map(label).collect()
    }

    /// "memberOf=sre" for each SAML mapping to the role.
    pub fn mappings(&self, role: RoleIx) -> BTreeSet<String> {
        let own = self
            .org
            .mappings
            .iter()
            .flatten()
            .filter(|mapping| mapping.target.id() == self.org.roles[role].id);
        own.map(|mapping| format!("{}={}", mapping.key, mapping.value))
            .collect()
    }

    /// The permissions that were asked about and that no role holds.
    pub fn granted_to_no_role(&self) -> Vec<&'a str> {
        let permissions = PermissionSet::union(&self.org.grants);
        self.question
            .permissions
            .as_ref()
            .map_or(Vec::new(), |asked| self.org.names(&(asked - &permissions)))
    }
}

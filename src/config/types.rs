//! [`Config`]: the parsed and merged files, with source positions.
//!
//! The doc comments on the types and their fields are the descriptions in the JSON Schema.

use std::collections::{BTreeMap, HashSet, VecDeque};

use schemars::JsonSchema;

use super::fields::Text;
use super::named::RoleOrTeamEntry;
use super::shapes::{OneOrMany, Pruned, Watched};
use super::tree::Alias;
use super::users::UserOrName;
use super::{Kinds, MemberRef, NamedList, PermissionRef, RoleEntry, TeamEntry, UserEntry};
use crate::config::PeopleRuleEntry;
use crate::diagnostic::Span;
use crate::model::Kind;
use crate::text::Patterns;

/// The newest version of the file format that ddroles can read.
pub const FILE_VERSION: u64 = 1;

/// The roles, permissions and role memberships of one Datadog organization.
#[derive(Debug, Default, JsonSchema)]
#[schemars(title = "ddroles file", deny_unknown_fields)]
pub struct Config {
    /// The organization's name or public id. Any other organization is refused.
    pub org: Option<Text>,
    /// What goes if no file lists it. `true` means `[roles]`.
    #[schemars(with = "Pruned")]
    pub prune: Kinds,
    /// What `drift` reports if no file lists it, and `policy` for a breach that is already there.
    #[schemars(with = "Watched")]
    pub watch: Kinds,
    /// What is never added, changed or removed. `*` is the only wildcard.
    pub ignore: Ignore,
    /// How much one plan may remove without approval.
    pub limits: Limits,
    /// Named lists of permissions, used as `set:NAME`. They may nest.
    #[schemars(with = "BTreeMap<String, OneOrMany<PermissionRef>>")]
    pub permission_sets: BTreeMap<String, NamedList<PermissionRef>>,
    /// Named lists of members, used as `group:NAME`. They may nest.
    #[schemars(with = "BTreeMap<String, OneOrMany<MemberRef>>")]
    pub groups: BTreeMap<String, NamedList<MemberRef>>,
    /// Who must have an account, and who must be disabled. Lists from several files add up.
    #[schemars(with = "OneOrMany<UserOrName>")]
    pub users: Option<Vec<UserEntry>>,
    /// The teams to manage. Other teams are left alone unless `prune` names teams.
    #[schemars(with = "OneOrMany<TeamEntry>")]
    pub teams: Option<Vec<TeamEntry>>,
    /// The roles to manage. Other roles are left alone unless `prune` is true.
    #[schemars(with = "OneOrMany<RoleEntry>")]
    pub roles: Vec<RoleEntry>,
    /// Rules for the whole organization as it would be after the plan.
    pub policy: Policy,
    #[schemars(skip)]
    pub(super) aliases: Vec<Alias>,
}

/// What is left alone.
#[derive(Debug, Default, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Ignore {
    /// Role names or patterns.
    #[schemars(with = "OneOrMany<Text>")]
    pub roles: Vec<Text>,
    /// Team handles or patterns.
    #[schemars(with = "OneOrMany<Text>")]
    pub teams: Vec<Text>,
    /// Permission names, patterns or `set:NAME`.
    #[schemars(with = "OneOrMany<PermissionRef>")]
    pub permissions: Vec<PermissionRef>,
    /// Addresses, handles, ids or `service:NAME`, patterns of them, or `group:NAME`.
    #[schemars(with = "OneOrMany<Text>")]
    pub members: Vec<MemberRef>,
}

impl Ignore {
    /// Returns the names and patterns under `ignore.roles` or `ignore.teams`.
    pub fn names(&self, kind: Kind) -> &[Text] {
        match kind {
            Kind::Role => &self.roles,
            Kind::Team => &self.teams,
            Kind::User => &[],
        }
    }

    /// Returns a matcher for the ignored names and patterns of `kind`.
    pub fn patterns(&self, kind: Kind) -> Patterns {
        Patterns::new(
            self.names(kind)
                .iter()
                .map(|pattern| pattern.value.as_str()),
        )
    }
}

/// How much may go without approval.
#[derive(Debug, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Limits {
    /// The share of managed memberships, grants or custom roles that may go. The default is 25.
    #[schemars(range(max = 100))]
    pub max_removed_percent: usize,
    /// How many accounts one plan may disable. The default is 10.
    pub max_disabled: usize,
    /// The share of any one role's or team's enabled members that may go. Without this key, there is no such limit.
    #[schemars(range(max = 100))]
    pub max_removed_percent_each: Option<usize>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_removed_percent: 25,
            max_disabled: 10,
            max_removed_percent_each: None,
        }
    }
}

/// Rules for the whole organization.
#[derive(Debug, Default, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Policy {
    /// For a permission, the only roles that may have it.
    #[schemars(with = "BTreeMap<String, OneOrMany<Text>>")]
    pub reserved_permissions: Vec<(PermissionRef, Vec<Text>)>,
    /// For a role, the most enabled accounts that may have it.
    #[schemars(with = "BTreeMap<String, usize>")]
    pub max_members: Vec<(Text, usize)>,
    /// For a role, the fewest enabled accounts that must have it.
    #[schemars(with = "BTreeMap<String, usize>")]
    pub min_members: Vec<(Text, usize)>,
    /// For a role, how many days ahead an `until` on it may lie.
    #[schemars(with = "BTreeMap<String, usize>")]
    pub max_until_days: Vec<(Text, usize)>,
    /// The only domains whose addresses may have a role.
    #[schemars(with = "OneOrMany<Text>")]
    pub email_domains: Vec<Text>,
    /// Lists of roles, of which nobody may have two.
    pub exclusive_roles: Vec<Vec<Text>>,
    /// Rules for what people may do, through any role. Lists from several files add up.
    #[schemars(with = "OneOrMany<PeopleRuleEntry>")]
    pub people: Vec<PeopleRuleEntry>,
}

impl Policy {
    /// Returns every role name or pattern that occurs in a rule.
    pub fn role_names(&self) -> impl Iterator<Item = &Text> {
        let selected = self.people.iter().flat_map(|rule| {
            rule.who
                .roles_and_teams
                .iter()
                .chain(&rule.except.roles_and_teams)
        });
        self.names_in_role_rules().chain(
            selected
                .filter(|(kind, _)| *kind == Kind::Role)
                .map(|(_, name)| name),
        )
    }

    /// Like `role_names`, without the rules about people.
    pub fn names_in_role_rules(&self) -> impl Iterator<Item = &Text> {
        let reserved = self
            .reserved_permissions
            .iter()
            .flat_map(|(_, allowed_roles)| allowed_roles);
        let limits = [&self.max_members, &self.min_members, &self.max_until_days];
        let limited = limits.into_iter().flatten().map(|(name, _)| name);
        reserved
            .chain(limited)
            .chain(self.exclusive_roles.iter().flatten())
    }
    pub fn is_empty(&self) -> bool {
        self.reserved_permissions.is_empty()
            && self.max_members.is_empty()
            && self.min_members.is_empty()
            && self.max_until_days.is_empty()
            && self.email_domains.is_empty()
            && self.exclusive_roles.is_empty()
            && self.people.is_empty()
    }
}

impl Config {
    /// True if the files list, prune or watch users.
    pub fn covers_users(&self) -> bool {
        self.users.is_some() || self.prune.users || self.watch.users
    }

    /// True if the files list, prune or watch teams.
    pub fn covers_teams(&self) -> bool {
        self.teams.is_some() || self.prune.teams || self.watch.teams
    }

    /// True if a plan needs the org's teams, to manage them or to judge a rule.
    pub fn needs_teams(&self) -> bool {
        self.covers_teams()
            || self
                .policy
                .people
                .iter()
                .any(|rule| rule.teams().next().is_some())
    }

    /// True if a plan needs the SAML mappings to roles.
    pub fn needs_mappings(&self) -> bool {
        self.roles.iter().any(|role| role.saml.is_some())
            || self
                .policy
                .people
                .iter()
                .any(PeopleRuleEntry::needs_mappings)
    }

    /// True if a plan needs the restriction queries.
    pub fn needs_queries(&self) -> bool {
        self.roles.iter().any(|role| role.log_restriction.is_some())
            || self
                .policy
                .people
                .iter()
                .any(|rule| rule.logs_only.is_some())
    }

    /// True if any entry of `users` has a `roles` or `teams` key, depending on `kind`.
    pub fn has_exact_users(&self, kind: Kind) -> bool {
        self.users
            .iter()
            .flatten()
            .any(|user| user.assignments(kind).is_some())
    }

    /// True if an apply removes something because no file lists it. Skipping a file is then dangerous.
    pub fn removes_the_unlisted(&self) -> bool {
        self.prune.is_any() || self.has_exact_users(Kind::Role) || self.has_exact_users(Kind::Team)
    }

    pub fn teams(&self) -> &[TeamEntry] {
        self.teams.as_deref().unwrap_or_default()
    }

    /// Returns the entries of `roles` or of `teams`, depending on `kind`.
    pub fn entries(&self, kind: Kind) -> Vec<RoleOrTeamEntry<'_>> {
        match kind {
            Kind::Role => self.roles.iter().map(RoleEntry::as_role_or_team).collect(),
            Kind::Team => self
                .teams()
                .iter()
                .map(TeamEntry::as_role_or_team)
                .collect(),
            Kind::User => Vec::new(),
        }
    }

    /// Returns the entries of `roles`, followed by the entries of `teams`.
    pub fn role_and_team_entries(&self) -> Vec<RoleOrTeamEntry<'_>> {
        [self.entries(Kind::Role), self.entries(Kind::Team)].concat()
    }

    /// Returns every member line in roles, teams, `users` and groups. Leaves out `ignore` and the exceptions.
    pub fn member_lines(&self) -> impl Iterator<Item = &MemberRef> {
        self.own_lists()
            .into_iter()
            .flatten()
            .chain(self.groups.values().flat_map(|group| &group.items))
    }

    /// Returns every line of `except_members`.
    pub fn exception_lines(&self) -> impl Iterator<Item = &MemberRef> {
        self.role_and_team_entries()
            .into_iter()
            .flat_map(|entry| entry.except_members)
    }

    /// Returns the YAML aliases through which `container` has `line`, the outermost first.
    pub fn aliases_between(&self, container: Span, line: Span) -> Vec<Span> {
        let mut waiting = VecDeque::from([(container, Vec::new())]);
        let mut seen = HashSet::new();
        while let Some((within, path)) = waiting.pop_front() {
            if within.contains(line) {
                return path;
            }
            let inside = self
                .aliases
                .iter()
                .filter(|alias| within.contains(alias.at) && seen.insert(alias.target));
            waiting.extend(inside.map(|alias| (alias.target, [&path[..], &[alias.at]].concat())));
        }
        Vec::new()
    }

    /// Returns every list of members except the groups. Includes `ignore`, the exceptions and the policy.
    pub fn member_lists(&self) -> Vec<Vec<&MemberRef>> {
        let mut lists = self.own_lists();
        lists.push(self.ignore.members.iter().collect());
        lists.extend(
            self.policy
                .people
                .iter()
                .flat_map(|rule| [&rule.who, &rule.except])
                .map(|selectors| selectors.members.iter().collect()),
        );
        lists.extend(
            self.role_and_team_entries()
                .into_iter()
                .map(|entry| entry.except_members.iter().collect()),
        );
        lists
    }

    fn own_lists(&self) -> Vec<Vec<&MemberRef>> {
        let mut lists = Vec::from_iter(
            self.role_and_team_entries()
                .into_iter()
                .map(|entry| entry.member_lines().collect()),
        );
        lists.push(
            self.users
                .iter()
                .flatten()
                .map(|user| &user.member)
                .collect(),
        );
        lists
    }
}

//! Works out what each role should be.

mod export;
mod matching;
mod permissions;

use std::collections::HashMap;

pub use export::text_of;
pub use matching::Matches;

use super::members::{self, List};
use super::{Catalogue, Deletion, Roster, Scope};
use crate::config::{Description, RoleEntry};
use crate::model::{Org, PermissionIx, PermissionSet, RoleIx, Table};
use crate::problem::{Code, Problem, Problems};
use crate::text::{Patterns, composed, sorted};

/// Every role as it should be.
pub struct WantedRoles<'a> {
    pub table: Table<RoleIx, WantedRole<'a>>,
    /// Marked `delete: true`, and not in the org.
    pub already_deleted: Vec<&'a str>,
}

/// One role as it should be.
#[derive(Debug, Clone, Default)]
pub struct WantedRole<'a> {
    pub name: String,
    /// Its entry in the files, if it is listed and in scope.
    pub entry: Option<&'a RoleEntry>,
    /// It is a custom role that `--role` selects, and that the files neither list nor ignore.
    pub is_unlisted: bool,
    /// `ignore.roles` covers it, so that even a leaver stays in it.
    pub is_ignored: bool,
    pub fate: Fate,
    pub permissions: PermissionSet,
    pub roster: Roster,
    pub mappings: super::saml::Mappings,
    pub restrictions: super::logs::Restrictions<'a>,
    pub receives_from: Vec<String>,
    /// The files say `default_permissions: false`.
    pub declines_defaults: bool,
    /// How many of its live grants the files govern.
    pub managed_grants: usize,
    /// Where a difference from the live role comes from, such as "via set:reader".
    pub permission_reasons: HashMap<PermissionIx, String>,
    /// Permissions that stay because Datadog passed them on from a built-in role.
    pub inherited: Vec<PermissionIx>,
}

/// Whether a role comes or goes.
#[derive(Debug, Clone, Default)]
pub enum Fate {
    #[default]
    Stays,
    Created(Creation),
    Deleted(Deletion),
}

/// How a new role is made.
#[derive(Debug, Clone, Default)]
pub struct Creation {
    /// The name in `clone_from`. The role is made from a list where a clone would copy too much.
    pub source: Option<String>,
    pub clone_of: Option<RoleIx>,
    /// What the role starts with. A clone may then need grants and revokes.
    pub permissions: PermissionSet,
}

impl WantedRoles<'_> {
    /// Every role as it is.
    pub(super) fn unchanged(org: &Org) -> Self {
        let live = org.roles.keys().map(|role| WantedRole::as_live(org, role));
        Self {
            table: Table::of_live(live),
            already_deleted: Vec::new(),
        }
    }

    /// Drops every difference from the live org but the removal of expired members.
    pub(super) fn keep_only_expiries(
        &mut self,
        org: &Org,
        holders: &super::Holders<'_>,
        problems: &mut Problems,
    ) {
        for role in self.table.new.drain(..) {
            role.roster.warn_if_lost(
                &format!("the role \"{}\"", role.name),
                role.entry.map(|entry| entry.name.at),
                problems,
            );
        }
        for (ix, role) in self.table.live.iter_mut_enumerated() {
            if role.is_ignored {
                continue;
            }
            let mut roster = std::mem::take(&mut role.roster);
            roster.keep_only_expiries(&org.members[ix], holders, problems);
            *role = WantedRole {
                entry: role.entry,
                roster,
                ..WantedRole::as_live(org, ix)
            };
        }
    }
}

impl WantedRole<'_> {
    fn as_live(org: &Org, role: RoleIx) -> Self {
        Self {
            name: org.roles[role].name.clone(),
            permissions: org.grants[role].clone(),
            roster: Roster::unchanged(&org.members[role]),
            receives_from: sorted(&org.roles[role].receives_from),
            ..Self::default()
        }
    }

    fn delete(&mut self, why: Deletion) {
        self.fate = Fate::Deleted(why);
        self.permissions = PermissionSet::default();
        self.roster = self.roster.emptied();
    }

    /// Why the plan deletes it, if it does.
    pub fn deletion(&self) -> Option<Deletion> {
        match self.fate {
            Fate::Deleted(why) => Some(why),
            Fate::Stays | Fate::Created(_) => None,
        }
    }

    /// Whether the plan deletes it.
    pub fn is_deleted(&self) -> bool {
        self.deletion().is_some()
    }

    /// Whether the plan deletes it for not being listed.
    pub fn is_pruned(&self) -> bool {
        self.deletion() == Some(Deletion::Pruned)
    }

    /// How the plan creates it, if it does.
    pub fn creation(&self) -> Option<&Creation> {
        match &self.fate {
            Fate::Created(creation) => Some(creation),
            Fate::Stays | Fate::Deleted(_) => None,
        }
    }
}

/// Works out what each role in scope should be.
pub(super) fn resolve<'a>(
    description: &'a Description,
    catalogue: &Catalogue<'_>,
    matches: &Matches<'_>,
    members: &mut members::Resolver<'a, '_>,
    scope: &Scope,
    problems: &mut Problems,
) -> WantedRoles<'a> {
    let org = matches.org;
    let selection = Patterns::new(scope.roles.iter().map(String::as_str));
    let ignored = description.ignore.role_patterns();
    if !scope.may_select_nothing {
        check_role_flags(&scope.roles, org, &description.roles, problems);
    }
    let in_scope = entries_in_scope(&description.roles, matches, &selection, &ignored, problems);

    let mut wanted = WantedRoles::unchanged(org);
    let mut permissions = permissions::Resolver::new(description, catalogue, matches, &ignored);
    for (index, entry) in description
        .roles
        .iter()
        .enumerate()
        .filter(|&(index, _)| in_scope[index])
    {
        let live = matches.live(index);
        if let Some(problem) = matches.problem(index) {
            problems.error(problem.clone());
        }
        let mut role = match live {
            Some(role) => std::mem::take(&mut wanted.table.live[role]),
            None => WantedRole {
                fate: Fate::Created(Creation::default()),
                ..WantedRole::default()
            },
        };
        role.entry = Some(entry);
        if entry.delete {
            role.delete(Deletion::Asked);
        } else {
            take_settings(&mut role, entry);
            // A permission that Datadog has retired must not keep access from expiring.
            if !scope.only_expired {
                permissions.resolve(index, &mut role, problems);
            }
            if let Some(entries) = &entry.members {
                let list = List {
                    owner: &entry.name,
                    entries: entries.iter().collect(),
                    membership: entry.membership,
                };
                role.roster = members.resolve(&list, &role.roster.members, problems);
            }
        }
        match live {
            Some(live) => wanted.table.live[live] = role,
            None if entry.delete => wanted.already_deleted.push(&entry.name.value),
            None => wanted.table.new.push(role),
        }
    }
    for (ix, live) in org.roles.iter_enumerated() {
        let role = &mut wanted.table.live[ix];
        role.is_unlisted = matches.is_unlisted(ix, &ignored) && selection.selects(&live.name);
        role.is_ignored = ignored.matches(&live.name)
            || matches
                .entry(ix)
                .is_some_and(|entry| ignored.matches(&description.roles[entry].name.value));
        if !role.is_ignored {
            role.roster.drop_leavers(members.holders());
        }
        if role.is_unlisted && description.prune.roles {
            role.delete(Deletion::Pruned);
        }
    }
    // An entry outside the scope that found no role may mean one that is about to be pruned.
    if wanted.table.values().any(WantedRole::is_pruned) {
        for problem in (0..description.roles.len()).filter_map(|index| matches.problem(index)) {
            problems.error(problem.clone());
        }
    }
    check_no_new_twins(&wanted, org, problems);
    wanted
}

/// For each entry, whether `--role` selects it and `ignore` leaves it in.
fn entries_in_scope(
    entries: &[RoleEntry],
    matches: &Matches<'_>,
    selection: &Patterns,
    ignored: &Patterns,
    problems: &mut Problems,
) -> Vec<bool> {
    let is_in_scope = |(index, entry): (usize, &RoleEntry)| {
        let live_name = matches
            .live(index)
            .map(|role| &matches.org.roles[role].name);
        let names = [Some(&entry.name.value), live_name];
        let is_selected = names.iter().flatten().any(|name| selection.selects(name));
        let is_ignored = names.iter().flatten().any(|name| ignored.matches(name));
        if is_selected && is_ignored {
            let message = format!(
                "\"{}\" is left alone because `ignore.roles` covers it",
                entry.name.value
            );
            let help = "remove the role here, or the pattern there";
            problems.warn(Code::Ignored, Problem::at(entry.name.at, message, help));
        }
        is_selected && !is_ignored
    };
    entries.iter().enumerate().map(is_in_scope).collect()
}

fn take_settings(role: &mut WantedRole<'_>, entry: &RoleEntry) {
    if composed(&role.name) != entry.name.value {
        role.name.clone_from(&entry.name.value);
    }
    if let Some(sources) = &entry.receives_permissions_from {
        role.receives_from = sorted(sources);
    }
}

/// Datadog would accept a second role under a name that an unlisted role keeps.
fn check_no_new_twins(wanted: &WantedRoles<'_>, org: &Org, problems: &mut Problems) {
    let roles = &wanted.table.live;
    for (_, role) in roles
        .iter_enumerated()
        .filter(|(ix, role)| org.roles[*ix].name != role.name)
    {
        let keeps_name = |other: &WantedRole<'_>| {
            other.entry.is_none() && !other.is_deleted() && composed(&other.name) == role.name
        };
        if let (Some(entry), Some(other)) = (role.entry, roles.position(keeps_name)) {
            let message = format!(
                "another role, with id {}, is already named \"{}\"",
                org.roles[other].id, role.name
            );
            let help = "rename or delete that role too, or choose another name";
            problems.error(Problem::at(entry.name.at, message, help));
        }
    }
}

/// A `--role` that selects nothing must not pass for "no changes".
pub fn check_role_flags<'a>(
    patterns: &[String],
    org: &'a Org,
    listed: &'a [RoleEntry],
    problems: &mut Problems,
) {
    let names = org
        .roles
        .iter()
        .map(|role| role.name.as_str())
        .chain(listed.iter().map(|entry| entry.name.value.as_str()));
    for pattern in patterns {
        let matcher = Patterns::new([pattern.as_str()]);
        if !names.clone().any(|name| matcher.matches(name)) {
            let problem = Problem::new(
                format!("--role \"{pattern}\" matches no role"),
                "give a role's name; `*` is the only wildcard",
            );
            problems.error(problem.suggest(pattern, names.clone()));
        }
    }
}

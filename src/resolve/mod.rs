//! Description + live org -> wanted org. Pure.

mod catalogue;
pub mod export;
mod matching;
mod members;
mod people;
mod permissions;
mod policy;
mod protections;
mod wanted;

use jiff::Timestamp;

pub use catalogue::Catalogue;
pub use people::{Found, People};
pub use policy::Rules;
pub use wanted::*;

use crate::config::{Description, Problem, Problems, RoleEntry};
use crate::model::{Org, RoleIx};
use crate::text::{Patterns, composed};
use matching::Matches;

#[derive(Debug, Clone)]
pub struct Scope {
    /// `--role`: every other role counts as unlisted and is not pruned.
    pub roles: Vec<String>,
    /// Otherwise a pattern that matches no role is an error.
    pub may_select_nothing: bool,
    pub only_expired: bool,
    pub now: Timestamp,
}

/// The result means something only if no error was added to `problems`.
pub fn resolve(
    description: &Description,
    people: &People<'_>,
    scope: &Scope,
    problems: &mut Problems,
) -> Wanted {
    let org = people.org;
    let catalogue = Catalogue::new(org, description);
    let matches = Matches::new(&description.roles, org);
    let selection = Patterns::new(scope.roles.iter().map(String::as_str));
    let ignored = Patterns::new(
        description
            .ignore
            .roles
            .iter()
            .map(|pattern| pattern.value.as_str()),
    );
    if !scope.may_select_nothing {
        check_role_flags(&scope.roles, org, &description.roles, problems);
    }

    let is_in_scope = |(index, entry): (usize, &RoleEntry)| {
        let names = [
            Some(&entry.name.value),
            matches.live(index).map(|role| &org.roles[role].name),
        ];
        let is_selected = names.iter().flatten().any(|name| selection.selects(name));
        let is_ignored = names.iter().flatten().any(|name| ignored.matches(name));
        if is_selected && is_ignored {
            let message = format!(
                "\"{}\" is left alone because `ignore.roles` covers it",
                entry.name.value
            );
            problems.warn(
                "ignored",
                Problem::at(
                    entry.name.at,
                    message,
                    "remove the role here, or the pattern there",
                ),
            );
        }
        is_selected && !is_ignored
    };
    let in_scope: Vec<bool> = description
        .roles
        .iter()
        .enumerate()
        .map(is_in_scope)
        .collect();

    let mut wanted = Wanted::unchanged(org, description.limits.max_removed_percent);
    let mut permissions = permissions::Resolver::new(
        description,
        &catalogue,
        &matches,
        &ignored,
        &in_scope,
        problems,
    );
    let mut members = members::Resolver::new(description, people, scope.now);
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
        let mut role = live.map_or_else(
            || WantedRole::new_role(org),
            |role| wanted.roles[role].clone(),
        );
        role.entry = Some(index);
        if entry.delete {
            role.delete(org, Deletion::Asked);
        } else {
            describe(&mut role, entry);
            // A permission that Datadog has retired must not keep access from expiring.
            if !scope.only_expired {
                permissions.resolve(index, &mut role, problems);
            }
            members.resolve(entry, &mut role, problems);
        }
        match live {
            Some(live) => wanted.roles[live] = role,
            None if entry.delete => wanted.already_deleted.push(entry.name.value.clone()),
            None => wanted.roles.push(role),
        }
    }
    for (ix, live) in org.roles.iter().enumerate() {
        if matches.is_pruned(ix, description, &ignored) && selection.selects(&live.name) {
            wanted.roles[ix].delete(org, Deletion::Pruned);
        }
        if wanted.roles[ix].is_deleted() {
            wanted.roles[ix].managed_members = org.members[ix].len();
        }
    }
    // An entry outside the scope that found no role may mean one that is about to be pruned.
    if wanted.roles.iter().any(WantedRole::is_pruned) {
        (0..description.roles.len())
            .filter_map(|index| matches.problem(index))
            .for_each(|problem| problems.error(problem.clone()));
    }
    check_no_new_twins(&wanted, description, org, problems);
    wanted.read_every_account = members.missed_someone();
    if scope.only_expired {
        // No policy either: a removal cannot break a rule.
        wanted.keep_only_expiries(org);
    } else {
        wanted.rules = policy::resolve(description, &catalogue, &matches, &wanted, problems);
    }
    protections::check(description, people, &mut wanted, problems);
    wanted
}

fn describe(role: &mut WantedRole, entry: &RoleEntry) {
    if composed(&role.name) != entry.name.value {
        role.name.clone_from(&entry.name.value);
    }
    if let Some(sources) = &entry.receives_permissions_from {
        role.receives_from = sorted(sources);
    }
}

pub fn sorted(names: &[String]) -> Vec<String> {
    let mut names = names.to_vec();
    names.sort();
    names.dedup();
    names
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

/// Datadog would accept a second role under a name that an unlisted role keeps.
fn check_no_new_twins(
    wanted: &Wanted,
    description: &Description,
    org: &Org,
    problems: &mut Problems,
) {
    let takes_name = |&(ix, role): &(RoleIx, &WantedRole)| {
        org.roles.get(ix).is_some_and(|live| live.name != role.name)
    };
    for (_, role) in wanted.roles.iter().enumerate().filter(takes_name) {
        let keeps_name = |other: &WantedRole| {
            other.entry.is_none() && !other.is_deleted() && composed(&other.name) == role.name
        };
        if let (Some(entry), Some(other)) = (role.entry, wanted.roles.iter().position(keeps_name)) {
            let message = format!(
                "another role, with id {}, is already named \"{}\"",
                org.roles[other].id, role.name
            );
            problems.error(Problem::at(
                description.roles[entry].name.at,
                message,
                "rename or delete that role too, or choose another name",
            ));
        }
    }
}

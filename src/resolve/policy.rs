//! Resolves the names in `policy`. One that matches nothing is an error, never a rule switched off.

use super::catalogue::Catalogue;
use super::roles::WantedRole;
use crate::config::{Description, Text};
use crate::model::{PermissionSet, RoleIx, RoleRef, Table};
use crate::problem::{Code, Problem, Problems};
use crate::text::{composed, phrase, quoted, wildcard_match};

/// The policy, with its names resolved.
#[derive(Debug, Clone, Default)]
pub struct Rules {
    pub reserved: Vec<Reservation>,
    pub max_members: Vec<(Covered, usize)>,
    pub min_members: Vec<(Covered, usize)>,
    pub max_until_days: Vec<(Covered, usize)>,
    pub email_domains: Vec<String>,
    pub exclusive: Vec<Covered>,
    /// Refusals for names whose every role is to be pruned, after which no plan could be made.
    pub orphaned: Vec<Problem>,
}

/// The roles that a rule names.
#[derive(Debug, Clone)]
pub struct Covered {
    pub after: Vec<RoleRef>,
    /// Another list only where the plan renames a role into the rule or out of it.
    pub before: Vec<RoleRef>,
}

/// Permissions that only some roles may hold.
#[derive(Debug, Clone)]
pub struct Reservation {
    pub permissions: PermissionSet,
    pub holders: Covered,
    /// The holders as the policy writes them.
    pub names: Vec<String>,
}

/// Finds what each rule names.
pub fn resolve(
    description: &Description,
    catalogue: &Catalogue<'_>,
    wanted: &Table<RoleIx, WantedRole<'_>>,
    problems: &mut Problems,
) -> Rules {
    let policy = &description.policy;
    let mut rules = Rules {
        email_domains: policy
            .email_domains
            .iter()
            .map(|domain| domain.value.clone())
            .collect(),
        ..Rules::default()
    };
    if policy.is_empty() {
        return rules;
    }
    // The name in the files, so that a rule follows a rename that `--role` leaves for later.
    let names = wanted.map(|_, role| {
        composed(
            role.standing
                .entry()
                .map_or(&role.name, |entry| &entry.name.value),
        )
    });
    let listed = description
        .roles
        .iter()
        .map(|entry| entry.name.value.as_str());
    let known = || names.values().map(AsRef::as_ref).chain(listed.clone());
    let roles = |patterns: &[Text], problems: &mut Problems| -> Covered {
        for pattern in patterns
            .iter()
            .filter(|pattern| !known().any(|name| wildcard_match(&pattern.value, name)))
        {
            let message = phrase!(
                "the policy names {}, which matches no role",
                quoted(&pattern.value)
            );
            problems.error(
                Problem::at(
                    pattern.at,
                    message,
                    "write the role's name as it is after the plan",
                )
                .suggest(&pattern.value, known()),
            );
        }
        let is_named = |name: &str| {
            patterns
                .iter()
                .any(|pattern| wildcard_match(&pattern.value, name))
        };
        let was_named =
            |&role: &RoleRef| match role.live().map(|role| &catalogue.org.roles[role].name) {
                Some(live) if *live == wanted[role].name => is_named(&names[role]),
                Some(old) => is_named(&composed(old)),
                None => false,
            };
        let all = || names.iter().map(|(role, _)| role);
        Covered {
            after: all().filter(|&role| is_named(&names[role])).collect(),
            before: all().filter(was_named).collect(),
        }
    };
    for pattern in policy.role_names() {
        let mut named = names
            .iter()
            .filter(|(_, name)| wildcard_match(&pattern.value, name))
            .map(|(role, _)| &wanted[role])
            .peekable();
        let is_listed = listed
            .clone()
            .any(|name| wildcard_match(&pattern.value, name));
        if !is_listed && named.peek().is_some() && named.all(|role| role.standing.is_pruned()) {
            let message = phrase!(
                "the policy names {}, which prune would delete",
                quoted(&pattern.value)
            );
            let help = "list the role to keep it, or take it out of the policy";
            rules.orphaned.push(Problem {
                at: Some(pattern.at),
                ..Problem::coded(Code::Policy, message, help)
            });
        }
    }
    for (permission, holders) in &policy.reserved_permissions {
        let names = holders.iter().map(|name| name.value.clone()).collect();
        rules.reserved.push(Reservation {
            permissions: catalogue.one(permission, problems),
            holders: roles(holders, problems),
            names,
        });
    }
    for (written, resolved) in [
        (&policy.max_members, &mut rules.max_members),
        (&policy.min_members, &mut rules.min_members),
        (&policy.max_until_days, &mut rules.max_until_days),
    ] {
        for (name, limit) in written {
            let mut covered = roles(std::slice::from_ref(name), problems);
            // A pattern is about the roles that there are. Only a name asks for its role to stay.
            covered
                .after
                .retain(|&role| !name.value.contains('*') || !wanted[role].standing.is_deleted());
            resolved.push((covered, *limit));
        }
    }
    for list in &policy.exclusive_roles {
        if let Some(only) = list.first().filter(|first| {
            !first.value.contains('*') && list.iter().all(|name| name.value == first.value)
        }) {
            problems.error(Problem::at(
                only.at,
                "one role alone excludes nothing",
                "name two roles or more in each list",
            ));
        }
        rules.exclusive.push(roles(list, problems));
    }
    rules
}

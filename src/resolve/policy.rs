//! Resolves the names in `policy`. One that matches nothing is an error, never a rule switched off.

use super::Wanted;
use super::catalogue::Catalogue;
use super::matching::Matches;
use crate::config::{Description, Problem, Problems, Text};
use crate::model::{PermissionSet, RoleIx};
use crate::text::{composed, wildcard_match};

#[derive(Debug, Default)]
pub struct Rules {
    pub reserved: Vec<Reservation>,
    pub max_members: Vec<(Covered, usize)>,
    pub email_domains: Vec<String>,
    pub exclusive: Vec<Covered>,
}

/// The roles that a rule names.
#[derive(Debug)]
pub struct Covered {
    pub after: Vec<RoleIx>,
    /// Another list only where the plan renames a role into the rule or out of it.
    pub before: Vec<RoleIx>,
}

#[derive(Debug)]
pub struct Reservation {
    pub permissions: PermissionSet,
    pub holders: Covered,
    /// The holders as the policy writes them.
    pub names: Vec<String>,
}

pub fn resolve(
    description: &Description,
    catalogue: &Catalogue<'_>,
    matches: &Matches<'_>,
    wanted: &Wanted,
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
    let name_of = |role: RoleIx| {
        composed(
            matches
                .entry(role)
                .map_or(&wanted.roles[role].name, |entry| {
                    &description.roles[entry].name.value
                }),
        )
    };
    let names: Vec<_> = (0..wanted.roles.len()).map(name_of).collect();
    let known = || {
        names.iter().map(AsRef::as_ref).chain(
            description
                .roles
                .iter()
                .map(|entry| entry.name.value.as_str()),
        )
    };
    let roles = |patterns: &[Text], problems: &mut Problems| -> Covered {
        for pattern in patterns
            .iter()
            .filter(|pattern| !known().any(|name| wildcard_match(&pattern.value, name)))
        {
            let message = format!(
                "the policy names \"{}\", which matches no role",
                pattern.value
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
        let was_named = |&role: &RoleIx| match &matches.org.roles[role].name {
            live if *live == wanted.roles[role].name => is_named(&names[role]),
            old => is_named(&composed(old)),
        };
        Covered {
            after: (0..names.len())
                .filter(|&role| is_named(&names[role]))
                .collect(),
            before: (0..matches.org.roles.len()).filter(was_named).collect(),
        }
    };
    for (permission, holders) in &policy.reserved_permissions {
        let names = holders.iter().map(|name| name.value.clone()).collect();
        rules.reserved.push(Reservation {
            permissions: catalogue.one(permission, problems),
            holders: roles(holders, problems),
            names,
        });
    }
    for (name, most) in &policy.max_members {
        rules
            .max_members
            .push((roles(std::slice::from_ref(name), problems), *most));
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

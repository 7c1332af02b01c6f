//! Resolves the names in `policy`. A name that matches nothing is an error, so that a typo cannot disable a rule.

use super::catalogue::Catalogue;
use super::roles::DesiredRole;
use crate::config::{Config, RoleEntry, Text};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::model::{LiveOrg, PermissionSet, RoleIx, RoleRef, Table};
use crate::resolve::PeopleRule;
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
    pub people: Vec<PeopleRule>,
    /// Refusals for names that match only roles to be pruned. After the prune, such a name would fail every plan.
    pub orphaned: Vec<Diagnostic>,
}

impl Rules {
    /// True if a rule about people names a role or team that does not exist.
    pub fn has_unknown_name(&self) -> bool {
        self.people.iter().any(|rule| !rule.unknown.is_empty())
    }
}

/// The roles that a rule names.
#[derive(Debug, Clone)]
pub struct Covered {
    pub after: Vec<RoleRef>,
    /// Differs from `after` only if the plan creates a matching role, or renames a role into or out of the rule.
    pub before: Vec<RoleRef>,
}

/// Permissions that only some roles may have.
#[derive(Debug, Clone)]
pub struct Reservation {
    pub permissions: PermissionSet,
    pub allowed_roles: Covered,
    /// The allowed roles, as they are written in the policy.
    pub names: Vec<String>,
}

/// Resolves the role and permission names in each rule.
pub fn resolve(
    config: &Config,
    catalogue: &Catalogue<'_>,
    desired: &Table<RoleIx, DesiredRole<'_>>,
    diagnostics: &mut Diagnostics,
) -> Rules {
    let policy = &config.policy;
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
    let roles = Roles::new(config, catalogue.org, desired);
    rules.orphaned.extend(
        policy
            .names_in_role_rules()
            .filter_map(|pattern| roles.orphaned(pattern)),
    );
    for (permission, allowed_roles) in &policy.reserved_permissions {
        rules.reserved.push(Reservation {
            permissions: catalogue.one(permission, diagnostics),
            allowed_roles: roles.covered_by(allowed_roles, diagnostics),
            names: allowed_roles
                .iter()
                .map(|name| name.value.clone())
                .collect(),
        });
    }
    for (written, resolved) in [
        (&policy.max_members, &mut rules.max_members),
        (&policy.min_members, &mut rules.min_members),
        (&policy.max_until_days, &mut rules.max_until_days),
    ] {
        for (name, limit) in written {
            let mut covered = roles.covered_by(std::slice::from_ref(name), diagnostics);
            // A pattern covers only the roles that remain. Only a literal name requires its role to keep existing.
            covered.after.retain(|&role| {
                !name.value.contains('*') || !desired[role].management.is_deleted()
            });
            resolved.push((covered, *limit));
        }
    }
    for list in &policy.exclusive_roles {
        check_has_two_roles(list, diagnostics);
        rules.exclusive.push(roles.covered_by(list, diagnostics));
    }
    rules
}

fn check_has_two_roles(exclusive: &[Text], diagnostics: &mut Diagnostics) {
    let is_the_only_one = |first: &&Text| {
        !first.value.contains('*') && exclusive.iter().all(|name| name.value == first.value)
    };
    if let Some(only) = exclusive.first().filter(is_the_only_one) {
        diagnostics.error(Diagnostic::at(
            only.at,
            "one role alone excludes nothing",
            "name two roles or more in each list",
        ));
    }
}

/// The roles that a policy can name.
struct Roles<'r> {
    org: &'r LiveOrg,
    entries: &'r [RoleEntry],
    desired: &'r Table<RoleIx, DesiredRole<'r>>,
    /// Each role's name in the files, so that a rule uses the new name even if `--role` excludes the rename.
    names: Table<RoleIx, String>,
}

impl<'r> Roles<'r> {
    fn new(
        config: &'r Config,
        org: &'r LiveOrg,
        desired: &'r Table<RoleIx, DesiredRole<'r>>,
    ) -> Self {
        let names = desired.map(|_, role| {
            let name = role
                .management
                .entry()
                .map_or(&role.name, |entry| &entry.name.value);
            composed(name).into_owned()
        });
        Self {
            org,
            entries: &config.roles,
            desired,
            names,
        }
    }

    fn listed(&self) -> impl Iterator<Item = &str> + Clone {
        self.entries.iter().map(|entry| entry.name.value.as_str())
    }

    /// Returns the roles that match any of the patterns. Reports an error for a pattern that matches no role.
    fn covered_by(&self, patterns: &[Text], diagnostics: &mut Diagnostics) -> Covered {
        let known = || self.names.values().map(String::as_str).chain(self.listed());
        for pattern in patterns {
            if !known().any(|name| wildcard_match(&pattern.value, name)) {
                let message = phrase!(
                    "the policy names {}, which matches no role",
                    quoted(&pattern.value)
                );
                let diagnostic = Diagnostic::at(
                    pattern.at,
                    message,
                    "write the role's name as it is after the plan",
                );
                diagnostics.error(diagnostic.suggest(&pattern.value, known()));
            }
        }
        let is_named = |name: &str| {
            patterns
                .iter()
                .any(|pattern| wildcard_match(&pattern.value, name))
        };
        let was_named = |&role: &RoleRef| match role.live().map(|role| &self.org.roles[role].name) {
            Some(live) if *live == self.desired[role].name => is_named(&self.names[role]),
            Some(old) => is_named(&composed(old)),
            None => false,
        };
        let all = || self.names.iter().map(|(role, _)| role);
        Covered {
            after: all().filter(|&role| is_named(&self.names[role])).collect(),
            before: all().filter(was_named).collect(),
        }
    }

    /// Returns a refusal if `prune` would delete every role that the pattern matches.
    fn orphaned(&self, pattern: &Text) -> Option<Diagnostic> {
        let fits = |name: &str| wildcard_match(&pattern.value, name);
        let mut named = self.names.iter().filter(|(_, name)| fits(name)).peekable();
        let is_orphaned = !self.listed().any(fits)
            && named.peek().is_some()
            && named.all(|(role, _)| self.desired[role].management.is_pruned());
        is_orphaned.then(|| {
            let message = phrase!(
                "the policy names {}, which prune would delete",
                quoted(&pattern.value)
            );
            let help = "list the role to keep it, or take it out of the policy";
            Diagnostic {
                at: Some(pattern.at),
                ..Diagnostic::coded(Code::Policy, message, help)
            }
        })
    }
}

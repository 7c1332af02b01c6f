//! Judges the whole org, as it would be after the plan, against `policy`.

use super::Plan;
use super::change::missing_from;
use crate::config::Problem;
use crate::model::{AccountIx, RoleIx};
use crate::text::{count, fold, some_of, wildcard_match};

struct Breach {
    message: String,
    /// The plan makes it or makes it worse.
    is_new: bool,
}

pub(super) fn check(plan: &mut Plan<'_>) {
    let breaches = [
        reserved(plan),
        crowded(plan),
        outsiders(plan),
        exclusive(plan),
    ];
    for Breach { message, is_new } in breaches.into_iter().flatten() {
        if is_new {
            plan.blocks.push(Problem::coded(
                "policy",
                message,
                "change the roles, or the policy if it is out of date",
            ));
        } else {
            plan.warnings.push(Problem::coded(
                "policy",
                message,
                "this is already so in Datadog, and the plan does not make it worse",
            ));
        }
    }
}

fn reserved(plan: &Plan<'_>) -> Vec<Breach> {
    let mut breaches = Vec::new();
    for rule in &plan.wanted.rules.reserved {
        for (ix, role) in plan
            .wanted
            .roles
            .iter()
            .enumerate()
            .filter(|(ix, _)| rule.holders.after.binary_search(ix).is_err())
        {
            let held = &role.permissions & &rule.permissions;
            if held.is_clear() {
                continue;
            }
            let was_allowed = rule.holders.before.contains(&ix);
            let is_granted = was_allowed
                || plan
                    .org
                    .grants
                    .get(ix)
                    .is_none_or(|live| !held.is_subset(live));
            let newcomers = missing_from(plan.live_members(ix), &role.members).count();
            let holders = if rule.names.is_empty() {
                "no role".to_owned()
            } else {
                format!("only {}", some_of(&rule.names, 5))
            };
            let (name, what) = (&role.name, some_of(plan.org.names(&held), 5));
            let fact = match (is_granted, newcomers) {
                (true, _) => format!("\"{name}\" would hold {what}"),
                (false, 0) => format!("\"{name}\" holds {what}"),
                (false, _) => format!(
                    "\"{name}\" would give {what} to {}",
                    count(newcomers, "more account")
                ),
            };
            breaches.push(Breach {
                message: format!("reserved_permissions: {fact}, which {holders} may hold"),
                is_new: is_granted || newcomers > 0,
            });
        }
    }
    breaches
}

fn crowded(plan: &Plan<'_>) -> Vec<Breach> {
    let breach = |(role, most, was_covered): (RoleIx, usize, bool)| {
        let (before, after) = (
            plan.live_members(role).len(),
            plan.wanted.roles[role].members.len(),
        );
        (after > most).then(|| Breach {
            message: format!(
                "max_members: \"{}\" would have {} (now {before}), over the limit of {most}",
                plan.role_name(role),
                count(after, "member")
            ),
            is_new: after > before || !was_covered,
        })
    };
    let limits = plan
        .wanted
        .rules
        .max_members
        .iter()
        .flat_map(|(roles, most)| {
            roles
                .after
                .iter()
                .map(move |role| (*role, *most, roles.before.contains(role)))
        });
    limits.filter_map(breach).collect()
}

fn enabled(plan: &Plan<'_>) -> impl Iterator<Item = AccountIx> {
    (0..plan.org.accounts.len()).filter(|&account| plan.org.accounts[account].is_enabled())
}

fn quoted_roles(plan: &Plan<'_>, roles: &[RoleIx]) -> String {
    some_of(
        roles
            .iter()
            .map(|&role| format!("\"{}\"", plan.role_name(role))),
        5,
    )
}

fn outsiders(plan: &Plan<'_>) -> Vec<Breach> {
    let domains = &plan.wanted.rules.email_domains;
    if domains.is_empty() {
        return Vec::new();
    }
    let breach = |account: AccountIx| {
        let (roles, email) = (
            plan.roles_after(account),
            fold(&plan.org.accounts[account].email),
        );
        let domain = email.rsplit_once('@').map_or("", |(_, domain)| domain);
        if roles.is_empty()
            || domains
                .iter()
                .any(|allowed| wildcard_match(allowed, domain))
        {
            return None;
        }
        let joined: Vec<RoleIx> = missing_from(&plan.org.held[account], roles).collect();
        let (verb, roles) = if joined.is_empty() {
            ("holds", roles)
        } else {
            ("would hold", &joined[..])
        };
        let (who, roles, domains) = (
            plan.people.label(account),
            quoted_roles(plan, roles),
            some_of(domains, 5),
        );
        Some(Breach {
            message: format!(
                "email_domains: {who} {verb} {roles}, but their domain {domain} is not among {domains}"
            ),
            is_new: !joined.is_empty(),
        })
    };
    enabled(plan).filter_map(breach).collect()
}

fn exclusive(plan: &Plan<'_>) -> Vec<Breach> {
    let mut breaches = Vec::new();
    for list in &plan.wanted.rules.exclusive {
        for account in enabled(plan) {
            let held: Vec<RoleIx> = plan
                .roles_after(account)
                .iter()
                .copied()
                .filter(|role| list.after.binary_search(role).is_ok())
                .collect();
            if held.len() > 1 {
                let is_new = held.iter().any(|role| {
                    !plan.org.held[account].contains(role) || !list.before.contains(role)
                });
                let (who, verb) = (
                    plan.people.label(account),
                    if is_new { "would hold" } else { "holds" },
                );
                breaches.push(Breach {
                    message: format!(
                        "exclusive_roles: {who} {verb} {}, of which one is the limit",
                        quoted_roles(plan, &held)
                    ),
                    is_new,
                });
            }
        }
    }
    breaches
}

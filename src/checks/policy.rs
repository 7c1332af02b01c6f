//! Checks the whole org, as it would be after the apply, against `policy`.

use std::collections::BTreeMap;

use super::CheckInput;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::model::{Principal, RoleRef, missing_from};
use crate::operation::Access;
use crate::resolve::Rules;
use crate::text::{Phrase, fold, name, phrase, quoted, some_of, wildcard_match};

struct Breach {
    message: Phrase,
    cause: Cause,
}

/// The cause of a breach.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Cause {
    /// The plan creates the breach or makes it worse.
    Plan,
    /// The breach already exists in the live org.
    Org,
    Expiry,
}

impl Cause {
    fn of(is_new: bool) -> Self {
        if is_new { Self::Plan } else { Self::Org }
    }

    /// Adds the breach as a refusal or as a warning, with the advice for this cause.
    pub fn report(self, breach: Diagnostic, diagnostics: &mut Diagnostics) {
        let (level, help) = match self {
            Self::Plan => (
                &mut diagnostics.refusals,
                "change the roles, or the policy if it is out of date",
            ),
            Self::Org => (
                &mut diagnostics.warnings,
                "this is already so in Datadog, and the plan does not make it worse",
            ),
            Self::Expiry => (
                &mut diagnostics.warnings,
                "an expiry is never refused; list someone else, or extend the entry",
            ),
        };
        level.push(Diagnostic {
            help: help.into(),
            ..breach
        });
    }
}

/// Refuses a breach that the plan creates or worsens, and warns about a breach that already exists.
pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let (access, rules) = (&input.changes.access, &input.changes.desired.rules);
    let breaches = [
        reserved(access, rules),
        max_members(access, rules),
        min_members(access, rules),
        email_domains(access, rules),
        exclusive(access, rules),
    ];
    diagnostics.refusals.extend(rules.orphaned.iter().cloned());
    diagnostics.refusals.extend(max_until_days(access, rules));
    for Breach { message, cause } in breaches.into_iter().flatten() {
        cause.report(Diagnostic::coded(Code::Policy, message, ""), diagnostics);
    }
}

fn reserved(access: &Access<'_>, rules: &Rules) -> Vec<Breach> {
    let mut breaches = Vec::new();
    for rule in &rules.reserved {
        for (reference, role) in access.roles.iter() {
            let theirs = &role.permissions_after & &rule.permissions;
            if theirs.is_empty() || rule.allowed_roles.after.contains(&reference) {
                continue;
            }
            let was_allowed = rule.allowed_roles.before.contains(&reference);
            let is_granted = was_allowed
                || reference.live().is_none()
                || !theirs.is_subset(&role.permissions_before);
            let newcomers = missing_from(&role.principals_before, &role.principals_after).count()
                + role.members.waiting.len();
            let allowed_roles = match rule.names.is_empty() {
                true => "no role".into(),
                false => phrase!("only {}", Phrase::some_of(rule.names.iter().map(name), 5)),
            };
            let (own, what) = (
                quoted(role.name),
                Phrase::some_of(access.org.names(&theirs).into_iter().map(name), 5),
            );
            let fact = match (is_granted, newcomers) {
                (true, _) => phrase!("{} would have {}", own, what),
                (false, 0) => phrase!("{} has {}", own, what),
                (false, _) => phrase!(
                    "{} would give {} to {}",
                    own,
                    what,
                    Phrase::count_more(newcomers, "account")
                ),
            };
            breaches.push(Breach {
                message: phrase!(
                    "reserved_permissions: {}, which {} may have",
                    &fact,
                    allowed_roles
                ),
                cause: Cause::of(is_granted || newcomers > 0),
            });
        }
    }
    breaches
}

fn max_members(access: &Access<'_>, rules: &Rules) -> Vec<Breach> {
    let mut breaches = Vec::new();
    for (covered, most) in &rules.max_members {
        for reference in &covered.after {
            let role = &access.roles[*reference];
            let (before, after) = (
                role.principals_before.len(),
                role.principals_after.len() + role.members.waiting.len(),
            );
            if after > *most {
                let message = phrase!(
                    "max_members: {} would have {} (now {}), over the limit of {}",
                    quoted(role.name),
                    Phrase::count(after, "member"),
                    before,
                    *most
                );
                breaches.push(Breach {
                    message,
                    cause: Cause::of(after > before || !covered.before.contains(reference)),
                });
            }
        }
    }
    breaches
}

/// Finds the roles that would have too few members. Only accounts count, because a mapping may match nobody. A breach
/// that an expiry causes is not refused, because the expiry was agreed long before.
fn min_members(access: &Access<'_>, rules: &Rules) -> Vec<Breach> {
    let is_account = |principal: &&Principal| !matches!(principal, Principal::Attribute(_));
    let mut breaches = Vec::new();
    for (covered, fewest) in &rules.min_members {
        for &reference in &covered.after {
            let role = &access.roles[reference];
            let before = role.principals_before.iter().filter(is_account);
            let unexpired = before
                .clone()
                .filter(|&&principal| !access.has_expired(reference, principal))
                .count();
            let after = role.principals_after.iter().filter(is_account).count();
            if after < *fewest {
                let message = phrase!(
                    "min_members: {} would have {} (now {}), under the minimum of {}",
                    quoted(role.name),
                    Phrase::count(after, "member"),
                    before.clone().count(),
                    *fewest
                );
                let cause = if after < unexpired || !covered.before.contains(&reference) {
                    Cause::Plan
                } else if after < before.count() {
                    Cause::Expiry
                } else {
                    Cause::Org
                };
                breaches.push(Breach { message, cause });
            }
        }
    }
    breaches
}

/// Returns a refusal for each expiry that is too far ahead. Expiries exist only in the files, and moving one adds no
/// change to the plan. A new breach therefore looks the same as an old one, so every breach is refused.
fn max_until_days(access: &Access<'_>, rules: &Rules) -> Vec<Diagnostic> {
    const DAY: i64 = 24 * 60 * 60;
    let today = access.now.as_second().div_euclid(DAY);
    let mut refusals = Vec::new();
    for (covered, most) in &rules.max_until_days {
        for role in covered.after.iter().map(|&role| &access.roles[role]) {
            for (principal, until) in role
                .members
                .expiries()
                .filter(|_| role.members.membership.is_some())
            {
                // `expires_at` is the first instant without the role. For a date, that instant is on the next day.
                let days = (until.expires_at.as_second() - 1).div_euclid(DAY) - today;
                if usize::try_from(days).is_ok_and(|days| days > *most) {
                    let message = phrase!(
                        "max_until_days: {} is listed for {} until {}, which is {} days ahead, over the limit of {}",
                        name(access.principals.label(principal)),
                        quoted(role.name),
                        name(&until.written),
                        days as usize,
                        *most
                    );
                    refusals.push(Diagnostic::coded(
                        Code::Policy,
                        message,
                        "write an earlier date, and extend it when it comes",
                    ));
                }
            }
        }
    }
    refusals
}

/// Returns which of `roles` each principal has after the apply.
fn roles_by_principal(
    access: &Access<'_>,
    roles: impl Iterator<Item = RoleRef>,
) -> BTreeMap<Principal, Vec<RoleRef>> {
    let mut roles_by_principal: BTreeMap<Principal, Vec<RoleRef>> = BTreeMap::new();
    for role in roles {
        for &principal in access.roles[role]
            .principals_after
            .iter()
            .chain(&access.roles[role].members.waiting)
        {
            roles_by_principal.entry(principal).or_default().push(role);
        }
    }
    roles_by_principal
}

fn joins(access: &Access<'_>, principal: Principal, role: RoleRef) -> bool {
    access.roles[role]
        .principals_before
        .binary_search(&principal)
        .is_err()
}

fn role_names(access: &Access<'_>, roles: &[RoleRef]) -> Phrase {
    Phrase::some_of(roles.iter().map(|&role| quoted(access.roles[role].name)), 5)
}

fn email_domains(access: &Access<'_>, rules: &Rules) -> Vec<Breach> {
    let (domains, mut breaches) = (&rules.email_domains, Vec::new());
    if domains.is_empty() {
        return breaches;
    }
    for (principal, roles) in roles_by_principal(access, access.roles.iter().map(|(role, _)| role))
    {
        let Some(email) = access.principals.email(principal).map(fold) else {
            continue;
        };
        let domain = email.rsplit_once('@').map_or("", |(_, domain)| domain);
        if domains
            .iter()
            .any(|allowed| wildcard_match(allowed, domain))
        {
            continue;
        }
        let joined: Vec<RoleRef> = roles
            .iter()
            .copied()
            .filter(|&role| joins(access, principal, role))
            .collect();
        let (verb, roles) = if joined.is_empty() {
            ("has", &roles)
        } else {
            ("would have", &joined)
        };
        let (who, roles, domains) = (
            access.principals.label(principal),
            role_names(access, roles),
            some_of(domains, 5),
        );
        let message = phrase!(
            "email_domains: {} {} {}, but their domain {} is not among {}",
            name(who),
            verb,
            roles,
            name(domain),
            name(&domains)
        );
        breaches.push(Breach {
            message,
            cause: Cause::of(!joined.is_empty()),
        });
    }
    breaches
}

fn exclusive(access: &Access<'_>, rules: &Rules) -> Vec<Breach> {
    let mut breaches = Vec::new();
    for list in &rules.exclusive {
        for (principal, theirs) in roles_by_principal(access, list.after.iter().copied()) {
            if theirs.len() < 2 {
                continue;
            }
            let is_new = theirs
                .iter()
                .any(|&role| joins(access, principal, role) || !list.before.contains(&role));
            let (who, verb) = (
                access.principals.label(principal),
                if is_new { "would have" } else { "has" },
            );
            let message = phrase!(
                "exclusive_roles: {} {} {}, of which one is the limit",
                name(who),
                verb,
                role_names(access, &theirs)
            );
            breaches.push(Breach {
                message,
                cause: Cause::of(is_new),
            });
        }
    }
    breaches
}

#[cfg(test)]
mod tests {
    use crate::testing::{codes, org, plan};

    #[test]
    fn a_breach_warns_until_a_plan_makes_it_worse() {
        let diagnostics = |roles: &str| {
            plan(
                org(),
                &format!("{{policy: {{max_members: {{Ops: 1}}}}, roles: {roles}}}"),
            )
            .diagnostics
        };
        assert_eq!(codes(&diagnostics("[]").warnings), ["policy"]);
        assert_eq!(
            codes(
                &diagnostics("[{name: Ops, membership: additive, members: cy@example.com}]")
                    .refusals
            ),
            ["policy"]
        );
    }
}

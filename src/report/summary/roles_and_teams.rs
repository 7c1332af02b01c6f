//! Builds a row for each role or team that has changes other than to its members. A permission that changes in many
//! roles gets a single row.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use super::privileged::{PrivilegedRow, SortedRows};
use super::section::Row;
use crate::model::{PermissionIx, PermissionSet, Principal, READ_LOGS, RoleOrTeam, RoleRef};
use crate::operation::{Effect, Heading, Operation, Person, Sign, Verb};
use crate::plan::Change;
use crate::report::Report;
use crate::text::{Phrase, name, phrase, quoted};

/// A permission that is granted to, or revoked from, at least this many roles gets a single row.
const MANY_ROLES: usize = 4;
/// How many permissions, or roles, a row names.
const NAMED: usize = 5;
/// How many people a row names as gaining a privileged permission through a role.
const GAINERS_NAMED: usize = 30;

pub fn rows(report: Report<'_>, changes: &[&Change<'_>]) -> SortedRows {
    let mut operations = Vec::from_iter(
        changes
            .iter()
            .map(|change| &change.operation)
            .filter(|operation| operation.principal.is_none()),
    );
    operations.sort_by_key(|operation| (&operation.wording.heading, operation.category()));
    let mut rows = SortedRows::default();
    for ((sign, roles), permissions) in take_widespread(&mut operations) {
        let names = Phrase::some_of(
            roles
                .iter()
                .map(|&role| quoted(report.plan.access.roles[role].name)),
            report.limit(NAMED - 2),
        );
        let row = Row {
            sign: Some(Sign::Alters),
            subject: Phrase::count(roles.len(), "role"),
            text: phrase!(
                "{}: {}",
                permission_clause(report, sign, &permissions, &roles),
                names
            ),
            below: Vec::new(),
            counts_as: (roles.len(), "role"),
            is_irreversible: false,
        };
        let given = if gives(report, sign) {
            permissions
        } else {
            PermissionSet::default()
        };
        push_with_gainers(&mut rows, row, report, &given, &roles);
    }
    for own in operations.chunk_by(|a, b| a.wording.heading == b.wording.heading) {
        let roles = Vec::from_iter(own[0].role_or_team.and_then(RoleOrTeam::role));
        push_with_gainers(
            &mut rows,
            own_row(report, own, &roles),
            report,
            &given_by(report, own),
            &roles,
        );
    }
    rows
}

/// Returns the sign, permission and role if the operation is a grant or revoke on a live role.
fn permission_of(operation: &Operation<'_>) -> Option<(Sign, PermissionIx, RoleRef)> {
    match (operation.key.action, operation.effects.first()?) {
        (Verb::Grant, &Effect::Grant(role @ RoleRef::Live(_), permission)) => {
            Some((Sign::Gives, permission, role))
        }
        (Verb::Revoke, &Effect::Revoke(role @ RoleRef::Live(_), permission)) => {
            Some((Sign::Takes, permission, role))
        }
        _ => None,
    }
}

/// Removes from `operations` the grants and revokes that many roles share. Returns their permissions, grouped by sign
/// and list of roles.
fn take_widespread(
    operations: &mut Vec<&Operation<'_>>,
) -> IndexMap<(Sign, Vec<RoleRef>), PermissionSet> {
    let mut roles_of: IndexMap<(Sign, PermissionIx), Vec<RoleRef>> = IndexMap::new();
    for (sign, permission, role) in operations.iter().copied().filter_map(permission_of) {
        roles_of.entry((sign, permission)).or_default().push(role);
    }
    roles_of.retain(|_, roles| roles.len() >= MANY_ROLES);
    operations.retain(|operation| {
        permission_of(operation)
            .is_none_or(|(sign, permission, _)| !roles_of.contains_key(&(sign, permission)))
    });
    let mut widespread: IndexMap<(Sign, Vec<RoleRef>), PermissionSet> = IndexMap::new();
    for ((sign, permission), roles) in roles_of {
        widespread
            .entry((sign, roles))
            .or_default()
            .insert(permission);
    }
    widespread
}

fn own_row(report: Report<'_>, own: &[&Operation<'_>], roles: &[RoleRef]) -> Row {
    let Heading {
        kind,
        name: own_name,
        ..
    } = &own[0].wording.heading;
    let words = |operation: &&Operation<'_>| {
        operation
            .wording
            .as_drift
            .as_ref()
            .filter(|_| report.is_drift())
            .unwrap_or(&operation.wording.short)
            .clone()
    };
    let mut clauses = Vec::from_iter(own.iter().map(words));
    for sign in [Sign::Gives, Sign::Takes] {
        let changed = own
            .iter()
            .copied()
            .filter_map(permission_of)
            .filter(|(own, ..)| *own == sign);
        let permissions: PermissionSet = changed.map(|(_, permission, _)| permission).collect();
        clauses.extend(
            (!permissions.is_empty()).then(|| permission_clause(report, sign, &permissions, roles)),
        );
    }
    clauses.extend(
        own.iter()
            .map(|operation| side_effects(report, operation, roles)),
    );
    let create_or_delete = own
        .iter()
        .map(|operation| operation.key.action)
        .find(|verb| matches!(verb, Verb::Create | Verb::Delete));
    let sign = create_or_delete.map_or(Sign::Alters, Verb::sign);
    Row {
        sign: Some(if report.is_drift() {
            sign.reversed()
        } else {
            sign
        }),
        subject: kind.titled(own_name),
        text: Phrase::join(clauses, "; "),
        below: Vec::new(),
        counts_as: (1, kind.noun()),
        is_irreversible: create_or_delete == Some(Verb::Delete) && !report.is_drift(),
    }
}

/// True if a change with this sign means more access: a gain in a plan, or extra access in a drift report.
fn gives(report: Report<'_>, sign: Sign) -> bool {
    (sign == Sign::Gives) != report.is_drift()
}

/// Returns the people who have one of the roles both before and after the plan.
fn staying<'r>(report: Report<'r>, roles: &[RoleRef]) -> Vec<&'r Person> {
    let of_role = |&role: &RoleRef| {
        let role = &report.plan.access.roles[role];
        role.principals_after
            .iter()
            .copied()
            .filter(|principal| role.principals_before.contains(principal))
    };
    let principals: BTreeSet<Principal> = roles.iter().flat_map(of_role).collect();
    principals
        .into_iter()
        .filter_map(|principal| report.plan.person(principal))
        .collect()
}

/// Counts people, such as "3 people". SAML mappings are counted separately, because each may cover any number of
/// people.
fn how_many(people: &[&Person]) -> Phrase {
    let mappings = people
        .iter()
        .filter(|person| matches!(person.principal, Principal::Attribute(_)))
        .count();
    match (people.len() - mappings, mappings) {
        (0, 0) => "nobody".into(),
        (accounts, 0) => Phrase::count(accounts, "person"),
        (0, _) => Phrase::count(mappings, "SAML mapping"),
        (accounts, _) => phrase!(
            "{} and {}",
            Phrase::count(accounts, "person"),
            Phrase::count(mappings, "SAML mapping")
        ),
    }
}

/// Describes grants or revokes. Permissions share a clause only if they affect the same number of people.
fn permission_clause(
    report: Report<'_>,
    sign: Sign,
    permissions: &PermissionSet,
    roles: &[RoleRef],
) -> Phrase {
    let people = staying(report, roles);
    let mut by_count: IndexMap<(Phrase, usize), PermissionSet> = IndexMap::new();
    for permission in permissions.iter() {
        let lacks_it_otherwise = |person: &&Person| {
            !if sign == Sign::Gives {
                &person.before
            } else {
                &person.after
            }
            .contains(permission)
        };
        let affected = Vec::from_iter(people.iter().copied().filter(lacks_it_otherwise));
        by_count
            .entry((how_many(&affected), people.len() - affected.len()))
            .or_default()
            .insert(permission);
    }
    by_count.sort_by_cached_key(|(_, unaffected), permissions| {
        (
            permissions.is_disjoint(&report.plan.access.privileges.privileged),
            *unaffected,
        )
    });
    let rest: usize = by_count
        .values()
        .skip(report.limit(NAMED - 2))
        .map(PermissionSet::len)
        .sum();
    let clauses = by_count.iter().take(report.limit(NAMED - 2)).map(
        |((affected, unaffected), permissions)| {
            clause_with_count(report, sign, permissions, roles, affected, *unaffected)
        },
    );
    Phrase::join(
        clauses
            .chain((rest > 0).then(|| phrase!("and {}", Phrase::count_more(rest, "permission")))),
        "; ",
    )
}

/// Describes a grant or revoke, such as "+ cases_write for 26 people (2 had it)".
fn clause_with_count(
    report: Report<'_>,
    sign: Sign,
    permissions: &PermissionSet,
    roles: &[RoleRef],
    affected: &Phrase,
    unaffected: usize,
) -> Phrase {
    let access = &report.plan.access;
    let lead = match (sign, report.is_drift()) {
        (Sign::Gives, false) => "+",
        (Sign::Gives, true) => "missing",
        (_, false) => "-",
        (_, true) => "extra",
    };
    let names = access
        .privileges
        .list(access.org, permissions, report.limit(NAMED));
    let mut clause = phrase!("{} {} for {}", lead, names, affected);
    match (unaffected, sign) {
        _ if unaffected == 0 || report.is_drift() => {}
        (number, Sign::Gives) => clause.push(phrase!(" ({} had it)", number)),
        (number, _) => clause.push(phrase!(" (kept by {})", number)),
    }
    let opens_logs = |&role: &RoleRef| {
        access.log_scopes.all_logs().is_subset(
            &(&access.roles[role].permissions_after - &access.roles[role].permissions_before),
        )
    };
    let grants_logs = sign == Sign::Gives && access.org.names(permissions).contains(&READ_LOGS);
    if grants_logs && access.log_scopes.has_queries() && roles.iter().any(opens_logs) {
        clause.push(", with all logs");
    }
    clause
}

/// Describes an effect on the role's members that the change does not state, such as being left with no role.
fn side_effects(report: Report<'_>, operation: &Operation<'_>, roles: &[RoleRef]) -> Phrase {
    let (plan, access) = (report.plan, &report.plan.access);
    let (people, outcome): (Vec<&Person>, &'static str) = match operation.key.action {
        _ if report.is_drift() => return Phrase::default(),
        Verb::Delete => {
            let principals = roles
                .iter()
                .flat_map(|&role| &access.roles[role].principals_before)
                .filter_map(|&principal| plan.person(principal));
            let is_bare = |person: &&Person| {
                person.roles_after.is_empty()
                    && access.principals.is_enabled_after(person.principal)
            };
            (principals.filter(is_bare).collect(), "left with no role")
        }
        Verb::Restrict => {
            let all_logs = access.log_scopes.all_logs();
            let is_restricted = roles
                .iter()
                .all(|&role| !all_logs.is_subset(&access.roles[role].permissions_after));
            let escapes = |person: &&Person| is_restricted && all_logs.is_subset(&person.after);
            (
                staying(report, roles).into_iter().filter(escapes).collect(),
                "with all logs through another role",
            )
        }
        _ => return Phrase::default(),
    };
    if people.is_empty() {
        Phrase::default()
    } else {
        phrase!("{} {}", how_many(&people), outcome)
    }
}

/// Returns the permissions that these operations give one role or, in a drift report, that the role should not have.
fn given_by(report: Report<'_>, own: &[&Operation<'_>]) -> PermissionSet {
    let (access, mut given) = (&report.plan.access, PermissionSet::default());
    for operation in own {
        if let (Verb::Create, false, Some(RoleOrTeam::Role(role))) = (
            operation.key.action,
            report.is_drift(),
            operation.role_or_team,
        ) {
            given.add_all(&access.roles[role].permissions_after);
        }
        for &effect in &operation.effects {
            match (effect, report.is_drift()) {
                (Effect::Grant(_, permission), false) | (Effect::Revoke(_, permission), true) => {
                    given.insert(permission)
                }
                (Effect::DeleteRole(role), true) => {
                    given.add_all(&access.roles[role].permissions_before)
                }
                _ => {}
            }
        }
    }
    given
}

/// Adds the row, and names the members who gain privileged access from it. The row is privileged if there are any such
/// members, or if `given` includes a privileged permission.
fn push_with_gainers(
    rows: &mut SortedRows,
    mut row: Row,
    report: Report<'_>,
    given: &PermissionSet,
    roles: &[RoleRef],
) {
    let (plan, access) = (report.plan, &report.plan.access);
    // Skip people who join the role or, in a drift report, should leave it. They have their own rows.
    let principals = roles.iter().flat_map(|&role| {
        let role = &access.roles[role];
        role.principals_before.iter().filter(|principal| {
            role.principals_after.is_empty() && report.is_drift()
                || role.principals_after.contains(principal)
        })
    });
    let gains = |principal: &&Principal| {
        plan.person(**principal).is_some_and(|person| {
            !person
                .privileged(access, report.is_drift())
                .is_disjoint(given)
        })
    };
    let gainers: BTreeMap<&str, Principal> = principals
        .filter(|_| !given.is_empty())
        .filter(gains)
        .map(|&principal| (access.principals.label(principal), principal))
        .collect();
    if !gainers.is_empty() {
        row.below.push(phrase!(
            "for {}",
            Phrase::some_of(gainers.keys().map(name), report.limit(GAINERS_NAMED))
        ));
    }
    let privileges = given & &access.privileges.privileged;
    if gainers.is_empty() && privileges.is_empty() {
        return rows.ordinary.push(row);
    }
    rows.privileged.push(PrivilegedRow {
        row,
        privileges,
        roles: roles.to_vec(),
        is_repeat: false,
    });
}

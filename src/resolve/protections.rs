//! Judges the entries of `ignore` and `except` that match nothing.
//!
//! One may be stale, which must hold nothing up. Or it is a slip, and the plan does what it was meant to prevent.

use std::collections::BTreeSet;

use super::{Catalogue, Found, Wanted};
use crate::config::{PermissionKind, PermissionRef, Text, flattened};
use crate::model::{AccountIx, Holder, Org, PermissionSet, Team, missing_from};
use crate::problem::{Code, Problem, Problems, Span};
use crate::text::{Patterns, is_misspelling, nearest, nearly_fits};

/// Compares `ignore` with what the plan changes.
pub fn check(wanted: &Wanted<'_>, problems: &mut Problems) {
    let org = wanted.org;
    let (mut shrinking, mut leavers) = (Vec::new(), BTreeSet::new());
    let mut otherwise_changed = Vec::new();
    for (ix, role) in wanted.roles.table.live.iter_enumerated() {
        let mut going = missing_from(&role.roster.members, &org.members[ix]).peekable();
        let mappings = &role.mappings;
        let loses_mapping = missing_from(&mappings.wanted, &mappings.live)
            .next()
            .is_some();
        // A disabled account is no member, but `users` may still take the role from it.
        let loses_disabled = wanted.holders.fates.keys().any(|&account| {
            !role.is_ignored
                && org.roles_of[account].contains(&ix)
                && !role.roster.has(Holder::Account(account))
        });
        if role.is_deleted()
            || going.peek().is_some()
            || loses_mapping
            || loses_disabled
            || !org.grants[ix].is_subset(&role.permissions)
        {
            shrinking.push(org.roles[ix].name.as_str());
        } else if role.roster.members != org.members[ix]
            || role.permissions != org.grants[ix]
            || mappings.wanted != mappings.live
            || role.restrictions.wanted != role.restrictions.live
        {
            otherwise_changed.push(org.roles[ix].name.as_str());
        }
        leavers.extend(going.filter(|_| !role.is_deleted()));
    }
    leavers.extend(
        wanted
            .holders
            .fates
            .keys()
            .map(|&account| Holder::Account(account))
            .filter(|&holder| wanted.holders.is_leaving(holder)),
    );
    let roles: Vec<&str> = org
        .roles
        .iter()
        .map(|role| role.name.as_str())
        .chain(
            wanted
                .description
                .roles
                .iter()
                .map(|entry| entry.name.value.as_str()),
        )
        .collect();
    check_names(
        &wanted.description.ignore.roles,
        &roles,
        &shrinking,
        problems,
    );
    check_spelling(
        &wanted.description.ignore.roles,
        &roles,
        &otherwise_changed,
        problems,
    );

    let mut shrinking = Vec::new();
    for (team, live) in wanted.teams.table.live.iter().zip(org.teams()) {
        let mut going = missing_from(&team.roster.members, &team.live.enabled).peekable();
        let loses_disabled = team.live.disabled.iter().any(|&holder| {
            !team.is_ignored && !wanted.holders.is_settled(holder) && !team.roster.has(holder)
        });
        if team.deletion.is_some() || going.peek().is_some() || loses_disabled {
            shrinking.push(live.handle.as_str());
            check_team_name(&wanted.description.ignore.teams, live, org, problems);
        }
        leavers.extend(going);
    }
    let handles: Vec<&str> = org
        .teams()
        .iter()
        .map(|team| team.handle.as_str())
        .collect();
    check_names(
        &wanted.description.ignore.teams,
        &handles,
        &shrinking,
        problems,
    );

    let people = wanted.holders.people;
    for member in flattened(
        &wanted.description.ignore.members,
        &wanted.description.groups,
    ) {
        let written = member.who.to_string();
        let matches_someone = match written.contains('*') {
            true => {
                let pattern = Patterns::new([written.as_str()]);
                org.accounts
                    .keys()
                    .any(|account| people.fits(account, &pattern))
            }
            false => people.find(&member.who) != Found::Nobody,
        };
        if matches_someone {
            continue;
        }
        let may_be_meant = |&account: &AccountIx| {
            let is_their_name = org.accounts[account].email.split('@').next() == Some(&written);
            let is_their_domain = org.accounts[account].email.ends_with(&written);
            let is_their_full_name =
                Patterns::new([written.as_str()]).matches(&org.accounts[account].name);
            is_their_name
                || is_their_full_name
                || is_their_domain
                || people.is_nearly(account, &member.who)
                || nearly_fits(&written, people.label(account))
        };
        if let Some(account) = leavers
            .iter()
            .filter_map(|holder| holder.account())
            .find(may_be_meant)
        {
            problems.error(slip(member.at, &written, people.label(account)));
        }
    }
}

/// `ignore.teams` takes handles, so an entry that fits only a team's name protects nothing.
fn check_team_name(patterns: &[Text], shrinking: &Team, org: &Org, problems: &mut Problems) {
    for written in patterns {
        let parts = Patterns::new(
            written
                .value
                .split([',', ';', '|'])
                .chain([written.value.as_str()]),
        );
        if parts.matches(&shrinking.name)
            && !org.teams().iter().any(|team| parts.matches(&team.handle))
        {
            problems.error(slip(written.at, &written.value, &shrinking.handle));
        }
    }
}

/// Checks patterns that match none of `all` against the names of what the plan takes from.
pub fn check_names(patterns: &[Text], all: &[&str], shrinking: &[&str], problems: &mut Problems) {
    for written in patterns {
        let pattern = Patterns::new([written.value.as_str()]);
        if all.iter().any(|name| pattern.matches(name)) {
            continue;
        }
        // Several names in one string.
        let parts = Patterns::new(written.value.split([',', ';', '|']));
        if let Some(name) = shrinking
            .iter()
            .find(|name| nearly_fits(&written.value, name) || parts.matches(name))
        {
            problems.error(slip(written.at, &written.value, name));
        } else if let Some(close) = nearest(&written.value, shrinking.iter().copied()) {
            problems.warn(
                Code::UnmatchedIgnore,
                slip(written.at, &written.value, close),
            );
        }
    }
}

/// Where the plan takes nothing, only a plain misspelling stops it.
fn check_spelling(patterns: &[Text], all: &[&str], changed: &[&str], problems: &mut Problems) {
    for written in patterns {
        let pattern = Patterns::new([written.value.as_str()]);
        let meant = changed
            .iter()
            .find(|name| is_misspelling(&written.value, name));
        if let Some(meant) = meant.filter(|_| !all.iter().any(|name| pattern.matches(name))) {
            let message = format!(
                "`{}` under `ignore` matches nothing, and the plan changes {meant}",
                written.value
            );
            problems.error(Problem {
                message,
                ..slip(written.at, &written.value, meant)
            });
        }
    }
}

fn slip(at: Span, written: &str, meant: &str) -> Problem {
    let message =
        format!("`{written}` under `ignore` matches nothing, and the plan takes from {meant}");
    Problem::at(
        at,
        message,
        format!(
            "did you mean `{meant}`? Give each name an entry of its own, and delete one that is out of date"
        ),
    )
}

/// Judges the permissions under `ignore` and `except` that the catalogue lacks.
pub fn check_permissions(wanted: &Wanted<'_>, catalogue: &Catalogue<'_>, problems: &mut Problems) {
    let mut changed_anywhere = PermissionSet::default();
    for (reference, role) in wanted
        .roles
        .table
        .iter()
        .filter(|(_, role)| !role.is_deleted())
    {
        let Some(entry) = role.entry else { continue };
        let none = PermissionSet::default();
        let live = reference
            .live()
            .map_or(&none, |role| &wanted.org.grants[role]);
        let changed = &(live - &role.permissions) | &(&role.permissions - live);
        check_retired(&entry.except, &changed, wanted, catalogue, problems);
        changed_anywhere.add_all(&changed);
    }
    check_retired(
        &wanted.description.ignore.permissions,
        &changed_anywhere,
        wanted,
        catalogue,
        problems,
    );
}

fn check_retired(
    references: &[PermissionRef],
    changed: &PermissionSet,
    wanted: &Wanted<'_>,
    catalogue: &Catalogue<'_>,
    problems: &mut Problems,
) {
    let org = wanted.org;
    for reference in flattened(references, &wanted.description.permission_sets) {
        let (text, fitting) = (
            &reference.text,
            catalogue.still_offered(std::slice::from_ref(reference)),
        );
        if reference.kind == PermissionKind::Name && fitting.len() > 1 {
            catalogue.one(reference, problems);
        }
        if !fitting.is_empty() {
            continue;
        }
        let is_meant = |permission: &&crate::model::Permission| {
            nearly_fits(text, &permission.name)
                || nearest(text, [permission.name.as_str(), &permission.display_name])
                    .is_some_and(|word| strsim::damerau_levenshtein(text, word) <= 2)
        };
        let meant = changed
            .iter()
            .filter_map(|permission| org.permissions.get(permission))
            .find(is_meant);
        let unknown = Problem {
            at: Some(reference.at),
            ..catalogue.unknown(text, &[])
        };
        if let Some(meant) = meant {
            problems.error(Problem {
                help: format!("did you mean `{}`? The plan would change it", meant.name),
                ..unknown
            });
        } else if text.contains(':') || wanted.description.permission_sets.contains_key(text) {
            // No permission was ever named like that, so it is a slip for a set.
            problems.error(unknown);
        } else {
            problems.warn(
                Code::UnknownPermission,
                Problem {
                    help: format!(
                        "if Datadog has retired it, delete the entry; otherwise, {}",
                        unknown.help
                    ),
                    ..unknown
                },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{codes, org, plan};

    #[test]
    fn an_exception_that_matches_nothing_is_stale_unless_the_plan_changes_its_like() {
        let with = |except: &str| {
            plan(
                org(),
                &format!(
                    "roles: [{{name: Ops, permissions: [alpha, beta, gamma], except: {except}}}]"
                ),
            )
        };
        assert_eq!(
            codes(&with("retired").findings.warnings),
            ["unknown_permission"]
        );
        assert!(with("gama").errors[0].contains("did you mean `gamma`?"));
    }
}

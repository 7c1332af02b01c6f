//! Warns about things that an edit deletes from the files. That looks like a removal, but removes nothing in Datadog.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::checks::Unmet;
use crate::config::Config;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::model::{Kind, RoleOrTeam};
use crate::resolve::{DesiredRoleOrTeam, DesiredState};
use crate::text::{name, phrase};

/// Returns warnings and notes about what the base managed and the current files no longer manage.
pub fn no_longer_managed(
    base_state: &DesiredState<'_>,
    desired: &DesiredState<'_>,
    still_in: &[Unmet],
) -> Diagnostics {
    let mut diagnostics = Diagnostics::default();
    if base_state.config.teams.is_some() && !desired.config.covers_teams() {
        diagnostics.warn(
            Code::Unmanaged,
            "teams are no longer managed, which takes nobody out of them",
            "to delete a team, list it with `delete: true`",
        );
    }
    let by_reference: HashMap<RoleOrTeam, DesiredRoleOrTeam<'_>> = base_state
        .roles_and_teams()
        .map(|role_or_team| (role_or_team.reference, role_or_team))
        .collect();
    for now in desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.live.is_some() && role_or_team.management.remains())
    {
        let Some(was) = by_reference
            .get(&now.reference)
            .filter(|was| was.entry.is_some_and(|entry| !entry.delete))
        else {
            continue;
        };
        dropped_lines(was, &now, desired, still_in, &mut diagnostics);
        // An implicit entry never managed the role or team itself, so it has no keys to lose.
        if was.entry.is_some_and(|entry| entry.assignments.is_implicit) {
            continue;
        }
        note_dropped_labels(&now, base_state, desired, &mut diagnostics);
        for (what, help) in dropped_keys(was, &now, base_state, desired) {
            diagnostics.warn(
                Code::Unmanaged,
                phrase!("{} {}", now.display_name(), what),
                help,
            );
        }
    }
    note_dropped_kinds(base_state.config, desired.config, &mut diagnostics);
    dropped_users(base_state, desired, &mut diagnostics);
    dropped_assignments(base_state, desired, &mut diagnostics);
    diagnostics
}

/// Returns a message and a help text for each key that the edit deleted, or for the whole entry if that was deleted.
fn dropped_keys(
    was: &DesiredRoleOrTeam<'_>,
    now: &DesiredRoleOrTeam<'_>,
    base_state: &DesiredState<'_>,
    desired: &DesiredState<'_>,
) -> Vec<(&'static str, &'static str)> {
    let Some((old, new)) = was.entry.zip(now.entry) else {
        let help = match now.live.is_some_and(|live| live.is_externally_owned) {
            true => "to empty it, list it with `members: []`",
            false => "to delete it, list it with `delete: true`; to empty it, with `members: []`",
        };
        return vec![(
            "is no longer managed, which takes nobody's access away",
            help,
        )];
    };
    let mut keys = vec![
        (
            old.members.is_some() && new.members.is_none(),
            "no longer has `members`, which takes nobody's access away",
            "to remove everyone, write `members: []`",
        ),
        (
            old.admins.is_some() && new.admins.is_none(),
            "no longer has `admins`, which demotes nobody",
            "to demote them all, write `admins: []`",
        ),
        (
            old.is_mapped() && new.saml.is_none(),
            "no longer has `saml`, which removes no mapping",
            "to remove them, write `saml: {}`",
        ),
    ];
    if let Some(role) = now.reference.role()
        && let Some((old, new)) = base_state.roles[role].entry.zip(desired.roles[role].entry)
    {
        keys.extend([
            (
                old.query().is_some() && new.log_restriction.is_none(),
                "no longer has `log_restriction`, which leaves its query attached",
                "to lift it, write `log_restriction: false`",
            ),
            (
                old.manages_permissions() && !new.manages_permissions(),
                "no longer has `permissions`, which revokes nothing",
                "to revoke them, write `permissions: []`",
            ),
            (
                old.receives_permissions_from
                    .as_ref()
                    .is_some_and(|sources| !sources.is_empty())
                    && new.receives_permissions_from.is_none(),
                "no longer has `receives_permissions_from`, and goes on receiving",
                "to stop that, write `receives_permissions_from: []`",
            ),
        ]);
    }
    if let RoleOrTeam::Team(team) = now.reference
        && let Some((old, new)) = base_state.teams[team].entry.zip(desired.teams[team].entry)
    {
        keys.push((
            old.manage_membership.is_some() && new.manage_membership.is_none(),
            "no longer has `manage_membership`, which leaves the setting as it is",
            "to change it, write the value that you want",
        ));
    }
    keys.into_iter()
        .filter(|(has_gone, ..)| *has_gone)
        .map(|(_, what, help)| (what, help))
        .collect()
}

/// Adds a note if a team's `name` or `description` was deleted. Neither gives access, so this is no warning.
fn note_dropped_labels(
    now: &DesiredRoleOrTeam<'_>,
    base_state: &DesiredState<'_>,
    desired: &DesiredState<'_>,
    diagnostics: &mut Diagnostics,
) {
    let RoleOrTeam::Team(team) = now.reference else {
        return;
    };
    let Some((old, new)) = base_state.teams[team].entry.zip(desired.teams[team].entry) else {
        return;
    };
    for (key, is_dropped) in [
        ("name", old.name.is_some() && new.name.is_none()),
        (
            "description",
            old.description.is_some() && new.description.is_none(),
        ),
    ] {
        if is_dropped {
            diagnostics.note(
                Code::Unmanaged,
                phrase!(
                    "{} no longer has `{}`, which leaves it as it is in Datadog",
                    now.display_name(),
                    key
                ),
            );
        }
    }
}

/// Adds a note for each kind that `prune` or `watch` no longer names.
fn note_dropped_kinds(old: &Config, new: &Config, diagnostics: &mut Diagnostics) {
    for kind in [Kind::Role, Kind::User, Kind::Team] {
        if old.prune.has(kind) && !new.prune.has(kind) {
            diagnostics.note(
                Code::Unmanaged,
                phrase!(
                    "`prune` no longer names {}, so unlisted ones stay",
                    kind.section()
                ),
            );
        } else if old.watch.has(kind) && !new.watch.has(kind) && !new.prune.has(kind) {
            diagnostics.note(
                Code::Unmanaged,
                phrase!(
                    "`watch` no longer names {}, so unlisted ones are no drift",
                    kind.section()
                ),
            );
        }
    }
}

/// Reports the members who stay although their line, or its expiry, was deleted.
fn dropped_lines(
    was: &DesiredRoleOrTeam<'_>,
    now: &DesiredRoleOrTeam<'_>,
    desired: &DesiredState<'_>,
    still_in: &[Unmet],
    diagnostics: &mut Diagnostics,
) {
    const REMEDY: &str =
        "to remove them, list them with an `until` that has passed, or make the membership `exact`";
    for &(principal, old) in was
        .members
        .listed
        .iter()
        .filter(|(principal, _)| principal.account().is_some() && now.members.has(*principal))
    {
        let (who, target_name) = (
            || desired.principals.label(principal),
            || now.display_name(),
        );
        let is_theirs = |unmet: &&Unmet| {
            unmet.live_id.as_deref() == now.live.map(|live| live.id)
                && unmet.member == old.line.who.to_string()
        };
        let unmet = || still_in.iter().find(is_theirs);
        match (
            old.until.map(|until| &until.written),
            now.members.path_of(principal),
        ) {
            (Some(expiry), None) => {
                let message = phrase!(
                    "{} was in {} until {}; without that line they stay for good",
                    name(who()),
                    target_name(),
                    name(expiry)
                );
                // With the position of the unmet line, the report shows only one of the two.
                diagnostics.warnings.push(Diagnostic {
                    at: unmet().and_then(|unmet| unmet.at),
                    ..Diagnostic::coded(Code::Unmanaged, message, REMEDY)
                });
            }
            (Some(expiry), Some(new)) if new.until.is_none() => {
                let message = phrase!(
                    "{} was in {} until {}, and now has no end date",
                    name(who()),
                    target_name(),
                    name(expiry)
                );
                diagnostics
                    .notes
                    .push(Diagnostic::note(Code::Unmanaged, message).with_span(new.line.at));
            }
            (None, None) if now.members.membership.is_some() && unmet().is_none() => diagnostics
                .note(
                    Code::Unmanaged,
                    phrase!(
                        "{} is no longer listed for {}, and stays in it; {}",
                        name(who()),
                        target_name(),
                        REMEDY
                    ),
                ),
            _ => {}
        }
    }
}

/// Reports the accounts that stay enabled although their entry in `users`, or its expiry, was deleted.
fn dropped_users(
    base_state: &DesiredState<'_>,
    desired: &DesiredState<'_>,
    diagnostics: &mut Diagnostics,
) {
    let staying = base_state.users.entries.iter().filter(|(principal, _)| {
        principal.account().is_some() && desired.principals.is_enabled_after(**principal)
    });
    for (&principal, old) in BTreeMap::from_iter(staying) {
        let who = || desired.principals.label(principal);
        match (old.path.until, desired.users.entries.get(&principal)) {
            (_, None) => diagnostics.warn(
                Code::Unmanaged,
                phrase!(
                    "{} is no longer in `users`, which does not disable the account",
                    name(who())
                ),
                "to disable it, list them with `disabled: true`",
            ),
            (Some(until), Some(new)) if new.path.until.is_none() => {
                let message = phrase!(
                    "the account of {} was to end on {}, and now has no end date",
                    name(who()),
                    name(&until.written)
                );
                diagnostics
                    .notes
                    .push(Diagnostic::note(Code::Unmanaged, message).with_span(new.path.line.at));
            }
            _ => {}
        }
    }
}

/// Warns if `roles` or `teams` was deleted from a person's entry. That removes them only from exact lists.
fn dropped_assignments(
    base_state: &DesiredState<'_>,
    desired: &DesiredState<'_>,
    diagnostics: &mut Diagnostics,
) {
    let dropped = BTreeSet::from_iter(
        base_state
            .principals
            .exact
            .difference(&desired.principals.exact),
    );
    for &(kind, principal) in dropped.into_iter().filter(|(_, principal)| {
        desired.principals.is_enabled_after(*principal)
            && desired.users.spec_of(*principal).is_some()
    }) {
        let message = phrase!(
            "{} no longer has `{}`, which takes them out of none but those with an exact list of members",
            name(desired.principals.label(principal)),
            kind.section()
        );
        diagnostics.warn(
            Code::Unmanaged,
            message,
            phrase!("to take them out, write `{}: []`", kind.section()),
        );
    }
}

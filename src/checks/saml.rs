//! Checks what a plan means for people who log in by SAML.

use super::CheckInput;
use crate::config::{Membership, RoleOrTeamEntry};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::changes_members;
use crate::model::{Kind, MANAGE_ACCESS, Saml};
use crate::resolve::{DesiredRoleOrTeam, DesiredState};
use crate::text::{Phrase, name, phrase, some_of};

/// Refuses to delete a role or team that a mapping targets, and checks what the next SAML login would do.
pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let (desired, saml) = (input.changes.desired, &input.settings.saml);
    for entry in with_members_and_mappings(desired)
        .filter(|entry| entry.kind == Kind::Team || saml.enforced != Some(false))
    {
        let message = phrase!(
            "{} has both `members` and `saml`, so a login and an apply may undo each other",
            entry.display_name()
        );
        diagnostics.warn_once(
            Code::SamlAndMembers,
            Diagnostic::at(
                entry.name.at,
                message,
                "let one of the two say who is in it, or add `membership: watch`",
            ),
        );
    }
    check_logins(desired, saml.enforced, diagnostics);
    if saml.enforced == Some(true) && changes_members(desired) {
        let message = "this org enforces SAML role mappings, which overwrite a person's roles at their next login";
        let help = "change people's memberships in your identity provider instead";
        diagnostics.warn(Code::SamlEnforced, message, help);
    }
    check_team_sources(desired, saml.team_sources.as_deref(), diagnostics);
    for role_or_team in desired.roles_and_teams().filter(|role_or_team| {
        role_or_team.management.is_deleted() && !role_or_team.mappings.is_managed
    }) {
        refuse_if_mapped(&role_or_team, desired, saml, diagnostics);
    }
}

/// Returns the entries whose members both an apply and a login may change.
pub fn with_members_and_mappings<'w>(
    desired: &'w DesiredState<'w>,
) -> impl Iterator<Item = RoleOrTeamEntry<'w>> {
    let entries = desired
        .roles_and_teams()
        .filter(|list| list.mappings.is_managed)
        .filter_map(|list| list.entry);
    entries.filter(|entry| {
        entry.members.is_some() && entry.is_mapped() && entry.membership != Membership::Watch
    })
}

/// Warns if an attribute would map to no role, and refuses a plan that leaves no mapping to an admin role.
///
/// If the org enforces mappings, each login replaces a person's roles with the roles that their attributes map to.
fn check_logins(desired: &DesiredState<'_>, enforced: Option<bool>, diagnostics: &mut Diagnostics) {
    if enforced == Some(false) {
        return;
    }
    let (org, roles) = (desired.org, &desired.roles);
    let why = if enforced.is_some() {
        "this org enforces its mappings"
    } else {
        "this org may enforce its mappings (the switch could not be read)"
    };
    let staying = || roles.values().filter(|role| !role.management.is_deleted());
    for (ix, attribute) in desired.principals.attributes.iter_enumerated() {
        if !attribute.roles.is_empty() && !staying().any(|role| role.mappings.desired.contains(&ix))
        {
            let message = phrase!(
                "{}={} is left with no role, and {}",
                name(&attribute.key),
                name(&attribute.value),
                why
            );
            diagnostics.warn(
                Code::SamlNoRole,
                message,
                "people with no other mapped attribute lose every role and cannot log in by SAML",
            );
        }
    }
    let Some(manage) = org.permission_named(MANAGE_ACCESS) else {
        return;
    };
    let managing = desired.principals.attributes.iter().filter(|attribute| {
        attribute
            .roles
            .iter()
            .any(|&role| org.grants[role].contains(manage))
    });
    let losers: Vec<String> = managing
        .map(|attribute| format!("{}={}", attribute.key, attribute.value))
        .collect();
    if !losers.is_empty()
        && !staying()
            .any(|role| role.permissions.contains(manage) && !role.mappings.desired.is_empty())
    {
        let message = phrase!(
            "no SAML mapping would be left with {} ({} would lose it), and {}",
            MANAGE_ACCESS,
            name(some_of(losers, 5)),
            why
        );
        diagnostics.refuse(
            Code::Lockout,
            message,
            "keep one mapping to a role that has it, or every admin loses it at their next login",
        );
    }
}

fn refuse_if_mapped(
    role_or_team: &DesiredRoleOrTeam<'_>,
    desired: &DesiredState<'_>,
    saml: &Saml,
    diagnostics: &mut Diagnostics,
) {
    let (kind, Some(live)) = (role_or_team.kind(), role_or_team.live) else {
        return;
    };
    let read = desired
        .org
        .mappings_into(kind, live.id)
        .map(Iterator::count);
    let uses = read.or_else(|| {
        Some(
            saml.mapped_ids(kind)?
                .iter()
                .filter(|&id| id == live.id)
                .count(),
        )
    });
    let unread = phrase!(
        "{} is to be deleted, but the SAML mappings could not be read, so it may still be in use",
        role_or_team.display_name()
    );
    match uses {
        Some(0) => {}
        Some(uses) => {
            let message = phrase!(
                "{} is to be deleted, but is the target of {}",
                role_or_team.display_name(),
                Phrase::count(uses, "SAML mapping")
            );
            diagnostics.refuse(Code::in_use(kind), message, "remove the mapping first");
        }
        None if kind == Kind::Role => diagnostics.warn(
            Code::SamlUnknown,
            unread,
            "check the mappings in Datadog before you apply",
        ),
        // This is only a note: older snapshots have no team mappings, and a warning would stop a `--strict` run that
        // uses such a snapshot.
        None => diagnostics.note(Code::SamlUnknown, unread),
    }
}

/// Warns if the files conflict with the org setting that says whether SAML, manual changes or both may fill teams.
fn check_team_sources(
    desired: &DesiredState<'_>,
    sources: Option<&str>,
    diagnostics: &mut Diagnostics,
) {
    let mapped = desired
        .teams
        .values()
        .filter(|team| team.mappings.is_managed && !team.mappings.desired.is_empty());
    let handles = Phrase::some_of(mapped.map(|team| name(&team.handle)), 5);
    let changes_members = || {
        desired
            .teams
            .values()
            .any(|team| team.management.remains() && team.members.after != team.live.enabled)
    };
    match sources {
        Some("manually") if !handles.is_empty() => {
            let message = phrase!(
                "the SAML mappings to the teams {} do nothing, since this org lets only people and the API change teams",
                handles
            );
            diagnostics.warn(Code::NoEffect, message, "in Datadog's settings for teams, allow SAML as a further source; SAML alone removes the present members");
        }
        Some("saml_only") if changes_members() => {
            diagnostics.warn(Code::ManagedTeam, "this org lets only SAML change a team's members, so Datadog may refuse those changes", "use `membership: watch`, or allow the API as a source too");
        }
        _ => {}
    }
}

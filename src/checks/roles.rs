//! Reports the warnings and notes that apply only to roles.

use std::collections::BTreeSet;

use super::CheckInput;
use crate::diagnostic::{Code, Diagnostics};
use crate::diff::by_name;
use crate::diff::roles::{Action, RoleChange, changes, sources};
use crate::model::Principal;
use crate::resolve::DesiredState;
use crate::text::{Phrase, name, phrase, quoted};

/// Permissions that Datadog can limit to certain log indexes or pipelines.
const SCOPABLE: [&str; 3] = [
    "logs_read_index_data",
    "logs_write_exclusion_filters",
    "logs_write_processors",
];

pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let desired = input.changes.desired;
    let changes = &changes(desired);
    warn_of_scoped_grants(desired, diagnostics);

    for reference in by_name(desired) {
        let role = &desired.roles[reference];

        if !role.management.is_deleted()
            && desired
                .principals
                .has_active(desired.org.members_of(reference))
            && !desired.principals.has_active(&role.members.after)
        {
            let message = phrase!(
                "{} is left with no active member, so assets that only it may edit lose their editors",
                quoted(&role.name)
            );
            diagnostics.note(Code::NoActiveMember, message);
        }
        if !role.inherited.is_empty() {
            let kept = role
                .inherited
                .iter()
                .map(|&permission| desired.org.permission_name(permission));
            let message = phrase!(
                "{} keeps {}, received from {}",
                quoted(&role.name),
                Phrase::some_of(kept.map(name), 20),
                sources(&role.receives_from)
            );
            diagnostics.note(Code::Inherited, message);
        }
    }
    note_what_is_unseen(desired, changes, diagnostics);
    note_roles_kept_by_removed_members(desired, changes, diagnostics);
}

/// Adds notes about side effects of role changes that no API call shows: linked teams and Minimal Access Roles.
fn note_what_is_unseen(
    desired: &DesiredState<'_>,
    changes: &[RoleChange],
    diagnostics: &mut Diagnostics,
) {
    let org = desired.org;
    for own in changes.chunk_by(|a, b| a.role == b.role) {
        let role = &desired.roles[own[0].role];
        let teams = own[0]
            .role
            .live()
            .map_or(0, |role| org.roles[role].team_count);
        if teams > 0 {
            let message = phrase!(
                "{} is linked to {}; the access summary cannot see who has it through a team",
                quoted(&role.name),
                Phrase::count(teams, "team")
            );
            diagnostics.note(Code::TeamLinked, message);
        }
        // An update sends a live role's full permission list, so only a new role can get fewer permissions than
        // planned.
        let opts_out = !org.defaults.is_subset(&role.permissions);
        if own[0].action == Action::Create && opts_out {
            let message = phrase!(
                "{} opts out of the defaults; where Minimal Access Roles is on, it also goes without built_in_features, metrics_read and the like",
                quoted(&role.name)
            );
            diagnostics.note(Code::MinimalAccess, message);
        }
    }
}

/// Warns if a role loses a default permission and keeps one of [`SCOPABLE`]. Revoking a default rewrites the role's
/// whole permission list, and Datadog does not document whether limits to indexes or pipelines survive that.
fn warn_of_scoped_grants(desired: &DesiredState<'_>, diagnostics: &mut Diagnostics) {
    let org = desired.org;
    let scopable = org.permissions_where(|permission| SCOPABLE.contains(&permission.name.as_str()));
    for (live, role) in org.grants.iter().zip(&desired.roles.live) {
        let at_stake = &(live & &scopable) & &role.permissions;
        let loses_default = !(live - &role.permissions).is_disjoint(&org.defaults);
        if loses_default && !at_stake.is_empty() {
            let message = phrase!(
                "taking a default from {} rewrites its whole permission list, which may reset a scope on {}",
                quoted(&role.name),
                name(org.names(&at_stake).join(", "))
            );
            let help = "if it is limited to some log indexes or pipelines, check that afterwards";
            diagnostics.warn(Code::ScopedGrants, message, help);
        }
    }
}

/// Adds a note for each person who is removed from every list but still has roles.
/// Such a person seems to have no access, but keeps the roles whose members the files do not manage.
fn note_roles_kept_by_removed_members(
    desired: &DesiredState<'_>,
    changes: &[RoleChange],
    diagnostics: &mut Diagnostics,
) {
    let mut leavers: BTreeSet<Principal> = BTreeSet::new();
    for change in changes {
        if let Action::Remove(principal) = change.action {
            leavers.insert(principal);
        }
        if change.action == Action::Delete {
            leavers.extend(desired.org.members_of(change.role));
        }
    }
    leavers.retain(|&leaver| desired.principals.is_enabled_after(leaver));
    if leavers.is_empty() {
        return;
    }
    let accounts = leavers.into_iter().filter_map(|leaver| leaver.account());
    for account in desired
        .principals
        .account_index
        .unnamed(accounts, desired.config)
    {
        let principal = Principal::Account(account);
        let roles = desired
            .principals
            .roles_before(principal)
            .iter()
            .map(|&role| &desired.roles.live[role]);
        let kept: Vec<Phrase> = roles
            .filter(|role| role.members.has(principal))
            .map(|role| quoted(&role.name))
            .collect();
        if !kept.is_empty() {
            diagnostics.note(
                Code::StillHolds,
                phrase!(
                    "{} is in no list of members, but still has {}",
                    name(desired.principals.label(principal)),
                    Phrase::some_of(kept, 10)
                ),
            );
        }
    }
}

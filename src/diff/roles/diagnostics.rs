//! What a plan has to say about roles beside its changes.

use super::changes::{Action, RoleChange};
use super::wording::sources;
use crate::diagnostic::{Code, Diagnostics};
use crate::diff::members::{FREE_PRUNES, FREE_REMOVALS};
use crate::diff::role_parts::by_name;
use crate::operation::Removal;
use crate::resolve::DesiredState;
use crate::text::{Phrase, name, phrase, quoted};

/// Datadog lets a grant of these be limited to some log indexes or pipelines.
const SCOPABLE: [&str; 3] = [
    "logs_read_index_data",
    "logs_write_exclusion_filters",
    "logs_write_processors",
];

/// The warnings and notes that only roles have.
pub fn diagnostics(desired: &DesiredState<'_>, changes: &[RoleChange]) -> Diagnostics {
    let mut diagnostics = Diagnostics::default();
    warn_of_scoped_grants(desired, &mut diagnostics);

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
    note_what_is_unseen(desired, changes, &mut diagnostics);
    super::leftovers::note_what_leavers_keep(desired, changes, &mut diagnostics);
    diagnostics
}

/// What a change to a role may do that no call shows.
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
                "{} is linked to {}; the access summary cannot see who holds it through a team",
                quoted(&role.name),
                Phrase::count(teams, "team")
            );
            diagnostics.note(Code::TeamLinked, message);
        }
        // A live role's list is sent whole, so only a new one can come out with less.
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

/// Taking a default away rewrites the role's whole list, and Datadog does not say what that does to scopes.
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

/// How many memberships, grants and roles go.
pub fn removals(desired: &DesiredState<'_>, changes: &[RoleChange]) -> Vec<Removal> {
    let (org, roles) = (desired.org, &desired.roles);
    let (mut memberships, mut grants, mut pruned) = (0, 0, 0);
    for &RoleChange { role, action } in changes {
        match action {
            Action::Remove(principal) => {
                memberships += usize::from(desired.principals.is_enabled_before(principal))
            }
            Action::Revoke(permission) => {
                // A copy that nobody holds yet is what a broken run has left half made.
                let is_bare_copy = roles[role]
                    .entry
                    .is_some_and(|entry| entry.clone_from.is_some())
                    && org.members_of(role).is_empty()
                    && roles[role].mappings.live.is_empty();
                grants += usize::from(
                    role.live().is_some() && !is_bare_copy && !org.defaults.contains(permission),
                )
            }
            Action::Delete => {
                memberships += org.members_of(role).len();
                pruned += usize::from(roles[role].management.is_pruned());
            }
            Action::Create | Action::Update | Action::Grant(_) | Action::Add(_) => {}
        }
    }
    let percent = Some(desired.config.limits.max_removed_percent);
    let removal = |what, going, total, free| Removal {
        what,
        going,
        total,
        free,
        percent,
    };
    let managed_members = roles.values().map(|role| role.members.managed).sum();
    let managed_grants = roles.values().map(|role| role.managed_grants).sum();
    let custom_roles = org.roles.iter().filter(|role| !role.is_built_in()).count();
    vec![
        removal(
            "managed memberships would go",
            memberships,
            managed_members,
            FREE_REMOVALS,
        ),
        removal(
            "managed grants would go",
            grants,
            managed_grants,
            FREE_REMOVALS,
        ),
        removal(
            "custom roles would be pruned",
            pruned,
            custom_roles,
            FREE_PRUNES,
        ),
    ]
}

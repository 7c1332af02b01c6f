//! What a plan has to say about roles beside its changes.

use super::wording::sources;
use super::{Action, Change, by_name, lookalike};
use crate::diff::members::note_expiries;
use crate::operation::Removal;
use crate::problem::{Code, Findings};
use crate::resolve::Wanted;
use crate::text::some_of;

/// How many removals, and how many pruned things, pass whatever their share.
pub const FREE_REMOVALS: usize = 10;
pub const FREE_PRUNES: usize = 2;
/// Datadog lets a grant of these be limited to some log indexes or pipelines.
const SCOPABLE: [&str; 3] = [
    "logs_read_index_data",
    "logs_write_exclusion_filters",
    "logs_write_processors",
];

/// The warnings and notes about roles.
pub fn findings(wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    warn_of_scoped_grants(wanted, &mut findings);
    lookalike::warn_of_renames(wanted, &mut findings);
    for reference in by_name(wanted) {
        let role = &wanted.roles.table[reference];
        let name = format!("\"{}\"", role.name);
        note_expiries(
            &name,
            &role.roster,
            wanted.org.members_of(reference),
            &wanted.holders,
            &mut findings,
        );
        if !role.inherited.is_empty() {
            let kept = role
                .inherited
                .iter()
                .map(|&permission| wanted.org.permission_name(permission));
            let message = format!(
                "{name} keeps {}, received from {}",
                some_of(kept, 20),
                sources(&role.receives_from)
            );
            findings.note(Code::Inherited, message);
        }
    }
    for name in &wanted.roles.already_deleted {
        findings.note(
            Code::AlreadyDeleted,
            format!("no role is named \"{name}\", so there is nothing to delete"),
        );
    }
    findings
}

/// Taking a default away rewrites the role's whole list, and Datadog does not say what that does to scopes.
fn warn_of_scoped_grants(wanted: &Wanted<'_>, findings: &mut Findings) {
    let org = wanted.org;
    let scopable = org.permissions_where(|permission| SCOPABLE.contains(&permission.name.as_str()));
    for (live, role) in org.grants.iter().zip(&wanted.roles.table.live) {
        let at_stake = &(live & &scopable) & &role.permissions;
        let loses_default = !(live - &role.permissions).is_disjoint(&org.defaults);
        if loses_default && !at_stake.is_empty() {
            let message = format!(
                "taking a default from \"{}\" rewrites its whole permission list, which may reset a scope on {}",
                role.name,
                org.names(&at_stake).join(", ")
            );
            let help = "if it is limited to some log indexes or pipelines, check that afterwards";
            findings.warn(Code::ScopedGrants, message, help);
        }
    }
}

/// How many memberships, grants and roles go.
pub fn removals(wanted: &Wanted<'_>, changes: &[Change]) -> Vec<Removal> {
    let (org, roles) = (wanted.org, &wanted.roles.table);
    let (mut memberships, mut grants, mut pruned) = (0, 0, 0);
    for &Change { role, action } in changes {
        match action {
            Action::Remove(_) => memberships += 1,
            Action::Revoke(_) => grants += usize::from(role.live().is_some()),
            Action::Delete => {
                memberships += org.members_of(role).len();
                pruned += usize::from(roles[role].is_pruned());
            }
            Action::Create | Action::Update | Action::Grant(_) | Action::Add(_) => {}
        }
    }
    let percent = wanted.description.limits.max_removed_percent;
    let removal = |what, going, total, free| Removal {
        what,
        going,
        total,
        free,
        percent,
    };
    let managed_members = roles.values().map(|role| role.roster.managed).sum();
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

/// Taking a role or a key out of the files looks like a removal and removes nothing.
pub fn no_longer_managed(earlier: &Wanted<'_>, wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    for (ix, now) in wanted.roles.table.live.iter_enumerated() {
        let was = earlier.roles.table.live[ix].entry;
        let Some(was) = was.filter(|was| !was.delete && !now.is_deleted()) else {
            continue;
        };
        let mut warn = |what: &str, help: &str| {
            findings.warn(Code::Unmanaged, format!("\"{}\" {what}", now.name), help)
        };
        let Some(entry) = now.entry else {
            let help = match wanted.org.roles[ix].is_built_in() {
                true => "to empty it, list it with `members: []`",
                false => {
                    "to delete it, list it with `delete: true`; to empty it, with `members: []`"
                }
            };
            warn(
                "is no longer managed, which takes nobody's access away",
                help,
            );
            continue;
        };
        if was.members.is_some() && entry.members.is_none() {
            warn(
                "no longer has `members`, which takes nobody's access away",
                "to remove everyone, write `members: []`",
            );
        }
        if was.manages_permissions() && !entry.manages_permissions() {
            warn(
                "no longer has `permissions`, which revokes nothing",
                "to revoke them, write `permissions: []`",
            );
        }
    }
    findings
}

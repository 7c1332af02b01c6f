//! Computes the desired state of each role.

mod desired;
mod export;
mod names;
mod permissions;

use super::catalogue::Catalogue;
use super::lifecycle::{FinalName, ManagementStatus, check_duplicates};
use super::pairing::Pairing;
use super::scope::Scope;
use crate::config::{Config, RoleEntry};
use crate::diagnostic::Diagnostics;
use crate::model::{Kind, LiveOrg, PermissionSet, Principal, RoleIx, RoleRef, Table};
use crate::resolve::membership::desired::DesiredMembers;
use crate::resolve::membership::lists;
use crate::resolve::membership::lists::List;
use crate::text::{composed, sorted};

pub use desired::{Creation, DesiredRole, Restrictions};
pub use export::text_of;
pub use names::pair;

pub(super) fn resolve<'a>(
    config: &'a Config,
    catalogue: &Catalogue<'_>,
    pairing: &Pairing<'a, RoleIx>,
    statuses: &Table<RoleIx, ManagementStatus<'a>>,
    members: &mut lists::Resolver<'a, '_>,
    scope: &Scope,
    diagnostics: &mut Diagnostics,
) -> Table<RoleIx, DesiredRole<'a>> {
    let org = catalogue.org;
    let mut permissions = permissions::Resolver::new(config, catalogue, pairing);
    let roles = statuses.map(|reference, &management| {
        let mut role = match reference.live() {
            Some(live) => DesiredRole::as_live(org, live, management),
            None => DesiredRole {
                management,
                creation: Some(Creation::default()),
                ..DesiredRole::default()
            },
        };
        let live = org.members_of(reference);
        if let Some((position, entry)) = management.paired.filter(|_| management.may_change()) {
            role.entry = Some(&config.roles[position]);
            take_settings(&mut role, &config.roles[position]);
            // A permission that Datadog has retired must not prevent the removal of expired access.
            if !entry.delete && !scope.only_expired {
                permissions.resolve(position, &mut role, diagnostics);
            }
        }
        if let Some(entry) = management
            .entry()
            .filter(|entry| entry.lists_people() && management.is_selected)
        {
            let principals = members.principals();
            let has_it = |principal: &Principal| {
                reference
                    .live()
                    .is_some_and(|live| principals.roles_before(*principal).contains(&live))
            };
            let disabled_members = Vec::from_iter(
                principals
                    .desired_statuses
                    .keys()
                    .copied()
                    .map(Principal::Account)
                    .filter(has_it),
            );
            role.members = members.resolve(
                &List {
                    disabled_members: &disabled_members,
                    ..List::of(entry, live, management.may_change())
                },
                diagnostics,
            );
        }
        if management.may_change() {
            role.members
                .apply_user_entries(Kind::Role, &management, members.principals(), &[]);
        }
        if management.is_deferred {
            role.defer();
        }
        if scope.only_expired {
            keep_live_settings(&mut role, reference, org);
        }
        if role.management.is_deleted() {
            (role.permissions, role.members) =
                (PermissionSet::default(), DesiredMembers::emptied(live));
        }
        role
    });
    check_duplicates(Kind::Role, "name", final_names(&roles, org), diagnostics);
    roles
}

fn take_settings(role: &mut DesiredRole<'_>, entry: &RoleEntry) {
    if composed(&role.name) != entry.name.value && !entry.delete {
        role.name.clone_from(&entry.name.value);
    }
    if let Some(sources) = &entry.receives_permissions_from {
        role.receives_from = sorted(sources);
    }
}

/// Drops every difference from the live role, except in its members.
fn keep_live_settings(role: &mut DesiredRole<'_>, reference: RoleRef, org: &LiveOrg) {
    let Some(live) = reference.live() else {
        return role.defer();
    };
    let management = ManagementStatus {
        deletion: None,
        is_unlisted: false,
        ..role.management
    };
    *role = DesiredRole {
        entry: role.entry,
        members: std::mem::take(&mut role.members),
        ..DesiredRole::as_live(org, live, management)
    };
}

fn final_names<'r>(
    roles: &'r Table<RoleIx, DesiredRole<'_>>,
    org: &'r LiveOrg,
) -> impl Iterator<Item = FinalName<'r>> {
    roles
        .iter()
        .filter(|(_, role)| role.management.remains())
        .map(|(reference, role)| {
            let (live, entry) = (
                reference.live().map(|live| &org.roles[live]),
                role.management.entry(),
            );
            let is_given = live.is_none_or(|live| live.name != role.name);
            FinalName {
                name: &role.name,
                live_id: live.map(|live| live.id.as_str()),
                given_at: entry.filter(|_| is_given).map(|entry| entry.name.at),
                is_pinned: entry.is_some_and(|entry| entry.id.is_some()),
            }
        })
}

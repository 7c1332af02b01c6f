//! Works out what each role should be.

mod export;
mod names;
mod permissions;
mod wanted;

use super::catalogue::Catalogue;
use super::holders::Holders;
use super::lifecycle::{FinalName, Standing, refuse_twins};
use super::members;
use super::members::List;
use super::pairing::Pairing;
use super::roster::Roster;
use super::scope::Scope;
use crate::config::{Description, RoleEntry};
use crate::model::{Holder, Kind, Org, PermissionSet, RoleIx, RoleRef, Table};
use crate::problem::Problems;
use crate::text::{composed, sorted};

pub use export::text_of;
pub use names::{built_in_meant_by, pair};
pub use wanted::{Creation, Restrictions, WantedRole};

/// Works out what each role should be.
pub(super) fn resolve<'a>(
    description: &'a Description,
    catalogue: &Catalogue<'_>,
    pairing: &Pairing<'a, RoleIx>,
    standings: &Table<RoleIx, Standing<'a>>,
    members: &mut members::Resolver<'a, '_>,
    scope: &Scope,
    problems: &mut Problems,
) -> Table<RoleIx, WantedRole<'a>> {
    let org = catalogue.org;
    let mut permissions = permissions::Resolver::new(description, catalogue, pairing);
    let roles = standings.map(|reference, &standing| {
        let mut role = match reference.live() {
            Some(live) => WantedRole::as_live(org, live, standing),
            None => WantedRole {
                standing,
                creation: Some(Creation::default()),
                ..WantedRole::default()
            },
        };
        let live = org.members_of(reference);
        if let Some((position, entry)) = standing.paired.filter(|_| standing.may_change()) {
            role.entry = Some(&description.roles[position]);
            take_settings(&mut role, &description.roles[position]);
            // A permission that Datadog has retired must not keep access from expiring.
            if !entry.delete && !scope.only_expired {
                permissions.resolve(position, &mut role, problems);
            }
        }
        if let Some(entry) = standing
            .entry()
            .filter(|entry| entry.lists_people() && standing.is_selected)
        {
            let holders = members.holders();
            let has_it = |holder: &Holder| {
                reference
                    .live()
                    .is_some_and(|live| holders.roles_before(*holder).contains(&live))
            };
            let dormant = Vec::from_iter(
                holders
                    .fates
                    .keys()
                    .copied()
                    .map(Holder::Account)
                    .filter(has_it),
            );
            role.roster = members.resolve(
                &List {
                    dormant: &dormant,
                    ..List::of(entry, live, standing.may_change())
                },
                problems,
            );
        }
        if standing.may_change() {
            role.roster
                .follow_users(Kind::Role, &standing, members.holders(), &[]);
        }
        if standing.is_put_off {
            role.put_off();
        }
        if scope.only_expired {
            keep_only_expiries(&mut role, reference, members.holders(), scope);
        }
        if role.standing.is_deleted() {
            (role.permissions, role.roster) = (PermissionSet::default(), Roster::emptied(live));
        }
        role
    });
    refuse_twins(Kind::Role, "name", final_names(&roles, org), problems);
    roles
}

fn take_settings(role: &mut WantedRole<'_>, entry: &RoleEntry) {
    if composed(&role.name) != entry.name.value && !entry.delete {
        role.name.clone_from(&entry.name.value);
    }
    if let Some(sources) = &entry.receives_permissions_from {
        role.receives_from = sorted(sources);
    }
}

/// Drops every difference from the live org but the removal of expired members.
fn keep_only_expiries(
    role: &mut WantedRole<'_>,
    reference: RoleRef,
    holders: &Holders<'_>,
    scope: &Scope,
) {
    let (org, Some(live)) = (holders.people.org, reference.live()) else {
        return role.put_off();
    };
    let mut roster = std::mem::take(&mut role.roster);
    roster.keep_only_expiries(&org.members[live], holders, scope.now);
    let standing = Standing {
        deletion: None,
        is_unlisted: false,
        ..role.standing
    };
    *role = WantedRole {
        entry: role.entry,
        roster,
        ..WantedRole::as_live(org, live, standing)
    };
}

fn final_names<'r>(
    roles: &'r Table<RoleIx, WantedRole<'_>>,
    org: &'r Org,
) -> impl Iterator<Item = FinalName<'r>> {
    roles
        .iter()
        .filter(|(_, role)| role.standing.remains())
        .map(|(reference, role)| {
            let (live, entry) = (
                reference.live().map(|live| &org.roles[live]),
                role.standing.entry(),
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

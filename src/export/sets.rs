//! Finds permissions that several roles share, and writes them as permission sets. Built-in roles are tried first.

use std::cmp::Reverse;

use super::{WORTHWHILE, free_name};
use crate::config::Config;
use crate::config::write::{NamedListText, RoleText, file_stem};
use crate::model::{LiveOrg, PermissionSet, RoleIx};
use crate::resolve::Catalogue;

/// A role uses a set only if it lacks at most one in `ONE_IN` of the set's permissions.
const ONE_IN: usize = 4;
/// The smallest size of a set. A shorter list is quicker to read in place than to look up.
const SMALLEST: usize = 10;
/// Only this many of the longest lists are tried as sets, because each is compared with every role.
const MOST_CANDIDATES: usize = 100;

/// One custom role's list of permissions.
struct Listing {
    /// The role's index among the exported roles.
    position: usize,
    permissions: PermissionSet,
    /// The permissions that the role may get through `receives_permissions_from`. An `except` would prevent that.
    inheritable: PermissionSet,
    /// The set chosen for the role so far. `lines` is the length of the role's list with that set.
    set: Option<usize>,
    lines: usize,
}

impl Listing {
    /// Returns the length of the role's list if it used `set`, or `None` if the role cannot use the set.
    fn lines_with(&self, set: &PermissionSet) -> Option<usize> {
        let lacking = set - &self.permissions;
        let is_near = lacking.len() * ONE_IN <= set.len() && lacking.is_disjoint(&self.inheritable);
        is_near.then(|| {
            1 + self.permissions.difference(set).count()
                + lacking.len()
                + usize::from(!lacking.is_empty())
        })
    }

    fn saving(&self, set: &PermissionSet) -> usize {
        self.lines_with(set)
            .map_or(0, |lines| self.lines.saturating_sub(lines))
    }
}

/// Rewrites the roles' permissions to use sets, and returns the sets. `live` has the live role for each of `roles`.
pub fn extract(org: &LiveOrg, live: &[RoleIx], roles: &mut [RoleText]) -> Vec<NamedListText> {
    let custom = live
        .iter()
        .enumerate()
        .filter(|(_, role)| !org.roles[**role].is_built_in());
    let mut listings =
        Vec::from_iter(custom.map(|(position, &role)| {
            listing(org, role, position, roles[position].without_defaults)
        }));
    let mut sets = choose(org, live, &mut listings);
    // Drop the permissions that none of a set's roles has. They would cause an error once Datadog retires them.
    for (position, (_, set)) in sets.iter_mut().enumerate() {
        let users = listings
            .iter()
            .filter(|listing| listing.set == Some(position));

        *set = &*set & &PermissionSet::union(users.map(|listing| &listing.permissions));
    }

    let no_files = Config::default();
    let catalogue = Catalogue::new(org, &no_files);
    let names = |set: &PermissionSet| {
        Vec::from_iter(
            set.iter()
                .map(|permission| catalogue.reference(permission).to_owned()),
        )
    };
    let mut texts = texts_of(&sets, org, names);
    for listing in &listings {
        let Some(position) = listing.set else {
            continue;
        };
        let (role, set) = (&mut roles[listing.position], &sets[position].1);
        role.permissions = Some(
            [
                vec![format!("set:{}", texts[position].name)],
                names(&(&listing.permissions - set)),
            ]
            .concat(),
        );
        role.except = names(&(set - &listing.permissions));
    }
    texts.retain(|text| !text.items.is_empty());
    texts
}

/// Builds the text of each set. A set is named after its source role, and refers to the largest earlier set that it
/// contains.
fn texts_of(
    sets: &[(RoleIx, PermissionSet)],
    org: &LiveOrg,
    names: impl Fn(&PermissionSet) -> Vec<String>,
) -> Vec<NamedListText> {
    let mut texts: Vec<NamedListText> = Vec::new();
    for (source, set) in sets {
        let source = &org.roles[*source].name;
        let stem = file_stem(source);
        let name = free_name(
            stem.trim_start_matches("datadog-")
                .trim_end_matches("-role"),
            &texts,
        );
        let earlier = texts
            .iter()
            .zip(sets)
            .map(|(text, (_, other))| (text, other));
        let contained = earlier.filter(|(_, other)| !other.is_empty() && other.is_subset(set));
        let items = match contained.max_by_key(|(_, other)| other.len()) {
            Some((text, other)) => {
                [vec![format!("set:{}", text.name)], names(&(set - other))].concat()
            }
            None => names(set),
        };
        let comment = format!(
            "From \"{source}\" at the export, without the defaults. It does not follow that role."
        );
        texts.push(NamedListText {
            name,
            comment: Some(comment),
            items,
        });
    }
    texts
}

fn listing(org: &LiveOrg, role: RoleIx, position: usize, without_defaults: bool) -> Listing {
    let (live, catalogued) = (&org.roles[role], &org.grants[role] - &org.uncatalogued);
    let permissions = if without_defaults {
        catalogued
    } else {
        &catalogued - &org.defaults
    };
    let inheritable = org.permissions_where(|permission| {
        !live.receives_from.is_empty() && permission.created_at > live.created_at
    });
    Listing {
        position,
        lines: permissions.len(),
        permissions,
        inheritable,
        set: None,
    }
}

/// Chooses sets greedily, each time taking the set that saves the most lines. Returns each with its source role.
fn choose(
    org: &LiveOrg,
    live: &[RoleIx],
    listings: &mut [Listing],
) -> Vec<(RoleIx, PermissionSet)> {
    let candidate = |role: RoleIx| {
        (
            role,
            &(&org.grants[role] - &org.uncatalogued) - &org.defaults,
        )
    };
    let mut built_in = Vec::from_iter(
        org.roles
            .keys()
            .filter(|&role| org.roles[role].is_built_in())
            .map(candidate),
    );
    built_in.sort_by_key(|(_, set)| set.len());
    let mut custom = Vec::from_iter(
        listings
            .iter()
            .map(|listing| candidate(live[listing.position])),
    );
    custom.sort_by_key(|(_, set)| Reverse(set.len()));
    custom.truncate(MOST_CANDIDATES);

    let mut sets: Vec<(RoleIx, PermissionSet)> = Vec::new();
    for candidates in [built_in, custom] {
        loop {
            let scored = candidates.iter().filter_map(|candidate| {
                Some((net_saving(&candidate.1, &sets, listings)?, candidate))
            });
            let Some((_, best)) = scored.rev().max_by_key(|(lines, _)| *lines) else {
                break;
            };
            for listing in listings
                .iter_mut()
                .filter(|listing| listing.saving(&best.1) > WORTHWHILE)
            {
                (listing.set, listing.lines) =
                    (Some(sets.len()), listing.lines - listing.saving(&best.1));
            }
            sets.push(best.clone());
        }
    }
    sets
}

/// Returns the lines that a set saves, minus the lines that define it. Returns `None` if that is too few.
fn net_saving(
    set: &PermissionSet,
    earlier: &[(RoleIx, PermissionSet)],
    listings: &[Listing],
) -> Option<usize> {
    let savings = listings
        .iter()
        .filter(|_| set.len() >= SMALLEST)
        .map(|listing| listing.saving(set))
        .filter(|&lines| lines > WORTHWHILE);
    // An earlier set that this set contains is written as a single `set:` line.
    let nested = earlier
        .iter()
        .filter(|(_, other)| other.is_subset(set))
        .map(|(_, other)| other.len() - 1)
        .max();
    let own_lines = set.len() - nested.unwrap_or(0) + 2;
    savings
        .sum::<usize>()
        .checked_sub(own_lines)
        .filter(|&lines| lines > WORTHWHILE)
}

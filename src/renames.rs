//! Guesses whether something that the files list and Datadog lacks still exists under another name.
//!
//! A candidate is a live role or team that no entry is paired with. The rules differ because a wrong guess costs
//! more in some callers than in others.
//!
//! | Function | A candidate counts if | Used for |
//! |---|---|---|
//! | [`RenameCandidates::closest_to`] | A role shares half of the members and 4/5 of the permissions. A team shares 4/5 of the members, or half if it is to be pruned. Without members, a role has exactly the same permissions. | The `possible_rename` warning |
//! | [`RenameCandidates::may_be`] | Its name nearly fits, or it shares 4/5 of the permissions or any listed member. Never if the permissions are disjoint. | Unmet expiries and exceptions |
//! | [`RenameCandidates::possible_renames`] | `closest_to` finds it, or it has a member whom the entry expires or excepts | `pull`: which entries not to add or drop |
//! | [`RenameCandidates::possible_originals`] | Over half of the listed members are there, and not in the live one of that name | `pull`: keeping expiries |
//! | [`may_be_renamed_service_account`] | It has the same email, and only roles that the new account is to get | The `possible_rename` warning |
//!
//! `baseline` does not guess: it treats every candidate as a possible rename.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use crate::model::{AccountIx, Kind, PermissionSet, Principal, RoleIx, RoleOrTeam, RoleRef};
use crate::resolve::{DesiredRoleOrTeam, DesiredState, MemberPath};
use crate::similar_names::nearly_fits;
use crate::text::fold;

/// The roles and teams that no entry means.
pub struct RenameCandidates<'w> {
    desired: &'w DesiredState<'w>,
    /// Those that each holder is in.
    by_member: HashMap<Principal, Vec<RoleOrTeam>>,
    roles: Vec<RoleIx>,
}

impl<'w> RenameCandidates<'w> {
    /// Indexes them, so that a search need not look at each.
    pub fn new(desired: &'w DesiredState<'w>) -> Self {
        let mut rename_candidates = Self {
            desired,
            by_member: HashMap::new(),
            roles: Vec::new(),
        };
        for unpaired in desired
            .roles_and_teams()
            .filter(DesiredRoleOrTeam::is_unpaired)
        {
            rename_candidates
                .roles
                .extend(unpaired.reference.role().and_then(RoleRef::live));
            for &member in unpaired.live_members {
                rename_candidates
                    .by_member
                    .entry(member)
                    .or_default()
                    .push(unpaired.reference);
            }
        }
        rename_candidates
    }

    /// Those of one kind that the holder is in now.
    pub fn around(
        &self,
        principal: Principal,
        kind: Kind,
    ) -> impl Iterator<Item = RoleOrTeam> + '_ {
        self.by_member
            .get(&principal)
            .into_iter()
            .flatten()
            .copied()
            .filter(move |role_or_team| role_or_team.kind() == kind)
    }

    /// Those that the holder is in and that no entry means, the one whose members are most like those of `missing` first.
    pub fn likeliest_around(
        &self,
        principal: Principal,
        missing: &DesiredRoleOrTeam<'_>,
    ) -> Vec<RoleOrTeam> {
        let mut roles_and_teams = Vec::from_iter(self.around(principal, missing.kind()));
        if roles_and_teams.len() < 2 {
            return roles_and_teams;
        }
        let named = missing
            .members
            .listed
            .iter()
            .map(|(principal, _)| *principal);
        let named: HashSet<Principal> = named.chain([principal]).collect();
        roles_and_teams.sort_by_cached_key(|&role_or_team| {
            let members = self.desired.role_or_team(role_or_team).live_members;
            let shared = members
                .iter()
                .filter(|member| named.contains(member))
                .count();
            let per_thousand = shared * 1000 / (named.len() + members.len() - shared);
            Reverse(per_thousand)
        });
        roles_and_teams
    }

    /// Whether `missing` may be the other, renamed. Only what clearly differs tells a new role or team from that.
    pub fn may_be(&self, missing: &DesiredRoleOrTeam<'_>, other: RoleOrTeam) -> bool {
        let (desired, other) = (self.desired, self.desired.role_or_team(other));
        if nearly_fits(other.name, missing.name) || nearly_fits(missing.name, other.name) {
            return true;
        }
        let old = other.reference.role().and_then(RoleRef::live);
        if let Some((new, old)) = missing.reference.role().zip(old) {
            let (own, theirs) = self.beyond_defaults(new, old);
            if !own.is_empty() && !theirs.is_empty() && own.is_disjoint(&theirs) {
                return false;
            }
            if !own.is_empty() && self.shares_permissions(new, old) {
                return true;
            }
        }
        let is_current = |(principal, path): &&(Principal, MemberPath<'_>)| {
            principal.account().is_some() && !path.has_expired(desired.scope.now)
        };
        let mut listed = missing.members.listed.iter().filter(is_current).peekable();
        listed.peek().is_none() || listed.any(|(principal, _)| other.has_now(*principal))
    }

    /// A role that shares half of its members with `listed` and four fifths of its permissions, or a team that shares
    /// four fifths of its members. Half will do for a team that is to be pruned, since that cannot be undone.
    ///
    /// Where `listed` has no members, only a role with all the same permissions counts.
    pub fn closest_to(&self, listed: &DesiredRoleOrTeam<'_>) -> Option<RoleOrTeam> {
        let members = &listed.members.after;
        if members.is_empty() {
            return self.with_same_permissions(listed.reference.role()?);
        }
        let shared = self.tally(members.iter(), listed.kind());
        let is_alike = |&(role_or_team, shared): &(RoleOrTeam, usize)| {
            let other = self.desired.role_or_team(role_or_team);
            let either = members.len() + other.live_members.len() - shared;
            match listed
                .reference
                .role()
                .zip(role_or_team.role().and_then(RoleRef::live))
            {
                Some((new, old)) => shared * 2 >= either && self.shares_permissions(new, old),
                None if other.management.is_pruned() => shared * 2 >= either,
                None => shared * 5 >= either * 4,
            }
        };
        shared
            .into_iter()
            .find(is_alike)
            .map(|(role_or_team, _)| role_or_team)
    }

    /// Those that `listed` may have been until a new one took its name: most of its people are missing, and are there.
    pub fn possible_originals(&self, listed: &DesiredRoleOrTeam<'_>) -> Vec<RoleOrTeam> {
        let members = &listed.members.after;
        if members.is_empty() {
            return Vec::from_iter(self.closest_to(listed));
        }
        let missing = members.iter().filter(|&&member| !listed.has_now(member));
        let shared = self.tally(missing, listed.kind()).into_iter();
        shared
            .filter(|(_, shared)| shared * 2 > members.len())
            .map(|(role_or_team, _)| role_or_team)
            .collect()
    }

    /// The candidates that `missing` may have been renamed to. Listing one as new would drop the entry's expiries and exceptions.
    pub fn possible_renames(&self, missing: &DesiredRoleOrTeam<'_>) -> Vec<RoleOrTeam> {
        let kept_out = missing.members.kept_out();
        let around = kept_out.flat_map(|(principal, _)| self.likeliest_around(principal, missing));
        self.closest_to(missing).into_iter().chain(around).collect()
    }

    /// How many of these people each one has.
    fn tally<'h>(
        &self,
        people: impl Iterator<Item = &'h Principal>,
        kind: Kind,
    ) -> BTreeMap<RoleOrTeam, usize> {
        let mut shared = BTreeMap::new();
        for role_or_team in people.flat_map(|&person| self.around(person, kind)) {
            *shared.entry(role_or_team).or_default() += 1;
        }
        shared
    }

    fn with_same_permissions(&self, new: RoleRef) -> Option<RoleOrTeam> {
        let (org, permissions) = (self.desired.org, &self.desired.roles[new].permissions);
        let is_same = |&&old: &&RoleIx| {
            self.shares_permissions(new, old)
                && org.names(&org.grants[old]) == org.names(permissions)
        };
        let old = self
            .roles
            .iter()
            .filter(|_| !permissions.is_subset(&org.defaults))
            .find(is_same)?;
        Some(RoleOrTeam::Role(RoleRef::Live(*old)))
    }

    fn beyond_defaults(&self, new: RoleRef, old: RoleIx) -> (PermissionSet, PermissionSet) {
        let org = self.desired.org;
        (
            &self.desired.roles[new].permissions - &org.defaults,
            &org.grants[old] - &org.defaults,
        )
    }

    /// The defaults do not count, and neither does the role that the new one is a copy of.
    fn shares_permissions(&self, new: RoleRef, old: RoleIx) -> bool {
        let (own, theirs) = self.beyond_defaults(new, old);
        let is_source = self.desired.roles[new]
            .creation
            .as_ref()
            .is_some_and(|creation| creation.clone_of == Some(old));
        !is_source && (&own & &theirs).len() * 5 >= (&own | &theirs).len() * 4
    }
}

/// Whether the service account that the plan creates as `new` may be the live account `old`, renamed.
pub fn may_be_renamed_service_account(
    desired: &DesiredState<'_>,
    new: Principal,
    old: AccountIx,
) -> bool {
    let (live, roles) = (&desired.org.accounts[old], &desired.org.roles_of[old]);
    live.service
        && live.is_enabled()
        && desired.principals.email(new) == Some(&fold(&live.email))
        && !roles.is_empty()
        && roles
            .iter()
            .all(|&role| desired.roles.live[role].members.has(new))
}

//! Guesses whether something that the files list and Datadog lacks still exists under another name.
//!
//! A candidate is a live role or team that no entry is paired with. The rules differ because a wrong guess costs
//! more in some callers than in others.
//!
//! | Function | A candidate counts if | Used for |
//! |---|---|---|
//! | [`RenameCandidates::closest_to`] | A role shares half of the members and 4/5 of the permissions. A team shares 4/5 of the members, or half if it is to be pruned. Without members, a role has exactly the same permissions. | The `possible_rename` warning |
//! | [`RenameCandidates::may_be`] | Its name is similar or contains the other, or it shares 4/5 of the permissions or any listed member. Never if the permissions are disjoint. | Unmet expiries and exceptions |
//! | [`RenameCandidates::possible_renames`] | `closest_to` finds it, or it has a member whom the entry expires or excepts | `pull`: which entries not to add or drop |
//! | [`RenameCandidates::possible_originals`] | Over half of the listed members are there, and not in the live one of that name | `pull`: keeping expiries |
//! | [`may_be_renamed_service_account`] | It has the same email, and only roles that the new account is to get | The `possible_rename` warning |
//!
//! `baseline` does not guess: it treats every candidate as a possible rename.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use crate::config::RoleOrTeamEntry;
use crate::model::{AccountIx, Kind, PermissionSet, Principal, RoleIx, RoleOrTeam, RoleRef};
use crate::resolve::{DesiredRoleOrTeam, DesiredState, MemberPath};
use crate::similar_names::{contains_name, is_similar_name};
use crate::text::fold;

/// The live roles and teams that no entry is paired with.
pub struct RenameCandidates<'w> {
    desired: &'w DesiredState<'w>,
    /// The candidates that each principal is a member of.
    by_member: HashMap<Principal, Vec<RoleOrTeam>>,
    roles: Vec<RoleIx>,
}

impl<'w> RenameCandidates<'w> {
    /// Indexes the candidates by member, so that a search does not have to scan them all.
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

    /// Returns the candidates of one kind that have the principal as a live member.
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

    /// Like `around`, but sorted so that the candidate whose members are most like those of `missing` comes first.
    pub fn likeliest_with_member(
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

    /// True if `other` may be `missing` under another name. Only a clear difference between the two rules that out.
    pub fn may_be(&self, missing: &DesiredRoleOrTeam<'_>, other: RoleOrTeam) -> bool {
        let (desired, other) = (self.desired, self.desired.role_or_team(other));
        if is_similar_name(other.name, missing.name)
            || contains_name(other.name, missing.name)
            || contains_name(missing.name, other.name)
        {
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

    /// Finds a candidate that closely resembles `listed`.
    ///
    /// A role must share half of the members and four fifths of the permissions. A team must share four fifths of the
    /// members, or half if it is to be pruned, because a prune cannot be undone.
    ///
    /// If `listed` has no members, only a role with exactly the same permissions counts.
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

    /// Returns the candidates that may be the original `listed`, renamed before a new role or team took its name.
    ///
    /// Such a candidate has over half of the desired members, counting only those that the live `listed` lacks.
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

    /// Returns the candidates that `missing` may have been renamed to.
    ///
    /// If `pull` listed such a candidate as new, the entry's expiries and exceptions would be lost.
    pub fn possible_renames(&self, missing: &DesiredRoleOrTeam<'_>) -> Vec<RoleOrTeam> {
        let kept_out = missing.members.kept_out();
        let around =
            kept_out.flat_map(|(principal, _)| self.likeliest_with_member(principal, missing));
        self.closest_to(missing).into_iter().chain(around).collect()
    }

    /// Counts how many of `people` each candidate has as members.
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

    /// True if the roles share four fifths of their non-default permissions, and `new` is not a clone of `old`.
    fn shares_permissions(&self, new: RoleRef, old: RoleIx) -> bool {
        let (own, theirs) = self.beyond_defaults(new, old);
        let is_source = self.desired.roles[new]
            .creation
            .as_ref()
            .is_some_and(|creation| creation.clone_of == Some(old));
        !is_source && (&own & &theirs).len() * 5 >= (&own | &theirs).len() * 4
    }
}

/// True if the service account that the plan creates as `new` may be the live account `old` under another name.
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

/// Returns the unlisted role or team that an entry with `delete: true`, which matches nothing, may be a typo for.
pub fn meant_by_deletion<'w>(
    entry: RoleOrTeamEntry<'_>,
    desired: &'w DesiredState<'_>,
) -> Option<DesiredRoleOrTeam<'w>> {
    let typed = entry.name.value.as_str();
    let is_meant = |other: &DesiredRoleOrTeam<'_>| {
        let is_its_display_name = matches!(other.reference, RoleOrTeam::Team(team) if fold(&desired.teams[team].name) == fold(typed));
        is_similar_name(typed, other.name) || is_its_display_name
    };
    let unlisted = desired.roles_and_teams().filter(|other| {
        other.kind() == entry.kind && other.management.is_unlisted && other.management.remains()
    });
    // An entry with an `id` says exactly what it means.
    unlisted.filter(|_| entry.id.is_none()).find(is_meant)
}

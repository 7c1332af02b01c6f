//! Finds the unlisted role or team that a listed one may be, after a rename in Datadog or a slip.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use crate::model::{Holder, Kind, PermissionSet, Place, RoleIx, RoleRef};
use crate::problem::{Code, Findings};
use crate::resolve::{Route, Wanted, WantedPlace};
use crate::text::{code, nearly_fits, phrase, quoted};

/// The roles and teams that no entry means.
pub struct Lookalikes<'w> {
    wanted: &'w Wanted<'w>,
    /// Those that each holder is in.
    by_member: HashMap<Holder, Vec<Place>>,
    roles: Vec<RoleIx>,
}

impl<'w> Lookalikes<'w> {
    /// Indexes them, so that a search need not look at each.
    pub fn new(wanted: &'w Wanted<'w>) -> Self {
        let mut lookalikes = Self {
            wanted,
            by_member: HashMap::new(),
            roles: Vec::new(),
        };
        for unpaired in wanted.places().filter(WantedPlace::is_unpaired) {
            lookalikes
                .roles
                .extend(unpaired.place.role().and_then(RoleRef::live));
            for &member in unpaired.live_members {
                lookalikes
                    .by_member
                    .entry(member)
                    .or_default()
                    .push(unpaired.place);
            }
        }
        lookalikes
    }

    /// Those of one kind that the holder is in now.
    pub fn around(&self, holder: Holder, kind: Kind) -> impl Iterator<Item = Place> + '_ {
        self.by_member
            .get(&holder)
            .into_iter()
            .flatten()
            .copied()
            .filter(move |place| place.kind() == kind)
    }

    /// Those that the holder is in and that no entry means, the one whose members are most like those of `missing` first.
    pub fn likeliest_around(&self, holder: Holder, missing: &WantedPlace<'_>) -> Vec<Place> {
        let mut places = Vec::from_iter(self.around(holder, missing.kind()));
        if places.len() < 2 {
            return places;
        }
        let named = missing.roster.listed.iter().map(|(holder, _)| *holder);
        let named: HashSet<Holder> = named.chain([holder]).collect();
        places.sort_by_cached_key(|&place| {
            let members = self.wanted.place(place).live_members;
            let shared = members
                .iter()
                .filter(|member| named.contains(member))
                .count();
            let per_thousand = shared * 1000 / (named.len() + members.len() - shared);
            Reverse(per_thousand)
        });
        places
    }

    /// Whether `missing` may be the other, renamed. Only what clearly differs tells a new role or team from that.
    pub fn may_be(&self, missing: &WantedPlace<'_>, other: Place) -> bool {
        let (wanted, other) = (self.wanted, self.wanted.place(other));
        if nearly_fits(other.name, missing.name) || nearly_fits(missing.name, other.name) {
            return true;
        }
        let old = other.place.role().and_then(RoleRef::live);
        if let Some((new, old)) = missing.place.role().zip(old) {
            let (own, theirs) = self.beyond_defaults(new, old);
            if !own.is_empty() && !theirs.is_empty() && own.is_disjoint(&theirs) {
                return false;
            }
            if !own.is_empty() && self.shares_permissions(new, old) {
                return true;
            }
        }
        let is_current = |(holder, route): &&(Holder, Route<'_>)| {
            holder.account().is_some() && !route.has_expired(wanted.scope.now)
        };
        let mut listed = missing.roster.listed.iter().filter(is_current).peekable();
        listed.peek().is_none() || listed.any(|(holder, _)| other.has_now(*holder))
    }

    /// A role that shares half of its members with `listed` and four fifths of its permissions, or a team that shares
    /// four fifths of its members. Half will do for a team that is to be pruned, since that cannot be undone.
    ///
    /// Where `listed` has no members, only a role with all the same permissions counts.
    pub fn of(&self, listed: &WantedPlace<'_>) -> Option<Place> {
        let members = &listed.roster.members;
        if members.is_empty() {
            return self.with_same_permissions(listed.place.role()?);
        }
        let shared = self.tally(members.iter(), listed.kind());
        let is_alike = |&(place, shared): &(Place, usize)| {
            let other = self.wanted.place(place);
            let either = members.len() + other.live_members.len() - shared;
            match listed
                .place
                .role()
                .zip(place.role().and_then(RoleRef::live))
            {
                Some((new, old)) => shared * 2 >= either && self.shares_permissions(new, old),
                None if other.standing.is_pruned() => shared * 2 >= either,
                None => shared * 5 >= either * 4,
            }
        };
        shared.into_iter().find(is_alike).map(|(place, _)| place)
    }

    /// Those that `listed` may have been until a new one took its name: most of its people are missing, and are there.
    pub fn former_selves(&self, listed: &WantedPlace<'_>) -> Vec<Place> {
        let members = &listed.roster.members;
        if members.is_empty() {
            return Vec::from_iter(self.of(listed));
        }
        let missing = members.iter().filter(|&&member| !listed.has_now(member));
        let shared = self.tally(missing, listed.kind()).into_iter();
        shared
            .filter(|(_, shared)| shared * 2 > members.len())
            .map(|(place, _)| place)
            .collect()
    }

    /// How many of these people each one has.
    fn tally<'h>(
        &self,
        people: impl Iterator<Item = &'h Holder>,
        kind: Kind,
    ) -> BTreeMap<Place, usize> {
        let mut shared = BTreeMap::new();
        for place in people.flat_map(|&person| self.around(person, kind)) {
            *shared.entry(place).or_default() += 1;
        }
        shared
    }

    fn with_same_permissions(&self, new: RoleRef) -> Option<Place> {
        let (org, permissions) = (self.wanted.org, &self.wanted.roles[new].permissions);
        let is_same = |&&old: &&RoleIx| {
            self.shares_permissions(new, old)
                && org.names(&org.grants[old]) == org.names(permissions)
        };
        let old = self
            .roles
            .iter()
            .filter(|_| !permissions.is_subset(&org.defaults))
            .find(is_same)?;
        Some(Place::Role(RoleRef::Live(*old)))
    }

    fn beyond_defaults(&self, new: RoleRef, old: RoleIx) -> (PermissionSet, PermissionSet) {
        let org = self.wanted.org;
        (
            &self.wanted.roles[new].permissions - &org.defaults,
            &org.grants[old] - &org.defaults,
        )
    }

    /// The defaults do not count, and neither does the role that the new one is a copy of.
    fn shares_permissions(&self, new: RoleRef, old: RoleIx) -> bool {
        let (own, theirs) = self.beyond_defaults(new, old);
        let is_source = self.wanted.roles[new]
            .creation
            .as_ref()
            .is_some_and(|creation| creation.clone_of == Some(old));
        !is_source && (&own & &theirs).len() * 5 >= (&own | &theirs).len() * 4
    }
}

/// Warns of each new role or team that looks like an unlisted one.
pub fn warn_of_renames(wanted: &Wanted<'_>, findings: &mut Findings) {
    let created: HashSet<(Kind, &str)> = wanted
        .places()
        .filter(WantedPlace::is_created)
        .map(|new| (new.kind(), new.name))
        .collect();
    if created.is_empty() {
        return;
    }
    let lookalikes = Lookalikes::new(wanted);
    for place in wanted.places().filter(|place| place.standing.remains()) {
        let kind = place.kind();
        let origin = match place.live {
            None => phrase!("the new {}", kind.noun()),
            // A `renamed_from` that was left in the files would now take what has reused the old name.
            Some(live) if live.name != place.name && created.contains(&(kind, live.name)) => {
                phrase!("{} would be renamed, but", quoted(live.name))
            }
            Some(_) => continue,
        };
        if let Some(old) = lookalikes.of(&place).map(|old| wanted.place(old).name) {
            let message = phrase!(
                "{} {} looks like the unlisted {}, which may be it, renamed in Datadog",
                origin,
                quoted(place.name),
                quoted(old)
            );
            findings.warn(
                Code::PossibleRename,
                message,
                phrase!(
                    "if so, write {} to keep the {} and its id",
                    code(format!("renamed_from: \"{old}\"")),
                    kind.noun()
                ),
            );
        }
    }
}

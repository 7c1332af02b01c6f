//! Finds the member paths that an edit adds to a list of members, and those that it deletes.

use std::collections::{BTreeSet, HashSet};

use indexmap::IndexMap;
use jiff::Timestamp;

use crate::config::{Config, MemberRef, Who, flattened, lists_used};
use crate::model::AccountIx;
use crate::resolve::{DesiredState, MemberPath, walk};
use crate::text::fold;

/// Identifies a person in both versions of the files, however each spells them.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Person {
    Account(AccountIx),
    /// The folded text of a line that does not match exactly one account.
    Text(String),
}

/// One person's paths into one list, as far as they differ between the base and the current files.
#[derive(Default)]
pub struct PathChanges<'a> {
    /// These point into the base.
    pub deleted: Vec<MemberPath<'a>>,
    pub added: Vec<MemberPath<'a>>,
}

impl<'a> PathChanges<'a> {
    /// Returns a path that gives the person something, unless it only replaces a deleted path that did so too.
    pub fn listing(&self, now: Timestamp) -> Option<MemberPath<'a>> {
        longest(&self.added).filter(|path| {
            !path.has_expired(now) && self.deleted.iter().all(|old| old.has_expired(now))
        })
    }

    /// Returns the longest deleted path, unless the edit adds another in its place.
    pub fn deletion(&self) -> Option<MemberPath<'a>> {
        longest(&self.deleted).filter(|_| self.added.is_empty())
    }

    /// Returns a path whose `until` is new or shorter. If the edit adds several paths, it asks for the longest.
    pub fn new_expiry(&self) -> Option<MemberPath<'a>> {
        longest(&self.added).filter(|path| {
            path.until.is_some()
                && longest(&self.deleted).is_none_or(|old| old.expires_at() > path.expires_at())
        })
    }
}

fn longest<'a>(paths: &[MemberPath<'a>]) -> Option<MemberPath<'a>> {
    paths.iter().copied().max_by_key(|path| path.expires_at())
}

/// The groups whose lines differ, and everyone whom those lines reach. Other people need no comparison.
pub struct ChangedGroups<'a> {
    base: &'a DesiredState<'a>,
    desired: &'a DesiredState<'a>,
    names: BTreeSet<&'a str>,
    people: HashSet<&'a Who>,
}

impl<'a> ChangedGroups<'a> {
    pub fn new(base: &'a DesiredState<'a>, desired: &'a DesiredState<'a>) -> Self {
        let mut groups = Self {
            base,
            desired,
            names: BTreeSet::new(),
            people: HashSet::new(),
        };
        let names: BTreeSet<&String> = base
            .config
            .groups
            .keys()
            .chain(desired.config.groups.keys())
            .collect();
        for name in names {
            let lines = |config: &'a Config| {
                Vec::from_iter(
                    config
                        .groups
                        .get(name)
                        .into_iter()
                        .flat_map(|group| &group.items),
                )
            };
            let people = groups.people_of_changed(&lines(base.config), &lines(desired.config));
            if !people.is_empty() {
                groups.names.insert(name);
                groups.people.extend(people);
            }
        }
        groups
    }

    /// Returns everyone whom the lines reach that lie between the first and the last difference of two lists.
    fn people_of_changed(&self, old: &[&'a MemberRef], new: &[&'a MemberRef]) -> HashSet<&'a Who> {
        let is_same = |(old, new): &(&&MemberRef, &&MemberRef)| {
            old.who == new.who
                && MemberPath::of(old).expires_at() == MemberPath::of(new).expires_at()
        };
        let start = old.iter().zip(new).take_while(is_same).count();
        let (old, new) = (&old[start..], &new[start..]);
        let end = old
            .iter()
            .rev()
            .zip(new.iter().rev())
            .take_while(is_same)
            .count();
        let people = |lines: &[&'a MemberRef], config: &'a Config| {
            Vec::from_iter(
                lines[..lines.len() - end]
                    .iter()
                    .flat_map(|line| flattened(std::slice::from_ref(*line), &config.groups)),
            )
        };
        people(old, self.base.config)
            .into_iter()
            .chain(people(new, self.desired.config))
            .map(|line| &line.who)
            .collect()
    }

    /// Compares two versions of one list. People whose paths are the same in both are left out.
    pub fn compare(
        &self,
        old: &[&'a MemberRef],
        new: &[&'a MemberRef],
    ) -> IndexMap<Person, PathChanges<'a>> {
        self.compare_with_admins(old, new, |_| false)
    }

    /// Like `compare`, for lists that mix members and admins. An admin's line is never the same as a member's.
    pub fn compare_with_admins(
        &self,
        old: &[&'a MemberRef],
        new: &[&'a MemberRef],
        is_admin: impl Fn(&MemberRef) -> bool,
    ) -> IndexMap<Person, PathChanges<'a>> {
        let own = self.people_of_changed(old, new);
        let uses_changed = |lines: &[&'a MemberRef], config: &'a Config| {
            !self.names.is_empty()
                && !lists_used(lines.iter().copied(), &config.groups).is_disjoint(&self.names)
        };
        let through_groups =
            uses_changed(old, self.base.config) || uses_changed(new, self.desired.config);
        if own.is_empty() && !through_groups {
            return IndexMap::new();
        }
        let is_affected =
            |who: &Who| own.contains(who) || (through_groups && self.people.contains(who));
        // Two paths are the same if they pass through the same groups and expire at the same time.
        let mut by_route: IndexMap<(Person, bool, Vec<&Who>, Timestamp), PathChanges<'a>> =
            IndexMap::new();
        for (lines, config, is_new) in [
            (old, self.base.config, false),
            (new, self.desired.config, true),
        ] {
            // Each line is walked separately, so that one path to a group does not hide another.
            for &line in lines
                .iter()
                .filter(|line| matches!(line.who, Who::Group(_)) || is_affected(&line.who))
            {
                walk(
                    std::iter::once(MemberPath::of(line)),
                    config,
                    |path, groups| {
                        if is_affected(&path.line.who) {
                            let route = (
                                self.person(path.line),
                                is_admin(line),
                                groups.iter().map(|group| &group.who).collect(),
                                path.expires_at(),
                            );
                            let changes = by_route.entry(route).or_default();
                            if !is_new {
                                changes.deleted.push(path);
                            } else if changes.deleted.pop().is_none() {
                                changes.added.push(path);
                            }
                        }
                    },
                );
            }
        }
        let mut by_person: IndexMap<Person, PathChanges<'a>> = IndexMap::new();
        for ((person, ..), changes) in by_route
            .into_iter()
            .filter(|(_, changes)| changes.deleted.len() + changes.added.len() > 0)
        {
            let all = by_person.entry(person).or_default();
            all.deleted.extend(changes.deleted);
            all.added.extend(changes.added);
        }
        by_person
    }

    fn person(&self, line: &MemberRef) -> Person {
        match self
            .desired
            .principals
            .account_index
            .find(&line.who)
            .accounts()
        {
            &[account] => Person::Account(account),
            _ => Person::Text(fold(&line.who.to_string()).into_owned()),
        }
    }
}

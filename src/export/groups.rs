//! Finds people who appear together in several lists, and writes them as groups. Teams are tried before roles.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};

use super::{WORTHWHILE, free_name};
use crate::config::write::{NamedListText, RoleText, TeamText, file_stem};

/// A list uses a group only if it lacks at most one in `ONE_IN` of the group's people. Otherwise the list and the group
/// mean different things, and someone who joins the group later would get unintended access.
const ONE_IN: usize = 5;

/// One list of members, and the groups that it uses so far. Each person is an index into `Lists::people`.
struct List {
    /// Every member, including a team's admins.
    all: HashSet<u32>,
    /// The members that no group covers, who still need their own line.
    rest: HashSet<u32>,
    groups: Vec<usize>,
    excepted: IndexSet<u32>,
    /// False for `users`, which has no exceptions, and for a watched list, where an exception would make an apply
    /// remove people.
    takes_exceptions: bool,
}

/// All lists, indexed by person so that a group is only compared with the lists that share people with it.
#[derive(Default)]
struct Lists {
    people: IndexSet<String>,
    lists: Vec<List>,
    lists_of: HashMap<u32, Vec<usize>>,
}

/// Rewrites the lists to use groups, and returns the groups.
pub fn extract(
    users: Option<&mut Vec<String>>,
    teams: &mut [TeamText],
    roles: &mut [RoleText],
) -> Vec<NamedListText> {
    let mut lists = Lists::default();
    let of_teams = Vec::from_iter(teams.iter().map(|team| {
        lists.add(
            team.members.as_deref(),
            team.admins.as_deref().unwrap_or_default(),
            true,
        )
    }));
    let of_roles = Vec::from_iter(
        roles
            .iter()
            .map(|role| lists.add(role.members.as_deref(), &[], !role.is_watched)),
    );
    let of_users = lists.add(users.as_deref().map(Vec::as_slice), &[], false);

    let team_names = teams
        .iter()
        .map(|team| team.handle.as_str())
        .zip(of_teams.iter().copied());
    let role_names = roles
        .iter()
        .map(|role| role.name.as_str())
        .zip(of_roles.iter().copied());
    let mut groups = Vec::new();
    for mut candidates in [Vec::from_iter(team_names), Vec::from_iter(role_names)] {
        candidates.sort_by_key(|(_, list)| Reverse(lists.lists[*list].all.len()));
        for (name, list) in candidates {
            if let Some(items) = lists.try_group(list, groups.len()) {
                groups.push(NamedListText {
                    name: free_name(&file_stem(name), &groups),
                    comment: None,
                    items,
                });
            }
        }
    }
    for (team, list) in teams.iter_mut().zip(of_teams) {
        team.except_members = lists.write(list, &groups, team.members.as_mut());
    }
    for (role, list) in roles.iter_mut().zip(of_roles) {
        role.except_members = lists.write(list, &groups, role.members.as_mut());
    }
    lists.write(of_users, &groups, users);
    groups.sort_by(|a, b| a.name.cmp(&b.name));
    groups
}

/// Counts the people in a list, with its groups expanded.
pub fn people_in(list: &[String], groups: &[NamedListText]) -> usize {
    let by_reference: HashMap<String, &[String]> = groups
        .iter()
        .map(|group| (format!("group:{}", group.name), &group.items[..]))
        .collect();
    let people = list.iter().flat_map(|item| {
        by_reference
            .get(item)
            .copied()
            .unwrap_or(std::slice::from_ref(item))
    });
    people.collect::<HashSet<&String>>().len()
}

impl Lists {
    /// Records a list and returns its index. A list that is not exported is recorded as empty.
    fn add(
        &mut self,
        members: Option<&[String]>,
        admins: &[String],
        takes_exceptions: bool,
    ) -> usize {
        let mut number = |label: &String| {
            self.people
                .get_index_of(label)
                .unwrap_or_else(|| self.people.insert_full(label.clone()).0) as u32
        };
        let rest: HashSet<u32> = members
            .unwrap_or_default()
            .iter()
            .map(&mut number)
            .collect();
        let all: HashSet<u32> = admins
            .iter()
            .filter(|_| members.is_some())
            .map(number)
            .chain(rest.iter().copied())
            .collect();
        for &person in &all {
            self.lists_of
                .entry(person)
                .or_default()
                .push(self.lists.len());
        }
        self.lists.push(List {
            all,
            rest,
            groups: Vec::new(),
            excepted: IndexSet::new(),
            takes_exceptions,
        });
        self.lists.len() - 1
    }

    /// Makes a group of the people in the list `source`, if that saves enough lines. Returns the group's items.
    fn try_group(&mut self, source: usize, group: usize) -> Option<Vec<String>> {
        let mut people = Vec::from_iter(self.lists[source].all.iter().copied());
        people.sort_by_cached_key(|&person| self.sort_key(person));
        let mut shared: IndexMap<usize, usize> = IndexMap::new();
        for &list in people.iter().flat_map(|person| &self.lists_of[person]) {
            *shared.entry(list).or_default() += 1;
        }
        let near = shared
            .into_iter()
            .filter(|(_, shared)| (people.len() - shared) * ONE_IN <= people.len());
        let savings = Vec::from_iter(
            near.filter_map(|(list, _)| Some((list, self.lists[list].saving(&people)?))),
        );
        let is_used_by_its_source = savings.iter().any(|(list, _)| *list == source);
        if !is_used_by_its_source
            || savings.iter().map(|(_, lines)| lines).sum::<usize>()
                <= people.len() + 1 + WORTHWHILE
        {
            return None;
        }
        for (list, _) in savings {
            self.lists[list].adopt(group, &people);
        }
        Some(
            people
                .into_iter()
                .map(|person| self.people[person as usize].clone())
                .collect(),
        )
    }

    /// Sorts people before service accounts, as every exported list does.
    fn sort_key(&self, person: u32) -> (bool, String) {
        let label = &self.people[person as usize];
        (label.starts_with("service:"), label.to_lowercase())
    }

    /// Replaces `members` with the list's groups and remaining people, and returns the list's exceptions.
    fn write(
        &self,
        list: usize,
        groups: &[NamedListText],
        members: Option<&mut Vec<String>>,
    ) -> Vec<String> {
        let (list, label) = (&self.lists[list], |&person: &u32| {
            self.people[person as usize].clone()
        });
        if let Some(members) = members.filter(|_| !list.groups.is_empty()) {
            let mut references = Vec::from_iter(
                list.groups
                    .iter()
                    .map(|&group| format!("group:{}", groups[group].name)),
            );
            references.sort();
            members.retain(|member| {
                self.people
                    .get_index_of(member)
                    .is_some_and(|person| list.rest.contains(&(person as u32)))
            });
            members.splice(..0, references);
        }
        list.excepted.iter().map(label).collect()
    }
}

impl List {
    /// Returns the lines that this list would save by using a group of `people`, or `None` if that is too few.
    fn saving(&self, people: &[u32]) -> Option<usize> {
        let covered = people
            .iter()
            .filter(|person| self.rest.contains(*person))
            .count();
        let lacking = people
            .iter()
            .filter(|person| !self.all.contains(person))
            .count();
        let cost = match lacking {
            0 => 1,
            _ if !self.takes_exceptions => return None,
            lacking => lacking + 2,
        };
        covered.checked_sub(cost).filter(|&lines| lines > 2)
    }

    fn adopt(&mut self, group: usize, people: &[u32]) {
        self.groups.push(group);
        self.excepted
            .extend(people.iter().filter(|person| !self.all.contains(person)));
        for person in people {
            self.rest.remove(person);
        }
    }
}

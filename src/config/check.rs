//! Checks across the merged files that need no org: twins, references, cycles and unused lists.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use super::named::Named;
use super::{Description, NamedList, Nesting, RoleEntry, Text, lists_used};
use crate::model::{BUILT_IN_ROLES, Kind};
use crate::problem::{Code, Problem, Problems, Span};
use crate::text::{code, phrase, some_of};

const MAX_CHAIN: usize = 64;

/// Returns false if references loop or run too deep to be followed.
pub fn check(description: &Description, problems: &mut Problems) -> bool {
    let roles = &description.roles;
    for kind in [Kind::Role, Kind::Team] {
        check_defined_once(&description.named(kind), problems);
    }
    roles.iter().for_each(|role| check_built_in(role, problems));

    let permissions = roles
        .iter()
        .flat_map(|role| role.permissions.iter().flatten().chain(&role.except));
    let reserved = description
        .policy
        .reserved_permissions
        .iter()
        .map(|(permission, _)| permission);
    let permissions = permissions
        .chain(&description.ignore.permissions)
        .chain(reserved);
    check_users_key(description, problems);
    let parents: Graph<'_> = roles
        .iter()
        .map(|role| {
            (
                role.name.value.as_str(),
                edges(role.extends.iter().chain(&role.clone_from)),
            )
        })
        .collect();
    let followable = [
        check_lists(
            permissions.collect(),
            &description.permission_sets,
            problems,
        ),
        check_lists(
            description.member_lists().concat(),
            &description.groups,
            problems,
        ),
        check_graph(&parents, "roles build on each other", problems),
        check_graph(&renames(description, Kind::Role), "renames go", problems),
        check_graph(&renames(description, Kind::Team), "renames go", problems),
    ];
    !followable.contains(&false)
}

fn edges<'a>(names: impl Iterator<Item = &'a Text>) -> Vec<(&'a str, Span)> {
    names.map(|name| (name.value.as_str(), name.at)).collect()
}

/// Without ids, names that go round in a circle would be swapped back by every run.
fn renames(description: &Description, kind: Kind) -> Graph<'_> {
    let mut graph = Graph::new();
    for entry in description
        .named(kind)
        .into_iter()
        .filter(|entry| entry.id.is_none())
    {
        let earlier = entry
            .renamed_from
            .iter()
            .filter(|old| old.value != entry.name.value);
        graph.insert(&entry.name.value, edges(earlier));
    }
    graph
}

/// Indented by mistake, `users` becomes a group, and its people's entries no longer count.
fn check_users_key(description: &Description, problems: &mut Problems) {
    let is_used =
        || lists_used(description.member_lists().concat(), &description.groups).contains("users");
    if let Some(group) = description
        .groups
        .get("users")
        .filter(|_| description.prune.users && description.users.is_none() && !is_used())
    {
        problems.error(Problem::at(
            group.at,
            "`users` is inside `groups`, and nothing uses such a group",
            "move it to the start of its line",
        ));
    }
}

/// Reports a name, an id or an earlier name that two entries of one kind share.
fn check_defined_once(entries: &[Named<'_>], problems: &mut Problems) {
    let mut by_name: HashMap<&str, Named<'_>> = HashMap::new();
    let mut by_id: HashMap<String, Span> = HashMap::new();
    let mut by_old_name: HashMap<Cow<'_, str>, Span> = HashMap::new();
    for &entry in entries {
        let (noun, name) = (entry.kind.noun(), entry.name);
        if let Some(first) = by_name.insert(&name.value, entry) {
            let problem = Problem::twice(
                &format!("the {noun} \"{}\"", name.value),
                first.name.at,
                name.at,
            );
            if entry.kind == Kind::Team {
                problems.error(problem);
            } else if first.id.is_none() || entry.id.is_none() {
                problems.error(Problem {
                    help: "merge the two; if Datadog really has twins, give each its `id`".into(),
                    ..problem
                });
            }
        }
        if let Some(id) = entry.id
            && let Some(first) = by_id.insert(id.value.to_lowercase(), id.at)
        {
            problems.error(Problem::twice(
                &format!("the {noun} with id {}", id.value),
                first,
                id.at,
            ));
        }
        for old in entry.renamed_from.iter().filter(|_| entry.id.is_none()) {
            if let Some(first) = by_old_name.insert(entry.kind.comparable(&old.value), old.at) {
                problems.error(Problem::twice(
                    &format!("a rename of \"{}\"", old.value),
                    first,
                    old.at,
                ));
            }
        }
    }
}

fn check_built_in(role: &RoleEntry, problems: &mut Problems) {
    let is_built_in = |name: &&Text| BUILT_IN_ROLES.contains(&name.value.as_str());
    if is_built_in(&&role.name)
        && let Some(problem) = role.built_in_problem()
    {
        problems.error(problem);
    }
    for old in role.renamed_from.iter().filter(is_built_in) {
        let message = format!("\"{}\" is built in and cannot be renamed", old.value);
        problems.error(Problem::at(
            old.at,
            message,
            "use `clone_from` or `extends` to make a role like it",
        ));
    }
}

fn check_lists<T: Nesting>(
    uses: Vec<&T>,
    lists: &BTreeMap<String, NamedList<T>>,
    problems: &mut Problems,
) -> bool {
    let noun = T::NOUN;
    let nested = lists.values().flat_map(|list| &list.items);
    for (name, at) in uses.iter().copied().chain(nested).filter_map(T::nested) {
        if !lists.contains_key(name) && !problems.is_full() {
            let problem = Problem::at(
                at,
                format!("there is no {noun} named `{name}`"),
                "define it, or add its file with -f",
            );
            problems.error(problem.suggest(name, lists.keys().map(String::as_str)));
        }
    }
    // An entry that could not be read may be the one that uses a list.
    let is_sure = !problems.has_errors();
    let used = lists_used(uses, lists);
    for (name, list) in lists
        .iter()
        .filter(|(name, list)| is_sure && !list.anchored && !used.contains(name.as_str()))
    {
        let help = phrase!("use it as {}, or remove it", code(format!("{noun}:{name}")));
        problems.warn(
            Code::Unused,
            Problem::at(
                list.at,
                phrase!("the {} {} is not used", noun, code(name)),
                help,
            ),
        );
    }
    let graph = lists
        .iter()
        .map(|(name, list)| {
            (
                name.as_str(),
                list.items.iter().filter_map(T::nested).collect(),
            )
        })
        .collect();
    check_graph(&graph, &format!("{noun}s contain each other"), problems)
}

/// For each name, the names that it refers to and where.
type Graph<'a> = BTreeMap<&'a str, Vec<(&'a str, Span)>>;

fn check_graph(graph: &Graph<'_>, what: &str, problems: &mut Problems) -> bool {
    let mut walk = Walk {
        graph,
        what,
        path: Vec::new(),
        heights: HashMap::new(),
        problems,
        sound: true,
    };
    for name in graph.keys() {
        walk.height(name);
    }
    walk.sound
}

struct Walk<'a, 'p> {
    graph: &'a Graph<'a>,
    what: &'a str,
    path: Vec<&'a str>,
    heights: HashMap<&'a str, usize>,
    problems: &'p mut Problems,
    sound: bool,
}

impl<'a> Walk<'a, '_> {
    /// The length of the longest chain that starts at `name`.
    fn height(&mut self, name: &'a str) -> usize {
        if let Some(&known) = self.heights.get(name) {
            return known;
        }
        self.path.push(name);
        let mut height = 0;
        for &(next, at) in self.graph.get(name).into_iter().flatten() {
            if let Some(start) = self.path.iter().position(|&earlier| earlier == next) {
                let circle = [&self.path[start..], &[next]].concat().join(" -> ");
                self.fail(Problem::at(
                    at,
                    format!("{} in a cycle: {circle}", self.what),
                    "remove one of these references",
                ));
            } else if self.path.len() > MAX_CHAIN || self.path.len() + self.height(next) > MAX_CHAIN
            {
                if self.sound {
                    let message = format!(
                        "{} deeper than the limit of {MAX_CHAIN}: {}",
                        self.what,
                        some_of(&self.path, 4)
                    );
                    self.fail(Problem::at(at, message, "shorten the chain"));
                }
            } else {
                height = height.max(1 + self.height(next));
            }
        }
        self.path.pop();
        self.heights.insert(name, height);
        height
    }

    fn fail(&mut self, problem: Problem) {
        self.sound = false;
        self.problems.error(problem);
    }
}

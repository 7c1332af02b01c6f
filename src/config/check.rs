//! The checks of the merged files that need no org: duplicates, unknown references, cycles and unused lists.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use super::named::RoleOrTeamEntry;
use super::{Config, NamedList, Nesting, RoleEntry, Text, lists_used};
use crate::config::PeopleRuleEntry;
use crate::config::write::scalar;
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::model::{BUILT_IN_ROLES, Kind};
use crate::text::{code, name, phrase, some_of};

const MAX_CHAIN: usize = 64;

/// Runs all the checks. Returns false if references form a cycle or are nested too deeply to be followed.
pub fn check(config: &Config, diagnostics: &mut Diagnostics) -> bool {
    let roles = &config.roles;
    for kind in [Kind::Role, Kind::Team] {
        check_defined_once(&config.entries(kind), diagnostics);
    }
    roles
        .iter()
        .for_each(|role| check_built_in(role, diagnostics));

    let permissions = roles
        .iter()
        .flat_map(|role| role.permissions.iter().flatten().chain(&role.except));
    let reserved = config
        .policy
        .reserved_permissions
        .iter()
        .map(|(permission, _)| permission);
    let permissions = permissions
        .chain(&config.ignore.permissions)
        .chain(reserved)
        .chain(
            config
                .policy
                .people
                .iter()
                .flat_map(PeopleRuleEntry::permissions),
        );
    check_rule_names(&config.policy.people, diagnostics);
    check_users_key(config, diagnostics);
    check_expiries_of_leavers(config, diagnostics);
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
        check_lists(permissions.collect(), &config.permission_sets, diagnostics),
        check_lists(config.member_lists().concat(), &config.groups, diagnostics),
        check_graph(&parents, "roles build on each other", diagnostics),
        check_graph(&renames(config, Kind::Role), "renames go", diagnostics),
        check_graph(&renames(config, Kind::Team), "renames go", diagnostics),
    ];
    !followable.contains(&false)
}

fn edges<'a>(names: impl Iterator<Item = &'a Text>) -> Vec<(&'a str, Span)> {
    names.map(|name| (name.value.as_str(), name.at)).collect()
}

/// Returns the graph of `renamed_from` among entries without an id. A cycle in it would swap the names on every run.
fn renames(config: &Config, kind: Kind) -> Graph<'_> {
    let mut graph = Graph::new();
    for entry in config
        .entries(kind)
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

/// Reports a `users` key that was indented under `groups` by mistake. It is then a group, and its entries are ignored.
fn check_users_key(config: &Config, diagnostics: &mut Diagnostics) {
    let is_used = || lists_used(config.member_lists().concat(), &config.groups).contains("users");
    if let Some(group) = config
        .groups
        .get("users")
        .filter(|_| config.prune.users && config.users.is_none() && !is_used())
    {
        diagnostics.error(Diagnostic::at(
            group.at,
            "`users` is inside `groups`, and nothing uses such a group",
            "move it to the start of its line",
        ));
    }
}

fn check_rule_names(rules: &[PeopleRuleEntry], diagnostics: &mut Diagnostics) {
    let mut by_name = HashMap::new();
    for Text { value, at } in rules.iter().map(|rule| &rule.name) {
        if let Some(first) = by_name.insert(value, *at) {
            diagnostics.error(Diagnostic::twice(
                &format!("the rule \"{value}\""),
                first,
                *at,
            ));
        }
    }
}

/// Warns about an `until` in a group that `users` disables. It reads as a last day, but it ends the disabling.
fn check_expiries_of_leavers(config: &Config, diagnostics: &mut Diagnostics) {
    let disabling = config
        .users
        .iter()
        .flatten()
        .filter(|user| user.disabled == Some(true));
    for group in lists_used(disabling.map(|user| &user.member), &config.groups) {
        for (line, until) in config.groups[group]
            .items
            .iter()
            .filter_map(|line| Some((line, line.until.as_ref()?)))
        {
            let message = phrase!(
                "`users` disables {}, so this `until` is not the last day of {}: it is the last day on which the group disables them",
                name(format!("group:{group}")),
                name(&line.who)
            );
            let entry = format!(
                "{{user: {}, until: {}}}",
                scalar(&line.who.to_string()),
                until.written
            );
            let help = phrase!(
                "for a last day, delete this line and write {} under `users`; to disable them now, delete the `until`",
                code(entry)
            );
            diagnostics.warn_once(
                Code::UntilInDisabledGroup,
                Diagnostic::at(line.at, message, help),
            );
        }
    }
}

/// Reports a name, an id or an earlier name that two entries of one kind share.
fn check_defined_once(entries: &[RoleOrTeamEntry<'_>], diagnostics: &mut Diagnostics) {
    let mut by_name: HashMap<&str, RoleOrTeamEntry<'_>> = HashMap::new();
    let mut by_id: HashMap<String, Span> = HashMap::new();
    let mut by_old_name: HashMap<Cow<'_, str>, Span> = HashMap::new();
    for &entry in entries {
        let (noun, name) = (entry.kind.noun(), entry.name);
        if let Some(first) = by_name.insert(&name.value, entry) {
            let diagnostic = Diagnostic::twice(
                &format!("the {noun} \"{}\"", name.value),
                first.name.at,
                name.at,
            );
            if entry.kind == Kind::Team {
                diagnostics.error(diagnostic);
            } else if first.id.is_none() || entry.id.is_none() {
                diagnostics.error(Diagnostic {
                    help: "merge the two; if Datadog really has two with this name, give each its `id`".into(),
                    ..diagnostic
                });
            }
        }
        if let Some(id) = entry.id
            && let Some(first) = by_id.insert(id.value.to_lowercase(), id.at)
        {
            diagnostics.error(Diagnostic::twice(
                &format!("the {noun} with id {}", id.value),
                first,
                id.at,
            ));
        }
        for old in entry.renamed_from.iter().filter(|_| entry.id.is_none()) {
            if let Some(first) = by_old_name.insert(entry.kind.comparable(&old.value), old.at) {
                diagnostics.error(Diagnostic::twice(
                    &format!("a rename of \"{}\"", old.value),
                    first,
                    old.at,
                ));
            }
        }
    }
}

fn check_built_in(role: &RoleEntry, diagnostics: &mut Diagnostics) {
    let is_built_in = |name: &&Text| BUILT_IN_ROLES.contains(&name.value.as_str());
    if is_built_in(&&role.name)
        && let Some(diagnostic) = role.built_in_error()
    {
        diagnostics.error(diagnostic);
    }
    for old in role.renamed_from.iter().filter(is_built_in) {
        let message = format!("\"{}\" is built in and cannot be renamed", old.value);
        diagnostics.error(Diagnostic::at(
            old.at,
            message,
            "use `clone_from` or `extends` to make a role like it",
        ));
    }
}

fn check_lists<T: Nesting>(
    uses: Vec<&T>,
    lists: &BTreeMap<String, NamedList<T>>,
    diagnostics: &mut Diagnostics,
) -> bool {
    let noun = T::NOUN;
    let nested = lists.values().flat_map(|list| &list.items);
    for (name, at) in uses.iter().copied().chain(nested).filter_map(T::nested) {
        if !lists.contains_key(name) && !diagnostics.is_full() {
            let diagnostic = Diagnostic::at(
                at,
                format!("there is no {noun} named `{name}`"),
                "define it, or add its file with -f",
            );
            diagnostics.error(diagnostic.suggest(name, lists.keys().map(String::as_str)));
        }
    }
    // An entry that failed to parse may use a list, so unused lists are only reported if there are no errors.
    let is_sure = !diagnostics.has_errors();
    let used = lists_used(uses, lists);
    for (name, list) in lists
        .iter()
        .filter(|(name, list)| is_sure && !list.anchored && !used.contains(name.as_str()))
    {
        let help = phrase!("use it as {}, or remove it", code(format!("{noun}:{name}")));
        diagnostics.warn_once(
            Code::Unused,
            Diagnostic::at(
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
    check_graph(&graph, &format!("{noun}s contain each other"), diagnostics)
}

/// Maps each name to the names that it refers to, with the span of each reference.
type Graph<'a> = BTreeMap<&'a str, Vec<(&'a str, Span)>>;

fn check_graph(graph: &Graph<'_>, what: &str, diagnostics: &mut Diagnostics) -> bool {
    let mut walk = Walk {
        graph,
        what,
        path: Vec::new(),
        heights: HashMap::new(),
        diagnostics,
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
    diagnostics: &'p mut Diagnostics,
    sound: bool,
}

impl<'a> Walk<'a, '_> {
    /// Returns the length of the longest chain from `name`. Reports cycles and chains that are too long.
    fn height(&mut self, name: &'a str) -> usize {
        if let Some(&known) = self.heights.get(name) {
            return known;
        }
        self.path.push(name);
        let mut height = 0;
        for &(next, at) in self.graph.get(name).into_iter().flatten() {
            if let Some(start) = self.path.iter().position(|&earlier| earlier == next) {
                let cycle = [&self.path[start..], &[next]].concat().join(" -> ");
                self.fail(Diagnostic::at(
                    at,
                    format!("{} in a cycle: {cycle}", self.what),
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
                    self.fail(Diagnostic::at(at, message, "shorten the chain"));
                }
            } else {
                height = height.max(1 + self.height(next));
            }
        }
        self.path.pop();
        self.heights.insert(name, height);
        height
    }

    fn fail(&mut self, diagnostic: Diagnostic) {
        self.sound = false;
        self.diagnostics.error(diagnostic);
    }
}

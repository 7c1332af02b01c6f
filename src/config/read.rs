//! Reads each document's top-level keys and merges them into one description.

use std::collections::{BTreeMap, HashMap};

use super::fields::Field;
use super::kinds::{PRUNABLE, WATCHABLE, kinds};
use super::members::{ignored_member, member};
use super::permissions::{permission, permission_ref};
use super::roles::role;
use super::tree::{Node, Value};
use super::{Description, FILE_VERSION, NamedList, Nesting, Text};
use crate::problem::{Problem, Problems, Span};
use crate::text::{fold, trim};

/// The keys that a file may start with.
pub const TOP_KEYS: [&str; 12] = [
    "version",
    "org",
    "prune",
    "watch",
    "ignore",
    "limits",
    "permission_sets",
    "groups",
    "users",
    "teams",
    "roles",
    "policy",
];
const POLICY_KEYS: [&str; 6] = [
    "reserved_permissions",
    "max_members",
    "min_members",
    "max_until_days",
    "email_domains",
    "exclusive_roles",
];

/// Takes in one document after another.
#[derive(Default)]
pub struct DescriptionReader {
    description: Description,
    settings: HashMap<String, Span>,
    has_roles_key: bool,
}

impl DescriptionReader {
    /// Returns false if the document could not be taken in at all.
    pub fn read(&mut self, document: &Node, problems: &mut Problems) -> bool {
        let Value::Map { entries, .. } = &document.value else {
            let is_empty = matches!(document.value, Value::Null);
            if !is_empty {
                let help = "start the file with `roles:` and list the roles under it";
                problems.error(Problem::at(
                    document.span,
                    "a roles file is a map of keys, and this is not",
                    help,
                ));
            }
            return is_empty;
        };
        // Before anything else, since a newer format's keys would all look like mistakes.
        if let Some((key, value)) = entries
            .iter()
            .find(|(key, _)| key.text() == Some("version"))
            && !is_readable_version(
                Field {
                    key: "version",
                    at: key.span,
                    value,
                },
                problems,
            )
        {
            return false;
        }
        self.has_roles_key |= entries
            .iter()
            .any(|(key, _)| key.text().is_some_and(|key| fold(key).starts_with("role")));
        let file = Field {
            key: "the file",
            at: document.span,
            value: document,
        };
        let mut fields = file.entries("", problems);
        fields.retain(|field| !holds_only_anchors(*field, problems));
        for field in Field::only_known(fields, &TOP_KEYS, problems) {
            self.top_level(field, problems);
        }
        true
    }

    /// The merged description.
    pub fn finish(self, whole: bool, problems: &mut Problems) -> Description {
        let about_prune = |message: &'static str, help: &'static str| Problem {
            at: self.settings.get("prune").copied(),
            ..Problem::new(message, help)
        };
        // With `prune`, a missing list would mean that everything goes.
        let has_other_lists = self.description.users.is_some() || self.description.teams.is_some();
        if whole && self.description.prune.teams && self.description.teams.is_none() {
            problems.error(about_prune(
                "`prune` names teams, and no file has a `teams` key",
                "list the teams to keep, or write `teams: []` for none",
            ));
        }
        let lists_nobody =
            self.description.users.is_none() && self.description.member_entries().next().is_none();
        if whole && self.description.prune.users && lists_nobody {
            problems.error(about_prune(
                "`prune` names users, and no file lists anyone",
                "list the people to keep under `users`",
            ));
        }
        if whole && !self.has_roles_key && (self.description.prune.roles || !has_other_lists) {
            problems.error(Problem::new(
                "no file has a `roles` key",
                "add `roles:` with a list of roles, or `roles: []` for none",
            ));
        }
        self.description
    }

    fn set_once(&mut self, name: String, at: Span, problems: &mut Problems) {
        if let Some(first) = self.settings.insert(name.clone(), at) {
            problems.error(Problem::twice(&format!("the setting `{name}`"), first, at));
        }
    }

    /// The entries of a section, each of which may be set in only one file.
    fn section<'n>(
        &mut self,
        section: Field<'n>,
        keys: &[&'static str],
        problems: &mut Problems,
    ) -> Vec<Field<'n>> {
        let fields = section.known_entries(keys, problems);
        for field in &fields {
            self.set_once(format!("{}.{}", section.key, field.key), field.at, problems);
        }
        fields
    }

    fn top_level(&mut self, field: Field<'_>, problems: &mut Problems) {
        if matches!(field.key, "org" | "prune" | "watch") {
            self.set_once(field.key.to_owned(), field.at, problems);
        }
        match field.key {
            "org" => self.description.org = field.text(problems),
            "prune" => self.description.prune = kinds(field, &PRUNABLE, problems),
            "watch" => self.description.watch = kinds(field, &WATCHABLE, problems),
            "ignore" => {
                for part in self.section(
                    field,
                    &["roles", "teams", "permissions", "members"],
                    problems,
                ) {
                    let ignore = &mut self.description.ignore;
                    match part.key {
                        "roles" => ignore.roles = part.texts(problems),
                        "teams" => ignore.teams = part.texts(problems),
                        "permissions" => ignore.permissions = part.list(problems, permission),
                        _ => ignore.members = part.list(problems, ignored_member),
                    }
                }
            }
            "limits" => {
                for part in self.section(field, &["max_removed_percent", "max_disabled"], problems)
                {
                    let limits = &mut self.description.limits;
                    let (limit, number) = match part.key {
                        "max_disabled" => (
                            &mut limits.max_disabled,
                            part.number("a whole number", usize::MAX, problems),
                        ),
                        _ => (
                            &mut limits.max_removed_percent,
                            part.number("a whole number from 0 to 100", 100, problems),
                        ),
                    };
                    *limit = number.unwrap_or(*limit);
                }
            }
            "permission_sets" => named_lists(
                field,
                &mut self.description.permission_sets,
                permission,
                problems,
            ),
            "groups" => named_lists(field, &mut self.description.groups, member, problems),
            "users" => {
                let more = field.list(problems, super::users::user);
                match &mut self.description.users {
                    Some(users) => users.extend(more),
                    // The list can be very long, so the first one is not copied.
                    None => self.description.users = Some(more),
                }
            }
            "teams" => self
                .description
                .teams
                .get_or_insert_default()
                .extend(field.list(problems, super::teams::team)),
            "roles" => self.description.roles.extend(field.list(problems, role)),
            "policy" => {
                for rule in self.section(field, &POLICY_KEYS, problems) {
                    self.policy_rule(rule, problems);
                }
            }
            _ => {}
        }
    }

    fn policy_rule(&mut self, rule: Field<'_>, problems: &mut Problems) {
        let policy = &mut self.description.policy;
        match rule.key {
            "reserved_permissions" => {
                for entry in rule.entries(
                    "a map from a permission to the roles that may hold it",
                    problems,
                ) {
                    policy
                        .reserved_permissions
                        .push((permission_ref(&entry.name()), entry.texts(problems)));
                }
            }
            "max_members" => policy.max_members = numbers_by_role(rule, problems),
            "min_members" => policy.min_members = numbers_by_role(rule, problems),
            "max_until_days" => policy.max_until_days = numbers_by_role(rule, problems),
            "email_domains" => {
                if matches!(&rule.value.value, Value::List { items, .. } if items.is_empty()) {
                    problems.error(Problem::at(
                        rule.at,
                        "`email_domains` is empty",
                        "list a domain, or remove the rule",
                    ));
                }
                policy.email_domains = rule.list(problems, domain);
            }
            _ => match &rule.value.value {
                Value::List { items, .. }
                    if items
                        .iter()
                        .all(|item| matches!(item.value, Value::List { .. })) =>
                {
                    for item in items.iter() {
                        let names = rule.item(item).texts(problems);
                        if names.is_empty() {
                            problems.error(Problem::at(
                                item.span,
                                "this list of exclusive roles is empty",
                                "name two roles or more",
                            ));
                        }
                        policy.exclusive_roles.push(names);
                    }
                }
                _ => problems.error(Problem::at(
                    rule.at,
                    "`exclusive_roles` is a list of lists",
                    "write it as `[[Billing, Auditor]]`",
                )),
            },
        }
    }
}

/// Keys that start with `x-` or `.` are for anchors. A real key that has slid under one must not vanish with it.
fn holds_only_anchors(field: Field<'_>, problems: &mut Problems) -> bool {
    if !field.key.starts_with("x-") && !field.key.starts_with('.') {
        return false;
    }
    if let Value::Map { entries, .. } = &field.value.value {
        let is_swallowed = |(key, value): &&(Node, Node)| {
            let is_anchored = field.value.anchor != 0 || value.anchor != 0;
            !is_anchored
                && matches!(
                    key.text(),
                    Some("ignore" | "policy" | "roles" | "users" | "teams" | "limits" | "org")
                )
        };
        for (key, _) in entries.iter().filter(is_swallowed) {
            let message = format!("this key is inside `{}`, which is ignored", field.key);
            problems.error(Problem::at(
                key.span,
                message,
                "move it to the start of its line, or give it an anchor",
            ));
        }
    }
    true
}

fn is_readable_version(field: Field<'_>, problems: &mut Problems) -> bool {
    let version = field.parsed("`1`", problems, |text| {
        trim(text)
            .parse::<u64>()
            .ok()
            .filter(|&version| version > 0)
    });
    let Some(newer) = version.filter(|&version| version > FILE_VERSION) else {
        return true;
    };
    let message = format!(
        "this file is version {newer}, newer than the version {FILE_VERSION} that this ddroles reads"
    );
    problems.error(Problem::at(field.value.span, message, "upgrade ddroles"));
    false
}

fn numbers_by_role(rule: Field<'_>, problems: &mut Problems) -> Vec<(Text, usize)> {
    let entries = rule.entries("a map from a role to a number", problems);
    let with_number = |entry: Field<'_>| {
        Some((
            entry.name(),
            entry.number("a whole number", usize::MAX, problems)?,
        ))
    };
    entries.into_iter().filter_map(with_number).collect()
}

fn domain(field: Field<'_>, problems: &mut Problems) -> Option<Text> {
    field.parsed("one domain, such as example.com", problems, |text| {
        let value = fold(text).trim_start_matches('@').to_owned();
        (!value.is_empty() && !value.contains(['@', ' ', ',', '/'])).then_some(Text {
            value,
            at: field.at,
        })
    })
}

fn named_lists<'n, T: Nesting>(
    field: Field<'n>,
    lists: &mut BTreeMap<String, NamedList<T>>,
    read: impl Fn(Field<'n>, &mut Problems) -> Option<T>,
    problems: &mut Problems,
) {
    for entry in field.entries("a map from names to lists", problems) {
        let name = entry.name().value;
        let list = NamedList {
            at: entry.at,
            items: entry.list(problems, &read),
            anchored: entry.value.anchor != 0 && !entry.value.borrowed,
        };
        match lists.get(&name) {
            Some(first) => problems.error(Problem::twice(
                &format!("the {} `{name}`", T::NOUN),
                first.at,
                entry.at,
            )),
            None => drop(lists.insert(name, list)),
        }
    }
}

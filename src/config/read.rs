//! Parses the top-level keys of each YAML document, and merges the documents into one `Config`.

use std::collections::{BTreeMap, HashMap};

use super::fields::Field;
use super::kinds::{PRUNABLE, WATCHABLE, kinds};
use super::members::{ignored_member, member};
use super::permissions::{permission, permission_ref};
use super::roles::role;
use super::tree::{Node, Value};
use super::{Config, FILE_VERSION, NamedList, Nesting, Text};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::text::{fold, trim};

/// The top-level keys of a file.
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
const POLICY_KEYS: [&str; 7] = [
    "people",
    "reserved_permissions",
    "max_members",
    "min_members",
    "max_until_days",
    "email_domains",
    "exclusive_roles",
];

/// Builds a `Config` from one document after another.
#[derive(Default)]
pub struct ConfigReader {
    config: Config,
    settings: HashMap<String, Span>,
    has_roles_key: bool,
}

impl ConfigReader {
    /// Merges one document into the config. Returns false if the document could not be read at all.
    pub fn read(&mut self, document: &Node, diagnostics: &mut Diagnostics) -> bool {
        let Value::Map { entries, .. } = &document.value else {
            let is_empty = matches!(document.value, Value::Null);
            if !is_empty {
                let help = "start the file with `roles:` and list the roles under it";
                diagnostics.error(Diagnostic::at(
                    document.span,
                    "a roles file is a map of keys, and this is not",
                    help,
                ));
            }
            return is_empty;
        };
        // The version is checked first, because the keys of a newer format would all be reported as unknown.
        if let Some((key, value)) = entries
            .iter()
            .find(|(key, _)| key.text() == Some("version"))
            && !is_readable_version(
                Field {
                    key: "version",
                    at: key.span,
                    value,
                },
                diagnostics,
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
        let mut fields = file.entries("", diagnostics);
        fields.retain(|field| !is_anchor_section(*field, diagnostics));
        for field in Field::only_known(fields, &TOP_KEYS, diagnostics) {
            self.top_level(field, diagnostics);
        }
        true
    }

    /// Checks that the required lists are present, and returns the merged config.
    pub fn finish(self, is_complete: bool, diagnostics: &mut Diagnostics) -> Config {
        let about_prune = |message: &'static str, help: &'static str| Diagnostic {
            at: self.settings.get("prune").copied(),
            ..Diagnostic::new(message, help)
        };
        // With `prune`, a missing list would remove everything of that kind.
        let has_other_lists = self.config.users.is_some() || self.config.teams.is_some();
        if is_complete && self.config.prune.teams && self.config.teams.is_none() {
            diagnostics.error(about_prune(
                "`prune` names teams, and no file has a `teams` key",
                "list the teams to keep, or write `teams: []` for none",
            ));
        }
        let lists_nobody =
            self.config.users.is_none() && self.config.member_lines().next().is_none();
        if is_complete && self.config.prune.users && lists_nobody {
            diagnostics.error(about_prune(
                "`prune` names users, and no file lists anyone",
                "list the people to keep under `users`",
            ));
        }
        if is_complete && !self.has_roles_key && (self.config.prune.roles || !has_other_lists) {
            diagnostics.error(Diagnostic::new(
                "no file has a `roles` key",
                "add `roles:` with a list of roles, or `roles: []` for none",
            ));
        }
        self.config
    }

    fn set_once(&mut self, name: String, at: Span, diagnostics: &mut Diagnostics) {
        if let Some(first) = self.settings.insert(name.clone(), at) {
            diagnostics.error(Diagnostic::twice(
                &format!("the setting `{name}`"),
                first,
                at,
            ));
        }
    }

    /// Returns the fields of a section such as `limits`. Reports a field that another document has already set.
    fn section<'n>(
        &mut self,
        section: Field<'n>,
        keys: &[&'static str],
        diagnostics: &mut Diagnostics,
    ) -> Vec<Field<'n>> {
        let fields = section.known_entries(keys, diagnostics);
        for field in fields.iter().filter(|field| field.key != "people") {
            self.set_once(
                format!("{}.{}", section.key, field.key),
                field.at,
                diagnostics,
            );
        }
        fields
    }

    fn top_level(&mut self, field: Field<'_>, diagnostics: &mut Diagnostics) {
        if matches!(field.key, "org" | "prune" | "watch") {
            self.set_once(field.key.to_owned(), field.at, diagnostics);
        }
        match field.key {
            "org" => self.config.org = field.text(diagnostics),
            "prune" => self.config.prune = kinds(field, &PRUNABLE, diagnostics),
            "watch" => self.config.watch = kinds(field, &WATCHABLE, diagnostics),
            "ignore" => {
                for part in self.section(
                    field,
                    &["roles", "teams", "permissions", "members"],
                    diagnostics,
                ) {
                    let ignore = &mut self.config.ignore;
                    match part.key {
                        "roles" => ignore.roles = part.texts(diagnostics),
                        "teams" => ignore.teams = part.texts(diagnostics),
                        "permissions" => ignore.permissions = part.list(diagnostics, permission),
                        _ => ignore.members = part.list(diagnostics, ignored_member),
                    }
                }
            }
            "limits" => {
                for part in self.section(
                    field,
                    &[
                        "max_removed_percent",
                        "max_removed_percent_each",
                        "max_disabled",
                    ],
                    diagnostics,
                ) {
                    let limits = &mut self.config.limits;
                    let number = match part.key {
                        "max_disabled" => part.number("a whole number", usize::MAX, diagnostics),
                        _ => part.number("a whole number from 0 to 100", 100, diagnostics),
                    };
                    match (part.key, number) {
                        (_, None) => {}
                        ("max_disabled", Some(number)) => limits.max_disabled = number,
                        ("max_removed_percent", Some(number)) => {
                            limits.max_removed_percent = number
                        }
                        _ => limits.max_removed_percent_each = number,
                    }
                }
            }
            "permission_sets" => named_lists(
                field,
                &mut self.config.permission_sets,
                permission,
                diagnostics,
            ),
            "groups" => named_lists(field, &mut self.config.groups, member, diagnostics),
            "users" => {
                let more = field.list(diagnostics, super::users::user);
                match &mut self.config.users {
                    Some(users) => users.extend(more),
                    // The list can be very long, so the first one is not copied.
                    None => self.config.users = Some(more),
                }
            }
            "teams" => self
                .config
                .teams
                .get_or_insert_default()
                .extend(field.list(diagnostics, super::teams::team)),
            "roles" => self.config.roles.extend(field.list(diagnostics, role)),
            "policy" => {
                for rule in self.section(field, &POLICY_KEYS, diagnostics) {
                    self.policy_rule(rule, diagnostics);
                }
            }
            _ => {}
        }
    }

    fn policy_rule(&mut self, rule: Field<'_>, diagnostics: &mut Diagnostics) {
        let policy = &mut self.config.policy;
        match rule.key {
            "reserved_permissions" => {
                for entry in rule.entries(
                    "a map from a permission to the roles that may have it",
                    diagnostics,
                ) {
                    policy
                        .reserved_permissions
                        .push((permission_ref(&entry.name()), entry.texts(diagnostics)));
                }
            }
            "people" => policy
                .people
                .extend(rule.list(diagnostics, super::people_rules::people_rule)),
            "max_members" => policy.max_members = numbers_by_role(rule, diagnostics),
            "min_members" => policy.min_members = numbers_by_role(rule, diagnostics),
            "max_until_days" => policy.max_until_days = numbers_by_role(rule, diagnostics),
            "email_domains" => {
                if matches!(&rule.value.value, Value::List { items, .. } if items.is_empty()) {
                    diagnostics.error(Diagnostic::at(
                        rule.at,
                        "`email_domains` is empty",
                        "list a domain, or remove the rule",
                    ));
                }
                policy.email_domains = rule.list(diagnostics, domain);
            }
            _ => match &rule.value.value {
                Value::List { items, .. }
                    if items
                        .iter()
                        .all(|item| matches!(item.value, Value::List { .. })) =>
                {
                    for item in items.iter() {
                        let names = rule.item(item).texts(diagnostics);
                        if names.is_empty() {
                            diagnostics.error(Diagnostic::at(
                                item.span,
                                "this list of exclusive roles is empty",
                                "name two roles or more",
                            ));
                        }
                        policy.exclusive_roles.push(names);
                    }
                }
                _ => diagnostics.error(Diagnostic::at(
                    rule.at,
                    "`exclusive_roles` is a list of lists",
                    "write it as `[[Billing, Auditor]]`",
                )),
            },
        }
    }
}

/// True if the key starts with `x-` or `.`. Such a key only exists to define anchors, and is ignored.
///
/// Reports a top-level key that was indented under it by mistake, which would otherwise be ignored too.
fn is_anchor_section(field: Field<'_>, diagnostics: &mut Diagnostics) -> bool {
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
            diagnostics.error(Diagnostic::at(
                key.span,
                message,
                "move it to the start of its line, or give it an anchor",
            ));
        }
    }
    true
}

fn is_readable_version(field: Field<'_>, diagnostics: &mut Diagnostics) -> bool {
    let version = field.parsed("`1`", diagnostics, |text| {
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
    diagnostics.error(Diagnostic::at(field.value.span, message, "upgrade ddroles"));
    false
}

fn numbers_by_role(rule: Field<'_>, diagnostics: &mut Diagnostics) -> Vec<(Text, usize)> {
    let entries = rule.entries("a map from a role to a number", diagnostics);
    let with_number = |entry: Field<'_>| {
        Some((
            entry.name(),
            entry.number("a whole number", usize::MAX, diagnostics)?,
        ))
    };
    entries.into_iter().filter_map(with_number).collect()
}

fn domain(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<Text> {
    field.parsed("one domain, such as example.com", diagnostics, |text| {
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
    read: impl Fn(Field<'n>, &mut Diagnostics) -> Option<T>,
    diagnostics: &mut Diagnostics,
) {
    for entry in field.entries("a map from names to lists", diagnostics) {
        let name = entry.name().value;
        let list = NamedList {
            at: entry.at,
            value_at: entry.value.span,
            items: entry.list(diagnostics, &read),
            anchored: entry.value.anchor != 0 && !entry.value.is_aliased,
        };
        match lists.get(&name) {
            Some(first) => diagnostics.error(Diagnostic::twice(
                &format!("the {} `{name}`", T::NOUN),
                first.at,
                entry.at,
            )),
            None => drop(lists.insert(name, list)),
        }
    }
}

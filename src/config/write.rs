//! Writes roles, teams, users and named lists as YAML that every parser reads back to the same values.

use std::fmt::Write;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use unicode_normalization::UnicodeNormalization;

use super::FILE_VERSION;
use crate::text::{escaped_line, is_unprintable};

/// A role's entry, ready to be written. A field that is `None` is left out.
#[derive(Debug, Clone, Default)]
pub struct RoleText {
    pub name: String,
    pub id: Option<String>,
    pub without_defaults: bool,
    pub receives_from: Vec<String>,
    pub permissions: Option<Vec<String>>,
    pub except: Vec<String>,
    pub saml: Option<SamlText>,
    /// `Some(None)` is written as `false`.
    pub log_restriction: Option<Option<String>>,
    pub members: Option<Vec<String>>,
    pub except_members: Vec<String>,
    pub is_watched: bool,
}

/// Each attribute's key with its values.
pub type SamlText = Vec<(String, Vec<String>)>;

const WATCH_COMMENT: &str = "  # watch: an apply adds nobody, and deleting a line removes nobody. `drift` reports differences.\n  # To remove someone, give their line an `until` in the past.\n";

/// Returns `None` for an empty list, so that its key is left out.
fn if_any(items: &[String]) -> Option<ValueText<'_>> {
    (!items.is_empty()).then_some(ValueText::List(items))
}

/// The value of one key of an entry.
pub enum ValueText<'a> {
    Text(&'a str),
    Switch(bool),
    List(&'a [String]),
    Lists(&'a [(String, Vec<String>)]),
}

/// An entry of a top-level list. It can be written in block style or in flow style.
pub trait EntryText {
    /// Returns the name that the file name is based on if the entry gets its own file.
    fn name(&self) -> &str;

    /// Returns the keys and values in order. A key whose value is `None` is not written.
    fn fields(&self) -> Vec<(&'static str, Option<ValueText<'_>>)>;

    /// Returns the entry as an unindented item of a block list.
    fn block(&self) -> String {
        let mut yaml = String::new();
        for (key, value) in self.fields() {
            if key == "membership" && value.is_some() {
                yaml += WATCH_COMMENT;
            }
            match value {
                Some(ValueText::Text(text)) => yaml += &format!("  {key}: {}\n", scalar(text)),
                Some(ValueText::Switch(switch)) => yaml += &format!("  {key}: {switch}\n"),
                Some(ValueText::List(items)) => push_list(&mut yaml, key, items),
                Some(ValueText::Lists([])) => yaml += &format!("  {key}: {{}}\n"),
                Some(ValueText::Lists(lists)) => {
                    let mut inner = String::new();
                    for (name, items) in lists {
                        push_list(&mut inner, &scalar(name), items);
                    }
                    yaml += &format!("  {key}:\n");
                    yaml.extend(inner.lines().flat_map(|line| ["  ", line, "\n"]));
                }
                None => {}
            }
        }
        yaml.replacen(' ', "-", 1)
    }

    /// Returns the entry as one line that is also valid JSON.
    fn flow(&self) -> String {
        let list = |items: &[String]| {
            format!(
                "[{}]",
                Vec::from_iter(items.iter().map(|item| quoted(item))).join(", ")
            )
        };
        let entry = |(key, value): (&str, Option<ValueText<'_>>)| {
            let value = match value? {
                ValueText::Text(text) => quoted(text),
                ValueText::Switch(switch) => switch.to_string(),
                ValueText::List(items) => list(items),
                ValueText::Lists(lists) => {
                    let entries = Vec::from_iter(
                        lists
                            .iter()
                            .map(|(name, items)| format!("{}: {}", quoted(name), list(items))),
                    );
                    format!("{{{}}}", entries.join(", "))
                }
            };
            Some(format!("\"{key}\": {value}"))
        };
        format!(
            "{{{}}}",
            Vec::from_iter(self.fields().into_iter().filter_map(entry)).join(", ")
        )
    }
}

impl EntryText for RoleText {
    fn name(&self) -> &str {
        &self.name
    }

    fn fields(&self) -> Vec<(&'static str, Option<ValueText<'_>>)> {
        let receives_from = match &self.receives_from[..] {
            [] => None,
            [one] => Some(ValueText::Text(one)),
            several => Some(ValueText::List(several)),
        };
        vec![
            ("name", Some(ValueText::Text(&self.name))),
            ("id", self.id.as_deref().map(ValueText::Text)),
            (
                "default_permissions",
                self.without_defaults.then_some(ValueText::Switch(false)),
            ),
            ("receives_permissions_from", receives_from),
            (
                "permissions",
                self.permissions.as_deref().map(ValueText::List),
            ),
            ("except", if_any(&self.except)),
            (
                "log_restriction",
                self.log_restriction.as_ref().map(|query| {
                    query
                        .as_deref()
                        .map_or(ValueText::Switch(false), ValueText::Text)
                }),
            ),
            ("saml", self.saml.as_deref().map(ValueText::Lists)),
            (
                "membership",
                self.is_watched.then_some(ValueText::Text("watch")),
            ),
            ("members", self.members.as_deref().map(ValueText::List)),
            ("except_members", if_any(&self.except_members)),
        ]
    }
}

/// A team's entry, ready to be written. A field that is `None` is left out.
#[derive(Debug, Clone, Default)]
pub struct TeamText {
    pub handle: String,
    pub id: Option<String>,
    pub name: String,
    pub description: Option<String>,
    pub manage_membership: Option<String>,
    pub members: Option<Vec<String>>,
    pub except_members: Vec<String>,
    pub admins: Option<Vec<String>>,
    pub saml: Option<SamlText>,
}

impl EntryText for TeamText {
    #[expect(clippy::misnamed_getters, reason = "a team is known by its handle")]
    fn name(&self) -> &str {
        &self.handle
    }

    fn fields(&self) -> Vec<(&'static str, Option<ValueText<'_>>)> {
        vec![
            ("handle", Some(ValueText::Text(&self.handle))),
            ("id", self.id.as_deref().map(ValueText::Text)),
            (
                "name",
                (!self.name.trim().is_empty()).then_some(ValueText::Text(&self.name)),
            ),
            (
                "description",
                self.description.as_deref().map(ValueText::Text),
            ),
            (
                "manage_membership",
                self.manage_membership.as_deref().map(ValueText::Text),
            ),
            ("saml", self.saml.as_deref().map(ValueText::Lists)),
            ("members", self.members.as_deref().map(ValueText::List)),
            ("except_members", if_any(&self.except_members)),
            ("admins", self.admins.as_deref().map(ValueText::List)),
        ]
    }
}

/// An entry of `users`, ready to be written.
pub struct UserText<'a> {
    pub user: &'a str,
    pub disabled: bool,
}

impl EntryText for UserText<'_> {
    fn name(&self) -> &str {
        self.user
    }

    fn fields(&self) -> Vec<(&'static str, Option<ValueText<'_>>)> {
        vec![
            ("user", Some(ValueText::Text(self.user))),
            ("disabled", Some(ValueText::Switch(self.disabled))),
        ]
    }
}

fn push_list(yaml: &mut String, key: &str, items: &[String]) {
    let _ = writeln!(
        yaml,
        "  {key}:{}",
        if items.is_empty() { " []" } else { "" }
    );
    for item in items {
        let _ = writeln!(yaml, "    - {}", scalar(item));
    }
}

/// Returns the YAML for a top-level list of strings.
pub fn plain_list(key: &str, items: &[String]) -> String {
    let lines: String = items
        .iter()
        .map(|item| format!("  - {}\n", scalar(item)))
        .collect();
    format!(
        "\n{key}:{}\n{lines}",
        if items.is_empty() { " []" } else { "" }
    )
}

/// A group or a permission set, ready to be written.
#[derive(Debug, Clone, Default)]
pub struct NamedListText {
    pub name: String,
    /// Says where the list came from. It is written as a one-line comment above the list.
    pub comment: Option<String>,
    pub items: Vec<String>,
}

/// Returns the YAML for a top-level map of groups or permission sets, or an empty string if there are none.
pub fn named_lists(key: &str, lists: &[NamedListText]) -> String {
    let mut yaml = if lists.is_empty() {
        String::new()
    } else {
        format!("\n{key}:\n")
    };
    for list in lists {
        yaml.extend(
            list.comment
                .iter()
                .map(|comment| format!("  # {}\n", escaped_line(comment))),
        );
        push_list(&mut yaml, &scalar(&list.name), &list.items);
    }
    yaml
}

/// The settings at the top of a file.
#[derive(Debug, Clone, Default)]
pub struct Head<'a> {
    pub org: Option<&'a str>,
    pub watch: Vec<&'static str>,
    pub max_removed_percent_each: Option<usize>,
}

/// Returns the YAML for the start of a file: the version and the settings in `head`.
pub fn document(head: &Head<'_>) -> String {
    let mut yaml = format!("version: {FILE_VERSION}\n");
    if let Some(org) = head.org {
        let _ = writeln!(yaml, "org: {}", scalar(org));
    }
    if !head.watch.is_empty() {
        let _ = writeln!(yaml, "watch: [{}]", head.watch.join(", "));
    }
    if let Some(percent) = head.max_removed_percent_each {
        let _ = writeln!(yaml, "limits: {{max_removed_percent_each: {percent}}}");
    }
    yaml
}

/// Returns the YAML for a top-level list of entries.
pub fn entry_list(key: &str, entries: &[impl EntryText]) -> String {
    if entries.is_empty() {
        return format!("\n{key}: []\n");
    }
    let indented = |block: String| {
        block
            .lines()
            .flat_map(|line| ["  ", line, "\n"])
            .collect::<String>()
    };
    let blocks: Vec<String> = entries
        .iter()
        .map(|entry| indented(entry.block()))
        .collect();
    format!("\n{key}:\n{}", blocks.join("\n"))
}

/// Returns `text` as a YAML scalar.
///
/// It is unquoted only if YAML 1.1 and 1.2 both read it back unchanged, in block lists and in flow lists.
pub fn scalar(text: &str) -> String {
    const KEYWORDS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];
    let starts_like_text = text.starts_with(char::is_alphabetic)
        || (text.starts_with(char::is_alphanumeric) && text.contains('@'));
    let is_bare = starts_like_text
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || " _-.@+/():&'".contains(c))
        && !text.ends_with([' ', ':'])
        && !text.contains(": ")
        && !KEYWORDS
            .iter()
            .any(|keyword| keyword.eq_ignore_ascii_case(text));
    if is_bare {
        text.to_owned()
    } else {
        quoted(text)
    }
}

/// Returns `text` in double quotes, using only the escapes that YAML and JSON share.
pub fn quoted(text: &str) -> String {
    let mut yaml = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => yaml.extend(['\\', c]),
            // A GitHub Actions runner would read `##[` as a command.
            _ if is_unprintable(c) || (c == '[' && yaml.ends_with("##")) => {
                let _ = write!(yaml, "\\u{:04x}", u32::from(c));
            }
            _ => yaml.push(c),
        }
    }
    yaml.push('"');
    yaml
}

/// Returns a file name for a role. Appends a number if needed, until `is_free` accepts the name.
pub fn file_name(role: &str, mut is_free: impl FnMut(&str) -> bool) -> String {
    let stem = file_stem(role);
    let numbered = (2..).map(|number| format!("{stem}_{number}.yaml"));
    std::iter::once(format!("{stem}.yaml"))
        .chain(numbered)
        .find(|name| is_free(name))
        .unwrap_or_default()
}

/// Converts a name to lower-case ASCII words joined by dashes, which are safe in every file system and in CODEOWNERS.
pub fn file_stem(name: &str) -> String {
    let letters: String = name
        .nfkd()
        .filter(|&c| !unicode_normalization::char::is_combining_mark(c))
        .collect();
    let words: Vec<&str> = letters
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let stem: String = words
        .join("-")
        .to_ascii_lowercase()
        .chars()
        .take(80)
        .collect();
    let is_windows_device = matches!(
        stem.trim_end_matches(|c: char| c.is_ascii_digit()),
        "con" | "prn" | "aux" | "nul" | "com" | "lpt"
    );
    match stem.as_str() {
        "" => "role".to_owned(),
        _ if is_windows_device => stem + "-role",
        _ => stem,
    }
}

/// Returns a member line whose `until` was yesterday. Such a line removes the person from any kind of list.
pub fn expired_line(who: &str, now: Timestamp) -> String {
    let today = TimeZone::UTC.to_datetime(now).date();
    format!(
        "{{user: {}, until: {}}}",
        scalar(who),
        today.yesterday().unwrap_or(today)
    )
}

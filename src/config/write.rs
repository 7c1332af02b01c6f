//! Writes roles as YAML that every parser reads back to the same values.

use std::fmt::Write;

use unicode_normalization::UnicodeNormalization;

use super::FILE_VERSION;
use crate::text::is_unprintable;

/// A role as a person would write it. `None` leaves a key out.
#[derive(Debug, Clone, Default)]
pub struct RoleText {
    pub name: String,
    pub id: Option<String>,
    pub without_defaults: bool,
    pub receives_from: Vec<String>,
    pub permissions: Option<Vec<String>>,
    pub members: Option<Vec<String>>,
}

impl RoleText {
    /// As an item of a block list that starts in the first column.
    pub fn block(&self) -> String {
        let mut yaml = format!("- name: {}\n", scalar(&self.name));
        if let Some(id) = &self.id {
            let _ = writeln!(yaml, "  id: {}", scalar(id));
        }
        if self.without_defaults {
            yaml.push_str("  default_permissions: false\n");
        }
        match &self.receives_from[..] {
            [] => {}
            [one] => yaml += &format!("  receives_permissions_from: {}\n", scalar(one)),
            several => push_list(&mut yaml, "receives_permissions_from", several),
        }
        for (key, items) in [
            ("permissions", &self.permissions),
            ("members", &self.members),
        ] {
            if let Some(items) = items {
                push_list(&mut yaml, key, items);
            }
        }
        yaml
    }

    /// As one line that is also valid JSON.
    pub fn flow(&self) -> String {
        let list = |items: &[String]| {
            format!(
                "[{}]",
                items
                    .iter()
                    .map(|item| quoted(item))
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        };
        let entries = [
            ("name", Some(quoted(&self.name))),
            ("id", self.id.as_deref().map(quoted)),
            (
                "default_permissions",
                self.without_defaults.then(|| "false".to_owned()),
            ),
            (
                "receives_permissions_from",
                (!self.receives_from.is_empty()).then(|| list(&self.receives_from)),
            ),
            ("permissions", self.permissions.as_deref().map(list)),
            ("members", self.members.as_deref().map(list)),
        ];
        let entries: Vec<String> = entries
            .into_iter()
            .filter_map(|(key, value)| Some(format!("\"{key}\": {}", value?)))
            .collect();
        format!("{{{}}}", entries.join(", "))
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

/// The settings at the top of a file.
#[derive(Debug, Clone, Default)]
pub struct Head<'a> {
    pub org: Option<&'a str>,
    pub watch: Vec<&'static str>,
}

/// A whole file. Without `roles` it holds only the settings.
pub fn document(head: &Head<'_>, roles: Option<&[RoleText]>) -> String {
    let mut yaml = format!("version: {FILE_VERSION}\n");
    if let Some(org) = head.org {
        let _ = writeln!(yaml, "org: {}", scalar(org));
    }
    if !head.watch.is_empty() {
        let _ = writeln!(yaml, "watch: [{}]", head.watch.join(", "));
    }
    match roles {
        None => {}
        Some([]) => yaml.push_str("\nroles: []\n"),
        Some(roles) => {
            let blocks: Vec<String> = roles
                .iter()
                .map(|role| {
                    role.block()
                        .lines()
                        .flat_map(|line| ["  ", line, "\n"])
                        .collect()
                })
                .collect();
            let _ = write!(yaml, "\nroles:\n{}", blocks.join("\n"));
        }
    }
    yaml
}

/// Bare where YAML 1.1 and 1.2 both read it as this text, in block and flow lists alike.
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

/// In double quotes, with only the escapes that YAML and JSON share.
pub fn quoted(text: &str) -> String {
    let mut yaml = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => yaml.extend(['\\', c]),
            // `##[` would be a command to a GitHub runner.
            _ if is_unprintable(c) || (c == '[' && yaml.ends_with("##")) => {
                let _ = write!(yaml, "\\u{:04x}", u32::from(c));
            }
            _ => yaml.push(c),
        }
    }
    yaml.push('"');
    yaml
}

/// The first name for a role's own file that `is_free`.
pub fn file_name(role: &str, mut is_free: impl FnMut(&str) -> bool) -> String {
    let stem = file_stem(role);
    let numbered = (2..).map(|number| format!("{stem}_{number}.yaml"));
    std::iter::once(format!("{stem}.yaml"))
        .chain(numbered)
        .find(|name| is_free(name))
        .unwrap_or_default()
}

/// Lower-case ASCII words joined by dashes, which every file system and CODEOWNERS takes as they are.
fn file_stem(name: &str) -> String {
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

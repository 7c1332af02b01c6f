//! Parses one key's value as text, a boolean, a number, a list or a map, and reports invalid values.

use super::tree::{Node, Value};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::text::{composed, fold, trim};

/// Keys that people often write by mistake, each with the correct key.
const SYNONYMS: [(&str, &str); 16] = [
    ("except", "except_members"),
    ("team", "teams"),
    ("users", "members"),
    ("people", "members"),
    ("role", "roles"),
    ("role", "name"),
    ("perms", "permissions"),
    ("exclude", "except"),
    ("inherits", "extends"),
    ("organization", "org"),
    ("sets", "permission_sets"),
    ("teams", "groups"),
    ("email", "user"),
    ("group", "user"),
    ("expires", "until"),
    ("default_permissions_opt_out", "default_permissions"),
];

/// A key, its span and its value.
#[derive(Clone, Copy)]
pub struct Field<'n> {
    pub key: &'n str,
    pub at: Span,
    pub value: &'n Node,
}

impl<'n> Field<'n> {
    /// Returns a field with the same key, whose value is one item of the list.
    pub fn item(self, value: &'n Node) -> Self {
        Self {
            at: value.span,
            value,
            ..self
        }
    }

    /// Returns the key as a name: trimmed, and in Unicode NFC.
    pub fn name(self) -> Text {
        Text {
            value: composed(trim(self.key)).into_owned(),
            at: self.at,
        }
    }

    /// Reports that the value is not what was `expected`.
    pub fn wrong(self, expected: &str, diagnostics: &mut Diagnostics) {
        let key = self.key;
        diagnostics.error(match &self.value.value {
            Value::Invalid => return,
            Value::Null if self.value.span.end() > self.value.span.start() + 1 => Diagnostic::at(
                self.value.span,
                format!("`{key}` has no value: YAML reads this as null"),
                format!("write {expected}; as text, null needs quotes"),
            ),
            Value::Null => Diagnostic::at(
                self.at,
                format!("`{key}` has no value"),
                format!("write {expected}, or remove it"),
            ),
            Value::Text(text) => Diagnostic::at(
                self.value.span,
                format!("`{key}` cannot be `{text}`"),
                format!("write {expected}"),
            ),
            Value::List { .. } => Diagnostic::at(
                self.value.span,
                format!("`{key}` cannot be a list"),
                format!("write {expected}; text that starts with `[` needs quotes"),
            ),
            Value::Map { .. } => Diagnostic::at(
                self.value.span,
                format!("`{key}` cannot be a map"),
                format!("write {expected}; text that contains `: ` needs quotes"),
            ),
        });
    }

    /// Reports an error if `text` contains a template variable that was never filled in, such as `${TEAM}`.
    pub fn check_not_a_variable(self, text: &str, diagnostics: &mut Diagnostics) {
        let is_bare = text.strip_prefix('$').is_some_and(|name| {
            !name.is_empty() && name.chars().all(|c| c.is_ascii_uppercase() || c == '_')
        });
        if is_bare || text.contains("${") || text.contains("{{") {
            diagnostics.error(Diagnostic::at(
                self.at,
                format!("`{text}` contains a variable"),
                "variables are not expanded: fill it in before ddroles reads the file",
            ));
        }
    }

    /// Parses the value's text with `parse`. If that fails, reports that the value is not what was `expected`.
    pub fn parsed<T>(
        self,
        expected: &str,
        diagnostics: &mut Diagnostics,
        parse: impl FnOnce(&'n str) -> Option<T>,
    ) -> Option<T> {
        let parsed = self.value.text().and_then(parse);
        if parsed.is_none() {
            self.wrong(expected, diagnostics);
        }
        parsed
    }

    /// Parses the value as non-blank text. The text is not trimmed, because a role's name can end in a space.
    pub fn text(self, diagnostics: &mut Diagnostics) -> Option<Text> {
        self.parsed("some text", diagnostics, |text| {
            (!trim(text).is_empty()).then(|| Text {
                value: composed(text).into_owned(),
                at: self.value.span,
            })
        })
    }

    /// Parses the value as `true` or `false`.
    pub fn switch(self, diagnostics: &mut Diagnostics) -> Option<bool> {
        self.parsed("`true` or `false`", diagnostics, |text| {
            fold(text).parse().ok()
        })
    }

    /// Parses the value as a whole number of at most `highest`.
    pub fn number(
        self,
        expected: &str,
        highest: usize,
        diagnostics: &mut Diagnostics,
    ) -> Option<usize> {
        self.parsed(expected, diagnostics, |text| {
            trim(text).parse().ok().filter(|&number| number <= highest)
        })
    }

    /// Parses each item of a list with `read`.
    ///
    /// A single value counts as a list of one item. A nested list that is an alias or has an anchor is flattened.
    pub fn list<T>(
        self,
        diagnostics: &mut Diagnostics,
        mut read: impl FnMut(Field<'n>, &mut Diagnostics) -> Option<T>,
    ) -> Vec<T> {
        if matches!(self.value.value, Value::Null) {
            let key = self.key;
            let help = match key {
                "users"
                | "roles"
                | "teams"
                | "admins"
                | "members"
                | "permissions"
                | "receives_permissions_from" => {
                    format!("write `{key}: []` for none, or remove the key to leave them unmanaged")
                }
                _ => format!("write `{key}: []` for none, or remove the key"),
            };
            diagnostics.error(Diagnostic::at(
                self.at,
                format!("`{key}:` has nothing after it"),
                help,
            ));
            return Vec::new();
        }
        let mut values = Vec::new();
        let mut waiting = vec![self.value];
        while let Some(node) = waiting.pop().filter(|_| !diagnostics.is_full()) {
            match &node.value {
                Value::List { items, .. }
                    if std::ptr::eq(node, self.value) || node.is_aliased || node.anchor != 0 =>
                {
                    waiting.extend(items.iter().rev());
                }
                Value::Null => diagnostics.error(Diagnostic::at(
                    node.span,
                    format!("`{}` has an empty entry", self.key),
                    "fill it in or remove it",
                )),
                _ => values.extend(read(self.item(node), diagnostics)),
            }
        }
        values.shrink_to_fit();
        values
    }

    /// Parses the value as text, and trims it.
    pub fn trimmed(self, diagnostics: &mut Diagnostics) -> Option<Text> {
        self.text(diagnostics).map(|text| Text {
            value: trim(&text.value).to_owned(),
            ..text
        })
    }

    /// Parses the value as a list of strings.
    pub fn texts(self, diagnostics: &mut Diagnostics) -> Vec<Text> {
        self.list(diagnostics, Self::text)
    }

    /// Returns all fields of a map, without checking their keys.
    pub fn entries(self, expected: &str, diagnostics: &mut Diagnostics) -> Vec<Field<'n>> {
        let Value::Map { entries, .. } = &self.value.value else {
            self.wrong(expected, diagnostics);
            return Vec::new();
        };
        entries
            .iter()
            .filter_map(|(key, value)| {
                Some(Field {
                    key: key.text()?,
                    at: key.span,
                    value,
                })
            })
            .collect()
    }

    /// Returns the fields of a map whose keys are in `known`, and reports the other keys.
    pub fn known_entries(
        self,
        known: &[&'static str],
        diagnostics: &mut Diagnostics,
    ) -> Vec<Field<'n>> {
        let expected = || format!("a map with the keys {}", known.join(", "));
        if !matches!(self.value.value, Value::Map { .. }) {
            self.wrong(&expected(), diagnostics);
            return Vec::new();
        }
        Self::only_known(self.entries("", diagnostics), known, diagnostics)
    }

    /// Returns the fields whose keys are in `known`, and reports the other keys.
    pub fn only_known(
        mut fields: Vec<Self>,
        known: &[&'static str],
        diagnostics: &mut Diagnostics,
    ) -> Vec<Self> {
        fields.retain(|field| {
            let is_known = known.contains(&field.key);
            if !is_known && !diagnostics.is_full() {
                diagnostics.error(field.unknown(known));
            }
            is_known
        });
        fields
    }

    fn unknown(self, known: &[&'static str]) -> Diagnostic {
        let folded = fold(self.key);
        let diagnostic = Diagnostic::at(
            self.at,
            format!("unknown key `{}`", self.key),
            format!("the keys here are {}", known.join(", ")),
        );
        if self.key.starts_with('\u{a0}') {
            return Diagnostic {
                help: "the line is indented with non-breaking spaces; use plain ones".into(),
                ..diagnostic
            };
        }
        if known.contains(&&*folded) {
            return Diagnostic {
                help: format!("keys are in lower case, with no spaces: write `{folded}`").into(),
                ..diagnostic
            };
        }
        match SYNONYMS
            .iter()
            .find(|(word, key)| *word == folded && known.contains(key))
        {
            Some((_, key)) => Diagnostic {
                help: format!("did you mean `{key}`?").into(),
                ..diagnostic
            },
            None => diagnostic.suggest(self.key, known.iter().copied()),
        }
    }
}

/// Returns the text after `prefix:`. The prefix may be in any letter case.
pub fn after_prefix<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    let (head, rest) = text.split_once(':')?;
    head.eq_ignore_ascii_case(prefix).then(|| trim(rest))
}

/// Returns an error if there is a space after a prefix, as in `group: sre`. YAML reads that as a map.
pub fn spaced_prefix(field: Field<'_>, prefixes: &[&str]) -> Option<Diagnostic> {
    let Value::Map { entries, .. } = &field.value.value else {
        return None;
    };
    let [(key, value)] = &entries[..] else {
        return None;
    };
    let (prefix, name) = (
        key.text().filter(|key| prefixes.contains(key))?,
        value.text()?,
    );
    Some(Diagnostic::at(
        field.at,
        format!("the space after `{prefix}:` makes this a map"),
        format!("write `{prefix}:{name}`"),
    ))
}

/// A piece of text and where it was written.
#[derive(Debug, Clone, Default)]
pub struct Text {
    pub value: String,
    pub at: Span,
}

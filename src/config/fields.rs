//! Reads one key's value as text, a switch, a number, a list or a map, reporting what is off.

use super::tree::{Node, Value};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::text::{composed, fold, trim};

/// Words that people reach for, and the key that ddroles has for each.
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

/// A key, where it stands, and its value.
#[derive(Clone, Copy)]
pub struct Field<'n> {
    pub key: &'n str,
    pub at: Span,
    pub value: &'n Node,
}

impl<'n> Field<'n> {
    /// The same key, with one of its list's items as the value.
    pub fn item(self, value: &'n Node) -> Self {
        Self {
            at: value.span,
            value,
            ..self
        }
    }

    /// The key as a name.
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
                format!("write {expected}; text that holds `: ` needs quotes"),
            ),
        });
    }

    /// Reports free text in which a template's variable was never filled in.
    pub fn refuse_variable(self, text: &str, diagnostics: &mut Diagnostics) {
        let is_bare = text.strip_prefix('$').is_some_and(|name| {
            !name.is_empty() && name.chars().all(|c| c.is_ascii_uppercase() || c == '_')
        });
        if is_bare || text.contains("${") || text.contains("{{") {
            diagnostics.error(Diagnostic::at(
                self.at,
                format!("`{text}` holds a variable"),
                "variables are not expanded: fill it in before ddroles reads the file",
            ));
        }
    }

    /// The value if `parse` accepts its text.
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

    /// Not trimmed: a role's name can really end in a space.
    pub fn text(self, diagnostics: &mut Diagnostics) -> Option<Text> {
        self.parsed("some text", diagnostics, |text| {
            (!trim(text).is_empty()).then(|| Text {
                value: composed(text).into_owned(),
                at: self.value.span,
            })
        })
    }

    /// The value as `true` or `false`.
    pub fn switch(self, diagnostics: &mut Diagnostics) -> Option<bool> {
        self.parsed("`true` or `false`", diagnostics, |text| {
            fold(text).parse().ok()
        })
    }

    /// The value as a whole number up to `highest`.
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

    /// A list's items. A single value is a list of one, and an aliased list inside a list is spliced in.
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
                    if std::ptr::eq(node, self.value) || node.borrowed || node.anchor != 0 =>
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

    /// A text without the spaces around it.
    pub fn trimmed(self, diagnostics: &mut Diagnostics) -> Option<Text> {
        self.text(diagnostics).map(|text| Text {
            value: trim(&text.value).to_owned(),
            ..text
        })
    }

    /// The value as a list of texts.
    pub fn texts(self, diagnostics: &mut Diagnostics) -> Vec<Text> {
        self.list(diagnostics, Self::text)
    }

    /// A map's entries, whatever their keys.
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

    /// A map's entries, of which those with other keys than `known` are reported and left out.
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

    /// The fields whose keys are `known`. The others are reported.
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

/// What follows `prefix:`, in any letter case.
pub fn after_prefix<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    let (head, rest) = text.split_once(':')?;
    head.eq_ignore_ascii_case(prefix).then(|| trim(rest))
}

/// With a space after the colon, YAML reads `group: sre` as a map.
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

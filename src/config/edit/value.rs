//! The values that an edit writes, and their YAML in the style of the text around them.

use crate::config::write::{quoted, scalar};
use crate::text::is_unprintable;

/// A value to write.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum NewValue {
    Text(String),
    /// A date or an instant. Unlike other text that starts with a digit, it needs no quotes.
    Time(String),
    Bool(bool),
    List(Vec<NewValue>),
    Map(Vec<(String, NewValue)>),
}

/// How the text around an edit quotes its scalars.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quotes {
    WhereNeeded,
    Single,
    Double,
}

/// How the text around an edit quotes its keys and its values.
#[derive(Debug, Clone, Copy)]
pub struct Style {
    pub keys: Quotes,
    pub values: Quotes,
}

impl Quotes {
    /// Returns the quotes of the scalar that `written` starts with.
    pub fn of(written: &str) -> Self {
        match written.as_bytes().first() {
            Some(b'"') => Self::Double,
            Some(b'\'') => Self::Single,
            _ => Self::WhereNeeded,
        }
    }

    pub fn write(self, text: &str) -> String {
        match self {
            Self::Double => quoted(text),
            Self::Single if !text.contains(is_unprintable) && !text.contains("##[") => {
                format!("'{}'", text.replace('\'', "''"))
            }
            Self::Single | Self::WhereNeeded => scalar(text),
        }
    }
}

impl NewValue {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    pub fn texts(texts: &[String]) -> Vec<Self> {
        texts.iter().map(Self::text).collect()
    }

    /// Returns the text that the value sorts by. For a map, that is its first value.
    pub fn sort_text(&self) -> &str {
        match self {
            Self::Text(text) | Self::Time(text) => text,
            Self::Map(entries) => entries.first().map_or("", |(_, value)| value.sort_text()),
            Self::Bool(_) | Self::List(_) => "",
        }
    }

    /// Returns the value on one line.
    pub fn flow(&self, style: Style) -> String {
        match self {
            Self::Time(time)
                if style.values == Quotes::WhereNeeded
                    && time
                        .chars()
                        .all(|c| c.is_ascii_alphanumeric() || "-:+.".contains(c)) =>
            {
                time.clone()
            }
            Self::Text(text) | Self::Time(text) => style.values.write(text),
            Self::Bool(value) => value.to_string(),
            Self::List(items) => format!(
                "[{}]",
                Vec::from_iter(items.iter().map(|item| item.flow(style))).join(", ")
            ),
            Self::Map(entries) => format!("{{{}}}", pairs(entries, style).join(", ")),
        }
    }

    /// Returns a map with each key on a line of its own, and any other value on one line.
    pub fn block(&self, style: Style) -> String {
        match self {
            Self::Map(entries) if !entries.is_empty() => pairs(entries, style).join("\n"),
            _ => self.flow(style),
        }
    }
}

fn pairs(entries: &[(String, NewValue)], style: Style) -> Vec<String> {
    entries
        .iter()
        .map(|(key, value)| format!("{}: {}", style.keys.write(key), value.flow(style)))
        .collect()
}

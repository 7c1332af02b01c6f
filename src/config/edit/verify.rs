//! Checks that edited text parses to the values that the edits asked for. YAML has too many styles to trust a splice.
//!
//! Both sides are reduced to a checksum that ignores order, because order means nothing in a roles file.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::NewValue;
use crate::config::tree;
use crate::config::tree::{Node, Value};
use crate::diagnostic::{Diagnostics, Span};

/// What the edits are meant to do to the parsed files.
#[derive(Default)]
pub struct Intent {
    /// Keyed by the span of the key. `None` removes the key.
    pub values: HashMap<Span, Option<NewValue>>,
    /// The items to add to the list of a key, keyed by the span of the key.
    pub appended: HashMap<Span, Vec<NewValue>>,
    /// Keyed by the span of the map.
    pub new_keys: HashMap<Span, Vec<(String, NewValue)>>,
    pub removed_items: HashSet<Span>,
    pub replaced_items: HashMap<Span, NewValue>,
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn collection(kind: &str, parts: impl Iterator<Item = u64>) -> u64 {
    hash((kind, parts.fold(0, u64::wrapping_add)))
}

/// A list of one item and that item alone mean the same.
fn list(items: Vec<u64>) -> u64 {
    match items[..] {
        [only] => only,
        _ => collection("list", items.into_iter()),
    }
}

fn of_new(value: &NewValue) -> u64 {
    match value {
        NewValue::Text(text) | NewValue::Time(text) => hash(text.as_str()),
        NewValue::Bool(value) => hash(value.to_string().as_str()),
        NewValue::List(items) => list(items.iter().map(of_new).collect()),
        NewValue::Map(entries) => collection("map", entries.iter().map(of_new_key)),
    }
}

fn of_new_key((key, value): &(String, NewValue)) -> u64 {
    hash((key.as_str(), of_new(value)))
}

/// True if the node already has this value.
pub fn is_same(node: &Node, value: &NewValue) -> bool {
    Intent::default().checksum(node) == of_new(value)
}

impl Intent {
    /// True if `edited` parses to the `documents` with these edits made.
    pub fn is_met_by(&self, documents: &[&Node], edited: &str) -> bool {
        let mut diagnostics = Diagnostics::default();
        let parsed = tree::parse(0, edited, &mut tree::Tally::default(), &mut diagnostics)
            .filter(|_| !diagnostics.has_errors());
        let unedited = Self::default();
        parsed.is_some_and(|parsed| {
            parsed
                .iter()
                .map(|node| unedited.checksum(node))
                .eq(documents.iter().map(|node| self.checksum(node)))
        })
    }

    fn checksum(&self, node: &Node) -> u64 {
        // An alias must keep its value, even if an edit changes its anchor.
        if node.is_aliased {
            return Self::default().checksum(&Node {
                is_aliased: false,
                ..node.clone()
            });
        }
        match &node.value {
            Value::Text(text) => hash(&**text),
            Value::Null | Value::Invalid => 0,
            Value::List { .. } => list(self.items(node)),
            Value::Map { entries, .. } => {
                let own = entries
                    .iter()
                    .filter_map(|(key, value)| Some(hash((key.text()?, self.value(key, value)?))));
                collection(
                    "map",
                    own.chain(
                        self.new_keys
                            .get(&node.span)
                            .into_iter()
                            .flatten()
                            .map(of_new_key),
                    ),
                )
            }
        }
    }

    fn value(&self, key: &Node, value: &Node) -> Option<u64> {
        if key.is_aliased || value.is_aliased {
            return self
                .values
                .get(&key.span)
                .filter(|_| !key.is_aliased)
                .map_or(Some(self.checksum(value)), |new| new.as_ref().map(of_new));
        }
        if let Some(new) = self.values.get(&key.span) {
            return new.as_ref().map(of_new);
        }
        let mut items = self.items(value);
        items.extend(
            self.appended
                .get(&key.span)
                .into_iter()
                .flatten()
                .map(of_new),
        );
        Some(list(items))
    }

    /// Returns the checksums of a list's items. Any other node counts as a list of one.
    fn items(&self, node: &Node) -> Vec<u64> {
        let items = match &node.value {
            Value::List { items, .. } => items,
            _ => std::slice::from_ref(node),
        };
        let kept = items
            .iter()
            .filter(|item| !self.removed_items.contains(&item.span));
        kept.map(|item| {
            self.replaced_items
                .get(&item.span)
                .map_or_else(|| self.checksum(item), of_new)
        })
        .collect()
    }
}

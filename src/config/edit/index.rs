//! Finds the maps and list items that can be edited without changing what a YAML alias means.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

use super::Declined;
use super::layout::Layout;
use super::nodes::{children, entries};
use crate::config::tree::{Node, Value};
use crate::config::{Sources, tree};
use crate::diagnostic::{Diagnostics, Span};

/// A key of a map, with its value.
#[derive(Clone)]
pub struct KeyValue {
    pub key: Node,
    pub value: Node,
}

/// The parsed files, by position.
#[derive(Default)]
pub struct Index {
    pub documents: Vec<Node>,
    /// The maps that can be edited.
    pub maps: HashMap<Span, Node>,
    /// For each list item that can be removed, its list.
    pub lists: HashMap<Span, Rc<KeyValue>>,
    /// The anchors that an alias uses, as (file index, anchor id).
    reused_anchors: HashSet<(usize, usize)>,
    /// The spans of the values that are merged into another map.
    reused_spans: HashSet<Span>,
}

impl Index {
    pub fn new(sources: &Sources) -> Self {
        let (mut index, mut tally) = (Self::default(), tree::Tally::default());
        for (file, source) in sources.files.iter().enumerate() {
            for document in tree::parse(file, &source.text, &mut tally, &mut Diagnostics::default())
                .unwrap_or_default()
            {
                index.find_reuse(&document);
                index.add(&document);
                index.documents.push(document);
            }
        }
        index
    }

    fn find_reuse(&mut self, node: &Node) {
        if !node.is_aliased {
            return children(node)
                .into_iter()
                .for_each(|child| self.find_reuse(child));
        }
        self.reused_anchors
            .extend((node.anchor != 0).then_some((node.span.file(), node.anchor)));
        self.reused_spans.insert(node.span);
    }

    fn is_shared(&self, node: &Node) -> bool {
        node.is_aliased
            || self.reused_spans.contains(&node.span)
            || self
                .reused_anchors
                .contains(&(node.span.file(), node.anchor))
    }

    /// True if another map merges this one with `<<`, so that a new key would appear there too.
    pub fn is_merged(&self, map: &Node) -> bool {
        entries(map)
            .iter()
            .any(|(_, value)| !value.is_aliased && self.reused_spans.contains(&value.span))
    }

    fn add(&mut self, node: &Node) {
        if self.is_shared(node) {
            return;
        }
        if matches!(node.value, Value::Map { .. }) {
            self.maps.insert(node.span, node.clone());
        }
        for (key, value) in entries(node) {
            if !self.is_shared(value) {
                let list = Rc::new(KeyValue {
                    key: key.clone(),
                    value: value.clone(),
                });
                self.lists.extend(
                    items(value)
                        .iter()
                        .filter(|item| !defines_anchor(item))
                        .map(|item| (item.span, list.clone())),
                );
            }
        }
        children(node).into_iter().for_each(|child| self.add(child));
    }

    /// Returns the map at `owner`, and its `key` if it has that.
    pub fn find(&self, owner: Span, key: &str) -> Result<(Node, Option<KeyValue>), Declined> {
        let map = self.maps.get(&owner).ok_or(Declined::Shared)?;
        match entries(map)
            .iter()
            .find(|(name, _)| name.text() == Some(key))
        {
            Some((_, value)) if self.is_shared(value) => Err(Declined::Shared),
            found => Ok((
                map.clone(),
                found.map(|(key, value)| KeyValue {
                    key: key.clone(),
                    value: value.clone(),
                }),
            )),
        }
    }

    /// Returns each editable top-level key with this name, with the span of its document.
    pub fn sections(&self, key: &str) -> Vec<(Span, KeyValue)> {
        self.documents
            .iter()
            .filter_map(|document| Some((document.span, self.find(document.span, key).ok()?.1?)))
            .collect()
    }
}

/// Returns a list's items. Any other node counts as a list of one.
pub fn items(value: &Node) -> &[Node] {
    match &value.value {
        Value::List { items, .. } => items,
        _ => std::slice::from_ref(value),
    }
}

/// True if `node` or a node inside it defines an anchor. Removing `node` could then break an alias.
pub fn defines_anchor(node: &Node) -> bool {
    !node.is_aliased && (node.anchor != 0 || children(node).into_iter().any(defines_anchor))
}

/// Adds the text of each scalar in `node` to `ranges`. A `#` in that text starts no comment.
pub fn scalars(node: &Node, layout: Layout<'_>, ranges: &mut Vec<Range<usize>>) {
    if node.is_aliased {
        return;
    }
    if node.text().is_some() {
        // The first line of a block scalar may end in a comment.
        let is_block = layout.0[node.span.start()..].starts_with(['|', '>']);
        ranges.push(
            if is_block {
                layout.line_end(node.span.start())
            } else {
                node.span.start()
            }..node.span.end(),
        );
    }
    entries(node)
        .iter()
        .for_each(|(key, _)| scalars(key, layout, ranges));
    children(node)
        .into_iter()
        .for_each(|child| scalars(child, layout, ranges));
}

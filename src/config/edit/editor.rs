//! Collects one round of edits to the files, and applies them together.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::layout::{Layout, Splice};
use super::nodes::{children, entries, is_flow};
use super::{comments, lists};
use crate::config::tree::{Node, Value};
use crate::config::write::{quoted, scalar};
use crate::config::{Source, Sources, tree};
use crate::diagnostic::{Diagnostics, Span};
use crate::text::is_unprintable;

const LONGEST_FLOW_LIST: usize = 3;

/// The edit was not made, because a YAML anchor, alias or merge key would make it change other entries too.
#[derive(Debug)]
pub struct Shared;

#[derive(Clone)]
pub(super) struct Entry {
    pub key: Node,
    pub value: Node,
}

/// Collects edits that do not overlap: at most one for each role.
pub struct Editor<'a> {
    pub(super) sources: &'a Sources,
    /// Maps that can be edited, by their span.
    maps: HashMap<Span, Node>,
    /// Maps each list item that can be removed to the key and value of its list.
    items: HashMap<Span, Entry>,
    /// The top-level keys of all documents, apart from the keys that cannot be edited.
    pub(super) sections: Vec<Entry>,
    documents: Vec<Span>,
    /// The anchors that an alias uses, as (file index, anchor id). `reused_spans` has the spans of merged values.
    reused_anchors: HashSet<(usize, usize)>,
    reused_spans: HashSet<Span>,
    removals: BTreeMap<Span, (Entry, HashSet<Span>)>,
    splices: Vec<(usize, Splice)>,
    pub(super) new_files: Vec<Source>,
    /// The span of every scalar in the files. A `#` inside a scalar does not start a comment.
    scalars: Vec<Span>,
    /// The spans of the list items and values that the edits remove.
    removed: Vec<Span>,
}

/// The files after a round of edits.
pub struct Edited {
    pub sources: Sources,
    /// The comments that may now seem to describe something else, each with the index of its file.
    pub displaced_comments: Vec<(usize, String)>,
}

impl<'a> Editor<'a> {
    /// The sources must be free of errors.
    pub fn new(sources: &'a Sources) -> Self {
        let mut editor = Self {
            sources,
            maps: HashMap::new(),
            items: HashMap::new(),
            sections: Vec::new(),
            documents: Vec::new(),
            reused_anchors: HashSet::new(),
            reused_spans: HashSet::new(),
            removals: BTreeMap::new(),
            splices: Vec::new(),
            new_files: Vec::new(),
            scalars: Vec::new(),
            removed: Vec::new(),
        };
        let mut budget = tree::Budget::default();
        for (file, source) in sources.files.iter().enumerate() {
            for document in
                tree::parse(file, &source.text, &mut budget, &mut Diagnostics::default())
                    .unwrap_or_default()
            {
                editor.find_reuse(&document);
                editor.index(&document);
                let keys = entries(&document).iter().filter_map(|(key, _)| key.text());
                let sections: Vec<Entry> = keys
                    .filter_map(|key| editor.entry(&document, key).ok().flatten())
                    .collect();
                editor.sections.extend(sections);
                editor.documents.push(document.span);
            }
        }
        editor
    }

    fn find_reuse(&mut self, node: &Node) {
        if !node.is_aliased {
            self.scalars.extend(node.text().map(|_| node.span));
            self.scalars.extend(
                entries(node)
                    .iter()
                    .filter(|(key, _)| !key.is_aliased)
                    .map(|(key, _)| key.span),
            );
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

    /// True if `node` or a node inside it defines an anchor. Removing `node` could then break an alias.
    fn defines_anchor(node: &Node) -> bool {
        !node.is_aliased
            && (node.anchor != 0 || children(node).into_iter().any(Self::defines_anchor))
    }

    fn index(&mut self, node: &Node) {
        if self.is_shared(node) {
            return;
        }
        if matches!(node.value, Value::Map { .. }) {
            self.maps.insert(node.span, node.clone());
        }
        for (key, value) in entries(node)
            .iter()
            .filter(|(_, value)| !self.is_shared(value))
            .collect::<Vec<_>>()
        {
            let items = if matches!(value.value, Value::List { .. }) {
                children(value)
            } else {
                vec![value]
            };
            for item in items.into_iter().filter(|item| !Self::defines_anchor(item)) {
                self.items.insert(
                    item.span,
                    Entry {
                        key: key.clone(),
                        value: value.clone(),
                    },
                );
            }
        }
        children(node)
            .into_iter()
            .for_each(|child| self.index(child));
    }

    pub(super) fn layout(&self, span: Span) -> Layout<'a> {
        Layout(&self.sources.files[span.file()].text)
    }

    pub(super) fn push(&mut self, at: Span, splices: impl IntoIterator<Item = Splice>) {
        self.splices
            .extend(splices.into_iter().map(|splice| (at.file(), splice)));
    }

    fn entry(&self, map: &Node, key: &str) -> Result<Option<Entry>, Shared> {
        match entries(map)
            .iter()
            .find(|(name, _)| name.text() == Some(key))
        {
            Some((_, value)) if self.is_shared(value) => Err(Shared),
            found => Ok(found.map(|(key, value)| Entry {
                key: key.clone(),
                value: value.clone(),
            })),
        }
    }

    fn find(&self, owner: Span, key: &str) -> Result<(Node, Option<Entry>), Shared> {
        let map = self.maps.get(&owner).ok_or(Shared)?;
        Ok((map.clone(), self.entry(map, key)?))
    }

    /// Returns `text` in the same quoting style as the scalar at `like`.
    fn styled(&self, text: &str, like: Span) -> String {
        match self.layout(like).0.as_bytes().get(like.start()) {
            Some(b'"') => quoted(text),
            Some(b'\'') if !text.contains(is_unprintable) => {
                format!("'{}'", text.replace('\'', "''"))
            }
            _ => scalar(text),
        }
    }

    fn flow_list(&self, values: &[String], like: Span) -> String {
        format!(
            "[{}]",
            values
                .iter()
                .map(|value| self.styled(value, like))
                .collect::<Vec<_>>()
                .join(", ")
        )
    }

    /// Adds values to the list under `key` in the map at `owner`. Adds the key if it is missing.
    pub fn append(&mut self, owner: Span, key: &str, values: &[String]) -> Result<(), Shared> {
        let (map, entry) = self.find(owner, key)?;
        let Some(Entry { key, value }) = entry else {
            return self.insert_key(&map, key, values);
        };
        let splices = match &value.value {
            Value::List { items, .. } if !items.is_empty() => {
                let like = items
                    .iter()
                    .find(|item| item.text().is_some())
                    .map_or(key.span, |item| item.span);
                let values = values
                    .iter()
                    .map(|value| (value.as_str(), self.styled(value, like)))
                    .collect();
                lists::insert(self.layout(owner), &value, values)
            }
            Value::List { .. } => {
                vec![Splice::after(
                    value.span.start() + 1,
                    self.flow_list(values, key.span).trim_matches(['[', ']']),
                )]
            }
            Value::Text(only) if value.anchor == 0 => {
                vec![Splice::replace(
                    value.span,
                    self.flow_list(&[&[only.to_string()], values].concat(), value.span),
                )]
            }
            _ => return Err(Shared),
        };
        self.push(owner, splices);
        Ok(())
    }

    /// Adds members, each with an expiry, to the list under `key`. The key must exist.
    pub fn append_timed(
        &mut self,
        owner: Span,
        key: &str,
        members: &[(&str, &str)],
    ) -> Result<(), Shared> {
        let Entry { key, value } = self.find(owner, key)?.1.ok_or(Shared)?;
        let styled = |text: &str| self.styled(text, key.span);
        let item = |&(who, until): &(&str, &str)| {
            format!(
                "{{{}: {}, {}: {}}}",
                styled("user"),
                styled(who),
                styled("until"),
                styled(until)
            )
        };
        let items = Vec::from_iter(members.iter().map(item));
        let splices = match &value.value {
            Value::List { items: old, .. } if !old.is_empty() => lists::insert(
                self.layout(owner),
                &value,
                members.iter().map(|(who, _)| *who).zip(items).collect(),
            ),
            Value::List { .. } => vec![Splice::after(value.span.start() + 1, items.join(", "))],
            Value::Text(only) if value.anchor == 0 => vec![Splice::replace(
                value.span,
                format!("[{}, {}]", self.styled(only, value.span), items.join(", ")),
            )],
            _ => return Err(Shared),
        };
        self.push(owner, splices);
        Ok(())
    }

    /// Adds values to a top-level list. Uses a document that has the key, or else the first editable document.
    pub fn append_to_section(&mut self, key: &str, values: &[String]) -> Result<(), Shared> {
        let mut documents = self
            .documents
            .iter()
            .copied()
            .filter(|document| self.maps.contains_key(document));
        let with_key = documents
            .clone()
            .find(|&document| matches!(self.find(document, key), Ok((_, Some(_)))));
        self.append(
            with_key.or_else(|| documents.next()).ok_or(Shared)?,
            key,
            values,
        )
    }

    /// Adds the key `name` with a list of values. The key goes after a related key, and copies its style.
    fn insert_key(&mut self, map: &Node, name: &str, values: &[String]) -> Result<(), Shared> {
        // A new key would also appear in every map that merges this map with `<<`.
        let is_merged = entries(map)
            .iter()
            .any(|(_, value)| !value.is_aliased && self.reused_spans.contains(&value.span));
        if is_merged {
            return Err(Shared);
        }
        if entries(map).is_empty() {
            let values = Vec::from_iter(values.iter().map(|value| quoted(value)));
            let text = format!("{}: [{}]", quoted(name), values.join(", "));
            self.push(map.span, [Splice::after(map.span.start() + 1, text)]);
            return Ok(());
        }
        let own = || entries(map).iter().filter(|(key, _)| !key.is_aliased);
        let beside = |wanted: &str| own().find(|(key, _)| key.text() == Some(wanted));
        let companions: &[&str] = match name {
            "except_members" => &["members", "admins"],
            _ => &["permissions", "extends"],
        };
        let (key, value) = companions
            .iter()
            .copied()
            .find_map(beside)
            .or_else(|| own().next_back())
            .ok_or(Shared)?;
        let (layout, name) = (self.layout(map.span), self.styled(name, key.span));
        let indent = layout.indent_to(key.span.start());
        let splice = match &value.value {
            _ if is_flow(map) => Splice::after(
                value.span.end(),
                format!(", {name}: {}", self.flow_list(values, key.span)),
            ),
            Value::List { items, flow: false } if !value.is_aliased && !values.is_empty() => {
                let dash = layout.dash_prefix(items[0].span.start());
                let lines: String = values
                    .iter()
                    .map(|value| format!("\n{dash}{}", self.styled(value, items[0].span)))
                    .collect();
                layout.lines_after(value.span.end(), &format!("{indent}{name}:{lines}"))
            }
            _ if values.len() > LONGEST_FLOW_LIST => {
                let lines: String = values
                    .iter()
                    .map(|value| format!("\n{indent}  - {}", scalar(value)))
                    .collect();
                layout.lines_after(value.span.end(), &format!("{indent}{name}:{lines}"))
            }
            _ => layout.lines_after(
                value.span.end(),
                &format!("{indent}{name}: {}", self.flow_list(values, key.span)),
            ),
        };
        self.push(map.span, [splice]);
        Ok(())
    }

    /// Sets the value of `key`. A single value that replaces a scalar stays a scalar. Anything else becomes a list.
    pub fn set(&mut self, owner: Span, key: &str, values: &[String]) -> Result<(), Shared> {
        let (map, entry) = self.find(owner, key)?;
        let Some(Entry { key, value }) = entry else {
            return self.insert_key(&map, key, values);
        };
        let splice = match (&value.value, values) {
            (Value::Text(_), [only]) => Splice::replace(value.span, self.styled(only, value.span)),
            (Value::List { flow: false, .. }, _) => Splice {
                range: key.span.end()..value.span.end(),
                text: format!(": {}", self.flow_list(values, key.span)),
            },
            _ => Splice::replace(value.span, self.flow_list(values, key.span)),
        };
        self.push(owner, [splice]);
        Ok(())
    }

    /// Sets an existing key to `false`.
    pub fn switch_off(&mut self, owner: Span, key: &str) -> Result<(), Shared> {
        let entry = self.find(owner, key)?.1.ok_or(Shared)?;
        self.push(
            owner,
            [Splice::replace(entry.value.span, "false".to_owned())],
        );
        Ok(())
    }

    /// Removes a key and its value from the map at `owner`.
    pub fn remove_key(&mut self, owner: Span, key: &str) -> Result<(), Shared> {
        let (map, Some(entry)) = self.find(owner, key)? else {
            return Ok(());
        };
        if Self::defines_anchor(&entry.value) {
            return Err(Shared);
        }
        self.removed
            .extend(entry.value.text().map(|_| entry.value.span));
        let own = entries(&map).iter().filter(|(key, _)| !key.is_aliased);
        let elements: Vec<_> = own
            .map(|(key, value)| {
                (
                    key.span.start()..value.span.end(),
                    key.span == entry.key.span,
                )
            })
            .collect();
        let layout = self.layout(owner);
        self.push(
            owner,
            if is_flow(&map) {
                lists::remove_flow(layout, &elements)
            } else {
                lists::remove_keys(layout, &elements)
            },
        );
        Ok(())
    }

    /// True if the list item can be removed without affecting an anchor or an alias.
    pub fn can_remove(&self, item: Span) -> bool {
        self.items.contains_key(&item)
    }

    /// Removes all of these list items. If one cannot be removed, removes none.
    pub fn remove_items(&mut self, items: &[Span]) -> Result<(), Shared> {
        let parents: Vec<Entry> = items
            .iter()
            .map(|item| self.items.get(item).cloned().ok_or(Shared))
            .collect::<Result<_, _>>()?;
        for (&item, entry) in items.iter().zip(parents) {
            self.removals
                .entry(entry.value.span)
                .or_insert_with(|| (entry, HashSet::new()))
                .1
                .insert(item);
        }
        Ok(())
    }

    /// Applies the edits and returns the new sources, or `None` if there were no edits.
    pub fn finish(mut self) -> Option<Edited> {
        for (list, (entry, removed)) in std::mem::take(&mut self.removals) {
            self.removed.extend(&removed);
            self.push(
                list,
                lists::remove(self.layout(list), &entry.key, &entry.value, &removed),
            );
        }
        if self.splices.is_empty() && self.new_files.is_empty() {
            return None;
        }
        let (mut sources, mut displaced_comments) = (Sources::default(), Vec::new());
        for (file, source) in self.sources.files.iter().enumerate() {
            let layout = Layout(&source.text);
            let ranges = |spans: &[Span]| {
                Vec::from_iter(
                    spans
                        .iter()
                        .filter(|span| span.file() == file)
                        .map(|span| span.start()..span.end()),
                )
            };
            let mut splices: Vec<&Splice> = self
                .splices
                .iter()
                .filter(|(at, _)| *at == file)
                .map(|(_, splice)| splice)
                .collect();
            let comments = comments::comments(layout, &ranges(&self.scalars));
            let kept = comments::keep_comments(layout, &comments, &splices, &ranges(&self.removed));
            splices.splice(..0, &kept.splices);
            sources.files.push(source.with_text(layout.apply(splices)));
            displaced_comments.extend(kept.displaced.into_iter().map(|comment| (file, comment)));
        }
        sources.files.extend(self.new_files);
        Some(Edited {
            sources,
            displaced_comments,
        })
    }
}

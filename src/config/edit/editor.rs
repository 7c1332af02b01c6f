//! Collects one round of edits to the files, and applies them together.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use super::index::{Index, KeyValue, defines_anchor, items, scalars};
use super::layout::{Layout, Splice};
use super::nodes::{entries, is_flow};
use super::value::{NewValue, Quotes, Style};
use super::verify::{Intent, is_same};
use super::{comments, lists};
use crate::config::tree::{Node, Value};
use crate::config::{Source, Sources};
use crate::diagnostic::Span;

const LONGEST_FLOW_LIST: usize = 3;

/// Why an edit was not made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Declined {
    /// A YAML anchor, alias or merge key would make it change other entries too.
    Shared,
    /// The edited text would not have the wanted value.
    Style,
}

impl Declined {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Shared => "a YAML anchor or alias shares that part of the file",
            Self::Style => "ddroles cannot safely edit the YAML style of that part of the file",
        }
    }
}

/// Collects edits that do not overlap.
pub struct Editor<'a> {
    pub(super) sources: &'a Sources,
    /// Built on first use, because the last round of a command edits nothing.
    index: OnceCell<Index>,
    /// A list counts as sorted only if it has at least this many items.
    pub(super) shortest_sorted: usize,
    removals: BTreeMap<Span, (Rc<KeyValue>, HashSet<Span>)>,
    splices: Vec<(usize, Splice)>,
    pub(super) new_files: Vec<Source>,
    pub(super) intent: Intent,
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
        Self {
            sources,
            index: OnceCell::new(),
            shortest_sorted: 3,
            removals: BTreeMap::new(),
            splices: Vec::new(),
            new_files: Vec::new(),
            intent: Intent::default(),
            removed: Vec::new(),
        }
    }

    /// Treats even a list of one or two items as sorted, so that it stays sorted as it grows.
    pub fn keeping_short_lists_sorted(self) -> Self {
        Self {
            shortest_sorted: 1,
            ..self
        }
    }

    pub(super) fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::new(self.sources))
    }

    pub(super) fn layout(&self, span: Span) -> Layout<'a> {
        Layout(&self.sources.files[span.file()].text)
    }

    pub(super) fn push(&mut self, at: Span, splices: impl IntoIterator<Item = Splice>) {
        self.splices
            .extend(splices.into_iter().map(|splice| (at.file(), splice)));
    }

    /// Returns the quotes of `key`, and those of the first scalar in `value`.
    pub(super) fn style(&self, key: &Node, value: &Node) -> Style {
        let quotes = |node: &Node| Quotes::of(&self.layout(node.span).0[node.span.start()..]);
        let like = items(value).iter().find(|item| item.text().is_some());
        Style {
            keys: quotes(key),
            values: quotes(like.unwrap_or(key)),
        }
    }

    /// Adds values to the list under `key` in the map at `owner`. Adds the key if it is missing.
    pub fn append(
        &mut self,
        owner: Span,
        key: &str,
        values: Vec<NewValue>,
    ) -> Result<(), Declined> {
        let (map, found) = self.index().find(owner, key)?;
        let Some(KeyValue { key, value }) = found else {
            return self.insert_key(&map, key, NewValue::List(values));
        };
        let (style, layout) = (self.style(&key, &value), self.layout(owner));
        let joined = || Vec::from_iter(values.iter().map(|value| value.flow(style))).join(", ");
        let splices = match &value.value {
            Value::List { items, .. } if !items.is_empty() => {
                let has_block_maps = items
                    .iter()
                    .any(|item| matches!(item.value, Value::Map { flow: false, .. }));
                let written = |value: &NewValue| {
                    if has_block_maps {
                        value.block(style)
                    } else {
                        value.flow(style)
                    }
                };
                lists::insert(
                    layout,
                    &value,
                    values
                        .iter()
                        .map(|value| (value.sort_text(), written(value)))
                        .collect(),
                    self.shortest_sorted,
                )
            }
            Value::List { .. } => vec![Splice::after(value.span.start() + 1, joined())],
            _ if defines_anchor(&value) => return Err(Declined::Shared),
            Value::Text(only) => vec![Splice::replace(
                value.span,
                format!("[{}, {}]", style.values.write(only), joined()),
            )],
            Value::Map { flow: true, .. } => vec![
                Splice::after(value.span.start(), "["),
                Splice::after(value.span.end(), format!(", {}]", joined())),
            ],
            _ => return Err(Declined::Style),
        };
        self.push(owner, splices);
        self.intent
            .appended
            .entry(key.span)
            .or_default()
            .extend(values);
        Ok(())
    }

    /// Adds values to a top-level list. Uses a document that has the key, or else the first editable document.
    pub fn append_to_section(&mut self, key: &str, values: Vec<NewValue>) -> Result<(), Declined> {
        let index = self.index();
        let with_key = index.sections(key).first().map(|(document, _)| *document);
        let first = || {
            index
                .documents
                .iter()
                .map(|document| document.span)
                .find(|document| index.maps.contains_key(document))
        };
        self.append(
            with_key.or_else(first).ok_or(Declined::Shared)?,
            key,
            values,
        )
    }

    /// Adds the key `name`. It goes after a related key, and copies that key's style.
    fn insert_key(&mut self, map: &Node, name: &str, new: NewValue) -> Result<(), Declined> {
        if self.index().is_merged(map) {
            return Err(Declined::Shared);
        }
        let splice = if entries(map).is_empty() {
            let json = Style {
                keys: Quotes::Double,
                values: Quotes::Double,
            };
            Splice::after(
                map.span.start() + 1,
                format!("{}: {}", json.keys.write(name), new.flow(json)),
            )
        } else {
            let own = || entries(map).iter().filter(|(key, _)| !key.is_aliased);
            let beside = |wanted: &str| own().find(|(key, _)| key.text() == Some(wanted));
            let related: &[&str] = match name {
                "except_members" => &["members", "admins"],
                _ => &["permissions", "extends"],
            };
            let (key, value) = related
                .iter()
                .copied()
                .find_map(beside)
                .or_else(|| own().next_back())
                .ok_or(Declined::Shared)?;
            self.key_after(map, key, value, name, &new)
        };
        self.push(map.span, [splice]);
        self.intent
            .new_keys
            .entry(map.span)
            .or_default()
            .push((name.to_owned(), new));
        Ok(())
    }

    fn key_after(
        &self,
        map: &Node,
        key: &Node,
        value: &Node,
        name: &str,
        new: &NewValue,
    ) -> Splice {
        let (layout, style) = (self.layout(map.span), self.style(key, key));
        let (name, indent) = (style.keys.write(name), layout.indent_to(key.span.start()));
        let block = |dash: String, values: &[NewValue], style: Style| {
            String::from_iter(
                values
                    .iter()
                    .map(|value| format!("\n{dash}{}", value.flow(style))),
            )
        };
        let written = match (&value.value, new) {
            _ if is_flow(map) => {
                return Splice::after(value.span.end(), format!(", {name}: {}", new.flow(style)));
            }
            (Value::List { items, flow: false }, NewValue::List(values))
                if !value.is_aliased && !values.is_empty() =>
            {
                block(
                    layout.dash_prefix(items[0].span.start()),
                    values,
                    self.style(key, value),
                )
            }
            (_, NewValue::List(values)) if values.len() > LONGEST_FLOW_LIST => {
                block(format!("{indent}  - "), values, style)
            }
            _ => format!(" {}", new.flow(style)),
        };
        layout.lines_after(value.span.end(), &format!("{indent}{name}:{written}"))
    }

    /// Sets the value of `key`, and adds the key if it is missing. A list of one that replaces a scalar stays a scalar.
    pub fn set(&mut self, owner: Span, key: &str, new: NewValue) -> Result<(), Declined> {
        let (map, found) = self.index().find(owner, key)?;
        let Some(KeyValue { key, value }) = found else {
            return self.insert_key(&map, key, new);
        };
        // The caller would ask for the same edit again, for ever.
        if is_same(&value, &new) {
            return Err(Declined::Style);
        }
        let style = self.style(&key, if value.text().is_some() { &value } else { &key });
        let splice = match (&value.value, &new) {
            (Value::Text(_), NewValue::List(one)) if one.len() == 1 => {
                Splice::replace(value.span, one[0].flow(style))
            }
            (
                Value::Text(_) | Value::List { flow: true, .. } | Value::Map { flow: true, .. },
                _,
            ) => Splice::replace(value.span, new.flow(style)),
            _ => Splice {
                range: key.span.end()..value.span.end(),
                text: format!(": {}", new.flow(style)),
            },
        };
        self.push(owner, [splice]);
        self.intent.values.insert(key.span, Some(new));
        Ok(())
    }

    /// Removes a key and its value from the map at `owner`.
    pub fn remove_key(&mut self, owner: Span, key: &str) -> Result<(), Declined> {
        let (map, Some(found)) = self.index().find(owner, key)? else {
            return Ok(());
        };
        if defines_anchor(&found.value) {
            return Err(Declined::Shared);
        }
        self.removed
            .extend(found.value.text().map(|_| found.value.span));
        let own = entries(&map).iter().filter(|(key, _)| !key.is_aliased);
        let elements = Vec::from_iter(own.map(|(key, value)| {
            (
                key.span.start()..value.span.end(),
                key.span == found.key.span,
            )
        }));
        let layout = self.layout(owner);
        self.push(
            owner,
            if is_flow(&map) {
                lists::remove_flow(layout, &elements)
            } else {
                lists::remove_keys(layout, &elements)
            },
        );
        self.intent.values.insert(found.key.span, None);
        Ok(())
    }

    /// True if the list item can be removed without affecting an anchor or an alias.
    pub fn can_remove(&self, item: Span) -> bool {
        self.index().lists.contains_key(&item)
    }

    /// Removes all of these list items. If one cannot be removed, removes none.
    pub fn remove_items(&mut self, items: &[Span]) -> Result<(), Declined> {
        let lists: Option<Vec<_>> = items
            .iter()
            .map(|item| self.index().lists.get(item).cloned())
            .collect();
        for (&item, list) in items.iter().zip(lists.ok_or(Declined::Shared)?) {
            self.removals
                .entry(list.key.span)
                .or_insert_with(|| (list, HashSet::new()))
                .1
                .insert(item);
        }
        self.intent.removed_items.extend(items);
        Ok(())
    }

    /// Applies the edits and returns the new sources, or `None` if there were no edits.
    pub fn finish(mut self) -> Result<Option<Edited>, Declined> {
        for (at, (list, removed)) in std::mem::take(&mut self.removals) {
            self.removed.extend(&removed);
            self.push(
                at,
                lists::remove(self.layout(at), &list.key, &list.value, &removed),
            );
        }
        if self.splices.is_empty() && self.new_files.is_empty() {
            return Ok(None);
        }
        let (mut sources, mut displaced_comments) = (Sources::default(), Vec::new());
        for (file, source) in self.sources.files.iter().enumerate() {
            let (text, displaced) = self.edited(file)?;
            sources.files.push(source.with_text(text));
            displaced_comments.extend(displaced.into_iter().map(|comment| (file, comment)));
        }
        sources.files.extend(self.new_files);
        Ok(Some(Edited {
            sources,
            displaced_comments,
        }))
    }

    /// Returns one file's new text, and its displaced comments.
    fn edited(&self, file: usize) -> Result<(String, Vec<String>), Declined> {
        let layout = Layout(&self.sources.files[file].text);
        let mut splices = Vec::from_iter(
            self.splices
                .iter()
                .filter(|(at, _)| *at == file)
                .map(|(_, splice)| splice),
        );
        if splices.is_empty() {
            return Ok((layout.0.to_owned(), Vec::new()));
        }
        let documents = Vec::from_iter(
            self.index()
                .documents
                .iter()
                .filter(|document| document.span.file() == file),
        );
        let mut values = Vec::new();
        documents
            .iter()
            .for_each(|document| scalars(document, layout, &mut values));
        let removed = self
            .removed
            .iter()
            .filter(|span| span.file() == file)
            .map(|span| span.start());
        let kept = comments::keep_comments(
            layout,
            &comments::comments(layout, &values),
            &splices,
            &removed.collect(),
        );
        splices.splice(..0, &kept.splices);
        let text = layout.apply(splices);
        match self.intent.is_met_by(&documents, &text) {
            true => Ok((text, kept.displaced)),
            false => Err(Declined::Style),
        }
    }
}

//! Parses YAML text into a tree of nodes with spans, and resolves aliases and merge keys.
//!
//! The tree is built from serde-saphyr's events.
//! Deserializing with serde would stop at the first error, and would turn a role named `1.10` into a number.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use serde_saphyr::granit_parser::{self as yaml, Event, Parser, ScalarStyle, StructureStyle, Tag};

use super::syntax::{MAX_DEPTH, conflict_marker, syntax_error, too_deep};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};

const MAX_VALUES: usize = 2_000_000;
/// A long scalar counts as several values, so that many aliases of it cannot exhaust the memory.
const BYTES_PER_VALUE: usize = 128;

/// A value and where it was written.
#[derive(Debug, Clone)]
pub struct Node {
    pub value: Value,
    pub span: Span,
    /// The id of the anchor that this node defines or is an alias of. 0 means no anchor.
    pub anchor: usize,
    /// True if the node is written elsewhere, and was copied here by an alias or a merge key.
    pub is_aliased: bool,
}

#[derive(Debug, Clone)]
pub enum Value {
    Null,
    Text(Rc<str>),
    List {
        items: Rc<[Node]>,
        flow: bool,
    },
    Map {
        entries: Rc<[(Node, Node)]>,
        flow: bool,
    },
    /// A value for which an error has already been reported.
    Invalid,
}

impl Node {
    /// Returns the node's text, if it is a scalar.
    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }
}

/// What has been parsed so far, across all files.
#[derive(Default)]
pub struct Tally {
    /// The number of values, with aliases expanded. `MAX_VALUES` is the limit.
    values: usize,
    pub aliases: Vec<Alias>,
}

/// A YAML alias, and the anchored value that it repeats.
#[derive(Debug, Clone, Copy)]
pub struct Alias {
    pub at: Span,
    pub target: Span,
}

/// Parses the documents of one file. Returns `None` if the text is not valid YAML or exceeds a limit.
pub fn parse(
    file: usize,
    text: &str,
    tally: &mut Tally,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<Node>> {
    if let Some(diagnostic) = conflict_marker(file, text) {
        diagnostics.error(diagnostic);
        return None;
    }
    let options = yaml::options! { emit_unresolved_aliases: true };
    let parser = Parser::new_from_str_with_options(text, options);
    let mut builder = Builder {
        file,
        text,
        parser,
        anchors: HashMap::new(),
        texts: HashSet::new(),
        tally,
        diagnostics,
        deepest: 0,
        last_end: 0,
    };
    builder
        .documents()
        .map_err(|diagnostic| diagnostics.error(*diagnostic))
        .ok()
}

struct Anchored {
    node: Node,
    values: usize,
    height: usize,
}

struct Builder<'t, 'a> {
    file: usize,
    text: &'t str,
    parser: Parser<'t, yaml::StrInput<'t>>,
    anchors: HashMap<usize, Anchored>,
    /// Interned strings. Most of a large file repeats the same addresses and permissions.
    texts: HashSet<Rc<str>>,
    tally: &'a mut Tally,
    diagnostics: &'a mut Diagnostics,
    deepest: usize,
    /// Where the event before the current one ended.
    last_end: usize,
}

type Built<T> = Result<T, Box<Diagnostic>>;

impl<'t> Builder<'t, '_> {
    fn next(&mut self) -> Built<Option<(Event<'t>, Span)>> {
        match self.parser.next_event() {
            None => Ok(None),
            Some(Err(error)) => Err(Box::new(syntax_error(
                self.file,
                self.text,
                offset(self.text, error.marker()),
                &error.info(),
            ))),
            Some(Ok((event, span))) => {
                let mut start = offset(self.text, &span.start);
                if matches!(
                    &event,
                    Event::Scalar {
                        style: ScalarStyle::Literal { .. } | ScalarStyle::Folded { .. },
                        ..
                    }
                ) {
                    start = block_header(self.text, self.last_end.min(start)).unwrap_or(start);
                }
                let written = self
                    .text
                    .get(start..offset(self.text, &span.end))
                    .unwrap_or_default();
                let length = written.trim_end_matches([' ', '\t', '\r', '\n']).len();
                if event.is_node() {
                    self.last_end = start + length;
                }
                Ok(Some((event, Span::new(self.file, start..start + length))))
            }
        }
    }

    fn documents(&mut self) -> Built<Vec<Node>> {
        let mut documents = Vec::new();
        while let Some((event, span)) = self.next()? {
            documents.extend(self.node(event, span, 0)?);
        }
        Ok(documents)
    }

    fn spend(&mut self, values: usize, depth: usize, span: Span) -> Built<()> {
        self.tally.values += values;
        self.deepest = self.deepest.max(depth);
        if depth > MAX_DEPTH {
            return Err(Box::new(too_deep(span)));
        }
        if self.tally.values > MAX_VALUES {
            let message = format!(
                "with aliases expanded, the files contain more than the limit of {MAX_VALUES} values"
            );
            return Err(Box::new(Diagnostic::at(
                span,
                message,
                "share long lists through `groups` and `permission_sets`",
            )));
        }
        Ok(())
    }

    /// Builds the node that `event` starts. Returns `None` if the event does not start a node.
    fn node(&mut self, event: Event<'t>, mut span: Span, depth: usize) -> Built<Option<Node>> {
        if let Event::Alias { anchor_id, .. } = event {
            return self.alias(anchor_id, span, depth).map(Some);
        }
        if !event.is_node() && !matches!(event, Event::UnresolvedAlias { .. }) {
            return Ok(None);
        }
        let anchor = event.anchor_id().unwrap_or(0);
        let spent_before = self.tally.values;
        let deepest_before = std::mem::take(&mut self.deepest);
        self.spend(
            1 + (span.end() - span.start()) / BYTES_PER_VALUE,
            depth,
            span,
        )?;
        let is_string = self.check_tag(event.tag(), span);
        let value = match event {
            Event::Scalar { value, style, .. } => {
                if style.is_plain() {
                    self.check_run_together(span);
                }
                let is_null = matches!(&*value, "" | "~" | "null" | "Null" | "NULL");
                if is_null && style.is_plain() && !is_string {
                    Value::Null
                } else {
                    Value::Text(self.shared(&value))
                }
            }
            Event::SequenceStart { style, .. } => {
                let flow = style == StructureStyle::Flow;
                Value::List {
                    items: self.children(&mut span, flow, depth)?.into(),
                    flow,
                }
            }
            Event::MappingStart { style, .. } => {
                let flow = style == StructureStyle::Flow;
                let children = self.children(&mut span, flow, depth)?;
                Value::Map {
                    entries: self.entries(children).into(),
                    flow,
                }
            }
            _ => self.unknown_alias(span),
        };
        let node = Node {
            value,
            span,
            anchor,
            is_aliased: false,
        };
        if anchor != 0 {
            let (values, height) = (self.tally.values - spent_before, self.deepest - depth);
            self.anchors.insert(
                anchor,
                Anchored {
                    node: node.clone(),
                    values,
                    height,
                },
            );
        }
        self.deepest = self.deepest.max(deepest_before);
        Ok(Some(node))
    }

    fn shared(&mut self, text: &str) -> Rc<str> {
        if let Some(known) = self.texts.get(text) {
            return known.clone();
        }
        let text = Rc::<str>::from(text);
        self.texts.insert(text.clone());
        text
    }

    fn alias(&mut self, anchor: usize, span: Span, depth: usize) -> Built<Node> {
        let Some(anchored) = self.anchors.get(&anchor) else {
            return Err(Box::new(Diagnostic::at(
                span,
                "this alias is inside its own anchor",
                "remove it",
            )));
        };
        let node = Node {
            span,
            is_aliased: true,
            ..anchored.node.clone()
        };
        self.tally.aliases.push(Alias {
            at: span,
            target: anchored.node.span,
        });
        self.spend(anchored.values, depth + anchored.height, span)?;
        Ok(node)
    }

    fn unknown_alias(&mut self, span: Span) -> Value {
        let written = &self.text[span.start()..span.end()];
        let message =
            format!("YAML reads an unquoted `{written}` as an alias, and no anchor has that name");
        let help = format!("for a pattern, put it in quotes: \"{written}\"");
        self.diagnostics.error(Diagnostic::at(span, message, help));
        Value::Invalid
    }

    /// Reports a list item that is indented too far. YAML joins such a line, with its dash, to the scalar above it.
    fn check_run_together(&mut self, span: Span) {
        let written = &self.text[span.start()..span.end()];
        if written
            .split(['\n', '\r'])
            .skip(1)
            .any(|line| line.trim_start().starts_with("- "))
        {
            let message = "YAML reads this and the entry below it as one text";
            self.diagnostics.error(Diagnostic::at(
                span,
                message,
                "line the dashes up, or put quotes around a text that spans lines",
            ));
        }
    }

    /// Reports a tag that would change a value's meaning. Returns true if the tag is `!!str`.
    fn check_tag(&mut self, tag: Option<&Tag>, span: Span) -> bool {
        let Some(tag) = tag else { return false };
        if !matches!(
            tag.core_suffix(),
            Some("str" | "int" | "bool" | "seq" | "map")
        ) {
            let message = format!("the YAML tag `{}` is not supported", tag.original());
            self.diagnostics.error(Diagnostic::at(
                span,
                message,
                "remove it, or quote a value that starts with `!`",
            ));
        }
        tag.core_suffix() == Some("str")
    }

    /// Reads the nodes up to the end of a collection, and extends `span` to cover the collection.
    fn children(&mut self, span: &mut Span, flow: bool, depth: usize) -> Built<Vec<Node>> {
        let mut children: Vec<Node> = Vec::new();
        let mut end = span.end();
        while let Some((event, at)) = self.next()? {
            if matches!(event, Event::SequenceEnd { .. } | Event::MappingEnd { .. }) {
                if flow && self.text[at.start()..].starts_with([']', '}']) && at.end() > at.start()
                {
                    end = at.start() + 1;
                }
                break;
            }
            if let Some(child) = self.node(event, at, depth + 1)? {
                end = child.span.end();
                children.push(child);
            }
        }
        let start = children
            .first()
            .map_or(span.start(), |first| first.span.start().min(span.start()));
        *span = Span::new(self.file, start..end);
        Ok(children)
    }

    /// Pairs keys with values, and resolves merge keys. The map's own keys override the keys that `<<` merges in.
    fn entries(&mut self, children: Vec<Node>) -> Vec<(Node, Node)> {
        let mut entries = Vec::new();
        let mut merges = Vec::new();
        let mut seen: HashMap<Rc<str>, Span> = HashMap::new();
        let mut children = children.into_iter();
        while let (Some(key), Some(value)) = (children.next(), children.next()) {
            let Value::Text(name) = &key.value else {
                self.diagnostics.error(Diagnostic::at(
                    key.span,
                    "this key is not text",
                    "write a name here, in quotes if need be",
                ));
                continue;
            };
            if let Some(&first) = seen.get(name) {
                self.diagnostics.error(Diagnostic::twice(
                    &format!("the key `{name}`"),
                    first,
                    key.span,
                ));
                continue;
            }
            seen.insert(name.clone(), key.span);
            match (&**name, &value.value) {
                ("<<", Value::List { items, .. }) => merges.extend(items.iter().cloned()),
                ("<<", _) => merges.push(value),
                _ => entries.push((key, value)),
            }
        }
        let mut taken: HashSet<Rc<str>> = seen.into_keys().collect();
        for merge in merges {
            match &merge.value {
                Value::Map {
                    entries: brought, ..
                } => entries.extend(
                    brought
                        .iter()
                        .filter(|(key, _)| key.text().is_some_and(|name| taken.insert(name.into())))
                        .map(|(key, value)| {
                            (
                                Node {
                                    is_aliased: true,
                                    ..key.clone()
                                },
                                Node {
                                    is_aliased: true,
                                    ..value.clone()
                                },
                            )
                        }),
                ),
                Value::Invalid => {}
                _ => self.diagnostics.error(Diagnostic::at(
                    merge.span,
                    "`<<` merges only maps",
                    "point it at an anchor on a map",
                )),
            }
        }
        entries
    }
}

fn offset(text: &str, marker: &yaml::Marker) -> usize {
    let counted = || {
        text.char_indices()
            .nth(marker.index())
            .map_or(text.len(), |(at, _)| at)
    };
    text.floor_char_boundary(marker.byte_offset().unwrap_or_else(counted))
}

/// Finds the `|` or `>` that starts the next block scalar. The parser's span covers only the lines below it.
fn block_header(text: &str, mut offset: usize) -> Option<usize> {
    loop {
        offset += text[offset..].find(['|', '>', '#'])?;
        if !text[offset..].starts_with('#') {
            return Some(offset);
        }
        offset += text[offset..].find(['\n', '\r'])?;
    }
}

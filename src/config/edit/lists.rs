//! Builds the splices that add items to, and remove items from, YAML block and flow collections.

use std::collections::HashSet;
use std::ops::Range;

use super::layout::{Layout, Splice};
use super::nodes::{children, is_flow};
use crate::config::edit::nodes::entries;
use crate::config::tree::{Node, Value};
use crate::diagnostic::Span;

/// The range of a list item or of a key with its value, and true if it is to be removed.
pub type Element = (Range<usize>, bool);

/// Adds values to a non-empty list. Each value is a pair of its sort key and its YAML text.
///
/// A sorted list with at least `shortest_sorted` items stays sorted. In any other list, the values go at the end.
pub fn insert(
    layout: Layout<'_>,
    list: &Node,
    mut values: Vec<(&str, String)>,
    shortest_sorted: usize,
) -> Vec<Splice> {
    let items = children(list);
    let texts: Option<Vec<&str>> = items.iter().map(|item| sort_text(item)).collect();
    let order = texts
        .filter(|texts| texts.len() >= shortest_sorted)
        .and_then(|texts| {
            let keys = ORDERS
                .iter()
                .map(|order| (order, Vec::from_iter(texts.iter().map(|text| order(text)))));
            keys.into_iter().find(|(_, keys)| keys.is_sorted())
        });
    if let Some((order, _)) = &order {
        values.sort_by_cached_key(|(text, _)| order(text));
    }
    let mut insertions: Vec<Vec<String>> = vec![Vec::new(); items.len() + 1];
    for (text, written) in values {
        let position = order.as_ref().map_or(items.len(), |(order, keys)| {
            let key = order(text);
            keys.partition_point(|other| *other <= key)
        });
        insertions[position].push(written);
    }
    let mut splices = Vec::new();
    for (position, new) in insertions
        .iter()
        .enumerate()
        .filter(|(_, new)| !new.is_empty())
    {
        let neighbour = items[position.saturating_sub(1)].span;
        let (start, end) = (neighbour.start(), neighbour.end());
        let comma = layout.comma_after(end).filter(|_| is_flow(list));
        let has_own_line =
            layout.starts_line(start) && layout.ends_line(comma.map_or(end, |comma| comma + 1));
        if is_flow(list) && !has_own_line {
            splices.push(if position == 0 {
                Splice::after(start, new.join(", ") + ", ")
            } else {
                Splice::after(end, format!(", {}", new.join(", ")))
            });
            continue;
        }
        let (prefix, separator) = if is_flow(list) {
            (layout.indent_to(start), ",")
        } else {
            (layout.dash_prefix(start), "")
        };
        let lines = new
            .iter()
            .map(|value| {
                format!(
                    "{prefix}{}",
                    value.replace('\n', &format!("\n{}", " ".repeat(prefix.len())))
                )
            })
            .collect::<Vec<_>>()
            .join(&format!("{separator}\n"));
        if position == 0 {
            let first = if is_flow(list) {
                start
            } else {
                layout.dash(start)
            };
            splices.push(Splice::after(
                layout.line_start(first),
                format!("{lines}{separator}\n"),
            ));
        } else if comma.is_some() {
            splices.push(layout.lines_after(end, &format!("{lines},")));
        } else {
            splices.extend([
                Splice::after(end, separator),
                layout.lines_after(end, &lines),
            ]);
        }
    }
    splices
}

/// Turns an item's text into the key that it sorts by.
type Order = fn(&str) -> (u8, String);

/// The orders that people and `export` keep lists in.
const ORDERS: [Order; 4] = [
    |text| (rank(text), text.to_lowercase()),
    |text| (0, text.to_lowercase()),
    |text| {
        (
            rank(text),
            text.rsplit('<').next().unwrap_or(text).to_lowercase(),
        )
    },
    |text| (0, text.to_owned()),
];

/// Puts groups and sets first, and service accounts last.
fn rank(text: &str) -> u8 {
    match text.split_once(':') {
        Some(("group" | "set", _)) => 0,
        Some(("service", _)) => 2,
        _ => 1,
    }
}

/// Returns the text of a scalar, or the person, role or team that a map names.
fn sort_text(item: &Node) -> Option<&str> {
    let named = entries(item)
        .iter()
        .find(|(key, _)| matches!(key.text(), Some("user" | "role" | "team")));
    named
        .map_or(item, |(_, value)| value)
        .text()
        .filter(|_| item.anchor == 0)
}

/// Removes items from a list. A list that loses its last item becomes `[]`, never a key without a value.
pub fn remove(layout: Layout<'_>, key: &Node, list: &Node, removed: &HashSet<Span>) -> Vec<Splice> {
    if !matches!(list.value, Value::List { .. }) {
        return vec![Splice {
            range: key.span.end()..list.span.end(),
            text: ": []".to_owned(),
        }];
    }
    let elements: Vec<Element> = children(list)
        .iter()
        .map(|item| {
            (
                item.span.start()..item.span.end(),
                removed.contains(&item.span),
            )
        })
        .collect();
    if is_flow(list) {
        return remove_flow(layout, &elements);
    }
    let going = elements.iter().filter(|(_, goes)| *goes);
    let mut splices: Vec<Splice> = going
        .map(|(range, _)| Splice::delete(layout.lines_of(layout.dash(range.start)..range.end)))
        .collect();
    if splices.len() == elements.len() {
        let rest = &layout.0[key.span.end()..layout.line_end(key.span.end())];
        splices.push(Splice::after(
            key.span.end() + rest.split('#').next().unwrap_or(rest).trim_end().len(),
            " []",
        ));
    }
    splices
}

/// Removes elements and their commas from a flow collection.
pub fn remove_flow(layout: Layout<'_>, elements: &[Element]) -> Vec<Splice> {
    let spaces_before = |offset: usize| layout.0[..offset].trim_end_matches(' ').len();
    let spaces_after =
        |offset: usize| layout.0.len() - layout.0[offset..].trim_start_matches(' ').len();
    let last_kept = elements.iter().rposition(|(_, goes)| !goes);
    let mut splices = Vec::new();
    for (position, (range, _)) in elements.iter().enumerate().filter(|(_, (_, goes))| *goes) {
        let comma = layout.comma_after(range.end);
        let end = comma
            .filter(|&comma| comma == spaces_after(range.end))
            .map_or(range.end, |comma| comma + 1);
        splices.extend(comma.map(|comma| Splice::delete(comma..comma + 1)));
        splices.push(Splice::delete(
            match (layout.starts_line(range.start), layout.ends_line(end)) {
                (true, true) => layout.lines_of(range.start..end),
                (false, ends_line) if ends_line || Some(position) > last_kept => {
                    spaces_before(range.start)..end
                }
                _ => range.start..spaces_after(end),
            },
        ));
    }
    // JSON allows no trailing comma, so the comma after the new last element is removed too.
    if let (Some(kept), Some((last, true))) = (last_kept, elements.last())
        && layout.comma_after(last.end).is_none()
    {
        splices.extend(
            layout
                .comma_after(elements[kept].0.end)
                .map(|comma| Splice::delete(comma..comma + 1)),
        );
    }
    splices
}

/// Removes keys from a block map. If the first key shares its line with a list item's dash, the dash stays.
pub fn remove_keys(layout: Layout<'_>, elements: &[Element]) -> Vec<Splice> {
    let splice = |(position, (range, _)): (usize, &Element)| match elements.get(position + 1) {
        Some((next, _)) if !layout.starts_line(range.start) => {
            Splice::delete(range.start..next.start)
        }
        _ => Splice::delete(layout.lines_of(range.clone())),
    };
    elements
        .iter()
        .enumerate()
        .filter(|(_, (_, goes))| *goes)
        .map(splice)
        .collect()
}

//! Groups and permission sets: lists with a name, which may use each other.

use std::collections::BTreeMap;

use crate::diagnostic::Span;

/// A group or a set.
#[derive(Debug)]
pub struct NamedList<T> {
    pub at: Span,
    pub items: Vec<T>,
    /// It carries a YAML anchor, through which it may be used without being named.
    pub anchored: bool,
}

/// A list item that may stand for a named list of its own kind.
pub trait Nesting: Sized {
    /// What the list is called, and the prefix that refers to it.
    const NOUN: &'static str;

    fn nested(&self) -> Option<(&str, Span)>;
}

/// The names of the lists that `items` use, directly or through each other.
pub fn lists_used<'a, T: Nesting>(
    items: impl IntoIterator<Item = &'a T>,
    lists: &'a BTreeMap<String, NamedList<T>>,
) -> std::collections::BTreeSet<&'a str> {
    let mut used = std::collections::BTreeSet::new();
    let mut waiting: Vec<(&str, Span)> = items.into_iter().filter_map(T::nested).collect();
    while let Some((name, _)) = waiting.pop() {
        if let Some(list) = lists.get(name).filter(|_| used.insert(name)) {
            waiting.extend(list.items.iter().filter_map(T::nested));
        }
    }
    used
}

/// `items` and the items of all lists that they use, without the references themselves.
pub fn flattened<'a, T: Nesting>(
    items: &'a [T],
    lists: &'a BTreeMap<String, NamedList<T>>,
) -> impl Iterator<Item = &'a T> {
    let nested = lists_used(items, lists)
        .into_iter()
        .flat_map(|name| &lists[name].items);
    items
        .iter()
        .chain(nested)
        .filter(|item| item.nested().is_none())
}

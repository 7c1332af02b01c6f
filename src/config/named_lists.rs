//! Groups and permission sets: named lists that may refer to each other.

use std::collections::BTreeMap;

use crate::diagnostic::Span;

/// A group or a permission set.
#[derive(Debug)]
pub struct NamedList<T> {
    pub at: Span,
    /// The span of the list as it is written, which may be an alias.
    pub value_at: Span,
    pub items: Vec<T>,
    /// True if the list has a YAML anchor. An alias can then use the list without its name.
    pub anchored: bool,
}

/// A list item that may refer to a named list of the same item type.
pub trait Nesting: Sized {
    /// The word for the list in messages. It is also the prefix of a reference, as in `group:NAME`.
    const NOUN: &'static str;

    fn nested(&self) -> Option<(&str, Span)>;
}

/// Returns the names of the lists that `items` refer to, directly or through other lists.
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

/// Returns `items` and the items of all lists that they refer to. Leaves out the references themselves.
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

//! Lists what a YAML text defines, even if it is no complete or valid roles file on its own.

use std::collections::HashSet;

use super::encoding::Encoding;
use super::read::TOP_KEYS;
use super::tree;
use super::tree::{Node, Value};
use crate::diagnostic::Diagnostics;

/// The roles, teams, users, named lists and settings of some files, each as its top-level key and its name.
#[derive(Default)]
pub struct Definitions(HashSet<(String, String)>);

impl Definitions {
    /// A document with a top-level key that no roles file has defines nothing.
    pub fn in_texts<'b>(files: impl IntoIterator<Item = &'b [u8]>) -> Self {
        let mut definitions = Self::default();
        for (text, _) in files
            .into_iter()
            .filter_map(|bytes| Encoding::decode(bytes).ok())
        {
            let documents = tree::parse(
                0,
                &text,
                &mut tree::Tally::default(),
                &mut Diagnostics::default(),
            );
            documents
                .iter()
                .flatten()
                .for_each(|document| definitions.add(document));
        }
        definitions
    }

    fn add(&mut self, document: &Node) {
        let Value::Map { entries, .. } = &document.value else {
            return;
        };
        let sections = entries
            .iter()
            .filter_map(|(key, value)| Some((key.text()?, value)))
            .filter(|(key, _)| {
                !key.starts_with("x-") && !key.starts_with('.') && *key != "version"
            });
        if !sections.clone().all(|(key, _)| TOP_KEYS.contains(&key)) {
            return;
        }
        for (key, value) in sections {
            let names: Vec<&str> = match &value.value {
                Value::List { items, .. } => items.iter().flat_map(names).collect(),
                Value::Map { entries, .. } => {
                    entries.iter().filter_map(|(name, _)| name.text()).collect()
                }
                _ => Vec::from_iter(value.text()),
            };
            self.0.extend(
                names
                    .into_iter()
                    .map(|name| (key.to_owned(), name.to_owned())),
            );
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn without(&self, other: &Self) -> Self {
        Self(&self.0 - &other.0)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        !self.0.is_disjoint(&other.0)
    }

    pub fn shares_an_entry(&self, other: &Self) -> bool {
        self.0
            .intersection(&other.0)
            .any(|(key, _)| key == "roles" || key == "teams")
    }

    /// True if both have an `org`, and those differ.
    pub fn is_for_another_org(&self, other: &Self) -> bool {
        let org = |definitions: &Self| definitions.0.iter().find(|(key, _)| key == "org").cloned();
        org(self)
            .zip(org(other))
            .is_some_and(|(own, theirs)| own != theirs)
    }
}

fn names(item: &Node) -> Vec<&str> {
    let Value::Map { entries, .. } = &item.value else {
        return Vec::from_iter(item.text());
    };
    let naming = entries.iter().filter(|(key, _)| {
        matches!(
            key.text(),
            Some("name" | "handle" | "user" | "id" | "renamed_from")
        )
    });
    naming.filter_map(|(_, value)| value.text()).collect()
}

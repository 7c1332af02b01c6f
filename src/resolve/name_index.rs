//! Looks up live roles, teams and service accounts by name.

use std::borrow::Cow;
use std::collections::HashMap;

use smallvec::SmallVec;

use crate::model::Kind;
use crate::text::without_spaces;

/// The live resources of one kind, indexed by name.
pub struct NameIndex<'a, Ix> {
    kind: Kind,
    exact: HashMap<Cow<'a, str>, SmallVec<[Ix; 1]>>,
    /// Keyed by the name with letter case and spaces ignored.
    loose: HashMap<String, SmallVec<[Ix; 1]>>,
}

impl<'a, Ix: Copy> NameIndex<'a, Ix> {
    pub fn new(kind: Kind, resources: impl Iterator<Item = (Ix, &'a str)>) -> Self {
        let mut index = Self {
            kind,
            exact: HashMap::new(),
            loose: HashMap::new(),
        };
        for (resource, name) in resources {
            index
                .exact
                .entry(kind.comparable(name))
                .or_default()
                .push(resource);
            index
                .loose
                .entry(without_spaces(name))
                .or_default()
                .push(resource);
        }
        index
    }

    /// Returns the resources that have this name. Datadog allows duplicate names.
    pub fn named(&self, name: &str) -> &[Ix] {
        self.exact
            .get(&*self.kind.comparable(name))
            .map_or(&[], SmallVec::as_slice)
    }

    /// Returns the resources that have this name if letter case and spaces are ignored.
    pub fn alike(&self, name: &str) -> &[Ix] {
        self.loose
            .get(&without_spaces(name))
            .map_or(&[], SmallVec::as_slice)
    }
}

//! Finds live things by name. Roles, teams and service accounts all go through this.

use std::borrow::Cow;
use std::collections::HashMap;

use smallvec::SmallVec;

use crate::model::Kind;
use crate::text::without_spaces;

/// The live things of one kind, by name.
pub struct NameIndex<'a, Ix> {
    kind: Kind,
    exact: HashMap<Cow<'a, str>, SmallVec<[Ix; 1]>>,
    /// By the form in which letter case and spaces do not matter.
    loose: HashMap<String, SmallVec<[Ix; 1]>>,
}

impl<'a, Ix: Copy> NameIndex<'a, Ix> {
    /// Indexes things with their names.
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

    /// Those that have this name. Datadog allows twins.
    pub fn named(&self, name: &str) -> &[Ix] {
        self.exact
            .get(&*self.kind.comparable(name))
            .map_or(&[], SmallVec::as_slice)
    }

    /// Those whose name differs from this one at most by letter case or spacing.
    pub fn alike(&self, name: &str) -> &[Ix] {
        self.loose
            .get(&without_spaces(name))
            .map_or(&[], SmallVec::as_slice)
    }
}

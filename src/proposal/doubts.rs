//! What the unreadable parts of a base might have asked for. All of that is held.

use std::collections::HashMap;

use crate::config::{Description, Named, Text};
use crate::model::Kind;
use crate::operation::{Operation, Verb};
use crate::problem::{Problem, Span};
use crate::resolve::{Wanted, WantedPlace};
use crate::text::squeezed;

/// How much of a role or a team is in doubt.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Extent {
    Permissions,
    Everything,
}

/// The parts of a base that cannot be relied on.
#[derive(Default)]
pub struct Doubts {
    /// The first error that is more than a permission which Datadog has retired.
    pub cause: Option<String>,
    is_all: bool,
    /// By the loose form of each name that the role or team has or had.
    places: HashMap<(Kind, String), Extent>,
}

impl Doubts {
    /// For a base of which nothing can be told.
    pub fn about_all(cause: &str) -> Self {
        Self {
            cause: Some(cause.to_owned()),
            is_all: true,
            ..Self::default()
        }
    }

    /// Sorts a base's errors: those from reading its files, and those from resolving them against the org.
    pub fn new(earlier: &Wanted<'_>, unreadable: &[Problem], unresolved: &[Problem]) -> Self {
        let (description, mut doubts) = (earlier.description, Self::default());
        for problem in unreadable {
            doubts.add(problem, Extent::Everything, description);
        }
        for problem in unresolved {
            let is_at = |at: Span| problem.at == Some(at);
            let own = description
                .roles
                .iter()
                .flat_map(|role| role.permissions.iter().flatten());
            let mut permissions = own.chain(
                description
                    .permission_sets
                    .values()
                    .flat_map(|set| &set.items),
            );
            let mut sources = description
                .roles
                .iter()
                .flat_map(|role| role.extends.iter().chain(&role.clone_from));
            if sources.any(|source| is_at(source.at)) {
                doubts.add(problem, Extent::Permissions, description);
            } else if !permissions.any(|permission| is_at(permission.at)) {
                doubts.add(problem, Extent::Everything, description);
            }
        }
        doubts.spread_to_heirs(description);
        for place in earlier.places() {
            let extent = place
                .standing
                .entry()
                .and_then(|entry| doubts.extent(entry.kind, &entry.name.value));
            if let Some((live, extent)) = place.live.zip(extent) {
                doubts.mark(place.kind(), live.name, extent);
            }
        }
        doubts
    }

    /// Puts a role or team as much in doubt as the `missing` one of the base that it may be.
    pub fn pass_on(&mut self, missing: &WantedPlace<'_>, successor: &WantedPlace<'_>) {
        if let Some(extent) = self.extent(missing.kind(), missing.name) {
            self.mark(successor.kind(), successor.name, extent);
        }
    }

    fn add(&mut self, problem: &Problem, extent: Extent, description: &Description) {
        self.cause
            .get_or_insert_with(|| problem.message.to_string());
        match description
            .places()
            .into_iter()
            .find(|entry| problem.at.is_some_and(|at| entry.at.contains(at)))
        {
            Some(entry) => entry
                .names()
                .for_each(|name| self.mark(entry.kind, &name.value, extent)),
            None => self.is_all = true,
        }
    }

    fn mark(&mut self, kind: Kind, name: &str, extent: Extent) {
        let known = self.places.entry((kind, squeezed(name))).or_insert(extent);
        *known = extent.max(*known);
    }

    fn extent(&self, kind: Kind, name: &str) -> Option<Extent> {
        if self.places.is_empty() {
            return None;
        }
        self.places.get(&(kind, squeezed(name))).copied()
    }

    /// The permissions of a role that extends a doubtful one are in doubt too.
    fn spread_to_heirs(&mut self, description: &Description) {
        let is_doubted =
            |doubts: &Self, name: &Text| doubts.extent(Kind::Role, &name.value).is_some();
        while let Some(heir) = description.roles.iter().find(|role| {
            !is_doubted(self, &role.name)
                && role.extends.iter().any(|parent| is_doubted(self, parent))
        }) {
            self.mark(Kind::Role, &heir.name.value, Extent::Permissions);
        }
    }

    /// Whether an unreadable part might have asked for this operation of the newer files.
    pub fn cover(&self, operation: &Operation<'_>, wanted: &Wanted<'_>) -> bool {
        let Some(place) = operation
            .place
            .filter(|_| !self.is_all)
            .map(|place| wanted.place(place))
        else {
            return self.is_all;
        };
        let written = place
            .standing
            .entry()
            .into_iter()
            .flat_map(Named::names)
            .map(|name| name.value.as_str());
        let names = written.chain(place.live.map(|live| live.name));
        match names
            .filter_map(|name| self.extent(place.kind(), name))
            .max()
        {
            Some(Extent::Everything) => true,
            Some(Extent::Permissions) => operation.key.action == Verb::Grant,
            None => false,
        }
    }
}

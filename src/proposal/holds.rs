//! Chooses which of a plan's operations are held.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::Hash;

use super::base::Base;
use super::groups::Group;
use super::saved::SavedPlan;
use crate::operation::{ChangeKey, Effect, Milestone, Operation, Thing, Verb};
use crate::plan::{Hold, Origin};
use crate::resolve::Wanted;

/// Why one operation is held.
#[derive(Clone)]
pub struct Held {
    pub why: Hold,
    /// It goes through once all of these are approved.
    pub groups: BTreeSet<Group>,
}

/// What tells drift from an edit: the base, and what reviewed plans showed as held.
pub struct Evidence<'e> {
    wanted: &'e Wanted<'e>,
    base: Option<&'e Base>,
    shown_as_held: HashSet<ChangeKey>,
}

impl<'e> Evidence<'e> {
    /// Gathers it. Without a base or a plan with holds, there is none and nothing is held.
    pub fn new(wanted: &'e Wanted<'e>, base: Option<&'e Base>, reviewed: &[&SavedPlan]) -> Self {
        let shown_as_held = reviewed
            .iter()
            .flat_map(|saved| saved.held())
            .map(ChangeKey::what_it_gives)
            .collect();
        Self {
            wanted,
            base,
            shown_as_held,
        }
    }

    fn was_shown_as_held(&self, operation: &Operation<'_>) -> bool {
        !self.shown_as_held.is_empty()
            && operation
                .given(self.wanted.org)
                .iter()
                .any(|key| self.shown_as_held.contains(key))
    }

    /// Why an operation is held for its own sake.
    fn own_hold(&self, operation: &Operation<'_>) -> Option<Hold> {
        if !operation.gives() || operation.key.action == Verb::Invite {
            return None;
        }
        if self.was_shown_as_held(operation)
            || self
                .base
                .is_some_and(|base| base.gives_too(operation, self.wanted.org))
        {
            return Some(Hold::GivesBack);
        }
        self.base?
            .is_in_doubt_about(operation, self.wanted)
            .then_some(Hold::BaseUnreadable)
    }

    /// Whether it is this edit that takes something away. What the base lists is not something else, renamed.
    pub fn edit_asks_for(&self, operation: &Operation<'_>) -> bool {
        let Some(base) = self.base else {
            return !self.was_shown_as_held(operation);
        };
        let is_the_edits = match (operation.key.action, operation.place) {
            (Verb::Delete, Some(place)) => base.lists(place),
            _ => base.origin(operation) == Origin::Change,
        };
        is_the_edits
            && !self.was_shown_as_held(operation)
            && !base.is_in_doubt_about(operation, self.wanted)
    }
}

/// The held operations, by their positions.
pub fn select(operations: &[Operation<'_>], evidence: &Evidence<'_>) -> BTreeMap<usize, Held> {
    let mut selection = Selection {
        operations,
        held: BTreeMap::new(),
    };
    for (position, operation) in operations.iter().enumerate() {
        if let Some(why) = evidence.own_hold(operation) {
            selection.held.insert(
                position,
                Held {
                    why,
                    groups: Group::of(operation).into_iter().collect(),
                },
            );
        }
    }
    if selection.held.is_empty() {
        return selection.held;
    }
    selection.hold_pruning(evidence);
    // A held rename can keep the name that the next one needs.
    while selection.hold_those_that_need(|milestone| matches!(milestone, Milestone::NameFree(..))) {
    }
    selection.hold_what_belongs_to_held_creations();
    selection.hold_joining_of_roles_with_surplus();
    selection.hold_extra_mappings(evidence);
    selection.held
}

struct Selection<'s> {
    operations: &'s [Operation<'s>],
    held: BTreeMap<usize, Held>,
}

impl<'s> Selection<'s> {
    /// The groups of the held operations, by each of the keys that `keys` gives for them.
    fn groups_by<K: Eq + Hash>(
        &self,
        keys: impl Fn(&'s Operation<'s>) -> Vec<K>,
    ) -> HashMap<K, BTreeSet<Group>> {
        let mut groups: HashMap<K, BTreeSet<Group>> = HashMap::new();
        for (&position, held) in &self.held {
            for key in keys(&self.operations[position]) {
                groups.entry(key).or_default().extend(&held.groups);
            }
        }
        groups
    }

    /// Makes each operation wait for the groups that `awaited` gives. Returns whether that held anything more.
    fn wait(&mut self, why: Hold, awaited: impl Fn(&Operation<'_>) -> BTreeSet<Group>) -> bool {
        let mut has_grown = false;
        for (position, operation) in self.operations.iter().enumerate() {
            for group in awaited(operation) {
                has_grown |= self
                    .held
                    .entry(position)
                    .or_insert(Held {
                        why,
                        groups: BTreeSet::new(),
                    })
                    .groups
                    .insert(group);
            }
        }
        has_grown
    }

    fn hold_those_that_need(&mut self, counts: impl Fn(&Milestone) -> bool) -> bool {
        let makers = self
            .groups_by(|operation| operation.makes.iter().filter(|made| counts(made)).collect());
        self.wait(Hold::NeedsHeld, |operation| {
            operation
                .needs
                .iter()
                .filter_map(|need| makers.get(need))
                .flatten()
                .copied()
                .collect()
        })
    }

    /// Deleting cannot be undone, and what looks extra may be what is missing, renamed.
    fn hold_pruning(&mut self, evidence: &Evidence<'_>) {
        let creations = self.groups_by(|operation| {
            Vec::from_iter((operation.key.action == Verb::Create).then_some(operation.key.kind))
        });
        self.wait(Hold::MayBeRenamed, |operation| {
            let is_prune = operation.key.action == Verb::Delete
                && operation
                    .place
                    .is_some_and(|place| evidence.wanted.place(place).standing.is_pruned());
            let awaited = creations
                .get(&operation.key.kind)
                .filter(|_| is_prune && !evidence.edit_asks_for(operation));
            awaited.cloned().unwrap_or_default()
        });
    }

    /// What needs a held role, team or account is approved with it, and not by itself.
    fn hold_what_belongs_to_held_creations(&mut self) {
        let is_creation = |milestone: &Milestone| match milestone {
            Milestone::Exists(Thing::Query(_)) => false,
            other => matches!(other, Milestone::Exists(_)),
        };
        let creations = self.groups_by(|operation| {
            operation
                .makes
                .iter()
                .filter(|made| is_creation(made))
                .collect()
        });
        for (&position, held) in &mut self.held {
            if self.operations[position]
                .needs
                .iter()
                .any(|need| creations.contains_key(need))
            {
                held.groups.clear();
            }
        }
        self.hold_those_that_need(is_creation);
    }

    /// While its new query is held, a role gives logs that the files do not give to a newcomer.
    fn hold_joining_of_roles_with_surplus(&mut self) {
        let takes_too = |operation: &Operation<'_>| {
            operation
                .effects
                .iter()
                .any(|effect| matches!(effect, Effect::Revoke(..)))
        };
        let surplus = self.groups_by(|operation| {
            Vec::from_iter(operation.place.filter(|_| takes_too(operation)))
        });
        self.wait(Hold::NeedsHeld, |operation| {
            let joined = operation
                .place
                .filter(|_| matches!(operation.key.action, Verb::Add | Verb::Map));
            joined
                .and_then(|place| surplus.get(&place))
                .cloned()
                .unwrap_or_default()
        });
    }

    /// A mapping that looks extra may be a held one, edited in Datadog.
    fn hold_extra_mappings(&mut self, evidence: &Evidence<'_>) {
        let mappings = self.groups_by(|operation| {
            Vec::from_iter(
                operation
                    .place
                    .filter(|_| operation.key.action == Verb::Map),
            )
        });
        self.wait(Hold::MayBeRenamed, |operation| {
            let place = operation.place.filter(|_| {
                operation.key.action == Verb::Unmap && !evidence.edit_asks_for(operation)
            });
            place
                .and_then(|place| mappings.get(&place))
                .cloned()
                .unwrap_or_default()
        });
    }
}

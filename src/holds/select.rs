//! Chooses which of a plan's operations are held.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::Hash;

use super::saved::SavedPlan;
use super::subjects::{HoldSubject, changed_query};
use crate::baseline::{Baseline, ChangeOrigin};
use crate::holds::HoldReason;
use crate::operation::{ChangeKey, Effect, Milestone, Operation, Resource, Verb};
use crate::renames::RenameCandidates;
use crate::resolve::DesiredState;

/// Why one operation is held.
#[derive(Clone)]
pub struct HeldChange {
    pub why: HoldReason,
    /// The operation runs once the holds of all these subjects are approved.
    pub subjects: BTreeSet<HoldSubject>,
}

/// Distinguishes drift from an edit, using the base and the changes that reviewed plans showed as held.
pub struct DriftDetector<'e> {
    desired: &'e DesiredState<'e>,
    base: Option<&'e Baseline>,
    shown_as_held: HashSet<ChangeKey>,
}

impl<'e> DriftDetector<'e> {
    /// With no base and no held change in `reviewed`, the detector finds no drift, so nothing is held.
    pub fn new(
        desired: &'e DesiredState<'e>,
        base: Option<&'e Baseline>,
        reviewed: &[&SavedPlan],
    ) -> Self {
        let shown_as_held = reviewed
            .iter()
            .flat_map(|saved| saved.held())
            .map(ChangeKey::what_it_gives)
            .collect();
        Self {
            desired,
            base,
            shown_as_held,
        }
    }

    fn was_shown_as_held(&self, operation: &Operation<'_>) -> bool {
        !self.shown_as_held.is_empty()
            && operation
                .given(self.desired.org)
                .iter()
                .any(|key| self.shown_as_held.contains(key))
    }

    /// Returns the reason to hold this operation itself, regardless of which other operations are held.
    fn own_hold(&self, operation: &Operation<'_>) -> Option<HoldReason> {
        if !operation.gives() || operation.key.action == Verb::Invite {
            return None;
        }
        if self.was_shown_as_held(operation)
            || self
                .base
                .is_some_and(|base| base.gives_too(operation, self.desired.org))
        {
            return Some(
                changed_query(operation, self.desired)
                    .map_or(HoldReason::GivesBack, |_| HoldReason::QueryChanged),
            );
        }
        if self.desired.rules.has_unknown_name() {
            return Some(HoldReason::UnknownInRule);
        }
        self.base?
            .errors_may_hide(operation, self.desired)
            .then_some(HoldReason::BaseUnreadable)
    }

    /// True if the edit, and not drift, causes this removal.
    /// A role or team that the base lists is no rename candidate, so deleting it counts as intended.
    pub fn edit_asks_for(&self, operation: &Operation<'_>) -> bool {
        let Some(base) = self.base else {
            return !self.was_shown_as_held(operation);
        };
        let is_the_edits = match (operation.key.action, operation.role_or_team) {
            (Verb::Delete, Some(role_or_team)) => base.lists(role_or_team),
            _ => base.origin(operation) == ChangeOrigin::Change,
        };
        is_the_edits
            && !self.was_shown_as_held(operation)
            && !base.errors_may_hide(operation, self.desired)
    }
}

/// Returns the operations to hold, keyed by their positions in `operations`.
pub fn select(
    operations: &[Operation<'_>],
    detector: &DriftDetector<'_>,
) -> BTreeMap<usize, HeldChange> {
    let mut selection = Selection {
        operations,
        held: BTreeMap::new(),
    };
    for (position, operation) in operations.iter().enumerate() {
        if let Some(why) = detector.own_hold(operation) {
            selection.held.insert(
                position,
                HeldChange {
                    why,
                    subjects: HoldSubject::of(operation).into_iter().collect(),
                },
            );
        }
    }
    if selection.held.is_empty() {
        return selection.held;
    }
    selection.hold_pruning(detector);
    // A held rename keeps a name in use that another operation may need, so repeat until nothing more is held.
    while selection.hold_those_that_need(|milestone| matches!(milestone, Milestone::NameFree(..))) {
    }
    selection.hold_what_belongs_to_held_creations();
    selection.hold_additions_awaiting_restriction();
    selection.hold_extra_mappings(detector);
    selection.hold_removals_from_renamed(detector);
    selection.held
}

struct Selection<'s> {
    operations: &'s [Operation<'s>],
    held: BTreeMap<usize, HeldChange>,
}

impl<'s> Selection<'s> {
    /// Maps each key that `keys` returns for a held operation to the subjects of the held operations with that key.
    fn subjects_by<K: Eq + Hash>(
        &self,
        keys: impl Fn(&'s Operation<'s>) -> Vec<K>,
    ) -> HashMap<K, BTreeSet<HoldSubject>> {
        let mut subjects: HashMap<K, BTreeSet<HoldSubject>> = HashMap::new();
        for (&position, held) in &self.held {
            for key in keys(&self.operations[position]) {
                subjects.entry(key).or_default().extend(&held.subjects);
            }
        }
        subjects
    }

    /// Holds each operation until the subjects that `awaited` returns for it are approved.
    /// Returns true if any operation got a new subject.
    fn wait(
        &mut self,
        why: HoldReason,
        awaited: impl Fn(&Operation<'_>) -> BTreeSet<HoldSubject>,
    ) -> bool {
        let mut has_grown = false;
        for (position, operation) in self.operations.iter().enumerate() {
            for subject in awaited(operation) {
                has_grown |= self
                    .held
                    .entry(position)
                    .or_insert(HeldChange {
                        why,
                        subjects: BTreeSet::new(),
                    })
                    .subjects
                    .insert(subject);
            }
        }
        has_grown
    }

    fn hold_those_that_need(&mut self, counts: impl Fn(&Milestone) -> bool) -> bool {
        let makers = self
            .subjects_by(|operation| operation.makes.iter().filter(|made| counts(made)).collect());
        self.wait(HoldReason::NeedsHeld, |operation| {
            operation
                .needs
                .iter()
                .filter_map(|need| makers.get(need))
                .flatten()
                .copied()
                .collect()
        })
    }

    /// Holds prunes while a creation of the same kind is held.
    /// The unlisted role or team may be the missing one, renamed, and a delete cannot be undone.
    fn hold_pruning(&mut self, detector: &DriftDetector<'_>) {
        let creations = self.subjects_by(|operation| {
            Vec::from_iter((operation.key.action == Verb::Create).then_some(operation.key.kind))
        });
        self.wait(HoldReason::MayBeRenamed, |operation| {
            let is_prune = operation.key.action == Verb::Delete
                && operation.role_or_team.is_some_and(|role_or_team| {
                    detector
                        .desired
                        .role_or_team(role_or_team)
                        .management
                        .is_pruned()
                });
            let awaited = creations
                .get(&operation.key.kind)
                .filter(|_| is_prune && !detector.edit_asks_for(operation));
            awaited.cloned().unwrap_or_default()
        });
    }

    /// Holds a person's removal from an unlisted role or team, while one that lists them and may be it is held.
    fn hold_removals_from_renamed(&mut self, detector: &DriftDetector<'_>) {
        let desired = detector.desired;
        let creations = self.subjects_by(|operation| {
            Vec::from_iter(
                operation
                    .role_or_team
                    .filter(|_| operation.key.action == Verb::Create),
            )
        });
        if creations.is_empty() {
            return;
        }
        let candidates = RenameCandidates::new(desired);
        let missing = Vec::from_iter(creations.iter().map(|(&reference, subjects)| {
            let missing = desired.role_or_team(reference);
            (missing, candidates.closest_to(&missing), subjects)
        }));
        self.wait(HoldReason::MayBeRenamed, |operation| {
            let is_drift =
                operation.key.action == Verb::Remove && !detector.edit_asks_for(operation);
            let Some((from, principal)) = operation
                .role_or_team
                .zip(operation.principal)
                .filter(|&(from, _)| is_drift && desired.role_or_team(from).is_unpaired())
            else {
                return BTreeSet::new();
            };
            // A leaver is a member of nothing, so their removal never waits.
            let may_be_it = missing.iter().filter(|(missing, closest, _)| {
                missing.kind() == from.kind()
                    && missing.members.has(principal)
                    && closest.map_or_else(
                        || candidates.may_be(missing, from),
                        |closest| closest == from,
                    )
            });
            may_be_it
                .flat_map(|(.., subjects)| subjects.iter().copied())
                .collect()
        });
    }

    /// Moves each operation that needs a held role, team or account into the hold of that creation, so that both are
    /// approved together.
    fn hold_what_belongs_to_held_creations(&mut self) {
        let is_creation = |milestone: &Milestone| match milestone {
            Milestone::Exists(Resource::Query(_)) => false,
            other => matches!(other, Milestone::Exists(_)),
        };
        let creations = self.subjects_by(|operation| {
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
                held.subjects.clear();
            }
        }
        self.hold_those_that_need(is_creation);
    }

    /// Holds new members and mappings of a role whose new restriction query is held.
    /// Until the query changes, they would read logs that the files do not give them.
    fn hold_additions_awaiting_restriction(&mut self) {
        let takes_too = |operation: &Operation<'_>| {
            operation
                .effects
                .iter()
                .any(|effect| matches!(effect, Effect::Revoke(..)))
        };
        let surplus = self.subjects_by(|operation| {
            Vec::from_iter(operation.role_or_team.filter(|_| takes_too(operation)))
        });
        self.wait(HoldReason::NeedsHeld, |operation| {
            let joined = operation
                .role_or_team
                .filter(|_| matches!(operation.key.action, Verb::Add | Verb::Map));
            joined
                .and_then(|role_or_team| surplus.get(&role_or_team))
                .cloned()
                .unwrap_or_default()
        });
    }

    /// Holds the removal of a mapping while a new mapping to the same role or team is held.
    /// The two may be one mapping that was edited in Datadog.
    fn hold_extra_mappings(&mut self, detector: &DriftDetector<'_>) {
        let mappings = self.subjects_by(|operation| {
            Vec::from_iter(
                operation
                    .role_or_team
                    .filter(|_| operation.key.action == Verb::Map),
            )
        });
        self.wait(HoldReason::MayBeRenamed, |operation| {
            let role_or_team = operation.role_or_team.filter(|_| {
                operation.key.action == Verb::Unmap && !detector.edit_asks_for(operation)
            });
            role_or_team
                .and_then(|role_or_team| mappings.get(&role_or_team))
                .cloned()
                .unwrap_or_default()
        });
    }
}

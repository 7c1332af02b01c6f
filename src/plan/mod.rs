//! The schedule stage: puts the operations in a safe order, and gathers what a report or an apply needs.
//! It does no I/O.

mod cycles;
mod dependencies;
mod progress;
mod schedule;
mod with_holds;

use std::collections::HashSet;

use crate::baseline::{Baseline, ChangeOrigin, EditReview, ExpiryChange, IneffectiveEdit};
use crate::checks::{CheckResults, Unaddressed, Unmet};
use crate::diagnostic::{Code, Diagnostics};
use crate::diff::Changes;
use crate::holds::{Hold, HoldDecision, HoldReason, SavedPlan};
use crate::model::{Identity, Principal, READ_LOGS};
use crate::operation::{
    Access, AccessChange, Affected, Operation, Person, fingerprint, fingerprint_of,
};
use crate::resolve::DesiredState;
use crate::text::Phrase;

pub use progress::{Blocker, Progress, State};

/// The changes that an apply would make, in order, with the diagnostics about them.
pub struct Plan<'a> {
    /// The desired state, held changes included.
    pub desired: &'a DesiredState<'a>,
    pub access: Access<'a>,
    /// The changes that an apply makes, sorted by step, then kind, then verb, then name.
    pub changes: Vec<Change<'a>>,
    /// The held changes, each with its reason. Their step numbers continue after those of `changes`.
    pub held: Vec<(Change<'a>, HoldReason)>,
    /// The holds that the changes in `held` belong to.
    pub holds: Vec<Hold>,
    /// The expiries that the edit changes. Empty unless the plan is compared with a base.
    pub expiry_changes: Vec<ExpiryChange>,

    /// The edits that have no effect. `None` unless the plan is compared with a base.
    pub ineffective_edits: Option<Vec<IneffectiveEdit>>,
    /// The unmet lines that this edit adds, and that would fail the apply.
    pub new_failures: Vec<Unmet>,
    pub diagnostics: Diagnostics,
    pub unaddressed: Unaddressed,
    /// The fingerprint of all changes, held or not.
    pub fingerprint: String,
    /// If something is held, the fingerprint of the other changes.
    /// Approving it overrules the guards and keeps the holds.
    pub unheld_fingerprint: Option<String>,

    affected: Affected,
}

/// An operation, with the step in which it runs.
pub struct Change<'a> {
    /// The step number, starting at 1.
    pub step: usize,
    /// Known only when the plan is compared with a base.
    pub origin: Option<ChangeOrigin>,
    pub operation: Operation<'a>,
}

impl<'a> Plan<'a> {
    /// Orders the operations into a plan with no holds. The given `diagnostics` come first in the plan's diagnostics.
    pub fn new(changes: Changes<'a>, checked: CheckResults, mut diagnostics: Diagnostics) -> Self {
        let Changes {
            desired,
            operations,
            access,
            affected,
        } = changes;
        let fingerprint = fingerprint_of(desired.org, &operations);
        let schedule = schedule::schedule(Progress::start(
            &access,
            &affected,
            operations.iter().collect(),
        ));
        diagnostics.warnings.extend(schedule.warnings);
        diagnostics.extend(checked.diagnostics);

        let with_steps = operations.into_iter().zip(schedule.steps);
        let mut changes = Vec::from_iter(with_steps.map(|(operation, step)| Change {
            step,
            origin: None,
            operation,
        }));
        changes.sort_by_key(|change| change.step);
        Self {
            desired,
            access,
            changes,
            held: Vec::new(),
            holds: Vec::new(),
            expiry_changes: Vec::new(),
            ineffective_edits: None,
            new_failures: Vec::new(),
            diagnostics,
            unaddressed: checked.unaddressed,
            fingerprint,
            unheld_fingerprint: None,
            affected,
        }
    }

    /// Adds what the base shows: which changes are drift, which expiries move, and what is no longer managed.
    pub fn compare_with(&mut self, baseline: &Baseline) {
        for change in &mut self.changes {
            change.origin = Some(baseline.origin(&change.operation));
        }
        let accepted = baseline.accepted_drift(self.operations().map(|operation| &operation.key));
        self.diagnostics.extend(baseline.diagnostics.clone());
        self.diagnostics.notes.extend(accepted);
        self.expiry_changes.clone_from(&baseline.expiry_changes);
    }

    /// Adds what the edit since the base fails to do. Without a base, only an unknown name counts as a new failure.
    pub fn add_edits(&mut self, edits: Option<EditReview>) {
        let unmet = &mut self.unaddressed.unmet;
        let Some(edits) = edits else {
            self.new_failures.extend(
                unmet
                    .iter()
                    .filter(|unmet| unmet.is_unknown_name())
                    .cloned(),
            );
            return;
        };
        unmet.splice(..0, edits.still_in);
        // Someone has just written these lines, so the report must not advise deleting them.
        let edited: HashSet<Phrase> = edits
            .ineffective
            .iter()
            .map(|edit| edit.subject.name())
            .collect();
        self.unaddressed
            .obsolete
            .retain(|line| !edited.contains(&line.subject));
        self.diagnostics
            .notes
            .extend(edits.ineffective.iter().map(IneffectiveEdit::note));
        (self.ineffective_edits, self.new_failures) = (Some(edits.ineffective), edits.new_failures);
    }

    /// Removes the refusals that `--approve` covers, and adds refusals for a stale approval or a stale saved plan.
    pub fn apply_approvals(&mut self, decision: &HoldDecision<'_>) {
        let has_changes = self.has_changes();
        decision.approval.apply_to(
            &mut self.diagnostics,
            self.unheld_fingerprint.as_ref(),
            has_changes,
        );
        self.diagnostics
            .refusals
            .extend(decision.refusals.iter().cloned());
    }

    /// Returns the plan as it would be read back from the file that `plan --out` writes.
    pub fn to_saved(&self) -> SavedPlan {
        let changes = self
            .all_changes()
            .map(|(change, held)| (change.operation.key.clone(), held.is_some()));
        SavedPlan::new(self.identity(), changes)
    }

    /// Returns a [`Progress`] in which no operation has run yet.
    pub fn progress(&self) -> Progress<'_> {
        Progress::start(&self.access, &self.affected, self.operations().collect())
    }

    /// Returns everyone whose roles, or whose roles' permissions, change.
    pub fn people(&self) -> &[Person] {
        &self.affected.people
    }

    /// Returns what people gain and lose, the most important first.
    pub fn access_changes(&self) -> Vec<AccessChange> {
        self.affected.changes(&self.access)
    }

    /// Returns the operations that are not held, in the order of `changes`.
    pub fn operations(&self) -> impl Iterator<Item = &Operation<'a>> {
        self.changes.iter().map(|change| &change.operation)
    }

    /// Returns the changes that run, then the held changes with their reasons.
    pub fn all_changes(&self) -> impl Iterator<Item = (&Change<'a>, Option<HoldReason>)> {
        let held = self
            .held
            .iter()
            .map(|(change, reason)| (change, Some(*reason)));
        self.changes.iter().map(|change| (change, None)).chain(held)
    }

    /// Returns the fingerprint that a plan with only the held changes would have.
    pub fn held_fingerprint(&self) -> String {
        fingerprint(
            &self.identity(),
            self.held.iter().map(|(change, _)| &change.operation.key),
        )
    }

    /// True if a held change restores a query that was changed in Datadog.
    pub fn holds_changed_query(&self) -> bool {
        self.held
            .iter()
            .any(|(_, reason)| *reason == HoldReason::QueryChanged)
    }

    /// True if the files ask for any change, held or not.
    pub fn has_changes(&self) -> bool {
        !self.changes.is_empty() || !self.held.is_empty()
    }

    /// True if someone may keep access that the files take away, even after the apply.
    pub fn leaves_someone_in(&self) -> bool {
        self.unaddressed.unmet.iter().any(Unmet::fails_apply)
    }

    /// True if the org differs from the files in a way that the exit code must show.
    pub fn differs(&self) -> bool {
        self.has_changes() || self.leaves_someone_in()
    }

    /// True if an apply in which every write succeeds leaves nothing for a person to do.
    pub fn leaves_nothing_to_do(&self) -> bool {
        self.held.is_empty() && !self.leaves_someone_in()
    }

    /// Returns the change at this position as a phrase: `grant monitors_write to "SRE"`.
    pub fn phrase(&self, change: usize) -> &Phrase {
        &self.changes[change].operation.wording.phrase
    }

    /// Returns the names of the extras that were not fetched, although they affect who gains or loses which access.
    pub fn unread_kinds(&self) -> Vec<&'static str> {
        let (org, roles) = (self.access.org, &self.access.roles);
        let changed = || {
            self.operations().filter_map(|operation| {
                Some((operation.role_or_team?.role()?, operation.principal))
            })
        };
        let alters_a_live_role = changed().any(|(role, principal)| {
            role.live().is_some()
                && principal.is_none()
                && roles[role].permissions_before != roles[role].permissions_after
        });
        let moves_a_reader = org.permission_named(READ_LOGS).is_some_and(|read_logs| {
            changed().any(|(role, principal)| {
                principal.is_some()
                    && (roles[role].permissions_before.contains(read_logs)
                        || roles[role].permissions_after.contains(read_logs))
            })
        });
        let kinds = [
            (
                "SAML mappings",
                alters_a_live_role && org.mappings.is_none(),
            ),
            ("log restrictions", moves_a_reader && org.queries.is_none()),
        ];
        kinds
            .into_iter()
            .filter_map(|(kind, is_unread)| is_unread.then_some(kind))
            .collect()
    }

    /// Returns the number of steps.
    pub fn steps(&self) -> usize {
        self.changes.last().map_or(0, |change| change.step)
    }

    /// Returns the identity of the org. It is empty if Datadog did not provide it.
    pub fn identity(&self) -> Identity {
        self.access.org.identity.clone().unwrap_or_default()
    }

    /// Returns a principal's access before and after the apply, or `None` if no operation affects them.
    pub fn person(&self, principal: Principal) -> Option<&Person> {
        self.affected.person(principal)
    }

    /// True if the plan has a refusal or a warning with this code.
    pub fn has(&self, code: Code) -> bool {
        self.is_refused_by(code)
            || self
                .diagnostics
                .warnings
                .iter()
                .any(|warning| warning.code == Some(code))
    }

    /// Returns a (person, role name) pair for each listed member who has no account yet.
    pub fn waiting(&self) -> Vec<(&str, &str)> {
        let (roles, principals) = (self.access.roles.values(), self.access.principals);
        roles
            .flat_map(|role| {
                role.members
                    .waiting
                    .iter()
                    .map(move |&principal| (principals.label(principal), role.name))
            })
            .collect()
    }

    /// True if the plan has a refusal with this code.
    pub fn is_refused_by(&self, code: Code) -> bool {
        self.diagnostics
            .refusals
            .iter()
            .any(|refusal| refusal.code == Some(code))
    }
}

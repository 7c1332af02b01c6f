//! Puts the operations into a safe order, and gathers all that a report or an apply needs. Pure.

mod cycles;
mod dependencies;
mod progress;
mod schedule;
mod with_holds;

use crate::baseline::{Baseline, ChangeOrigin, ExpiryChange};
use crate::checks::{CheckResults, Unaddressed, Wants};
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

/// What an apply would do, in which order, and what speaks against it.
pub struct Plan<'a> {
    /// The desired state, held changes included.
    pub desired: &'a DesiredState<'a>,
    pub access: Access<'a>,
    /// What an apply makes: by step, then kind, then verb, then name.
    pub changes: Vec<Change<'a>>,
    /// What it leaves for a person, each with why. Their steps follow on from those of `changes`.
    pub held: Vec<(Change<'a>, HoldReason)>,
    /// The same, in the groups in which they are approved.
    pub holds: Vec<Hold>,
    /// The ends that the edit moves. Known only when the plan is compared with a base.
    pub expiry_changes: Vec<ExpiryChange>,

    pub diagnostics: Diagnostics,
    pub unaddressed: Unaddressed,
    /// Of all that the files ask for, held or not.
    pub fingerprint: String,
    /// If something is held, the fingerprint of the rest. Approving it passes the guards and keeps the hold.
    pub unheld_fingerprint: Option<String>,

    affected: Affected,
}

/// An operation in its place in a plan.
pub struct Change<'a> {
    /// From 1.
    pub step: usize,
    /// Known only when the plan is compared with a base.
    pub origin: Option<ChangeOrigin>,
    pub operation: Operation<'a>,
}

impl<'a> Plan<'a> {
    /// Orders the operations. Nothing is held, and `diagnostics` comes first in the plan's own.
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

    /// Lifts the refusals that `--approve` covers, and adds those for a stale approval or saved plan.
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

    /// The plan as it would be read back from `plan --out`.
    pub fn to_saved(&self) -> SavedPlan {
        let changes = self
            .all_changes()
            .map(|(change, held)| (change.operation.key.clone(), held.is_some()));
        SavedPlan::new(self.identity(), changes)
    }

    /// The org before the first write.
    pub fn progress(&self) -> Progress<'_> {
        Progress::start(&self.access, &self.affected, self.operations().collect())
    }

    /// Everyone whose roles, or whose roles' permissions, change.
    pub fn people(&self) -> &[Person] {
        &self.affected.people
    }

    /// What people gain and lose, the most pressing first.
    pub fn access_changes(&self) -> Vec<AccessChange> {
        self.affected.changes(&self.access)
    }

    /// The operations, in the order of the changes.
    pub fn operations(&self) -> impl Iterator<Item = &Operation<'a>> {
        self.changes.iter().map(|change| &change.operation)
    }

    /// The changes and then the held ones, each with why it is held.
    pub fn all_changes(&self) -> impl Iterator<Item = (&Change<'a>, Option<HoldReason>)> {
        let held = self
            .held
            .iter()
            .map(|(change, reason)| (change, Some(*reason)));
        self.changes.iter().map(|change| (change, None)).chain(held)
    }

    /// The fingerprint of a plan that has only the held changes.
    pub fn held_fingerprint(&self) -> String {
        fingerprint(
            &self.identity(),
            self.held.iter().map(|(change, _)| &change.operation.key),
        )
    }

    /// Whether the files ask for any change, held or not.
    pub fn has_changes(&self) -> bool {
        !self.changes.is_empty() || !self.held.is_empty()
    }

    /// Whether anyone who is marked as out is, or may be, still in once it has run.
    pub fn leaves_someone_in(&self) -> bool {
        self.unaddressed
            .unmet
            .iter()
            .any(|unmet| unmet.wants == Wants::Out)
    }

    /// Whether the org differs from the files in a way that an exit code must show.
    pub fn differs(&self) -> bool {
        self.has_changes() || self.leaves_someone_in()
    }

    /// Whether an apply in which every write succeeds leaves nothing for a person to do.
    pub fn leaves_nothing_to_do(&self) -> bool {
        self.held.is_empty() && !self.leaves_someone_in()
    }

    /// One change as a phrase: `grant monitors_write to "SRE"`.
    pub fn phrase(&self, change: usize) -> &Phrase {
        &self.changes[change].operation.wording.phrase
    }

    /// The kinds that were not read, although they bear on whom the changes reach and with what.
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

    /// How many steps it takes.
    pub fn steps(&self) -> usize {
        self.changes.last().map_or(0, |change| change.step)
    }

    /// Which org it is for. Empty if Datadog would not say.
    pub fn identity(&self) -> Identity {
        self.access.org.identity.clone().unwrap_or_default()
    }

    /// The access of someone whom an operation reaches.
    pub fn person(&self, principal: Principal) -> Option<&Person> {
        self.affected.person(principal)
    }

    /// Whether it has a refusal or a warning with this code.
    pub fn has(&self, code: Code) -> bool {
        self.is_refused_by(code)
            || self
                .diagnostics
                .warnings
                .iter()
                .any(|warning| warning.code == Some(code))
    }

    /// Who is listed for which role and has no account yet, as names for a report.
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

    /// Whether this guard refuses it.
    pub fn is_refused_by(&self, code: Code) -> bool {
        self.diagnostics
            .refusals
            .iter()
            .any(|refusal| refusal.code == Some(code))
    }
}

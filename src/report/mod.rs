//! Turns a plan into output. [`summary`] decides what a report says, and [`render`] lays that out in each format.

pub mod render;
pub mod summary;

use crate::apply::Record;
use crate::config::Sources;
use crate::datadog::Allowance;
use crate::diagnostic::{Code, Diagnostic};
use crate::fetch::{Backend, Connection, Provenance};
use crate::model::Identity;
use crate::plan::Plan;
use crate::text::{Phrase, code, phrase};

/// Why a plan is shown.
#[derive(Clone, Copy)]
pub enum ReportKind<'a> {
    Plan,
    Drift,
    Applied(&'a Record),
}

/// How much of the files a run compared.
#[derive(Clone, Copy)]
pub enum Checked {
    Everything,
    Selection,
    Expiries,
    ExpiriesInSelection,
}

/// A plan and the circumstances in which it is shown.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    pub plan: &'a Plan<'a>,
    pub sources: &'a Sources,
    pub provenance: &'a Provenance,
    pub kind: ReportKind<'a>,
    /// Nothing is folded or counted.
    pub verbose: bool,
    /// Each write will be shown as it is made.
    pub writes_follow: bool,
    /// `--strict` has made an error of a warning.
    pub fails_strict: bool,
    pub checked: Checked,

    /// The options that make another run plan the same, each with a space before it.
    pub options: &'a str,
    /// The `--base` options in the same form, which a run needs if it is to hold the same.
    pub base_options: &'a str,
    /// The fingerprint with which `--approve` lets all held changes through, if it is known yet.
    pub lifts_hold: Option<&'a str>,
    /// What Datadog has said of its limit on calls about roles.
    pub rate_limit: Option<Allowance>,
}

impl<'a> Report<'a> {
    /// The short report on a plan of everything, made with no options.
    pub fn new(plan: &'a Plan<'a>, sources: &'a Sources, backend: &'a Backend) -> Self {
        Self {
            plan,
            sources,
            provenance: &backend.provenance,
            kind: ReportKind::Plan,
            verbose: false,
            writes_follow: false,
            fails_strict: false,
            checked: Checked::Everything,

            options: "",
            base_options: "",
            lifts_hold: Some(&plan.fingerprint),
            rate_limit: match &backend.connection {
                Connection::Api(client) => client.allowance_for_roles(),
                Connection::Snapshot(_) => None,
            },
        }
    }

    /// Whether the plan is told from Datadog's side.
    pub fn is_drift(&self) -> bool {
        matches!(self.kind, ReportKind::Drift)
    }

    /// Whether `drift` has something to report.
    pub fn finds_drift(&self) -> bool {
        self.plan.differs() || self.finds_breach() || self.finds_watched_drift()
    }

    /// Whether some of the drift is of a kind that no apply changes.
    fn finds_watched_drift(&self) -> bool {
        let unaddressed = &self.plan.unaddressed;
        !unaddressed.watched.is_empty()
            || unaddressed
                .unlisted
                .iter()
                .any(|unlisted| unlisted.is_watched)
    }

    /// Whether the policy is watched and breached.
    fn finds_breach(&self) -> bool {
        self.plan.desired.config.watch.policy && self.plan.has(Code::Policy)
    }

    /// How long a list may be: `usual`, unless everything was asked for.
    fn limit(&self, usual: usize) -> usize {
        if self.verbose { usize::MAX } else { usual }
    }

    /// The command that applies the same plan with this approval.
    fn approving(&self, fingerprints: &str) -> Phrase {
        // Without a hold, the plan is the same without its base, which a pipeline keeps in a folder that is gone.
        let base = if self.plan.held.is_empty() {
            ""
        } else {
            self.base_options
        };
        code(format!(
            "ddroles apply{}{base} --approve {fingerprints}",
            self.options
        ))
    }

    /// The plan's refusals. Those that a person may overrule say how.
    pub fn refusals(&self) -> Vec<Diagnostic> {
        let approval = match &self.plan.unheld_fingerprint {
            Some(fingerprint) => phrase!(
                "if this is intended, run {}, which still holds what is held",
                self.approving(fingerprint)
            ),
            None => phrase!(
                "if this is intended, run {}",
                self.approving(&self.plan.fingerprint)
            ),
        };
        let mut refusals = self.plan.diagnostics.refusals.clone();
        for refusal in refusals
            .iter_mut()
            .filter(|block| block.code.is_some_and(Code::is_approvable))
        {
            refusal.help = Phrase::join([refusal.help.clone(), approval.clone()], " or, ");
        }
        refusals
    }
}

/// The org's name, or words to say that it is not known.
pub fn org_name(identity: Option<&Identity>) -> &str {
    identity.map_or("an unidentified org", |identity| &identity.name)
}

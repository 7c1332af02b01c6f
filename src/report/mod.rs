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

/// Which command a report is for. After an apply, it includes the results.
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

/// A plan, with the context and options needed to show it.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    pub plan: &'a Plan<'a>,
    pub sources: &'a Sources,
    pub provenance: &'a Provenance,
    pub kind: ReportKind<'a>,
    /// If true, long lists are not cut and similar diagnostics are not merged.
    pub verbose: bool,
    /// Each write will be shown as it is made.
    pub writes_follow: bool,
    /// True if `--strict` has turned a warning into an error.
    pub fails_strict: bool,
    pub checked: Checked,

    /// The options that make another run produce the same plan, each with a space before it.
    pub options: &'a str,
    /// The `--base` options in the same form. Another run needs them to hold the same changes.
    pub base_options: &'a str,
    /// The fingerprint that approves all held changes, if it is known yet.
    pub held_fingerprint: Option<&'a str>,
    /// The rate limit that Datadog has reported for calls about roles.
    pub rate_limit: Option<Allowance>,
}

impl<'a> Report<'a> {
    /// Creates a report with the defaults: a plan of everything, not verbose, and with no options.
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
            held_fingerprint: Some(&plan.fingerprint),
            rate_limit: match &backend.connection {
                Connection::Api(client) => client.allowance_for_roles(),
                Connection::Snapshot(_) => None,
            },
        }
    }

    /// True for `drift`, which describes how Datadog differs instead of what an apply would do.
    pub fn is_drift(&self) -> bool {
        matches!(self.kind, ReportKind::Drift)
    }

    /// True if `drift` has something to report.
    pub fn finds_drift(&self) -> bool {
        self.plan.differs() || self.finds_breach() || self.finds_watched_drift()
    }

    /// True if some drift is only watched, so that no apply changes it.
    fn finds_watched_drift(&self) -> bool {
        let unaddressed = &self.plan.unaddressed;
        !unaddressed.watched.is_empty()
            || unaddressed
                .unlisted
                .iter()
                .any(|unlisted| unlisted.is_watched)
    }

    /// True if the policy is watched and breached.
    fn finds_breach(&self) -> bool {
        self.plan.desired.config.watch.policy && self.plan.has(Code::Policy)
    }

    /// Returns the maximum length of a list: `usual`, or unlimited with `-v`.
    fn limit(&self, usual: usize) -> usize {
        if self.verbose { usize::MAX } else { usual }
    }

    /// Returns the command that applies the same plan with these fingerprints approved.
    fn approving(&self, fingerprints: &str) -> Phrase {
        // The base affects the plan only if changes are held. Otherwise omit it, because CI keeps the base in a
        // temporary folder that no longer exists when someone runs the command.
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

    /// Returns the plan's refusals. If a refusal can be approved, the command that approves it is added to its help.
    pub fn refusals(&self) -> Vec<Diagnostic> {
        let approval = match &self.plan.unheld_fingerprint {
            Some(fingerprint) => phrase!(
                "if this is intended, run {}, which releases no held change",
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

/// Returns the org's name, or "an unidentified org".
pub fn org_name(identity: Option<&Identity>) -> &str {
    identity.map_or("an unidentified org", |identity| &identity.name)
}

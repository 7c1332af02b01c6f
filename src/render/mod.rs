//! One plan as text, Markdown, JSON or a diff, and the other things that ddroles shows.

pub mod audit;
pub mod diff;
pub mod doctor;
pub mod drift;
mod held;
pub mod json;
mod lead;
pub mod markdown;
mod markup;
mod outline;
pub mod problems;
pub mod record;
mod shifts;
pub mod style;
pub mod text;
mod verdict;

use jiff::Timestamp;

use crate::apply::Record;
use crate::model::Identity;
use crate::plan::Plan;
use crate::problem::{Code, Problem};
use crate::text::count;

pub use outline::duration;

/// Where the live state came from.
#[derive(Debug, Clone)]
pub enum Provenance {
    Api { host: String },
    Sandbox,
    Snapshot { taken_at: Timestamp, now: Timestamp },
}

impl Provenance {
    /// Its words in a heading.
    pub fn describe(&self) -> String {
        match self {
            Self::Api { host } => host.clone(),
            Self::Sandbox => "sandbox, not a real org".to_owned(),
            Self::Snapshot { taken_at, now } => {
                let age =
                    match usize::try_from(now.duration_since(*taken_at).as_mins()).unwrap_or(0) {
                        minutes @ 0..120 => count(minutes, "minute"),
                        minutes @ 120..2880 => count(minutes / 60, "hour"),
                        minutes => count(minutes / 1440, "day"),
                    };
                format!("snapshot of {}, {age} old", moment(*taken_at))
            }
        }
    }
}

/// Why a plan is shown.
#[derive(Clone, Copy)]
pub enum Occasion<'a> {
    Plan,
    Drift,
    Applied(&'a Record),
}

/// A plan and the circumstances in which it is shown.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    pub plan: &'a Plan<'a>,
    pub provenance: &'a Provenance,
    pub occasion: Occasion<'a>,
    /// Long lists of names are shown whole.
    pub verbose: bool,
    /// `--strict` has made an error of a warning.
    pub is_too_strict: bool,
    pub checked: Checked,
    /// A breach of the policy counts as drift.
    pub watches_policy: bool,
    /// The options that make another run plan the same, each with a space before it.
    pub options: &'a str,
    /// The `--base` options in the same form, which a run needs if it is to hold the same.
    pub base_options: &'a str,
    /// The fingerprint with which `--approve` lets the held changes through, if it is known yet.
    pub lifts_hold: Option<&'a str>,
    /// The columns that a list of names may fill.
    pub width: usize,
    /// What Datadog has said of its limit on calls about roles.
    pub rate_limit: Option<crate::datadog::Allowance>,
}

/// How much of the files a run compared.
#[derive(Clone, Copy)]
pub enum Checked {
    Everything,
    Selection,
    Expiries,
}

impl Report<'_> {
    /// Whether the plan is told from Datadog's side.
    fn is_drift(&self) -> bool {
        matches!(self.occasion, Occasion::Drift)
    }

    /// How long a list may be: `usual`, unless every name was asked for.
    fn limit(&self, usual: usize) -> usize {
        if self.verbose { usize::MAX } else { usual }
    }

    /// The plan's refusals. Those that a person may overrule say how.
    fn blocks(&self) -> Vec<Problem> {
        let (options, base) = (self.options, self.base_options);
        let approval = match &self.plan.unheld_fingerprint {
            Some(fingerprint) => format!(
                "if this is intended, run `ddroles apply{options}{base} --approve {fingerprint}`, which still holds what is held"
            ),
            None => format!(
                "if this is intended, run `ddroles apply{options} --approve {}`",
                self.plan.fingerprint
            ),
        };
        let mut blocks = self.plan.findings.blocks.clone();
        for block in blocks
            .iter_mut()
            .filter(|block| block.code.is_some_and(Code::is_approvable))
        {
            block.help = if block.help.is_empty() {
                approval.clone()
            } else {
                format!("{} or, {approval}", block.help)
            };
        }
        blocks
    }
}

/// A problem's code as it is shown, or nothing.
pub fn code_of(problem: &Problem) -> &'static str {
    problem.code.map_or("", Into::into)
}

/// The org's name, or words to say that it is not known.
pub fn org_name(identity: Option<&Identity>) -> &str {
    identity.map_or("an unidentified org", |identity| &identity.name)
}

fn moment(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M UTC").to_string()
}

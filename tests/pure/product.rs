//! Runs the product's pure pipeline, and gives what a user would see.

use serde_json::Value;

use super::DATES;
use super::org::Org;
use crate::config;
use crate::diff;
use crate::model;
use crate::proposal::{PlanOptions, Proposal};
use crate::render;
use crate::resolve::{AccountIndex, DesiredState, Scope};
use crate::summary::{Provenance, Report};
use crate::testing::{scope, sources};

/// One run's inputs.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub org: &'a Org,
    pub file: &'a Value,
    pub date: &'a str,
    pub base: Option<&'a Value>,
    pub approvals: &'a [String],
}

/// A plan as JSON and as text, and what the exit codes come from.
pub struct Outcome {
    pub json: Value,
    pub text: String,
    pub drift_passes: bool,
    pub apply_passes: bool,
}

impl Outcome {
    pub fn changes(&self, held: bool) -> Vec<&Value> {
        let all = self.json["changes"].as_array().unwrap().iter();
        all.filter(|change| (change["held"] == true) == held)
            .collect()
    }
}

impl<'a> Run<'a> {
    pub fn new(org: &'a Org, file: &'a Value) -> Self {
        Self {
            org,
            file,
            date: DATES[0],
            base: None,
            approvals: &[],
        }
    }

    /// `None` if the files have errors, as a few random ones do.
    pub fn with_desired<T>(
        self,
        then: impl FnOnce(DesiredState<'_>, &config::Sources) -> T,
    ) -> Option<T> {
        let org =
            model::LiveOrg::new(serde::Deserialize::deserialize(&self.org.0["state"]).unwrap());
        let (account_index, files) = (AccountIndex::new(&org), sources(&self.file.to_string()));
        let loaded = config::load(&files);
        let scope = Scope {
            now: format!("{}T00:00:00Z", self.date).parse().unwrap(),
            ..scope()
        };
        let desired =
            diff::checked(&loaded.config, &account_index, &scope, loaded.diagnostics).ok()?;
        Some(then(desired, &files))
    }

    pub fn plan(self) -> Option<Outcome> {
        self.with_desired(|desired, files| {
            let base = self
                .base
                .map(|base| config::load(&sources(&base.to_string())));
            let options = PlanOptions {
                base,
                reviewed: Vec::new(),
                approvals: self.approvals,
            };
            let proposal = Proposal::new(desired, model::OrgSettings::default(), options);
            let plan = proposal.plan();
            let report = Report::new(&plan, files, &Provenance::Sandbox);
            Outcome {
                json: serde_json::from_str(&render::json::plan(report, None)).unwrap(),
                text: render::text::report(report),
                drift_passes: !report.finds_drift(),
                apply_passes: plan.leaves_nothing_to_do(),
            }
        })
    }

    /// The org after all that the plan does not hold.
    pub fn apply(self) -> Option<Org> {
        Some(super::simulate::after(
            self.org,
            &self.plan()?.changes(false),
        ))
    }
}

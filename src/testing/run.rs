//! Runs the pipeline without I/O on a generated org and file, and returns what a user would see.

use serde_json::Value;
use test_support::DATES;
use test_support::org::Org;

use super::{inputs, with_plan};
use crate::config;
use crate::diff::Changes;
use crate::model::OrgSettings;
use crate::pipeline::{Inputs, PlanOptions};
use crate::report::{Report, render};
use crate::resolve::Scope;
use crate::testing::sources;

/// One run's inputs.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub org: &'a Org,
    pub file: &'a Value,
    pub date: &'a str,
    pub base: Option<&'a Value>,
    pub approvals: &'a [String],
}

/// A plan as JSON and as text, and whether `drift` and `apply` would succeed.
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

    fn inputs(self) -> Inputs {
        let inventory = serde::Deserialize::deserialize(&self.org.0["state"]).unwrap();
        inputs(inventory, OrgSettings::default(), &self.file.to_string())
    }

    fn scope(self) -> Scope {
        Scope::everything(format!("{}T00:00:00Z", self.date).parse().unwrap())
    }

    /// Passes the changes to `then`. Returns `None` if the files have errors, as a few random files do.
    pub fn with_changes<T>(
        self,
        then: impl FnOnce(&Changes<'_>, &config::Sources) -> T,
    ) -> Option<T> {
        let inputs = self.inputs();
        inputs
            .with_changes(&self.scope(), |changes, _| {
                Ok(then(changes, &inputs.files.sources))
            })
            .ok()
    }

    pub fn plan(self) -> Option<Outcome> {
        let base = self
            .base
            .map(|base| config::load(&sources(&base.to_string())));
        let options = PlanOptions {
            base,
            reviewed: Vec::new(),
            approvals: self.approvals,
        };
        let outcome = |report: Report<'_>| Outcome {
            json: serde_json::from_str(&render::json::plan(report, None)).unwrap(),
            text: render::text::report(report),
            drift_passes: !report.finds_drift(),
            apply_passes: report.plan.leaves_nothing_to_do(),
        };
        with_plan(&self.inputs(), &self.scope(), options, outcome).ok()
    }

    /// Simulates an apply, and returns the org after every change that is not held.
    pub fn apply(self) -> Option<Org> {
        Some(test_support::simulate::after(
            self.org,
            &self.plan()?.changes(false),
        ))
    }
}

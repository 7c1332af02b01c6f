//! Helpers for unit tests: a small org, and functions that run the pipeline without I/O.

use futures_util::FutureExt;

use crate::config;
use crate::config::{Source, Sources};
use crate::datadog::Stop;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::fetch::{Backend, Connection, Provenance};
use crate::model::{Account, Inventory, LiveOrg, OrgSettings, Permission, Role, Saml};
use crate::pipeline;
use crate::pipeline::{Files, Inputs, PlanOptions};
use crate::report::Report;
use crate::resolve::Scope;
use crate::store::Snapshot;

pub mod run;

/// Files that match [`org`].
pub const CONVERGED: &str = "roles:
  - {name: Ops, permissions: [alpha, beta], members: [ana@example.com, bo@example.com]}
  - {name: Billing, permissions: [alpha], members: [cy@example.com]}
";

/// Returns an org with the roles Ops (ana, bo) and Billing (cy), and an admin, root, who is the caller. `view` is a
/// default permission. Each id equals the name.
pub fn org() -> Inventory {
    let words = |text: &str| text.split(' ').map(str::to_owned).collect::<Vec<_>>();
    let permission = |name: String| Permission {
        id: name.clone(),
        default: name == "view",
        name,
        ..Permission::default()
    };
    let role = |(name, held): (&str, &str)| Role {
        id: name.into(),
        name: name.into(),
        permission_ids: words(held),
        ..Role::default()
    };
    let account = |(name, role): (&str, &str)| {
        let email = format!("{name}@example.com");
        Account {
            id: name.into(),
            handle: email.clone(),
            email,
            role_ids: vec![role.into()],
            ..Account::default()
        }
    };
    let admin = "Datadog Admin Role";
    Inventory {
        caller_id: Some("root".into()),
        permissions: words("view alpha beta gamma logs_read_data user_access_manage")
            .into_iter()
            .map(permission)
            .collect(),
        roles: [
            (admin, "view user_access_manage"),
            ("Ops", "view alpha beta"),
            ("Billing", "view alpha"),
        ]
        .map(role)
        .into(),
        accounts: [
            ("root", admin),
            ("ana", "Ops"),
            ("bo", "Ops"),
            ("cy", "Billing"),
        ]
        .map(account)
        .into(),
        ..Inventory::default()
    }
}

/// Returns sources that consist of one file with this text.
pub fn sources(text: &str) -> Sources {
    let mut sources = Sources::default();
    sources
        .files
        .push(Source::default().with_text(text.to_owned()));
    sources
}

/// Returns a scope that covers everything, on 2026-01-01.
pub fn scope() -> Scope {
    Scope::everything("2026-01-01T00:00:00Z".parse().unwrap())
}

/// The result of [`plan`], in a form that is easy to assert on.
#[derive(Debug, Default)]
pub struct Planned {
    /// Each change as its step and its phrase.
    pub changes: Vec<String>,
    pub diagnostics: Diagnostics,
    /// Each unmet line as "in" or "out", followed by the member.
    pub unmet: Vec<String>,
    pub errors: Vec<String>,
    pub fingerprint: String,
}

/// Plans `files` against an org that has no SAML mappings and no datasets.
pub fn plan(inventory: Inventory, files: &str) -> Planned {
    let settings = OrgSettings {
        saml: Saml {
            mapped_role_ids: Some(Vec::new()),
            ..Saml::default()
        },
        datasets: Some(Vec::new()),
    };
    let planned = with_plan(
        &inputs(inventory, settings, files),
        &scope(),
        PlanOptions::default(),
        |Report { plan, .. }| {
            let unmet = plan
                .unaddressed
                .unmet
                .iter()
                .map(|unmet| format!("{:?} {}", unmet.wants, unmet.member).to_lowercase());
            let changes = plan
                .changes
                .iter()
                .map(|change| format!("{} {}", change.step, change.operation.wording.phrase));
            Planned {
                changes: changes.collect(),
                diagnostics: plan.diagnostics.clone(),
                unmet: unmet.collect(),
                errors: Vec::new(),
                fingerprint: plan.fingerprint.clone(),
            }
        },
    );
    planned.unwrap_or_else(|errors| Planned {
        errors,
        ..Planned::default()
    })
}

/// Plans `files`, which must have no errors, and passes the report to `then`.
pub fn with_report<T>(inventory: Inventory, files: &str, then: impl FnOnce(Report<'_>) -> T) -> T {
    with_plan(
        &inputs(inventory, OrgSettings::default(), files),
        &scope(),
        PlanOptions::default(),
        then,
    )
    .unwrap()
}

/// Returns what the load and fetch stages would produce for this org and this text.
pub fn inputs(inventory: Inventory, settings: OrgSettings, files: &str) -> Inputs {
    let (sources, snapshot) = (
        sources(files),
        Snapshot::new(Inventory::default(), settings, None, scope().now),
    );
    Inputs {
        backend: Backend {
            connection: Connection::Snapshot(Box::new(snapshot)),
            provenance: Provenance::Sandbox,
            stop: Stop::default(),
        },
        files: Files {
            loaded: config::load(&sources),
            sources: sources.into(),
        },
        org: LiveOrg::new(inventory),
        base: None,
    }
}

/// Runs the real pipeline. With a snapshot it never waits, so it needs no async runtime.
pub fn with_plan<T>(
    inputs: &Inputs,
    scope: &Scope,
    options: PlanOptions<'_>,
    then: impl FnOnce(Report<'_>) -> T,
) -> Result<T, Vec<String>> {
    let run = pipeline::with_plan(inputs, &inputs.org, scope, options, async |report| {
        then(report)
    });
    run.now_or_never().unwrap().map_err(|error| {
        error
            .diagnostics
            .errors
            .iter()
            .map(|error| error.sentence().to_string())
            .collect()
    })
}

pub fn codes(diagnostics: &[Diagnostic]) -> Vec<&'static str> {
    diagnostics
        .iter()
        .filter_map(|diagnostic| diagnostic.code)
        .map(Into::into)
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prop_assert;
    use proptest::test_runner::{TestError, TestRunner};
    use test_support::language::cases;

    #[test]
    fn a_failing_case_shrinks_to_what_makes_it_fail() {
        let outcome = TestRunner::deterministic().run(&cases(), |case| {
            prop_assert!(!case.uses("log_restriction"));
            Ok(())
        });
        let Err(TestError::Fail(_, case)) = outcome else {
            panic!("no case failed")
        };
        assert!(case.uses("log_restriction"));
        // The generator always lists one role, and another has the key. Shrinking may stop one role short of that.
        assert!(
            case.file["roles"].as_array().unwrap().len() <= 3,
            "{case:?}"
        );
        assert!(
            case.file["users"].is_null() && case.file["teams"].is_null(),
            "{case:?}"
        );
    }
}

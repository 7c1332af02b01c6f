//! A small org and the whole pure pipeline, for the tests beside the code.

use crate::config;
use crate::config::{Source, Sources};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::diff;
use crate::model::{Account, Inventory, LiveOrg, OrgSettings, Permission, Role, Saml};
use crate::proposal::{PlanOptions, Proposal};
use crate::resolve::{AccountIndex, Scope};
use crate::summary::{Provenance, Report};

#[path = "../tests/pure/mod.rs"]
mod properties;

/// Files that match [`org`].
pub const CONVERGED: &str = "roles:
  - {name: Ops, permissions: [alpha, beta], members: [ana@example.com, bo@example.com]}
  - {name: Billing, permissions: [alpha], members: [cy@example.com]}
";

/// Ops (ana, bo), Billing (cy) and an admin, who is the caller. `view` is a default. Ids are names.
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

/// Text as the only file of a run.
pub fn sources(text: &str) -> Sources {
    let mut sources = Sources::default();
    sources
        .files
        .push(Source::default().with_text(text.to_owned()));
    sources
}

/// Everything, on the first day of 2026.
pub fn scope() -> Scope {
    Scope::everything("2026-01-01T00:00:00Z".parse().unwrap())
}

/// What planning gave.
#[derive(Debug, Default)]
pub struct Planned {
    /// Each as its step and its phrase.
    pub changes: Vec<String>,
    pub diagnostics: Diagnostics,
    /// Each as what is wanted and whom it is about.
    pub unmet: Vec<String>,
    pub errors: Vec<String>,
    pub fingerprint: String,
}

/// Plans `files` against an org.
pub fn plan(inventory: Inventory, files: &str) -> Planned {
    let (org, loaded) = (LiveOrg::new(inventory), config::load(&sources(files)));
    let account_index = AccountIndex::new(&org);
    let desired = match diff::checked(&loaded.config, &account_index, &scope(), loaded.diagnostics)
    {
        Ok(desired) => desired,
        Err(diagnostics) => {
            return Planned {
                errors: diagnostics
                    .errors
                    .iter()
                    .map(|error| error.sentence().to_string())
                    .collect(),
                ..Planned::default()
            };
        }
    };
    let saml = Saml {
        mapped_role_ids: Some(Vec::new()),
        ..Saml::default()
    };
    let proposal = Proposal::new(
        desired,
        OrgSettings {
            saml,
            datasets: Some(Vec::new()),
        },
        PlanOptions::default(),
    );
    let plan = proposal.plan();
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
}

/// Plans `files`, which must have no errors, and hands the report to `then`.
pub fn with_report<T>(inventory: Inventory, files: &str, then: impl FnOnce(Report<'_>) -> T) -> T {
    let (org, sources) = (LiveOrg::new(inventory), sources(files));
    let (account_index, loaded) = (AccountIndex::new(&org), config::load(&sources));
    let desired =
        diff::checked(&loaded.config, &account_index, &scope(), loaded.diagnostics).unwrap();
    let proposal = Proposal::new(desired, OrgSettings::default(), PlanOptions::default());
    then(Report::new(
        &proposal.plan(),
        &sources,
        &Provenance::Sandbox,
    ))
}

/// The codes of these problems.
pub fn codes(diagnostics: &[Diagnostic]) -> Vec<&'static str> {
    diagnostics
        .iter()
        .filter_map(|diagnostic| diagnostic.code)
        .map(Into::into)
        .collect()
}

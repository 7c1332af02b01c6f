use std::sync::Arc;

use crate::checks::check_plan;
use crate::cli::edits::Edits;
use crate::cli::{Context, Error, Exit, edits, inputs, output};
use crate::config::{Sources, load};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::fetch::SettingsRequest;
use crate::model::{Kind, OrgSettings, Saml};
use crate::pipeline;
use crate::pipeline::Files;
use crate::pull::{Pulled, pull};
use crate::resolve::DesiredState;
use crate::text::count;

/// Edits the files to match Datadog.
pub async fn run(context: &Context, dry_run: bool) -> Result<Exit, Error> {
    let inputs = inputs::read_only(context, None).await?;
    // A role or team that gets an entry needs no exact list if logins fill it.
    let config = &inputs.files.loaded.config;
    let [lists_roles, lists_teams] =
        [Kind::Role, Kind::Team].map(|kind| config.watch.has(kind) || config.prune.has(kind));
    let request = SettingsRequest {
        saml_enforcement: lists_roles,
        mapped_roles: lists_roles,
        mapped_teams: lists_teams,
        ..SettingsRequest::default()
    };
    let saml = inputs.backend.org_settings(request).await?.saml;
    edits::run(context, &inputs, |changes, _| {
        edit(context, &inputs.files, changes, &saml, dry_run)
    })
}

fn edit(
    context: &Context,
    files: &Files,
    changes: &Changes<'_>,
    saml: &Saml,
    dry_run: bool,
) -> Result<Exit, Error> {
    let Pulled {
        sources,
        accepted,
        undecided,
        mut warnings,
    } = pull(&files.sources, changes, saml)?;
    let breaches = match &sources {
        Some(edited) => with_edits(edited, changes.desired),
        None => policy_breaches(changes),
    };
    let sources = sources.map_or_else(|| files.sources.clone(), Arc::new);

    let edits = Edits::between(context, &files.sources, &sources, dry_run);
    let summary = match (accepted.is_empty() && undecided.is_empty(), dry_run) {
        (true, _) => "No drift to accept.".to_owned(),
        (false, true) => format!(
            "Would accept {}; nothing was written.",
            count(accepted.len(), "difference")
        ),
        (false, false) => {
            format!(
                "Accepted {} in {}.",
                count(accepted.len(), "difference"),
                count(edits.len(), "file")
            )
        }
    };
    edits.carry_out(
        accepted
            .iter()
            .map(|difference| format!("Accepted: {difference}")),
        &summary,
    )?;
    warnings.extend(breaches);
    output::afterwards(context, &warnings, &sources);
    if undecided.is_empty() {
        return Ok(Exit::Done);
    }
    let mut diagnostics = Diagnostics::default();
    undecided
        .into_iter()
        .for_each(|diagnostic| diagnostics.error(diagnostic));
    Err(Error::in_files(diagnostics, &sources))
}

/// Returns the policy breaches that the edited files have.
fn with_edits(sources: &Sources, original: &DesiredState<'_>) -> Vec<Diagnostic> {
    let account_index = original.principals.account_index;
    pipeline::with_changes(
        &load(sources),
        account_index,
        &original.scope,
        |changes, _| policy_breaches(changes),
    )
    .unwrap_or_default()
}

/// Returns a diagnostic for each thing that the files allow and the policy forbids.
fn policy_breaches(changes: &Changes<'_>) -> Vec<Diagnostic> {
    if changes.desired.config.policy.is_empty() {
        return Vec::new();
    }
    let diagnostics = check_plan(changes, &OrgSettings::default(), None).diagnostics;
    let found = diagnostics.refusals.iter().chain(&diagnostics.warnings);
    let breaches = found.filter(|diagnostic| diagnostic.code == Some(Code::Policy));
    breaches
        .map(|breach| Diagnostic {
            help: "the files accept this, against the policy: change one of the two".into(),
            ..breach.clone()
        })
        .collect()
}

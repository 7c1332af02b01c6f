use std::sync::Arc;

use crate::cli::edits::Edits;
use crate::cli::inputs::Inputs;
use crate::cli::{Context, Error, Exit, report};
use crate::config::Sources;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::plan::Plan;
use crate::pull::{Pulled, pull};
use crate::resolve::{AccountIndex, DesiredState, Scope};
use crate::text::count;

/// Edits the files to match Datadog.
pub async fn run(context: &Context, dry_run: bool) -> Result<Exit, Error> {
    let scope = context.scope();
    let Inputs {
        backend,
        files,
        org,
        ..
    } = &*Inputs::for_reading(context).await?;
    backend.announce(context);
    let account_index = AccountIndex::new(org);
    let desired = files.resolve_in_right_org(&account_index, &scope)?;
    if report::warnings(context, &desired.diagnostics.warnings, &files.sources) {
        return Ok(Exit::Error);
    }

    let Pulled {
        sources,
        accepted,
        undecided,
        mut warnings,
    } = pull(&files.sources, &desired)?;
    let breaches = match &sources {
        Some(edited) => with_edits(edited, &account_index, &scope),
        None => policy_breaches(&desired),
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
    report::afterwards(context, &warnings, &sources);
    if undecided.is_empty() {
        return Ok(Exit::Done);
    }
    let mut diagnostics = Diagnostics::default();
    undecided
        .into_iter()
        .for_each(|diagnostic| diagnostics.error(diagnostic));
    Err(Error::in_files(diagnostics, &sources))
}

/// The policy's breaches under the edited files.
fn with_edits(
    sources: &Sources,
    account_index: &AccountIndex<'_>,
    scope: &Scope,
) -> Vec<Diagnostic> {
    let loaded = crate::config::load(sources);
    let desired = crate::diff::checked(&loaded.config, account_index, scope, loaded.diagnostics);
    desired.map_or_else(|_| Vec::new(), |desired| policy_breaches(&desired))
}

/// What the files accept that the policy forbids.
fn policy_breaches(desired: &DesiredState<'_>) -> Vec<Diagnostic> {
    if desired.config.policy.is_empty() {
        return Vec::new();
    }
    let plan = Plan::new(crate::diff::compare(desired, &Default::default()));
    let found = plan
        .diagnostics
        .refusals
        .iter()
        .chain(&plan.diagnostics.warnings);
    let breaches = found.filter(|diagnostic| diagnostic.code == Some(Code::Policy));
    breaches
        .map(|breach| Diagnostic {
            help: "the files accept this, against the policy: change one of the two".into(),
            ..breach.clone()
        })
        .collect()
}

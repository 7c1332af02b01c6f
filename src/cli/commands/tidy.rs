use crate::cli::edits::Edits;
use crate::cli::inputs::Inputs;
use crate::cli::{Context, Error, Exit, report};
use crate::diagnostic::Diagnostic;
use crate::pull::tidy;
use crate::resolve::{AccountIndex, Scope};
use crate::text::count;

/// Deletes the lines that no longer do anything.
pub async fn run(context: &Context, dry_run: bool) -> Result<Exit, Error> {
    if !context.shared.roles.is_empty() {
        return Err(Diagnostic::new(
            "tidy cannot tell from some roles that a line does nothing",
            "drop --role",
        )
        .into());
    }
    let scope: Scope = context.scope();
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
    let tidied = tidy(&files.sources, &desired);
    report::afterwards(context, &tidied.undecided, &files.sources);
    let sources = tidied.sources.as_ref().unwrap_or(&files.sources);
    let edits = Edits::between(context, &files.sources, sources, dry_run);
    let lines = count(tidied.accepted.len(), "line");
    let summary = match (tidied.accepted.is_empty(), dry_run) {
        (true, _) => "Nothing to tidy.".to_owned(),
        (false, true) => format!("Would delete {lines}; nothing was written."),
        (false, false) => format!(
            "Deleted {lines} in {}. No plan changes by it.",
            count(edits.len(), "file")
        ),
    };
    edits.carry_out(
        tidied.accepted.iter().map(|line| format!("Deleted {line}")),
        &summary,
    )?;
    report::afterwards(context, &tidied.warnings, sources);
    Ok(Exit::Done)
}

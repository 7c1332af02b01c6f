use crate::cli::edits::Edits;
use crate::cli::{Context, Error, Exit, edits, inputs, output};
use crate::diagnostic::Diagnostic;
use crate::pipeline::Files;
use crate::pull::{Pulled, tidy};
use crate::text::count;

/// Deletes obsolete lines from the files.
pub async fn run(context: &Context, dry_run: bool) -> Result<Exit, Error> {
    if !context.shared.roles.is_empty() {
        return Err(Diagnostic::new(
            "tidy cannot tell from some roles that a line does nothing",
            "drop --role",
        )
        .into());
    }
    let inputs = inputs::read_only(context, None).await?;
    edits::run(context, &inputs, |changes, diagnostics| {
        show(
            context,
            &inputs.files,
            &tidy(&inputs.files.sources, changes, diagnostics),
            dry_run,
        )
    })
}

fn show(context: &Context, files: &Files, tidied: &Pulled, dry_run: bool) -> Result<Exit, Error> {
    output::afterwards(context, &tidied.undecided, &files.sources);
    let sources = tidied.sources.as_ref().unwrap_or(&files.sources);
    let edits = Edits::between(context, &files.sources, sources, dry_run);
    let lines = count(tidied.accepted.len(), "line");
    let summary = match (tidied.accepted.is_empty(), dry_run) {
        (true, _) => "Nothing to tidy.".to_owned(),
        (false, true) => format!("Would delete {lines}; nothing was written."),
        (false, false) => format!(
            "Deleted {lines} in {}. Plans are unchanged.",
            count(edits.len(), "file")
        ),
    };
    edits.carry_out(
        tidied.accepted.iter().map(|line| format!("Deleted {line}")),
        &summary,
    )?;
    output::afterwards(context, &tidied.warnings, sources);
    Ok(Exit::Done)
}

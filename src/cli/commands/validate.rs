use serde_json::json;

use crate::cli::args::Format;
use crate::cli::{Context, Error, Exit, inputs, output};
use crate::config::Loaded;
use crate::diagnostic::Diagnostics;
use crate::pipeline;
use crate::pipeline::Files;
use crate::report::render::json::{Message, pretty};
use crate::report::summary::{folded, with_both_lines};
use crate::text::count;

/// Checks the files.
pub async fn run(context: &Context) -> Result<Exit, Error> {
    if context.shared.snapshot.is_none() && !context.shared.sandbox {
        let mut files = pipeline::load(&context.shared.files).await?;
        inputs::note_unread_files(context, &mut files);
        let Loaded {
            config,
            diagnostics,
            ..
        } = &mut files.loaded;
        for member in config
            .member_lines()
            .chain(config.exception_lines())
            .filter(|member| member.who.is_garbled())
        {
            diagnostics.error(member.malformed());
        }
        if files.loaded.diagnostics.has_errors() {
            return Err(files.error());
        }
        let caveat =
            "Names of permissions and people were not checked: that takes `plan`, or --snapshot.";
        return Ok(conclude(context, &files, &files.loaded.diagnostics, caveat));
    }
    let inputs = inputs::read_only(context, None).await?;
    let caveat = format!(
        "Names were checked ({}); guards and policy take `plan`.",
        inputs.backend.provenance.describe()
    );
    inputs.with_changes(&context.scope(), |_, diagnostics| {
        Ok(conclude(context, &inputs.files, diagnostics, &caveat))
    })
}

fn conclude(context: &Context, files: &Files, diagnostics: &Diagnostics, names: &str) -> Exit {
    let warnings = &diagnostics.warnings;
    let notes = Vec::from_iter(
        diagnostics
            .notes
            .iter()
            .map(|note| with_both_lines(note, &files.sources)),
    );
    if output::warnings(context, warnings, &files.sources) {
        return Exit::Error;
    }
    for note in folded(&notes, &files.sources) {
        context
            .printer
            .status(&format!("note: {}", note.sentence()));
    }
    let (roles, files) = (files.loaded.config.roles.len(), files.sources.files.len());
    context.printer.data(&match context.shared.format {
        Format::Json => {
            let warnings = Vec::from_iter(warnings.iter().map(Message::from));
            pretty(&json!({"format": 1, "files": files, "roles": roles, "warnings": warnings, "notes": Vec::from_iter(notes.iter().map(Message::from))}))
        }
        _ => format!(
            "Valid: {} in {}. {names}\n",
            count(roles, "role"),
            count(files, "file")
        ),
    });
    Exit::Done
}

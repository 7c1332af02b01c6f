//! Runs the load and fetch stages with this run's flags.

use std::mem::ManuallyDrop;

use super::args::BaseArgs;
use super::{Context, connect};
use crate::cli::Error;
use crate::config::Sources;
use crate::diagnostic::Diagnostic;
use crate::fetch::Backend;
use crate::pipeline;
use crate::pipeline::{Files, Inputs};

/// Loads the files and fetches the org. If `backend` is an error, it is reported together with the files' errors.
pub async fn read(
    context: &Context,
    backend: Result<Backend, Diagnostic>,
    base: Option<Sources>,
) -> Result<Inputs, Error> {
    let paths = &context.shared.files;
    match backend {
        Ok(backend) => {
            let mut inputs =
                pipeline::load_and_fetch(paths, base, backend, &context.scope()).await?;
            note_unread_files(context, &mut inputs.files);
            Ok(inputs)
        }
        Err(diagnostic) => {
            let mut error = pipeline::load(paths).await?.error();
            error.diagnostics.error(diagnostic);
            Err(error)
        }
    }
}

pub fn note_unread_files(context: &Context, files: &mut Files) {
    if context.shared.files.is_empty() {
        files
            .loaded
            .diagnostics
            .notes
            .extend(files.sources.unread_note(&context.base_paths));
    }
}

/// Like [`read`], for a command that never writes to Datadog. The result is never dropped, which saves a tenth of a
/// large run.
pub async fn read_only(
    context: &Context,
    base: Option<Sources>,
) -> Result<ManuallyDrop<Inputs>, Error> {
    read(context, connect::for_reading(context).await, base)
        .await
        .map(ManuallyDrop::new)
}

/// Reads the base's files, if `--base` or `--base-ref` names any.
pub fn base_sources(
    context: &Context,
    BaseArgs { paths, reference }: &BaseArgs,
) -> Result<Option<Sources>, Diagnostic> {
    if let Some(reference) = reference {
        return Ok(Some(crate::git::files_at(
            reference,
            &context.shared.paths(),
        )));
    }
    if let Some(missing) = paths
        .iter()
        .find(|path| path.as_os_str() != "-" && !path.exists())
    {
        let help = "put the earlier files there, use --base-ref, or leave --base out if it has no roles files yet";
        return Err(Diagnostic::new(
            format!("--base {} does not exist", missing.display()),
            help,
        ));
    }
    // A symlink often breaks when the base is checked out elsewhere. The content of its target is then unknown.
    Ok((!paths.is_empty()).then(|| Sources::read(paths).refusing_broken_links()))
}

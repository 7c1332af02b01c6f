//! Writes, or only shows, the edits that a command makes to the files.

use super::args::Format;
use super::{Context, Exit, connect, output};
use crate::cli::Error;
use crate::config::{Source, Sources};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::pipeline::Inputs;
use crate::report::render;
use crate::store::disk;
use crate::text::escaped_line;

/// The files that an edit changes or adds.
pub struct Edits<'a> {
    context: &'a Context,
    dry_run: bool,
    /// Each file before and after the edit. The first is `None` for a new file.
    files: Vec<(Option<&'a Source>, &'a Source)>,
}

impl<'a> Edits<'a> {
    /// Finds the files that differ, pairing them by position. In `new`, added files must come after the existing ones.
    pub fn between(
        context: &'a Context,
        old: &'a Sources,
        new: &'a Sources,
        dry_run: bool,
    ) -> Self {
        let old = old.files.iter().map(Some).chain(std::iter::repeat(None));
        let files = old
            .zip(&new.files)
            .filter(|(old, new)| old.is_none_or(|old| old.text != new.text));
        Self {
            context,
            dry_run,
            files: files.collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.files.len()
    }

    /// Writes the files unless this is a dry run, and then shows a diff or the `lines`, and the `summary`.
    pub fn carry_out(
        &self,
        lines: impl Iterator<Item = String>,
        summary: &str,
    ) -> Result<(), Diagnostic> {
        let printer = &self.context.printer;
        if !self.dry_run {
            self.write()?;
        }
        if self.dry_run || self.context.shared.format == Format::Diff {
            self.show_diff();
            printer.status(summary);
        } else {
            let written = self.files.iter().map(|(old, new)| {
                format!(
                    "{} {}",
                    if old.is_some() { "Edited" } else { "Created" },
                    new.name
                )
            });
            printer.data(
                &lines
                    .chain(written)
                    .chain([summary.to_owned()])
                    .map(|line| format!("{}\n", escaped_line(&line)))
                    .collect::<String>(),
            );
        }
        Ok(())
    }

    pub fn names(&self) -> Vec<&str> {
        self.files
            .iter()
            .map(|(_, new)| new.name.as_str())
            .collect()
    }

    pub fn show_diff(&self) {
        for (old, new) in &self.files {
            let (label, text) = old.map_or(("/dev/null".to_owned(), ""), |old| {
                (format!("a/{}", old.name), &old.text)
            });
            self.context.printer.out(&render::diff::unified(
                text,
                &new.text,
                [&label, &format!("b/{}", new.name)],
            ));
        }
    }

    /// Writes the files, after checking that all of them can be edited and that none has changed on disk.
    pub fn write(&self) -> Result<(), Diagnostic> {
        let mut writes = Vec::new();
        for (old, new) in &self.files {
            let Some(path) = new
                .path
                .as_deref()
                .filter(|path| old.is_none() || path.is_file())
            else {
                return Err(Diagnostic::new(
                    format!(
                        "{} is not a file that can be edited, so nothing was written",
                        new.name
                    ),
                    "name a file with -f, or add --dry-run",
                ));
            };
            if std::fs::read(path).ok() != old.map(Source::bytes) {
                return Err(Diagnostic::new(
                    format!(
                        "{} changed while ddroles was running, so nothing was written",
                        new.name
                    ),
                    "run it again",
                ));
            }
            writes.push((path, new.bytes()));
        }
        disk::replace_all(&Vec::from_iter(
            writes.iter().map(|(path, bytes)| (*path, &bytes[..])),
        ))
    }
}

/// Resolves and checks the files, shows their warnings, and calls `edit` unless `--strict` stops the run.
pub fn run(
    context: &Context,
    inputs: &Inputs,
    edit: impl FnOnce(&Changes<'_>, &Diagnostics) -> Result<Exit, Error>,
) -> Result<Exit, Error> {
    connect::announce(&inputs.backend, context);
    inputs.with_changes(&context.scope(), |changes, diagnostics| {
        if output::warnings(context, &diagnostics.warnings, &inputs.files.sources) {
            return Ok(Exit::Error);
        }
        edit(changes, diagnostics)
    })
}

use std::sync::Arc;

use crate::cli::args::Format;
use crate::cli::backend::Backend;
use crate::cli::survey::{Breadth, Survey};
use crate::cli::{Context, Error, Exit, Outcome, report};
use crate::config::{Problems, Source};
use crate::failure::Failure;
use crate::pull::{Pulled, pull};
use crate::resolve::People;
use crate::text::{count, inert};
use crate::{disk, render};

pub async fn run(context: &Context, dry_run: bool) -> Outcome {
    let scope = context.scope();
    let Survey { backend, files, org } =
        Survey::take(context, Backend::for_reading(context).await, &scope, Breadth::WholeOrg).await?;
    backend.announce(context);
    let people = People::new(&org);
    let mut plan = files.plan(&people, &scope)?;
    files.require_right_org(&plan)?;
    plan.warnings.retain(|warning| warning.at.is_some());
    if report::warnings(context, &plan.warnings, &files.sources) {
        return Ok(Exit::Error);
    }

    let Pulled { sources, accepted, undecided } = pull(&files.sources, &people, &scope)?;
    let edited: Vec<(&Source, &Source)> =
        files.sources.files.iter().zip(&sources.files).filter(|(old, new)| old.text != new.text).collect();
    if !dry_run {
        write(&edited)?;
    }
    let shows_diff = dry_run || context.shared.format == Format::Diff;
    for (old, new) in &edited {
        if shows_diff {
            context.printer.out(&render::diff::unified(
                &old.text,
                &new.text,
                [&format!("a/{}", old.name), &format!("b/{}", new.name)],
            ));
        } else {
            context.printer.data(&format!("Edited {}\n", inert(&new.name)));
        }
    }
    let summary = match (plan.changes.is_empty(), dry_run) {
        (true, _) => "No drift. The files already match Datadog.".to_owned(),
        (false, true) => format!("Would accept {}; nothing was written.", count(accepted, "difference")),
        (false, false) => format!("Accepted {} in {}.", count(accepted, "difference"), count(edited.len(), "file")),
    };
    if shows_diff {
        context.printer.status(&summary)
    } else {
        context.printer.data(&(summary + "\n"))
    }
    if undecided.is_empty() {
        return Ok(Exit::Done);
    }
    let mut problems = Problems::default();
    undecided.into_iter().for_each(|problem| problems.error(problem));
    Err(Error::in_files(problems, &Arc::new(sources)))
}

/// Every file is checked before the first is written.
fn write(edited: &[(&Source, &Source)]) -> Result<(), Failure> {
    let mut writes = Vec::new();
    for (old, new) in edited {
        let Some(path) = old.path.as_deref().filter(|path| path.is_file()) else {
            return Err(Failure::new(
                format!("{} is not a file that can be edited, so nothing was written", old.name),
                "name a file with -f, or add --dry-run",
            ));
        };
        if std::fs::read(path).ok() != Some(old.bytes()) {
            return Err(Failure::new(
                format!("{} changed while pull was running, so nothing was written", old.name),
                "run it again",
            ));
        }
        writes.push((path, new.bytes()));
    }
    writes.iter().try_for_each(|(path, bytes)| disk::replace(path, bytes))
}

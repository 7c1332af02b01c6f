use std::sync::Arc;

use crate::cli::args::Format;
use crate::cli::survey::Survey;
use crate::cli::{Context, Error, Exit, report};
use crate::config::{Source, Sources};
use crate::plan::Plan;
use crate::problem::{Code, Problem, Problems};
use crate::pull::{Pulled, pull};
use crate::resolve::{People, Scope, Wanted};
use crate::text::{count, inert};
use crate::{disk, render};

/// A file as it was, unless it is new, and as it is to be.
type Edit<'a> = (Option<&'a Source>, &'a Source);

/// Edits the files to match Datadog.
pub async fn run(context: &Context, dry_run: bool) -> Result<Exit, Error> {
    let scope = context.scope();
    let Survey {
        backend,
        files,
        org,
    } = &*Survey::for_reading(context).await?;
    backend.announce(context);
    let people = People::new(org);
    let wanted = files.resolve_in_right_org(&people, &scope)?;
    if report::warnings(context, &wanted.findings.warnings, &files.sources) {
        return Ok(Exit::Error);
    }

    let Pulled {
        sources,
        accepted,
        undecided,
        mut warnings,
    } = pull(&files.sources, &wanted)?;
    let breaches = match &sources {
        Some(edited) => with_edits(edited, &people, &scope),
        None => policy_breaches(&wanted),
    };
    let sources = sources.map_or_else(|| files.sources.clone(), Arc::new);

    let old_files = files
        .sources
        .files
        .iter()
        .map(Some)
        .chain(std::iter::repeat(None));
    let edited: Vec<Edit<'_>> = old_files
        .zip(&sources.files)
        .filter(|(old, new)| old.is_none_or(|old| old.text != new.text))
        .collect();
    if !dry_run {
        write(&edited)?;
    }
    let shows_diff = dry_run || context.shared.format == Format::Diff;
    if shows_diff {
        for (old, new) in &edited {
            let (label, text) = old.map_or(("/dev/null".to_owned(), ""), |old| {
                (format!("a/{}", old.name), &old.text)
            });
            context.printer.out(&render::diff::unified(
                text,
                &new.text,
                [&label, &format!("b/{}", new.name)],
            ));
        }
    } else {
        let written = edited.iter().map(|(old, new)| {
            format!(
                "{} {}\n",
                if old.is_some() { "Edited" } else { "Created" },
                inert(&new.name)
            )
        });
        let lines = accepted
            .iter()
            .map(|difference| format!("Accepted: {}\n", inert(difference)))
            .chain(written);
        context.printer.data(&lines.collect::<String>());
    }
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
                count(edited.len(), "file")
            )
        }
    };
    if shows_diff {
        context.printer.status(&summary)
    } else {
        context.printer.data(&(summary + "\n"))
    }
    warnings.extend(breaches);
    report::afterwards(context, &warnings, &sources);
    if undecided.is_empty() {
        return Ok(Exit::Done);
    }
    let mut problems = Problems::default();
    undecided
        .into_iter()
        .for_each(|problem| problems.error(problem));
    Err(Error::in_files(problems, &sources))
}

/// Every file is checked before the first is written.
fn write(edited: &[Edit<'_>]) -> Result<(), Problem> {
    let mut writes = Vec::new();
    for (old, new) in edited {
        let Some(path) = new
            .path
            .as_deref()
            .filter(|path| old.is_none() || path.is_file())
        else {
            return Err(Problem::new(
                format!(
                    "{} is not a file that can be edited, so nothing was written",
                    new.name
                ),
                "name a file with -f, or add --dry-run",
            ));
        };
        if std::fs::read(path).ok() != old.map(Source::bytes) {
            return Err(Problem::new(
                format!(
                    "{} changed while pull was running, so nothing was written",
                    new.name
                ),
                "run it again",
            ));
        }
        writes.push((path, new.bytes()));
    }
    writes
        .iter()
        .try_for_each(|(path, bytes)| disk::replace(path, bytes))
}

/// The policy's breaches under the edited files.
fn with_edits(sources: &Sources, people: &People<'_>, scope: &Scope) -> Vec<Problem> {
    let loaded = crate::config::load(sources);
    let wanted = crate::diff::checked(&loaded.description, people, scope, loaded.problems);
    wanted.map_or_else(|_| Vec::new(), |wanted| policy_breaches(&wanted))
}

/// What the files accept that the policy forbids.
fn policy_breaches(wanted: &Wanted<'_>) -> Vec<Problem> {
    if wanted.description.policy.is_empty() {
        return Vec::new();
    }
    let plan = Plan::new(crate::diff::compare(wanted, &Default::default()));
    let found = plan.findings.blocks.iter().chain(&plan.findings.warnings);
    let breaches = found.filter(|problem| problem.code == Some(Code::Policy));
    breaches
        .map(|breach| Problem {
            help: "the files accept this, against the policy: change one of the two".into(),
            ..breach.clone()
        })
        .collect()
}

use std::sync::Arc;

use crate::cli::edits::Edits;
use crate::cli::survey::Survey;
use crate::cli::{Context, Error, Exit, report};
use crate::config::Sources;
use crate::plan::Plan;
use crate::problem::{Code, Problem, Problems};
use crate::pull::{Pulled, pull};
use crate::resolve::{People, Scope, Wanted};
use crate::text::count;

/// Edits the files to match Datadog.
pub async fn run(context: &Context, dry_run: bool) -> Result<Exit, Error> {
    let scope = context.scope();
    let Survey {
        backend,
        files,
        org,
        ..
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
    let mut problems = Problems::default();
    undecided
        .into_iter()
        .for_each(|problem| problems.error(problem));
    Err(Error::in_files(problems, &sources))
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

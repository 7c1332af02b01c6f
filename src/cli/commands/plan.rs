use crate::cli::args::PlanArgs;
use crate::cli::survey::{Files, Survey};
use crate::cli::{Context, Error, Exit, report};
use crate::proposal::Terms;
use crate::resolve::People;
use crate::summary::Occasion;

/// Shows what an apply would change.
pub async fn run(context: &Context, args: &PlanArgs) -> Result<Exit, Error> {
    let base = Files::of_base(&args.base)?;
    let scope = context.scope();
    let mut survey = Survey::with_base(context, base).await?;
    let terms = Terms {
        base: survey.base.take(),
        ..Terms::default()
    };
    let Survey { files, org, .. } = &*survey;
    let people = People::new(org);
    let wanted = files.resolve(&people, &scope)?;
    let proposal = survey.propose(wanted, terms).await?;
    let plan = proposal.plan();

    let is_too_strict = report::warnings_of(context, &plan, &files.sources);
    let shown = report::of(context, &survey, &plan, Occasion::Plan);
    if let Some(path) = args.out.as_ref().filter(|_| !is_too_strict) {
        report::save_json(path, &report::json(context, shown, None))?;
    }
    report::preview(context, shown);
    report::conclude(context, shown, None);
    Ok(if !plan.findings.blocks.is_empty() {
        Exit::Refused
    } else if is_too_strict {
        Exit::Error
    } else if args.detailed_exitcode && plan.differs() {
        Exit::Differences
    } else {
        Exit::Done
    })
}

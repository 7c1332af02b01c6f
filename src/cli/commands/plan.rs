use crate::cli::args::PlanArgs;
use crate::cli::inputs::{Files, Inputs};
use crate::cli::{Context, Error, Exit, report};
use crate::proposal::PlanOptions;
use crate::resolve::AccountIndex;
use crate::summary::ReportKind;

/// Shows what an apply would change.
pub async fn run(context: &Context, args: &PlanArgs) -> Result<Exit, Error> {
    let base = Files::of_base(&args.base)?;
    let scope = context.scope();
    let mut inputs = Inputs::with_base(context, base).await?;
    let options = PlanOptions {
        base: inputs.base.take(),
        ..PlanOptions::default()
    };
    let Inputs { files, org, .. } = &*inputs;
    let account_index = AccountIndex::new(org);
    let desired = files.resolve(&account_index, &scope)?;
    let proposal = inputs.propose(desired, options).await?;
    let plan = proposal.plan();

    let fails_strict = report::warnings_of(context, &plan, &files.sources);
    let shown = report::of(context, &inputs, &plan, ReportKind::Plan);
    if let Some(path) = args.out.as_ref().filter(|_| !fails_strict) {
        report::save_json(path, &report::json(context, shown, None))?;
    }
    report::preview(context, shown);
    report::conclude(context, shown, None);
    Ok(if !plan.diagnostics.refusals.is_empty() {
        Exit::Refused
    } else if fails_strict {
        Exit::Error
    } else if args.detailed_exitcode && plan.differs() {
        Exit::Differences
    } else {
        Exit::Done
    })
}

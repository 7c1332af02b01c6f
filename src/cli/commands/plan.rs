use crate::checks::Unmet;
use crate::cli::args::PlanArgs;
use crate::cli::{Context, Error, Exit, inputs, output};
use crate::pipeline;
use crate::pipeline::PlanOptions;
use crate::report::Report;

/// Shows what an apply would change.
pub async fn run(context: &Context, args: &PlanArgs) -> Result<Exit, Error> {
    let mut inputs = inputs::read_only(context, inputs::base_sources(context, &args.base)?).await?;
    let options = PlanOptions {
        base: inputs.base.take(),
        ..PlanOptions::default()
    };
    pipeline::with_plan(
        &inputs,
        &inputs.org,
        &context.scope(),
        options,
        async |report| show(context, args, output::with_flags(context, report)),
    )
    .await?
}

fn show(context: &Context, args: &PlanArgs, report: Report<'_>) -> Result<Exit, Error> {
    let plan = report.plan;
    let fails_strict = output::warnings_of(context, plan, report.sources);
    if let Some(path) = args.out.as_ref().filter(|_| !fails_strict) {
        output::save_json(path, &output::json(context, report, None))?;
    }
    output::preview(context, report);
    output::conclude(context, report, None);
    Ok(if !plan.diagnostics.refusals.is_empty() {
        Exit::Refused
    } else if fails_strict || plan.new_failures.iter().any(Unmet::is_unknown_name) {
        Exit::Error
    } else if args.detailed_exitcode && plan.differs() {
        Exit::Differences
    } else if !plan.new_failures.is_empty() {
        Exit::Error
    } else {
        Exit::Done
    })
}

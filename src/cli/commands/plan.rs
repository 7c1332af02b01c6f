use crate::cli::args::PlanArgs;
use crate::cli::backend::Backend;
use crate::cli::survey::{Breadth, Files, Survey};
use crate::cli::{Context, Exit, Outcome, report};
use crate::failure::Failure;
use crate::render::{self, Occasion};
use crate::resolve::People;

pub async fn run(context: &Context, args: &PlanArgs) -> Outcome {
    if let Some(missing) = args
        .base
        .iter()
        .find(|path| path.as_os_str() != "-" && !path.exists())
    {
        let help =
            "check the base branch out there, or leave --base out if it has no roles files yet";
        return Err(
            Failure::new(format!("--base {} does not exist", missing.display()), help).into(),
        );
    }
    let scope = context.scope();
    let breadth = if args.base.is_empty() {
        Breadth::ForThePlan
    } else {
        Breadth::WholeOrg
    };
    let Survey {
        backend,
        files,
        org,
    } = Survey::take(
        context,
        Backend::for_reading(context).await,
        &scope,
        breadth,
    )
    .await?
    .until_exit();
    let people = People::new(org);
    let mut plan = files.plan(&people, &scope)?;
    backend.check_saml(&mut plan).await?;
    if !args.base.is_empty() {
        plan.compare_with_base(
            &files.description,
            Files::read(&args.base).await?.into_loaded(),
            &scope,
        );
    }

    let is_too_strict = report::warnings(context, &plan.warnings, &files.sources);
    let shown = report::of(context, backend, &plan, Occasion::Plan);
    if let Some(path) = args.out.as_ref().filter(|_| !is_too_strict) {
        report::save_json(path, &render::json::plan(shown, None))?;
    }
    report::preview(context, shown);
    report::conclude(context, shown, None);
    Ok(if !plan.blocks.is_empty() {
        Exit::Refused
    } else if is_too_strict {
        Exit::Error
    } else if args.detailed_exitcode && !plan.changes.is_empty() {
        Exit::Differences
    } else {
        Exit::Done
    })
}

use serde_json::json;

use crate::cli::args::Format;
use crate::cli::backend::Backend;
use crate::cli::survey::{Breadth, Files, Survey};
use crate::cli::{Context, Exit, Outcome, report};
use crate::config::Problem;
use crate::render::json::{Message, pretty};
use crate::resolve::People;
use crate::text::count;

pub async fn run(context: &Context) -> Outcome {
    if context.shared.snapshot.is_none() && !context.shared.sandbox {
        let files = Files::read(&context.shared.files).await?;
        if files.problems.has_errors() {
            return Err(files.error());
        }
        let caveat =
            "Names of permissions and people were not checked: that takes `plan`, or --snapshot.";
        return Ok(conclude(context, &files, &files.problems.warnings, caveat));
    }
    let scope = context.scope();
    let Survey {
        backend,
        files,
        org,
    } = Survey::take(
        context,
        Backend::for_reading(context).await,
        &scope,
        Breadth::WholeOrg,
    )
    .await?;
    let people = People::new(&org);
    let mut plan = files.plan(&people, &scope)?;
    files.require_right_org(&plan)?;
    // The others are about what an apply would do, which is for `plan` to say.
    plan.warnings.retain(|warning| warning.at.is_some());
    Ok(conclude(
        context,
        &files,
        &plan.warnings,
        &format!(
            "Names were checked ({}); guards and policy take `plan`.",
            backend.provenance.describe()
        ),
    ))
}

fn conclude(context: &Context, files: &Files, warnings: &[Problem], names: &str) -> Exit {
    if report::warnings(context, warnings, &files.sources) {
        return Exit::Error;
    }
    let (roles, files) = (files.description.roles.len(), files.sources.files.len());
    context.printer.data(&match context.shared.format {
        Format::Json => pretty(&json!({"format": 1, "files": files, "roles": roles, "warnings": warnings.iter().map(Message::from).collect::<Vec<_>>()})),
        _ => format!("Valid: {} in {}. {names}\n", count(roles, "role"), count(files, "file")),
    });
    Exit::Done
}

use serde_json::json;

use crate::cli::args::Format;
use crate::cli::survey::{Files, Survey};
use crate::cli::{Context, Error, Exit, report};
use crate::config::Loaded;
use crate::problem::Problem;
use crate::render::json::{Message, pretty};
use crate::resolve::People;
use crate::text::count;

/// Checks the files.
pub async fn run(context: &Context) -> Result<Exit, Error> {
    if context.shared.snapshot.is_none() && !context.shared.sandbox {
        let mut files = Files::read(&context.shared.paths()).await?;
        let Loaded {
            description,
            problems,
            ..
        } = &mut files.loaded;
        for member in description
            .member_entries()
            .chain(
                description
                    .places()
                    .into_iter()
                    .flat_map(|entry| entry.except_members),
            )
            .filter(|member| member.who.is_garbled())
        {
            problems.error(member.malformed());
        }
        if files.loaded.problems.has_errors() {
            return Err(files.error());
        }
        let caveat =
            "Names of permissions and people were not checked: that takes `plan`, or --snapshot.";
        return Ok(conclude(
            context,
            &files,
            &files.loaded.problems.warnings,
            caveat,
        ));
    }
    let scope = context.scope();
    let Survey {
        backend,
        files,
        org,
        ..
    } = &*Survey::for_reading(context).await?;
    let people = People::new(org);
    let wanted = files.resolve_in_right_org(&people, &scope)?;
    Ok(conclude(
        context,
        files,
        &wanted.findings.warnings,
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
    let (roles, files) = (
        files.loaded.description.roles.len(),
        files.sources.files.len(),
    );
    context.printer.data(&match context.shared.format {
        Format::Json => {
            let warnings = Vec::from_iter(warnings.iter().map(Message::from));
            pretty(&json!({"format": 1, "files": files, "roles": roles, "warnings": warnings}))
        }
        _ => format!(
            "Valid: {} in {}. {names}\n",
            count(roles, "role"),
            count(files, "file")
        ),
    });
    Exit::Done
}

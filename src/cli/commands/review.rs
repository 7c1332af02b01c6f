use crate::audit::{Audit, AuditFilter};
use crate::cli::args::{Format, ReviewArgs};
use crate::cli::audit_inputs::AuditInputs;
use crate::cli::{Context, Error, Exit, connect};
use crate::fetch::AuditRequest;
use crate::report::render::audit::{html, json};
use crate::report::render::{markdown, text};
use crate::report::summary::ReviewSummary;
use crate::resolve::AccountIndex;

/// Runs the checks of `review` and shows the findings.
pub async fn run(context: &Context, args: &ReviewArgs) -> Result<Exit, Error> {
    let (format, printer) = (context.shared.format, &context.printer);
    let read = |path: &std::path::PathBuf| super::people::read_table(context, path, &args.table);
    let rosters = args
        .roster
        .iter()
        .map(read)
        .collect::<Result<Vec<_>, Error>>()?;
    // Each team costs an API call, and only the HTML page shows teams.
    let reading = AuditRequest {
        teams: format == Format::Html,
        keys: args.with.is_some(),
        ..AuditRequest::default()
    };
    let audit_inputs = AuditInputs::read(context, reading).await?;
    let account_index = AccountIndex::new(&audit_inputs.org);
    let filter = AuditFilter {
        inactive_days: Some(args.inactive),
        ..AuditFilter::default()
    };
    let audit = Audit::new(&account_index, filter, audit_inputs.as_of);
    let (review, provenance) = (
        audit_inputs.review(context, &audit).with_rosters(&rosters),
        &audit_inputs.backend.provenance,
    );
    let summary = || ReviewSummary::of(&review, provenance, context.shared.verbose > 0);
    match format {
        Format::Json => {
            connect::announce(&audit_inputs.backend, context);
            printer.data(&json::review(&review));
        }
        Format::Html => printer.data(&html::page(&review, provenance, false)),
        Format::Markdown => printer.data(&markdown::review(&summary())),
        _ => printer.wrapped(&text::review(&summary())),
    }
    Ok(Exit::Done)
}

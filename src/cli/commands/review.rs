use crate::audit::{Audit, AuditFilter};
use crate::cli::args::{Format, ReviewArgs};
use crate::cli::audit_inputs::AuditInputs;
use crate::cli::{Context, Error, Exit, connect};
use crate::fetch::AuditRequest;
use crate::report::render::audit::{html, json};
use crate::report::render::{markdown, text};
use crate::report::summary::ReviewSummary;
use crate::resolve::AccountIndex;

/// Lists what deserves a look.
pub async fn run(context: &Context, args: &ReviewArgs) -> Result<Exit, Error> {
    let (format, printer) = (context.shared.format, &context.printer);
    // Teams take a call each, and only the page shows them.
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
        audit_inputs.review(context, &audit),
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

use crate::audit::{Audit, Question};
use crate::cli::args::{Format, ReviewArgs};
use crate::cli::audited::{Audited, Reading};
use crate::cli::{Context, Error, Exit};
use crate::render::audit::{html, json};
use crate::render::{markdown, text};
use crate::resolve::People;
use crate::summary::ReviewSummary;

/// Lists what deserves a look.
pub async fn run(context: &Context, args: &ReviewArgs) -> Result<Exit, Error> {
    let (format, printer) = (context.shared.format, &context.printer);
    // Teams take a call each, and only the page shows them.
    let reading = Reading {
        teams: format == Format::Html,
        keys: args.with.is_some(),
        ..Reading::default()
    };
    let audited = Audited::read(context, reading).await?;
    let people = People::new(&audited.org);
    let question = Question {
        inactive_days: Some(args.inactive),
        ..Question::default()
    };
    let audit = Audit::new(&people, question, audited.as_of);
    let (review, provenance) = (audited.review(context, &audit), &audited.backend.provenance);
    let summary = || ReviewSummary::of(&review, provenance, context.shared.verbose > 0);
    match format {
        Format::Json => {
            audited.backend.announce(context);
            printer.data(&json::review(&review));
        }
        Format::Html => printer.data(&html::page(&review, provenance, false)),
        Format::Markdown => printer.data(&markdown::review(&summary())),
        _ => printer.wrapped(&text::review(&summary())),
    }
    Ok(Exit::Done)
}

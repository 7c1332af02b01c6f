use std::path::Path;

use crate::cli::backend::{Backend, Source};
use crate::cli::{Context, Exit, Outcome, report};
use crate::failure::Failure;
use crate::render::json::pretty;
use crate::snapshot::Snapshot;
use crate::text::count;

pub async fn run(context: &Context, out: &Path) -> Outcome {
    let backend = Backend::for_reading(context).await?;
    let Source::Api(client) = &backend.source else {
        return Err(Failure::new(
            "a snapshot of a snapshot would only look newer than it is",
            "drop --snapshot",
        )
        .into());
    };
    let reader = client.reader();
    let (state, saml, templates) = tokio::try_join!(
        backend.whole_org(),
        backend.saml(true, true),
        reader.templates_if_open()
    )?;
    backend.announce(context);
    let summary = format!(
        "Saved {} and {} to {}.",
        count(state.roles.len(), "role"),
        count(state.accounts.len(), "account"),
        out.display()
    );
    report::save_json(
        out,
        &pretty(&Snapshot::new(state, saml, templates, context.now)),
    )?;
    context
        .printer
        .status(&(summary + " It holds every account's name and address."));
    Ok(Exit::Done)
}

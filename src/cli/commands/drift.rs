use crate::cli::backend::{Backend, Source};
use crate::cli::survey::{Breadth, Survey};
use crate::cli::{Context, Exit, Outcome, report};
use crate::failure::Failure;
use crate::render::{self, Occasion};
use crate::resolve::People;

pub async fn run(context: &Context, post_event: bool) -> Outcome {
    let scope = context.scope();
    // Checked on every run, or a cron job would first fail on the day that there is drift.
    let backend = Backend::for_reading(context)
        .await
        .and_then(|backend| match &backend.source {
            Source::Snapshot(_) if post_event => Err(Failure::new(
                "--event cannot post to a snapshot",
                "drop one of --event and --snapshot",
            )),
            Source::Api(client) if post_event && !client.can_post_events() => Err(Failure::new(
                "--event needs an API key: Datadog takes no token for events",
                "set DD_API_KEY as well",
            )),
            _ => Ok(backend),
        });
    let Survey {
        backend,
        files,
        org,
    } = Survey::take(context, backend, &scope, Breadth::ForThePlan)
        .await?
        .until_exit();
    let people = People::new(org);
    let mut plan = files.plan(&people, &scope)?;
    files.require_right_org(&plan)?;
    backend.check_saml(&mut plan).await?;

    let is_too_strict = report::warnings(context, &plan.warnings, &files.sources);
    let shown = report::of(context, backend, &plan, Occasion::Drift);
    report::preview(context, shown);
    report::conclude(context, shown, None);
    if let (Source::Api(client), true) = (&backend.source, post_event && !plan.changes.is_empty()) {
        let (title, text) = render::drift::event(&plan);
        let tags = ["source:ddroles".to_owned(), "ddroles:drift".to_owned()];
        if let Err(error) = client.post_event(&title, &text, &tags).await {
            report::diagnostics(context, &error.into());
            return Ok(Exit::Error);
        }
        context
            .printer
            .status("Posted an event tagged ddroles:drift.");
    }
    Ok(match (is_too_strict, plan.changes.is_empty()) {
        (true, _) => Exit::Error,
        (false, true) => Exit::Done,
        (false, false) => Exit::Differences,
    })
}

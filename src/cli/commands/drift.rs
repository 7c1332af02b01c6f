use crate::cli::{Context, Error, Exit, connect, inputs, output};
use crate::diagnostic::Diagnostic;
use crate::fetch::{Backend, Connection};
use crate::pipeline;
use crate::pipeline::PlanOptions;
use crate::report::{Report, ReportKind, render};

/// Shows how Datadog differs from the files.
pub async fn run(context: &Context, post_event: bool) -> Result<Exit, Error> {
    let scope = context.scope();
    // Check --event on every run. Otherwise a cron job would fail only once there is drift to report.
    let backend =
        connect::for_reading(context)
            .await
            .and_then(|backend| match &backend.connection {
                Connection::Snapshot(_) if post_event => Err(Diagnostic::new(
                    "--event cannot post to a snapshot",
                    "drop one of --event and --snapshot",
                )),
                Connection::Api(client) if post_event && !client.can_post_events() => {
                    Err(Diagnostic::new(
                        "--event needs an API key: Datadog takes no token for events",
                        "set DD_API_KEY as well",
                    ))
                }
                _ => Ok(backend),
            });
    let inputs = std::mem::ManuallyDrop::new(inputs::read(context, backend, None).await?);
    inputs.require_right_org()?;
    pipeline::with_plan(
        &inputs,
        &inputs.org,
        &scope,
        PlanOptions::default(),
        async |report| {
            let report = Report {
                kind: ReportKind::Drift,
                ..output::with_flags(context, report)
            };
            show(context, &inputs.backend, report, post_event).await
        },
    )
    .await?
}

async fn show(
    context: &Context,
    backend: &Backend,
    report: Report<'_>,
    post_event: bool,
) -> Result<Exit, Error> {
    let fails_strict = output::warnings_of(context, report.plan, report.sources);
    output::preview(context, report);
    output::conclude(context, report, None);
    if let (Connection::Api(client), true) =
        (&backend.connection, post_event && report.finds_drift())
    {
        let (title, text) = render::event::drift(report);
        let tags = ["source:ddroles".to_owned(), "ddroles:drift".to_owned()];
        if let Err(error) = client.post_event(&title, &text, &tags).await {
            output::diagnostics(context, &error.into());
            return Ok(Exit::Error);
        }
        context
            .printer
            .status("Posted an event tagged ddroles:drift.");
    }
    Ok(match (fails_strict, !report.finds_drift()) {
        (true, _) => Exit::Error,
        (false, true) => Exit::Done,
        (false, false) => Exit::Differences,
    })
}

use crate::cli::backend::{Backend, Connection};
use crate::cli::inputs::Inputs;
use crate::cli::{Context, Error, Exit, report};
use crate::diagnostic::Diagnostic;
use crate::proposal::PlanOptions;
use crate::render;
use crate::resolve::AccountIndex;
use crate::summary::{Report, ReportKind};

/// Shows what differs in Datadog.
pub async fn run(context: &Context, post_event: bool) -> Result<Exit, Error> {
    let scope = context.scope();
    // Checked on every run, or a cron job would first fail on the day that there is drift.
    let backend =
        Backend::for_reading(context)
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
    // As in `Survey::for_reading`.
    let inputs = std::mem::ManuallyDrop::new(Inputs::take(context, backend, None).await?);
    let Inputs {
        backend,
        files,
        org,
        ..
    } = &*inputs;
    let account_index = AccountIndex::new(org);
    let desired = files.resolve_in_right_org(&account_index, &scope)?;
    let proposal = inputs.propose(desired, PlanOptions::default()).await?;
    let plan = proposal.plan();

    let fails_strict = report::warnings_of(context, &plan, &files.sources);
    let shown = Report {
        watches_policy: proposal.desired().config.watch.policy,
        ..report::of(context, &inputs, &plan, ReportKind::Drift)
    };
    report::preview(context, shown);
    report::conclude(context, shown, None);
    if let (Connection::Api(client), true) =
        (&backend.connection, post_event && shown.finds_drift())
    {
        let (title, text) = render::event::drift(shown);
        let tags = ["source:ddroles".to_owned(), "ddroles:drift".to_owned()];
        if let Err(error) = client.post_event(&title, &text, &tags).await {
            report::diagnostics(context, &error.into());
            return Ok(Exit::Error);
        }
        context
            .printer
            .status("Posted an event tagged ddroles:drift.");
    }
    Ok(match (fails_strict, !shown.finds_drift()) {
        (true, _) => Exit::Error,
        (false, true) => Exit::Done,
        (false, false) => Exit::Differences,
    })
}

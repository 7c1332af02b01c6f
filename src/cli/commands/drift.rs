use crate::cli::backend::{Backend, Connection};
use crate::cli::survey::Survey;
use crate::cli::{Context, Error, Exit, report};
use crate::problem::Problem;
use crate::proposal::Terms;
use crate::render;
use crate::resolve::People;
use crate::summary::{Occasion, Report};

/// Shows what differs in Datadog.
pub async fn run(context: &Context, post_event: bool) -> Result<Exit, Error> {
    let scope = context.scope();
    // Checked on every run, or a cron job would first fail on the day that there is drift.
    let backend =
        Backend::for_reading(context)
            .await
            .and_then(|backend| match &backend.connection {
                Connection::Snapshot(_) if post_event => Err(Problem::new(
                    "--event cannot post to a snapshot",
                    "drop one of --event and --snapshot",
                )),
                Connection::Api(client) if post_event && !client.can_post_events() => {
                    Err(Problem::new(
                        "--event needs an API key: Datadog takes no token for events",
                        "set DD_API_KEY as well",
                    ))
                }
                _ => Ok(backend),
            });
    // As in `Survey::for_reading`.
    let survey = std::mem::ManuallyDrop::new(Survey::take(context, backend, None).await?);
    let Survey {
        backend,
        files,
        org,
        ..
    } = &*survey;
    let people = People::new(org);
    let wanted = files.resolve_in_right_org(&people, &scope)?;
    let proposal = survey.propose(wanted, Terms::default()).await?;
    let plan = proposal.plan();

    let is_too_strict = report::warnings_of(context, &plan, &files.sources);
    let shown = Report {
        watches_policy: proposal.wanted().description.watch.policy,
        ..report::of(context, &survey, &plan, Occasion::Drift)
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
    Ok(match (is_too_strict, !shown.finds_drift()) {
        (true, _) => Exit::Error,
        (false, true) => Exit::Done,
        (false, false) => Exit::Differences,
    })
}

use crate::cli::args::Format;
use crate::cli::backend::{Backend, Source};
use crate::cli::{Context, Exit, Outcome};
use crate::failure::Failure;
use crate::render::{json::pretty, style::table};

pub async fn run(context: &Context) -> Outcome {
    let backend = Backend::for_reading(context).await?;
    let mut templates = match &backend.source {
        Source::Api(client) => client.reader().templates().await?,
        Source::Snapshot(snapshot) => snapshot.templates.clone().ok_or_else(|| {
            Failure::new(
                "this snapshot has no templates: Datadog would not list them",
                "run `ddroles templates` against the live org",
            )
        })?,
    };
    backend.announce(context);
    templates.sort_by(|a, b| a.name.cmp(&b.name));
    if context.shared.format == Format::Json {
        context.printer.data(&pretty(&templates));
    } else if templates.is_empty() {
        context.printer.status("This org has no role templates.");
    } else {
        context.printer.out(&table(
            ["NAME", "DESCRIPTION"],
            templates
                .into_iter()
                .map(|template| [template.name, template.description]),
        ));
    }
    Ok(Exit::Done)
}

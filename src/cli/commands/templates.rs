use crate::cli::args::Format;
use crate::cli::{Context, Error, Exit, connect};
use crate::diagnostic::Diagnostic;
use crate::fetch::Connection;
use crate::report::render::json::pretty;
use crate::report::render::style::table;

/// Lists the org's role templates.
pub async fn run(context: &Context) -> Result<Exit, Error> {
    let backend = connect::for_reading(context).await?;
    let mut templates = match &backend.connection {
        Connection::Api(client) => client.reader().templates().await?,
        Connection::Snapshot(snapshot) => snapshot.templates.clone().ok_or_else(|| {
            Diagnostic::new(
                "this snapshot has no templates: Datadog would not list them",
                "run `ddroles templates` against the live org",
            )
        })?,
    };
    connect::announce(&backend, context);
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

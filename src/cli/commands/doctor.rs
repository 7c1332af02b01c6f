use crate::cli::args::Format;
use crate::cli::{Context, Error, Exit, connect, signals};
use crate::config::Config;
use crate::datadog::{Client, Stop};
use crate::diagnostic::Diagnostic;
use crate::doctor;
use crate::doctor::Check;
use crate::fetch::{Backend, Connection};
use crate::pipeline;
use crate::pipeline::Files;
use crate::report::render;
use crate::text::count;

/// Checks the files, the connection and the credentials. With `write`, also tries each write on a scratch role.
pub async fn run(context: &Context, write: bool) -> Result<Exit, Error> {
    if context.shared.snapshot.is_some() {
        return Err(Diagnostic::new(
            "a snapshot says nothing about the way to an org",
            "drop --snapshot",
        )
        .into());
    }
    let (files, check) = read_files(context).await?;
    let mut checks = vec![check];
    match connect::connect(context, write, Stop::default()).await {
        Ok(Backend {
            connection: Connection::Api(client),
            ..
        }) => examine(context, &client, &files, write, &mut checks).await,
        Ok(_) => {}
        Err(diagnostic) => checks.push(unconnected(diagnostic)),
    }
    match context.shared.format {
        Format::Json => context.printer.data(&render::doctor::json(&checks)),
        _ => context
            .printer
            .wrapped(&render::doctor::text(&checks, write)),
    }
    Ok(if render::doctor::failures(&checks) == 0 {
        Exit::Done
    } else {
        Exit::Error
    })
}

/// Loads and checks the files. If `-f` is not given, having no files is no failure: a new user has none yet.
async fn read_files(context: &Context) -> Result<(Config, Check), Diagnostic> {
    let paths = context.shared.paths();
    if context.shared.files.is_empty() && !paths.iter().any(|path| path.exists()) {
        return Ok((
            Config::default(),
            Check::note("files", "none yet, so only what roles need is required"),
        ));
    }
    let Files { loaded, sources } = pipeline::load(&paths).await?;
    let check = match loaded.diagnostics.errors.len() {
        0 => Check::ok(
            "files",
            format!(
                "{} in {}",
                count(loaded.config.roles.len(), "role"),
                count(sources.files.len(), "file")
            ),
        ),
        errors => Check::failed(
            "files",
            count(errors, "error"),
            "`ddroles validate` shows them",
        ),
    };
    Ok((loaded.config, check))
}

/// Turns a connection error into a failed check. An error about the address may quote the user's input between
/// backticks, and that quote is removed.
fn unconnected(Diagnostic { message, help, .. }: Diagnostic) -> Check {
    let (message, help) = (message.to_string(), help.to_string());
    let message = match message.rsplit_once('`') {
        Some((_, rest)) => format!("what was given{rest}"),
        None => message,
    };
    let is_about_keys = ["KEY", "TOKEN", "credentials"]
        .iter()
        .any(|word| message.contains(word));
    Check::failed(
        if is_about_keys { "keys" } else { "address" },
        message,
        help,
    )
}

async fn examine(
    context: &Context,
    client: &Client,
    files: &Config,
    write: bool,
    checks: &mut Vec<Check>,
) {
    let org = doctor::examine(client, files, checks).await;
    // Files with errors may name another org without our noticing, so no write is tried then.
    let has_sound_files = checks[0].status != doctor::CheckStatus::Failed;
    match org.filter(|_| has_sound_files) {
        Some(org) if write => {
            doctor::try_writes(
                client,
                &org,
                &signals::stop_on_signal(&context.printer),
                checks,
            )
            .await
        }
        None if write => checks.push(Check::note(
            "create",
            "no write was tried, because of the failures above",
        )),
        Some(_) | None => {}
    }
    checks.push(doctor::rate_limits(client));
}

use crate::cli::args::SandboxCommand;
use crate::cli::{Context, Error, Exit};
use crate::sandbox;
use crate::sandbox::{Conditions, STATE_FILE};
use crate::store::Snapshot;

/// Serves or resets the sandbox.
pub async fn run(context: &Context, command: SandboxCommand) -> Result<Exit, Error> {
    match command {
        SandboxCommand::Serve {
            port,
            latency,
            rate_limit,
            lag,
        } => {
            let url = sandbox::start(
                port,
                true,
                Conditions {
                    latency,
                    lag,
                    rate_limit,
                },
            )
            .await?;
            context.printer.data(&format!("{url}\n"));
            context.printer.status(&format!(
                "Serving the sandbox, with its state in {STATE_FILE}. Any credentials will do:"
            ));
            context.printer.status(&format!(
                "  DD_API_KEY=x DD_APP_KEY=x ddroles plan --api-url {url}"
            ));
            std::future::pending().await
        }
        SandboxCommand::Reset { from } => {
            sandbox::reset(from.as_deref().map(Snapshot::read).transpose()?)?;
            let what = from.map_or("its starting org".to_owned(), |path| {
                format!("a copy of {}", path.display())
            });
            context
                .printer
                .status(&format!("The sandbox in {STATE_FILE} is now {what}."));
            Ok(Exit::Done)
        }
    }
}

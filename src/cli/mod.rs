//! The command line: parses the arguments, runs a command from `commands`, and sets the exit code.

mod args;
mod audit_inputs;
mod commands;
mod connect;
mod inputs;

mod edits;
mod help;
mod options;
mod output;
mod people_args;
mod printer;
mod signals;
mod terminal;

use std::path::PathBuf;
use std::process::ExitCode;

use jiff::Timestamp;

use crate::diagnostic::Diagnostic;
use crate::pipeline::Error;
use crate::resolve::Scope;
use args::{Cli, Command, Shared};
use printer::Printer;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Error = 1,
    Differences = 2,
    Refused = 3,
}

struct Context {
    shared: Shared,
    printer: Printer,
    now: Timestamp,
    rerun: options::Rerun,
    only_expired: bool,
    base_paths: Vec<PathBuf>,
}

impl Context {
    fn scope(&self) -> Scope {
        Scope {
            roles: self.shared.roles.clone(),
            only_expired: self.only_expired,
            ..Scope::everything(self.now)
        }
    }
}

/// Runs the command that the arguments name.
pub fn main() -> ExitCode {
    let Cli { command, shared } = match help::parse(std::env::args_os().collect()) {
        Ok(cli) => cli,
        Err(error) => {
            let _ = error.print();
            // clap exits with 2 on a usage error, but here 2 means drift.
            return ExitCode::from(if error.use_stderr() {
                Exit::Error
            } else {
                Exit::Done
            } as u8);
        }
    };
    let context = Context {
        printer: Printer::install(&shared),
        rerun: options::Rerun::new(&command, &shared),
        only_expired: matches!(&command, Command::Apply(args) if args.only_expired),
        base_paths: command
            .base()
            .map(|base| base.paths.clone())
            .unwrap_or_default(),
        shared,
        now: Timestamp::now(),
    };
    // One thread is enough: most time is spent waiting for the network, and the files are parsed on another thread.
    let outcome = match tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
    {
        Ok(runtime) => {
            let outcome = runtime.block_on(run(command, &context));
            // Do not wait for other threads: one may still be blocked on a prompt or on standard input.
            runtime.shutdown_background();
            outcome
        }
        Err(error) => Err(Diagnostic::new(
            format!("cannot start: {error}"),
            "check the limit on open files",
        )
        .into()),
    };
    let exit = outcome.unwrap_or_else(|error| output::error(&context, &error));
    context.printer.end_waits();
    ExitCode::from(if context.printer.lost_output() {
        Exit::Error
    } else {
        exit
    } as u8)
}

async fn run(command: Command, context: &Context) -> Result<Exit, Error> {
    for flag in options::check(&command, &context.shared)? {
        context.printer.err(&format!(
            "note: {flag} has no effect on `{}`\n",
            <&str>::from(&command)
        ));
    }
    match command {
        Command::Plan(args) => commands::plan::run(context, &args).await,
        Command::Apply(args) => commands::apply::run(context, &args).await,
        Command::Drift { event } => commands::drift::run(context, event).await,
        Command::Doctor { write } => commands::doctor::run(context, write).await,
        Command::Add(args) => commands::people::add(context, &args).await,
        Command::Remove(args) => commands::people::remove(context, &args).await,
        Command::Offboard(args) => commands::people::offboard(context, &args).await,
        Command::Init { ci, source } => commands::init::run(context, ci, source.as_ref()).await,
        Command::Validate => commands::validate::run(context).await,
        Command::Export(args) => commands::export::run(context, &args).await,
        Command::Pull { dry_run } => commands::pull::run(context, dry_run).await,
        Command::Tidy { dry_run } => commands::tidy::run(context, dry_run).await,
        Command::Access(args) => commands::access::run(context, &args).await,
        Command::Permissions { text } => commands::permissions::run(context, &text).await,
        Command::Templates => commands::templates::run(context).await,
        Command::Why { person, name } => {
            commands::why::run(context, &person, name.as_deref()).await
        }
        Command::Review(args) => commands::review::run(context, &args).await,
        Command::Snapshot { out, with } => {
            commands::snapshot::run(context, &out, with.is_some()).await
        }
        Command::Sandbox(command) => commands::sandbox::run(context, command).await,
        Command::Schema => Ok(commands::generated::schema(context)),
        Command::Completions { shell } => Ok(commands::generated::completions(context, shell)),
    }
}

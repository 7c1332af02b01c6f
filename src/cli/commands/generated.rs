//! The `schema` and `completions` commands. They need no files and no org.

use clap::CommandFactory;

use crate::cli::args::Cli;
use crate::cli::{Context, Exit};
use crate::config::json_schema;
use crate::report::render::json::pretty;

/// Prints the JSON Schema of a roles file.
pub fn schema(context: &Context) -> Exit {
    context.printer.data(&pretty(&json_schema()));
    Exit::Done
}

/// Prints completions for a shell.
pub fn completions(context: &Context, shell: clap_complete::Shell) -> Exit {
    // Generate into memory first, because clap_complete panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ddroles", &mut script);
    context.printer.data(&String::from_utf8_lossy(&script));
    Exit::Done
}

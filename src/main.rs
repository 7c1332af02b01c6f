//! Makes access in a Datadog organization match YAML files.
//!
//! Start with [`pipeline`]. `docs/architecture.md` maps the modules, and `docs/glossary.md` defines the words.

mod apply;
mod audit;
mod baseline;
mod checks;
mod cli;
mod config;
mod datadog;
mod diagnostic;
mod diff;
mod doctor;
mod edit_people;
mod export;
mod fetch;
mod git;
mod holds;
mod init;
mod model;
mod operation;
mod pipeline;
mod plan;
mod pull;
mod renames;
mod report;
mod resolve;
mod sandbox;
mod similar_names;
mod store;
mod table;
mod text;

#[cfg(test)]
mod testing;

fn main() -> std::process::ExitCode {
    cli::main()
}

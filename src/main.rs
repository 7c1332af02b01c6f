//! Makes a Datadog organization's roles, permissions and role memberships match YAML files.
//! `docs/architecture.md` explains how the modules fit together.

mod apply;
mod audit;
mod cli;
mod config;
mod datadog;
mod diagnostic;
mod diff;
mod disk;
mod doctor;
mod export;
mod git;
mod model;
mod operation;
mod plan;
mod proposal;
mod pull;
mod render;
mod resolve;
mod sandbox;
mod snapshot;
mod summary;
mod text;

#[cfg(test)]
mod testing;

fn main() -> std::process::ExitCode {
    cli::main()
}

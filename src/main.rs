//! Makes a Datadog organization's roles, permissions and role memberships match YAML files.
//! `docs/architecture.md` explains how the modules fit together.

mod apply;
mod cli;
mod config;
mod datadog;
mod disk;
mod failure;
mod model;
mod plan;
mod pull;
mod render;
mod resolve;
mod sandbox;
mod snapshot;
mod text;

fn main() -> std::process::ExitCode {
    cli::main()
}

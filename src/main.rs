mod config;
mod disk;
mod failure;
mod model;
mod snapshot;
mod text;
mod plan;
mod resolve;
mod apply;
mod datadog;
mod render;
mod sandbox;

fn main() {}

mod config;
mod disk;
mod failure;
mod model;
mod snapshot;
mod text;

fn main() {}

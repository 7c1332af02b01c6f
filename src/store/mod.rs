//! Reads and writes the files that ddroles saves itself.

pub mod disk;
mod snapshot;

pub use snapshot::Snapshot;

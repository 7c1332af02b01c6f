//! Reads the tables that people and systems save: staff lists, lists of addresses, and a review's decisions.
//!
//! A misread table can disable real people, so every doubt is an error that names the flag that settles it.

mod cells;
mod decisions;
mod headers;
mod people;
mod statuses;

pub use decisions::decisions;
pub use people::{Hints, People, people};

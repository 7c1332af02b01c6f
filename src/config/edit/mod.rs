//! Edits the files by replacing ranges of their text, so that all other bytes stay unchanged.

mod comments;
mod editor;
mod index;
mod items;
mod layout;
mod lists;
mod new_entries;
mod nodes;
#[cfg(test)]
mod properties;
mod value;
mod verify;

pub use editor::{Declined, Edited, Editor};
pub use value::NewValue;

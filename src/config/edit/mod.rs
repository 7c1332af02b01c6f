//! Edits the files by replacing ranges of their text, so that all other bytes stay unchanged.

mod comments;
mod editor;
mod layout;
mod lists;
mod new_entries;
mod nodes;

pub use editor::{Edited, Editor, Shared};

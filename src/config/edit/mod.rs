//! Edits the files by splicing their text, so that every other byte stays as it was.

mod comments;
mod editor;
mod layout;
mod lists;
mod new_entries;
mod nodes;

pub use editor::{Edited, Editor, Shared};

//! Compares, matches, escapes and formats text from the files or the API.

mod compare;
mod escape;
mod patterns;
mod phrase;
mod words;

pub use compare::{composed, fold, sorted, trim, without_spaces};
pub use escape::{FORMULA_STARTERS, escaped_line, is_unprintable, shell_word};
pub use patterns::{Patterns, wildcard_match};
pub(crate) use phrase::phrase;
pub use phrase::{Phrase, Piece, code, day, moment, name, quoted};
pub use words::{count, shorten, some_of, where_they_differ};

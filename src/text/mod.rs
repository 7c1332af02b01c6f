//! Text that people typed or the API sent.

mod compare;
mod escape;
mod patterns;
mod phrases;
mod suggest;

pub use compare::{composed, fold, sorted, trim};
pub use escape::{inert, is_unprintable};
pub use patterns::{Patterns, wildcard_match};
pub use phrases::{count, shorten, some_of};
pub use suggest::{is_misspelling, is_near_address, nearest, nearly_fits};

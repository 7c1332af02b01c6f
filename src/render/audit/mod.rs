//! Who holds what, and who has gained and lost what, in each format.

pub mod csv;
pub mod html;
pub mod json;
pub mod text;

use jiff::Timestamp;

/// A time for machines, in whole seconds.
fn stamp(time: Timestamp) -> String {
    format!("{time:.0}")
}

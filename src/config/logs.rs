//! A role's `log_restriction`.

use super::fields::Field;
use crate::problem::{Problems, Span};
use crate::text::{fold, trim};

/// Which logs a role reads.
#[derive(Debug)]
pub struct Restriction {
    /// Without outer spaces. `None` stands for `false`: the role has no query.
    pub query: Option<String>,
    pub at: Span,
}

/// Reads a query, or `false`.
pub fn restriction(field: Field<'_>, problems: &mut Problems) -> Option<Restriction> {
    let query = field.parsed(
        "a query such as \"team:payments\", or `false` for none",
        problems,
        |text| match &*fold(text) {
            "false" => Some(None),
            // Each of these is a switch to its author, and would be a query to Datadog.
            "" | "true" | "no" | "none" | "off" | "yes" | "on" => None,
            _ => Some(Some(trim(text).to_owned())),
        },
    )?;
    Some(Restriction {
        query,
        at: field.value.span,
    })
}

//! Parses a role's `log_restriction`.

use super::fields::Field;
use crate::diagnostic::{Diagnostics, Span};
use crate::text::{fold, trim};

/// Which logs a role may read.
#[derive(Debug)]
pub struct Restriction {
    /// The trimmed query. `None` means `log_restriction: false`: the role has no query.
    pub query: Option<String>,
    pub at: Span,
}

/// True if the text is empty or looks like a boolean, such as `no` or `off`. Datadog would treat it as a query.
pub fn looks_like_bool(text: &str) -> bool {
    matches!(
        &*fold(text),
        "" | "false" | "true" | "no" | "none" | "off" | "yes" | "on"
    )
}

/// Parses a query, or `false`.
pub fn restriction(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<Restriction> {
    let query = field.parsed(
        "a query such as \"team:payments\", or `false` for none",
        diagnostics,
        |text| match &*fold(text) {
            "false" => Some(None),
            _ if looks_like_bool(text) => None,
            _ => Some(Some(trim(text).to_owned())),
        },
    )?;
    field.check_not_a_variable(query.as_deref().unwrap_or_default(), diagnostics);
    Some(Restriction {
        query,
        at: field.value.span,
    })
}

//! Parses one line of a list of permissions.

use super::fields::{Field, after_prefix, spaced_prefix};
use super::{Nesting, Text, is_address};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::text::{composed, trim};

/// One line of a list of permissions.
#[derive(Debug, Clone)]
pub struct PermissionRef {
    pub kind: PermissionKind,
    /// The name or pattern, without the `set:` prefix.
    pub text: String,
    pub at: Span,
}

/// How a line names permissions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PermissionKind {
    Name,
    Pattern,
    Set,
}

impl Nesting for PermissionRef {
    const NOUN: &'static str = "set";

    fn nested(&self) -> Option<(&str, Span)> {
        (self.kind == PermissionKind::Set).then_some((&self.text, self.at))
    }
}

/// Parses one line of a list of permissions.
pub fn permission(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<PermissionRef> {
    if let Some(diagnostic) = spaced_prefix(field, &["set"]) {
        diagnostics.error(diagnostic);
        return None;
    }
    let text = field.parsed("a permission's name", diagnostics, |text| {
        Some(trim(text)).filter(|text| !text.is_empty())
    })?;
    // This must be an error. Under `except`, an unknown permission is only a warning, so the person would get the role.
    if is_address(text)
        || ["group", "service"]
            .iter()
            .any(|prefix| after_prefix(text, prefix).is_some())
    {
        let help = match field.key {
            "except" => "to keep someone out of the role, list them under `except_members`",
            _ => "people go under `members`",
        };
        diagnostics.error(Diagnostic::at(
            field.at,
            "this names people, and the list is of permissions",
            help,
        ));
        return None;
    }
    let words: Vec<&str> = text
        .split([',', ';', ' ', '\n'])
        .filter(|word| !word.is_empty())
        .collect();
    if words.len() > 1 && words.iter().all(|word| word.contains('_')) {
        diagnostics.error(Diagnostic::at(
            field.at,
            "several permissions are in one string",
            "write each as a list item of its own",
        ));
        return None;
    }
    Some(permission_ref(&Text {
        value: text.to_owned(),
        at: field.at,
    }))
}

/// Classifies the text as a name, a pattern or a permission set.
pub fn permission_ref(text: &Text) -> PermissionRef {
    let (kind, name) = match after_prefix(&text.value, "set") {
        Some(name) => (PermissionKind::Set, name),
        None if text.value.contains('*') => (PermissionKind::Pattern, &*text.value),
        None => (PermissionKind::Name, &*text.value),
    };
    PermissionRef {
        kind,
        text: composed(name).into_owned(),
        at: text.at,
    }
}

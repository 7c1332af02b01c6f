//! A role's `saml`.

use super::Text;
use super::fields::Field;
use crate::problem::{Problem, Problems, Span};

/// The attributes that lead into a role.
#[derive(Debug)]
pub struct SamlEntry {
    /// The whole map.
    pub at: Span,
    /// Each key with one of its values, exactly as written.
    pub pairs: Vec<(String, Text)>,
}

/// Reads a map from an attribute's key to its values. `keys_beside` are those of the entry that has it.
pub fn saml(field: Field<'_>, keys_beside: &[&str], problems: &mut Problems) -> SamlEntry {
    let mut pairs = Vec::new();
    for attribute in field.entries(
        "a map from an attribute to its values, or `{}` for none",
        problems,
    ) {
        // Real attributes have these two names.
        if keys_beside.contains(&attribute.key) && !matches!(attribute.key, "name" | "id") {
            let message = format!(
                "`{}` is a key of the role, and here it would be a SAML attribute",
                attribute.key
            );
            problems.error(Problem::at(attribute.at, message, "line it up with `saml`"));
            continue;
        }
        attribute.refuse_variable(attribute.key, problems);
        pairs.extend(
            attribute
                .list(problems, value)
                .into_iter()
                .map(|value| (attribute.key.to_owned(), value)),
        );
    }
    SamlEntry {
        at: field.value.span,
        pairs,
    }
}

fn value(field: Field<'_>, problems: &mut Problems) -> Option<Text> {
    let (at, text) = (field.text(problems)?.at, field.value.text()?);
    field.refuse_variable(text, problems);
    // Only a text that spans lines takes so much more room than its value and its quotes.
    let spans_lines = !field.value.borrowed
        && text.contains(' ')
        && text.is_ascii()
        && !text.contains(['\\', '"', '\''])
        && at.end() - at.start() > text.len() + 2;
    if spans_lines {
        problems.error(Problem::at(
            at,
            "YAML reads these lines as one value",
            "start each value with a dash of its own",
        ));
    }
    Some(Text {
        value: text.to_owned(),
        at,
    })
}

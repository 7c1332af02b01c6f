//! Parses the `saml` key of a role or a team.

use super::Text;
use super::fields::Field;
use super::tree::{Node, Value};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};

/// The SAML attributes that are mapped to a role or a team.
#[derive(Debug)]
pub struct SamlEntry {
    /// The span of the whole map.
    pub at: Span,
    /// One pair of attribute key and value for each mapping, exactly as written.
    pub pairs: Vec<(String, Text)>,
}

/// Parses a map from attribute keys to their values.
///
/// `keys_beside` are the keys of a role or team entry. One of them inside `saml` is reported as wrongly indented.
pub fn saml(field: Field<'_>, keys_beside: &[&str], diagnostics: &mut Diagnostics) -> SamlEntry {
    let mut pairs = Vec::new();
    for attribute in field.entries(
        "a map from an attribute to its values, or `{}` for none",
        diagnostics,
    ) {
        // `name` and `id` are allowed, because real SAML attributes have these names.
        if keys_beside.contains(&attribute.key) && !matches!(attribute.key, "name" | "id") {
            let message = format!(
                "`{}` is a key of the entry, and here it would be a SAML attribute",
                attribute.key
            );
            diagnostics.error(Diagnostic::at(
                attribute.at,
                message,
                "line it up with `saml`",
            ));
            continue;
        }
        attribute.check_not_a_variable(attribute.key, diagnostics);
        check_name_is_not_split(attribute.value, diagnostics);
        pairs.extend(
            attribute
                .list(diagnostics, value)
                .into_iter()
                .map(|value| (attribute.key.to_owned(), value)),
        );
    }
    SamlEntry {
        at: field.value.span,
        pairs,
    }
}

fn value(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<Text> {
    let (at, text) = (field.text(diagnostics)?.at, field.value.text()?);
    field.check_not_a_variable(text, diagnostics);
    // With no escapes, the source is only longer than the value plus two quotes if it spans several lines.
    let spans_lines = !field.value.is_aliased
        && text.contains(' ')
        && text.is_ascii()
        && !text.contains(['\\', '"', '\''])
        && at.end() - at.start() > text.len() + 2;
    if spans_lines {
        diagnostics.error(Diagnostic::at(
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

/// Reports an unquoted distinguished name in a flow list, such as `[CN=Ops,OU=Groups]`.
///
/// YAML splits the name at its commas, so each part would become a mapping.
fn check_name_is_not_split(list: &Node, diagnostics: &mut Diagnostics) {
    let Value::List { items, flow: true } = &list.value else {
        return;
    };
    let bare_part_type = |item: &Node| {
        let text = item
            .text()
            .filter(|text| text.len() == item.span.end() - item.span.start())?;
        let (kind, _) = text.split_once('=')?;
        kind.chars()
            .all(|c| c.is_ascii_alphabetic())
            .then(|| kind.to_ascii_lowercase())
    };
    for pair in items.windows(2) {
        let (Some(first), Some(second)) = (bare_part_type(&pair[0]), bare_part_type(&pair[1]))
        else {
            continue;
        };
        // `[CN=a, CN=b]` is a list of two short names.
        let is_spaced = pair[1].span.start() > pair[0].span.end() + 1;
        if first != second || !is_spaced || first == "dc" {
            let message =
                "YAML splits this name at its commas, and each part would be a mapping of its own";
            let help = "quote each whole name, as in [\"CN=Ops,OU=Groups,DC=example,DC=com\"]";
            return diagnostics.error(Diagnostic::at(pair[0].span, message, help));
        }
    }
}

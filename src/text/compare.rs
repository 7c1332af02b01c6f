//! The forms in which two texts are compared.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// Composed and decomposed accents look the same, so they compare the same.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(text.nfc().collect())
    }
}

/// Trims spaces of every kind, including the invisible ones that come with pasted text.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || is_invisible(c))
}

/// The form in which letter case, spacing and accent encoding no longer matter.
pub fn fold(text: &str) -> Cow<'_, str> {
    if text
        .bytes()
        .all(|byte| byte.is_ascii_graphic() && !byte.is_ascii_uppercase())
    {
        return Cow::Borrowed(text);
    }
    let lower = composed(trim(text)).to_lowercase();
    Cow::Owned(lower.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// The form in which spaces do not matter at all. Names that are equal in it cannot be told apart at a glance.
pub fn without_spaces(text: &str) -> String {
    fold(text).replace(' ', "")
}

/// Whether a character takes no room, or changes the order in which others are shown.
pub(super) fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
        | '\u{2060}'..='\u{2069}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

/// The names in order, each once.
pub fn sorted(names: &[String]) -> Vec<String> {
    let mut names = names.to_vec();
    names.sort();
    names.dedup();
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folding_drops_case_spacing_and_accent_encoding() {
        assert_eq!(fold("\u{feff} E\u{301}quipe   SRE\u{a0}"), "équipe sre");
    }
}

//! Normalizes text for comparison.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// Returns the text in Unicode NFC. Composed and decomposed accents look the same, so they must compare equal.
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

/// Normalizes text so that letter case, extra whitespace and the encoding of accents do not affect a comparison.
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

/// Like [`fold`], but also removes all spaces. Names that are equal in this form are easy to confuse.
pub fn without_spaces(text: &str) -> String {
    fold(text).replace(' ', "")
}

/// True if a character has no width, or changes the order in which other characters are shown.
pub(super) fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
        | '\u{2060}'..='\u{2069}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

/// Returns the names sorted and without duplicates.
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

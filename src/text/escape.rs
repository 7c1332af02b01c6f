//! Escapes untrusted text, so that it cannot send commands to a terminal or a CI runner.

use std::borrow::Cow;
use std::fmt::Write;

use super::compare::is_invisible;

/// A spreadsheet runs a cell that starts with one of these.
pub const FORMULA_STARTERS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Quotes text, where needed, so that a shell takes it as one word.
pub fn shell_word(text: &str) -> String {
    shlex::try_quote(text).unwrap_or_default().into_owned()
}

/// True if a character controls a terminal, breaks a line, or hides or reorders text.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || is_invisible(c)
}

/// Escapes `text` so that it prints as one line, without terminal escapes or GitHub workflow commands.
pub fn escaped_line(text: &str) -> Cow<'_, str> {
    if text
        .bytes()
        .all(|byte| matches!(byte, b' '..=b'~') && !matches!(byte, b':' | b'#'))
    {
        return Cow::Borrowed(text);
    }
    let starts_command = text.trim_start().starts_with("::");
    if !starts_command && !text.contains("##[") && !text.chars().any(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            let _ = write!(shown, "{}", c.escape_default());
        } else {
            shown.push(c);
        }
    }
    if starts_command {
        shown = shown.replacen("::", "\\::", 1);
    }
    Cow::Owned(shown.replace("##[", "##\\["))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inert_text_cannot_steer_a_terminal_or_a_runner() {
        assert_eq!(
            escaped_line("a\u{1b}[2J\nb\u{202e}"),
            "a\\u{1b}[2J\\nb\\u{202e}"
        );
        assert_eq!(
            escaped_line(" ::error::x ##[group]"),
            " \\::error::x ##\\[group]"
        );
        assert_eq!(escaped_line("team::équipe"), "team::équipe");
    }
}

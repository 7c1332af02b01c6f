//! Comparing, suggesting and safely showing text that people typed or the API sent.

use std::borrow::Cow;
use std::fmt::Write;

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

/// Whether `text` fits `pattern`, in which `*` is the only wildcard.
pub fn wildcard_match(pattern: &str, text: &str) -> bool {
    let Some((prefix, rest)) = pattern.split_once('*') else {
        return pattern == text;
    };
    let (middle, suffix) = rest.rsplit_once('*').unwrap_or(("", rest));
    let Some(inner) = text
        .strip_prefix(prefix)
        .and_then(|tail| tail.strip_suffix(suffix))
    else {
        return false;
    };
    middle
        .split('*')
        .try_fold(inner, |tail, part| {
            tail.split_once(part).map(|(_, after)| after)
        })
        .is_some()
}

/// Wildcard patterns that match in any letter case.
#[derive(Debug, Default, Clone)]
pub struct Patterns(Vec<String>);

impl Patterns {
    pub fn new<'a>(patterns: impl IntoIterator<Item = &'a str>) -> Self {
        Self(
            patterns
                .into_iter()
                .map(|pattern| fold(pattern).into_owned())
                .collect(),
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn matches(&self, text: &str) -> bool {
        !self.is_empty() && {
            let text = fold(text);
            self.0.iter().any(|pattern| wildcard_match(pattern, &text))
        }
    }

    /// As a filter, no pattern at all lets everything through.
    pub fn selects(&self, text: &str) -> bool {
        self.is_empty() || self.matches(text)
    }
}

/// The candidate closest to `typed`, if one is close enough to be a typo.
///
/// Damerau-Levenshtein, because Jaro-Winkler rates `monitors_read` close to `monitors_write`.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = fold(typed);
    if typed.len() > 200 {
        return None;
    }
    let mut best = None;
    let mut limit = (typed.chars().count() / 4).max(2);
    for candidate in candidates {
        let folded = fold(candidate);
        if fewest_edits(&typed, &folded) > limit {
            continue;
        }
        let distance = strsim::damerau_levenshtein(&typed, &folded);
        if distance <= limit && best.is_none_or(|known| (distance, candidate) < known) {
            best = Some((distance, candidate));
            limit = distance;
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// A cheap lower bound on the edit distance, which spares most of 50,000 comparisons.
fn fewest_edits(left: &str, right: &str) -> usize {
    let mut surplus = [0_isize; 64];
    left.chars().for_each(|c| surplus[c as usize % 64] += 1);
    right.chars().for_each(|c| surplus[c as usize % 64] -= 1);
    surplus
        .iter()
        .map(|count| count.unsigned_abs())
        .sum::<usize>()
        / 2
}

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
        | '\u{2060}'..='\u{2069}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

/// Characters that steer a terminal, break a line, or hide and reorder what is shown.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || is_invisible(c)
}

/// `text` as one inert line: no terminal escapes and no GitHub workflow commands.
pub fn inert(text: &str) -> Cow<'_, str> {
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

/// The first `limit` characters, with an ellipsis if there were more.
pub fn shorten(text: &str, limit: usize) -> Cow<'_, str> {
    match text.char_indices().nth(limit) {
        Some((end, _)) => Cow::Owned(format!("{}...", &text[..end])),
        None => Cow::Borrowed(text),
    }
}

/// "1 role", "2 roles", "2 people".
pub fn count(number: usize, noun: &str) -> String {
    match (number, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "person") => format!("{number} people"),
        _ => format!("{number} {noun}s"),
    }
}

/// "a, b, c and 4 more".
pub fn some_of<T: AsRef<str>>(items: impl IntoIterator<Item = T>, limit: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<T> = items.by_ref().take(limit).collect();
    let shown = shown
        .iter()
        .map(AsRef::as_ref)
        .collect::<Vec<&str>>()
        .join(", ");
    match items.count() {
        0 => shown,
        rest => format!("{shown} and {rest} more"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_star_is_a_wildcard() {
        assert!(wildcard_match("[prod] *", "[prod] sre"));
        assert!(wildcard_match("a*b*c", "a-b-b-c"));
        assert!(wildcard_match("*", ""));
        assert!(!wildcard_match("a?c", "abc"));
        assert!(!wildcard_match("ab*ba", "aba"));
        assert!(!wildcard_match("a*c*b*d", "a-b-c-d"));
    }

    #[test]
    fn a_suggestion_never_turns_read_into_write() {
        assert_eq!(
            nearest("monitor_write", ["monitors_read", "monitors_write"]),
            Some("monitors_write")
        );
        assert_eq!(nearest("monitors_read", ["monitors_write"]), None);
    }

    #[test]
    fn inert_text_cannot_steer_a_terminal_or_a_runner() {
        assert_eq!(inert("a\u{1b}[2J\nb\u{202e}"), "a\\u{1b}[2J\\nb\\u{202e}");
        assert_eq!(inert(" ::error::x ##[group]"), " \\::error::x ##\\[group]");
        assert_eq!(inert("team::équipe"), "team::équipe");
    }
}

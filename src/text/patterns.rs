//! Patterns in which `*` is the only wildcard.

use std::collections::HashSet;

use super::fold;

/// True if `text` matches `pattern`, in which `*` is the only wildcard.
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
pub struct Patterns {
    /// The patterns without a wildcard. They are in a set because a group can add thousands of them.
    exact: HashSet<String>,
    wild: Vec<String>,
}

impl Patterns {
    pub fn new<'a>(patterns: impl IntoIterator<Item = &'a str>) -> Self {
        let folded = patterns
            .into_iter()
            .map(|pattern| fold(pattern).into_owned());
        let (wild, exact): (Vec<String>, Vec<String>) =
            folded.partition(|pattern| pattern.contains('*'));
        Self {
            exact: exact.into_iter().collect(),
            wild,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.exact.is_empty() && self.wild.is_empty()
    }

    /// True if any pattern matches `text`.
    pub fn matches(&self, text: &str) -> bool {
        if self.is_empty() {
            return false;
        }
        let text = fold(text);
        self.exact.contains(&*text)
            || self
                .wild
                .iter()
                .any(|pattern| wildcard_match(pattern, &text))
    }

    /// Like `matches`, but also true if there are no patterns, because an empty filter selects everything.
    pub fn selects(&self, text: &str) -> bool {
        self.is_empty() || self.matches(text)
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
}

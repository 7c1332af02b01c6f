//! Formats counts, lists and shortened text for messages.

use std::borrow::Cow;

/// Returns the first `limit` characters, with an ellipsis if there were more.
pub fn shorten(text: &str, limit: usize) -> Cow<'_, str> {
    match text.char_indices().nth(limit) {
        Some((end, _)) => Cow::Owned(format!("{}...", &text[..end])),
        None => Cow::Borrowed(text),
    }
}

/// Shortens two texts to `limit` characters each, in such a way that their first difference shows.
pub fn where_they_differ(texts: [&str; 2], limit: usize) -> [String; 2] {
    let common = texts[0]
        .chars()
        .zip(texts[1].chars())
        .take_while(|(left, right)| left == right)
        .count();
    let is_long = texts.iter().any(|text| text.chars().count() > limit);
    let skipped = if is_long && common > limit / 2 {
        common - limit / 3
    } else {
        0
    };
    texts.map(|text| {
        format!(
            "{}{}",
            if skipped > 0 { "..." } else { "" },
            shorten(&String::from_iter(text.chars().skip(skipped)), limit)
        )
    })
}

/// Formats a count, such as "1 role", "2 roles" or "2 people".
pub fn count(number: usize, noun: &str) -> String {
    match (number, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "person") => format!("{number} people"),
        _ => format!("{number} {noun}s"),
    }
}

/// Lists the first `limit` items and counts the rest, as in "a, b, c and 4 more".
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
    fn counts_and_lists_read_as_english() {
        assert_eq!(
            [count(1, "person"), count(2, "person"), count(0, "role")],
            ["1 person", "2 people", "0 roles"]
        );
        assert_eq!(some_of(["a", "b", "c"], 2), "a, b and 1 more");
        assert_eq!(shorten("équipe", 2), "éq...");
    }
}

//! Keeps the YAML comments that an edit would otherwise delete.

use std::ops::Range;

use super::layout::{Layout, Splice};

/// Finds the byte ranges of a file's comments. A `#` inside one of `scalars` is part of a value.
pub fn comments(layout: Layout<'_>, scalars: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut scalars = scalars.to_vec();
    scalars.sort_by_key(|scalar| scalar.start);
    let mut comments: Vec<Range<usize>> = Vec::new();
    for (at, _) in layout.0.match_indices('#') {
        let follows_space = layout.0[..at]
            .chars()
            .next_back()
            .is_none_or(char::is_whitespace);
        let before = scalars.partition_point(|scalar| scalar.start <= at);
        let is_in_value = scalars[..before]
            .last()
            .is_some_and(|scalar| scalar.contains(&at));
        let is_in_comment = comments.last().is_some_and(|comment| comment.contains(&at));
        if follows_space && !is_in_value && !is_in_comment {
            comments.push(at..layout.line_end(at));
        }
    }
    comments
}

/// The result of [`keep_comments`] for one file.
#[derive(Default)]
pub struct KeptComments {
    /// The splices that put back the comments that the edits delete.
    pub splices: Vec<Splice>,
    /// The comments that were above or inside a removed entry. They may now seem to describe another entry.
    pub displaced: Vec<String>,
}

/// Finds the comments that `splices` would delete, and puts each back on a line above the edit.
///
/// `removed` has the ranges of the removed entries. A comment at the end of such an entry's first line is not kept.
pub fn keep_comments(
    layout: Layout<'_>,
    comments: &[Range<usize>],
    splices: &[&Splice],
    removed: &[Range<usize>],
) -> KeptComments {
    let mut kept = KeptComments::default();
    for comment in comments {
        let line = layout.lines_of(comment.clone());
        let (text, has_own_line) = (
            &layout.0[comment.clone()],
            layout.starts_line(comment.start),
        );
        let is_above_removed = has_own_line
            && removed.iter().any(|entry| {
                layout.line_start(entry.start) == line.end
                    && layout.0[line.end..entry.start]
                        .trim_matches([' ', '\t', '-'])
                        .is_empty()
            });
        let covering = splices
            .iter()
            .find(|splice| splice.range.contains(&comment.start));
        let goes_with_entry = removed.iter().any(|entry| line.contains(&entry.start));
        if let Some(splice) = covering.filter(|_| !goes_with_entry) {
            let indent = layout.0[line.clone()]
                .chars()
                .take_while(|c| *c == ' ')
                .collect::<String>();
            // Overlapping edits delete one continuous range, so the comment must go before the first of them.
            let mut start = layout.line_start(splice.range.start);
            while let Some(outer) = splices
                .iter()
                .find(|other| other.range.start < start && other.range.end > start)
            {
                start = layout.line_start(outer.range.start);
            }
            kept.splices
                .push(Splice::after(start, format!("{indent}{text}\n")));
        }
        if is_above_removed || (covering.is_some() && !goes_with_entry) {
            kept.displaced.push(text.to_owned());
        }
    }
    kept
}

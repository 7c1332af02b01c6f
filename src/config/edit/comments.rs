//! Keeps the YAML comments that an edit would otherwise delete.

use std::collections::BTreeSet;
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
/// `removed` has the offsets of the removed entries. A comment at the end of such an entry's first line is not kept.
pub fn keep_comments(
    layout: Layout<'_>,
    comments: &[Range<usize>],
    splices: &[&Splice],
    removed: &BTreeSet<usize>,
) -> KeptComments {
    let mut kept = KeptComments::default();
    let deleted = merged(splices);
    let covering = |offset: usize| {
        deleted
            .get(deleted.partition_point(|range| range.end <= offset))
            .filter(|range| range.start <= offset)
    };
    for comment in comments {
        let line = layout.lines_of(comment.clone());
        let text = &layout.0[comment.clone()];
        let is_next_line = |&entry: &usize| {
            layout.0[line.end..entry]
                .chars()
                .all(|c| matches!(c, ' ' | '\t' | '-'))
        };
        let is_above_removed = layout.starts_line(comment.start)
            && removed.range(line.end..).next().is_some_and(is_next_line);
        let goes_with_entry = removed.range(line.clone()).next().is_some();
        let edit = covering(comment.start).filter(|_| !goes_with_entry);
        if let Some(edit) = edit {
            let indent = String::from_iter(layout.0[line].chars().take_while(|c| *c == ' '));
            let mut start = layout.line_start(edit.start);
            while let Some(outer) = covering(start).filter(|outer| outer.start < start) {
                start = layout.line_start(outer.start);
            }
            kept.splices
                .push(Splice::after(start, format!("{indent}{text}\n")));
        }
        if is_above_removed || edit.is_some() {
            kept.displaced.push(text.to_owned());
        }
    }
    kept
}

/// Returns the ranges that the splices delete, in order. Overlapping ones become one.
fn merged(splices: &[&Splice]) -> Vec<Range<usize>> {
    let mut ranges = Vec::from_iter(
        splices
            .iter()
            .map(|splice| splice.range.clone())
            .filter(|range| !range.is_empty()),
    );
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, range| {
        let overlaps = next.start < range.end;
        if overlaps {
            range.end = range.end.max(next.end);
        }
        overlaps
    });
    ranges
}

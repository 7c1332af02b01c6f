//! Finds lines, indentation and line breaks in a file's text, and replaces parts of the text.

use std::ops::Range;

use crate::diagnostic::Span;

const BREAKS: [char; 2] = ['\r', '\n'];

/// Replaces `range` with `text`. Each `\n` in `text` is converted to the file's own line break.
pub struct Splice {
    pub range: Range<usize>,
    pub text: String,
}

impl Splice {
    /// Inserts `text` at `offset`.
    pub fn after(offset: usize, text: impl Into<String>) -> Self {
        Self {
            range: offset..offset,
            text: text.into(),
        }
    }

    pub fn replace(span: Span, text: String) -> Self {
        Self {
            range: span.start()..span.end(),
            text,
        }
    }

    pub fn delete(range: Range<usize>) -> Self {
        Self {
            range,
            text: String::new(),
        }
    }
}

/// A file's text, with methods that take and return byte offsets.
#[derive(Clone, Copy)]
pub struct Layout<'a>(pub &'a str);

impl<'a> Layout<'a> {
    /// Returns the start of the line that contains `offset`.
    pub fn line_start(self, offset: usize) -> usize {
        self.0[..offset].rfind(BREAKS).map_or(0, |at| at + 1)
    }

    /// Returns the end of the line that contains `offset`, before the line break.
    pub fn line_end(self, offset: usize) -> usize {
        self.0[offset..]
            .find(BREAKS)
            .map_or(self.0.len(), |at| offset + at)
    }

    fn next_line(self, offset: usize) -> usize {
        let end = self.line_end(offset);
        (end + if self.0[end..].starts_with("\r\n") {
            2
        } else {
            1
        })
        .min(self.0.len())
    }

    /// Extends `range` to whole lines, including the last line break.
    pub fn lines_of(self, range: Range<usize>) -> Range<usize> {
        self.line_start(range.start)..self.next_line(range.end)
    }

    /// True if only indentation comes before `offset` on its line.
    pub fn starts_line(self, offset: usize) -> bool {
        self.0[..offset]
            .trim_end_matches([' ', '\t'])
            .chars()
            .next_back()
            .is_none_or(|c| BREAKS.contains(&c))
    }

    /// True if only spaces or a comment come after `offset` on its line.
    pub fn ends_line(self, offset: usize) -> bool {
        self.0[offset..]
            .trim_start_matches([' ', '\t'])
            .starts_with(['#', '\r', '\n'])
            || self.0[offset..].trim_start().is_empty()
    }

    /// Returns the whitespace that indents a new line to the column of `offset`.
    pub fn indent_to(self, offset: usize) -> String {
        let before = &self.0[self.line_start(offset)..offset];
        before
            .chars()
            .map(|c| if c == '\t' { c } else { ' ' })
            .collect()
    }

    /// Finds the dash of the block list item that starts at `offset`. The dash may be on an earlier line.
    pub fn dash(self, mut offset: usize) -> usize {
        loop {
            let start = self.line_start(offset);
            let content = self.0[start..offset].trim_start();
            if content.starts_with('-') || start == 0 {
                return offset - content.len();
            }
            offset = start - 1;
        }
    }

    /// Returns the indentation and dash for a new item in the same block list as the item at `offset`.
    pub fn dash_prefix(self, offset: usize) -> String {
        self.indent_to(self.dash(offset)) + "- "
    }

    /// Finds the comma that follows `offset` in a flow collection. Skips whitespace and comments.
    pub fn comma_after(self, mut offset: usize) -> Option<usize> {
        loop {
            offset = self.0.len() - self.0[offset..].trim_start().len();
            match self.0.as_bytes().get(offset)? {
                b'#' => offset = self.line_end(offset),
                byte => return (*byte == b',').then_some(offset),
            }
        }
    }

    /// Returns a splice that inserts `lines` below the line that contains `offset`.
    pub fn lines_after(self, offset: usize, lines: &str) -> Splice {
        Splice::after(self.line_end(offset), format!("\n{lines}"))
    }

    /// Returns the text with the splices applied.
    pub fn apply(self, mut splices: Vec<&Splice>) -> String {
        let first_end = self.line_end(0);
        let line_end = Some(&self.0[first_end..self.next_line(0)])
            .filter(|end| !end.is_empty())
            .unwrap_or("\n");
        splices.sort_by_key(|splice| (splice.range.start, splice.range.end));
        let mut text = String::with_capacity(self.0.len());
        let mut copied = 0;
        for splice in splices {
            text.push_str(&self.0[copied..splice.range.start.max(copied)]);
            text.push_str(&splice.text.replace('\n', line_end));
            copied = copied.max(splice.range.end);
        }
        text + &self.0[copied..]
    }
}

//! Turns YAML syntax errors into diagnostics that name the likely cause.

use crate::diagnostic::{Diagnostic, Span};

pub const MAX_DEPTH: usize = 64;

/// Returns the span of the first line that `matches`, without trailing whitespace.
fn find_line(file: usize, text: &str, matches: impl Fn(&str) -> bool) -> Option<Span> {
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        if matches(line) {
            return Some(Span::new(file, start..start + line.trim_end().len()));
        }
        start += line.len();
    }
    None
}

/// Returns an error if the text has a merge-conflict marker.
///
/// This runs before parsing, because YAML can read a marker as part of the value above it.
pub fn conflict_marker(file: usize, text: &str) -> Option<Diagnostic> {
    let is_marker = |line: &str| {
        line.starts_with("<<<<<<<") || line.starts_with(">>>>>>>") || line.trim_end() == "======="
    };
    let span = find_line(file, text, is_marker)?;
    Some(Diagnostic::at(
        span,
        "the file contains a merge-conflict marker",
        "finish the merge: keep one side and delete the markers",
    ))
}

pub fn too_deep(at: Span) -> Diagnostic {
    Diagnostic::at(
        at,
        format!("the YAML is nested deeper than the limit of {MAX_DEPTH} levels"),
        "a roles file needs about six",
    )
}

fn is_indented_with(line: &str, space: char) -> bool {
    let content = line.trim_start();
    !content.is_empty()
        && !content.starts_with('#')
        && line[..line.len() - content.len()].contains(space)
}

/// Returns the diagnostic for a parser error at the offset `at`.
///
/// The parser often stops a line or more away from the cause, so this searches all lines for the usual causes.
pub fn syntax_error(file: usize, text: &str, at: usize, parser_said: &str) -> Diagnostic {
    let stop = Span::new(file, at..at);
    if parser_said.contains("recursion limit") {
        return too_deep(stop);
    }
    let is_json =
        text.contains("\":") && find_line(file, text, |line| line.starts_with('{')).is_some();
    let cause = |message: &'static str, help: &'static str, matches: &dyn Fn(&str) -> bool| {
        find_line(file, text, matches).map(|line| Diagnostic::at(line, message, help))
    };
    let known = cause(
        "this line is indented with a tab, which YAML forbids",
        "indent with spaces",
        &|line| !is_json && is_indented_with(line, '\t'),
    )
    .or_else(|| {
        let is_misplaced = |line: &str| {
            is_indented_with(line, '\u{a0}') || line.contains(":\u{a0}") || line.contains("-\u{a0}")
        };
        cause(
            "this line has a non-breaking space where YAML needs a plain one",
            "type the spaces again",
            &is_misplaced,
        )
    })
    .or_else(|| {
        cause(
            "this is a Markdown code fence",
            "delete it, and the one at the other end",
            &|line| line.starts_with("```"),
        )
    })
    .or_else(|| {
        cause("`//` does not start a comment", "write `#`", &|line| {
            line.trim_start().starts_with("//")
        })
    });
    let help = match text[at..].chars().next() {
        Some('*' | '@' | '%' | '`' | '&') => {
            "put quotes around a value that starts with this character, as in \"*_read\""
        }
        _ => {
            "check the indentation, and put quotes around a value that contains `: ` or starts with `[`, `{` or `*`"
        }
    };
    known.unwrap_or_else(|| {
        Diagnostic::at(stop, format!("this is not valid YAML: {parser_said}"), help)
    })
}

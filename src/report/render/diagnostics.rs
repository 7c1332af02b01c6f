//! Renders diagnostics in the style of a compiler, as GitHub annotations, and as Markdown.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::config::Sources;
use crate::diagnostic::{Diagnostic, Span};
use crate::text::{count, escaped_line, shorten};

/// How many bytes are shown on either side of the underlined text. A JSON file may be one very long line.
const CONTEXT: usize = 80;

/// Renders a diagnostic with the source lines that it points at.
pub fn diagnostic(diagnostic: &Diagnostic, is_error: bool, sources: &Sources) -> String {
    let level = if is_error {
        Level::ERROR
    } else {
        Level::WARNING
    };
    let mut title = level
        .primary_title(escaped_line(&shorten(&diagnostic.message.to_string(), 2000)).into_owned());
    if diagnostic.code.is_some() {
        title = title.id(diagnostic.code_word());
    }
    let mut group = annotate_snippets::Group::with_title(title);
    if let Some(span) = diagnostic.at {
        group = group.element(snippet(span, AnnotationKind::Primary, None, sources));
    }
    if let Some((span, label)) = diagnostic.also {
        group = group.element(snippet(span, AnnotationKind::Context, Some(label), sources));
    }
    if !diagnostic.help.is_empty() {
        group = group.element(
            Level::HELP
                .message(escaped_line(&shorten(&diagnostic.help.to_string(), 2000)).into_owned()),
        );
    }
    Renderer::styled().term_width(200).render(&[group]) + "\n"
}

fn snippet(
    span: Span,
    kind: AnnotationKind,
    label: Option<&'static str>,
    sources: &Sources,
) -> Snippet<'static, annotate_snippets::Annotation<'static>> {
    let source = &sources.files[span.file()];
    let text = &source.text;
    let (number, line) = source.line_at(span.start());
    let boundary = |offset: usize| text.floor_char_boundary(offset.clamp(line.start, line.end));
    let (start, end) = (
        boundary(span.start()),
        boundary(span.end().min(span.start() + CONTEXT)),
    );
    let shown =
        |from: usize, to: usize| escaped_line(&text[from..to].replace('\t', "    ")).into_owned();
    let (before, marked) = (
        shown(boundary(start.saturating_sub(CONTEXT)), start),
        shown(start, end),
    );
    let mark = before.len()..before.len() + marked.len();
    let line =
        format!("{before}{marked}{}", shown(end, boundary(end + CONTEXT))).replace("##[", "##(");
    Snippet::source(line)
        .line_start(number)
        .path(escaped_line(&source.name).into_owned())
        .annotation(kind.span(mark).label(label))
}

/// Returns a GitHub workflow command that shows the diagnostic on its line in the pull request.
pub fn annotation(diagnostic: &Diagnostic, is_error: bool, sources: &Sources) -> String {
    let data = |text: &str| escaped_line(text).replace('%', "%25");
    let location = diagnostic.at.map_or(String::new(), |span| {
        let (file, line) = sources.file_and_line(span);
        format!(
            " file={},line={line}",
            data(file.trim_start_matches("./"))
                .replace(':', "%3A")
                .replace(',', "%2C")
        )
    });
    format!(
        "::{}{location}::{}\n",
        if is_error { "error" } else { "warning" },
        data(&shorten(&diagnostic.sentence().to_string(), 2000))
    )
}

/// Renders the report for a run that ended in errors, so that a pull request's comment does not go stale.
pub fn markdown(errors: &[Diagnostic], sources: &Sources) -> String {
    use super::markup::{Block, code, fit, inline};
    let line = |error: &Diagnostic| {
        let location = error
            .at
            .map(|span| sources.file_and_line(span))
            .map_or("error".to_owned(), |(file, line)| {
                code(&format!("{file}:{line}"))
            });
        format!("- {location}: {}", inline(&error.sentence()))
    };
    let section = Block {
        title: "What to fix",
        is_folded: false,
        lines: errors.iter().map(line).collect(),
    };
    fit(
        &format!("### Stopped by {}\n", count(errors.len(), "error")),
        vec![section],
        "",
    )
}

//! Errors and warnings as a compiler shows them, and as GitHub annotations.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::config::Sources;
use crate::problem::{Problem, Span};
use crate::text::{count, inert, shorten};

/// Bytes shown on either side of the mark, which matters for a JSON file on one line.
const CONTEXT: usize = 80;

/// A problem with the lines that it points at.
pub fn diagnostic(problem: &Problem, is_error: bool, sources: &Sources) -> String {
    let level = if is_error {
        Level::ERROR
    } else {
        Level::WARNING
    };
    let mut title =
        level.primary_title(inert(&shorten(&problem.message.to_string(), 2000)).into_owned());
    if problem.code.is_some() {
        title = title.id(problem.code_word());
    }
    let mut group = annotate_snippets::Group::with_title(title);
    if let Some(span) = problem.at {
        group = group.element(snippet(span, AnnotationKind::Primary, None, sources));
    }
    if let Some((span, label)) = problem.also {
        group = group.element(snippet(span, AnnotationKind::Context, Some(label), sources));
    }
    if !problem.help.is_empty() {
        group = group.element(
            Level::HELP.message(inert(&shorten(&problem.help.to_string(), 2000)).into_owned()),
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
    let shown = |from: usize, to: usize| inert(&text[from..to].replace('\t', "    ")).into_owned();
    let (before, marked) = (
        shown(boundary(start.saturating_sub(CONTEXT)), start),
        shown(start, end),
    );
    let mark = before.len()..before.len() + marked.len();
    let line =
        format!("{before}{marked}{}", shown(end, boundary(end + CONTEXT))).replace("##[", "##(");
    Snippet::source(line)
        .line_start(number)
        .path(inert(&source.name).into_owned())
        .annotation(kind.span(mark).label(label))
}

/// A workflow command that puts the problem on its line in the pull request.
pub fn annotation(problem: &Problem, is_error: bool, sources: &Sources) -> String {
    let data = |text: &str| inert(text).replace('%', "%25");
    let place = problem.at.map_or(String::new(), |span| {
        let (file, line) = sources.place(span);
        format!(
            " file={},line={line}",
            data(file.trim_start_matches("./"))
                .replace(':', "%3A")
                .replace(',', "%2C")
        )
    });
    format!(
        "::{}{place}::{}\n",
        if is_error { "error" } else { "warning" },
        data(&shorten(&problem.sentence().to_string(), 2000))
    )
}

/// The report for a run that ended in errors, so that a pull request's comment does not go stale.
pub fn markdown(errors: &[Problem], sources: &Sources) -> String {
    use super::markup::{Block, code, fit, inline};
    let line = |error: &Problem| {
        let place = error
            .at
            .map(|span| sources.place(span))
            .map_or("error".to_owned(), |(file, line)| {
                code(&format!("{file}:{line}"))
            });
        format!("- {place}: {}", inline(&error.sentence()))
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

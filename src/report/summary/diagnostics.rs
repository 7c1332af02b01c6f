//! The sections for refusals, warnings and notes. Diagnostics with the same code and cause are merged.

use indexmap::{IndexMap, IndexSet};

use super::section::{Row, SCREENFUL, Section};
use crate::config::Sources;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::plan::Plan;
use crate::report::Report;
use crate::text::{Phrase, name, phrase};

/// How many further names, and positions, a merged diagnostic lists.
const NAMED: usize = 8;

/// Formats a span as "roles.yaml:12".
pub fn location(at: Span, sources: &Sources) -> Phrase {
    let (file, line) = sources.file_and_line(at);
    name(format!("{file}:{line}"))
}

/// Adds the positions of a diagnostic's two lines to its message, for output that has no snippets.
pub fn with_both_lines(note: &Diagnostic, sources: &Sources) -> Diagnostic {
    let mut note = note.clone();
    if let Some((other, label)) = note.also {
        let own = note.at.map(|at| location(at, sources)).unwrap_or_default();
        note.message.push(phrase!(
            " ({})",
            Phrase::join(
                [own, phrase!("{} {}", label, location(other, sources))],
                ", "
            )
        ));
    }
    note
}

/// Merges diagnostics that have the same code and wording. Each result is the first diagnostic, followed by the names
/// and positions of the others.
pub fn folded<'p>(
    diagnostics: impl IntoIterator<Item = &'p Diagnostic>,
    sources: &Sources,
) -> Vec<Diagnostic> {
    let mut by_cause: IndexMap<_, Vec<&Diagnostic>> = IndexMap::new();
    for (position, diagnostic) in diagnostics.into_iter().enumerate() {
        let wording = diagnostic.message.fixed_words();
        // A message with no fixed wording is never merged, because nothing shows that another has the same cause.
        let unique = wording.is_empty().then_some(position);
        by_cause
            .entry((
                diagnostic.code,
                wording,
                diagnostic.help.fixed_words(),
                unique,
            ))
            .or_default()
            .push(diagnostic);
    }
    by_cause
        .into_values()
        .map(|alike| fold(alike[0], &alike[1..], sources))
        .collect()
}

fn fold(first: &Diagnostic, others: &[&Diagnostic], sources: &Sources) -> Diagnostic {
    let mut diagnostic = first.clone();
    if others.is_empty() {
        return diagnostic;
    }
    let subjects: IndexSet<Phrase> = others
        .iter()
        .map(|other| other.message.first_difference(&first.message))
        .collect();
    let lines: IndexSet<Phrase> = others
        .iter()
        .filter_map(|other| Some(location(other.at?, sources)))
        .collect();
    let (subjects, lines) = (
        Phrase::some_of(subjects, NAMED),
        Phrase::some_of(lines, NAMED),
    );
    let which = Phrase::join([subjects, lines], ", at ");
    diagnostic
        .message
        .push(phrase!(" (and {} like it: {})", others.len(), which));
    diagnostic
}

/// True if the report already shows this diagnostic's line as unmet.
pub fn is_reported_as_unmet(diagnostic: &Diagnostic, plan: &Plan<'_>) -> bool {
    plan.unaddressed
        .unmet
        .iter()
        .any(|unmet| diagnostic.at.is_some() && diagnostic.at == unmet.at)
}

fn as_asked<'p>(
    report: Report<'_>,
    diagnostics: impl IntoIterator<Item = &'p Diagnostic>,
) -> Vec<Diagnostic> {
    if report.verbose {
        diagnostics.into_iter().cloned().collect()
    } else {
        folded(diagnostics, report.sources)
    }
}

fn row(report: Report<'_>, level: &'static str, diagnostic: Diagnostic) -> Row {
    let position = diagnostic
        .at
        .map(|at| phrase!(" at {}", location(at, report.sources)))
        .unwrap_or_default();
    Row {
        text: phrase!(
            "{}[{}]{}: {}",
            level,
            diagnostic.code_word(),
            position,
            diagnostic.message
        ),
        below: Vec::from_iter((!diagnostic.help.is_empty()).then_some(diagnostic.help)),
        counts_as: (1, "line"),
        ..Row::default()
    }
}

pub fn refusals(report: Report<'_>) -> Section {
    let refusals = report.refusals();
    // A few refusals are shown unmerged, because the user must resolve each separately.
    let refusals = if refusals.len() <= SCREENFUL / 4 {
        refusals
    } else {
        as_asked(report, &refusals)
    };
    let rows = refusals
        .into_iter()
        .map(|refusal| row(report, "blocked", refusal));
    Section::urgent("Refused", rows.collect()).within(report.limit(SCREENFUL))
}

/// Lists the warnings that no other section shows.
pub fn warnings(report: Report<'_>) -> Section {
    let unreported = report
        .plan
        .diagnostics
        .warnings
        .iter()
        .filter(|warning| !is_reported_as_unmet(warning, report.plan));
    Section::plain(
        "Warnings",
        as_asked(report, unreported)
            .into_iter()
            .map(|warning| row(report, "warning", warning))
            .collect(),
    )
}

/// Lists the notes that no other section shows, plus one note for all obsolete lines.
pub fn notes(report: Report<'_>) -> Section {
    let plan = report.plan;
    let is_unreported = |note: &&Diagnostic| {
        let is_about_obsolete_entry = matches!(
            note.code,
            Some(Code::Overruled | Code::Expired | Code::AlreadyDeleted | Code::UnknownLeaver)
        );
        let is_reported_as_expiry_change = plan
            .expiry_changes
            .iter()
            .any(|expiry_change| note.at == Some(expiry_change.at));
        let is_reported_as_edit = note.code == Some(Code::IneffectiveEdit)
            || note.also.is_some_and(|(winner, _)| {
                plan.ineffective_edits
                    .iter()
                    .flatten()
                    .any(|edit| edit.winner == Some(winner))
            });
        (report.verbose || !is_about_obsolete_entry)
            && (!is_reported_as_expiry_change || note.also.is_some())
            && !is_reported_as_edit
    };
    let notes = as_asked(report, plan.diagnostics.notes.iter().filter(is_unreported));
    let mut rows = Vec::from_iter(notes.into_iter().map(|note| {
        Row::saying(phrase!(
            "note: {}",
            with_both_lines(&note, report.sources).sentence()
        ))
    }));
    let obsolete = &plan.unaddressed.obsolete;
    if !obsolete.is_empty() {
        let subjects = Phrase::some_of(
            obsolete
                .iter()
                .map(|line| phrase!("{} ({})", &line.subject, line.why))
                .collect::<IndexSet<Phrase>>(),
            report.limit(1),
        );
        rows.push(Row::saying(phrase!(
            "note: `ddroles tidy` deletes {}: {}",
            Phrase::count(obsolete.len(), "needless line"),
            subjects
        )));
    }
    Section::plain("", rows).within(report.limit(SCREENFUL / 2))
}

//! Refusals, warnings and notes, with those of one code and cause folded into one.

use indexmap::{IndexMap, IndexSet};

use super::Report;
use super::section::{Row, SCREENFUL, Section};
use crate::config::Sources;
use crate::plan::Plan;
use crate::problem::{Code, Problem, Span};
use crate::text::{Phrase, name, phrase};

/// How many more names, and lines, a folded problem has.
const NAMED: usize = 8;

/// "roles.yaml:12".
pub fn location(at: Span, sources: &Sources) -> Phrase {
    let (file, line) = sources.place(at);
    name(format!("{file}:{line}"))
}

/// Problems with the same code and wording as one: the first, and then whom or what the others are about.
pub fn folded<'p>(
    problems: impl IntoIterator<Item = &'p Problem>,
    sources: &Sources,
) -> Vec<Problem> {
    let mut by_cause: IndexMap<_, Vec<&Problem>> = IndexMap::new();
    for (position, problem) in problems.into_iter().enumerate() {
        let wording = problem.message.wording();
        // Without words of ours to go by, nothing shows that two have one cause.
        let unique = wording.is_empty().then_some(position);
        by_cause
            .entry((problem.code, wording, problem.help.wording(), unique))
            .or_default()
            .push(problem);
    }
    by_cause
        .into_values()
        .map(|alike| fold(alike[0], &alike[1..], sources))
        .collect()
}

fn fold(first: &Problem, others: &[&Problem], sources: &Sources) -> Problem {
    let mut problem = first.clone();
    if others.is_empty() {
        return problem;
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
    problem
        .message
        .push(phrase!(" (and {} like it: {})", others.len(), which));
    problem
}

/// Whether a report tells the problem already, as something that is unmet.
pub fn is_told_as_unmet(problem: &Problem, plan: &Plan<'_>) -> bool {
    plan.left
        .unmet
        .iter()
        .any(|unmet| problem.at == Some(unmet.at))
}

fn as_asked<'p>(
    report: Report<'_>,
    problems: impl IntoIterator<Item = &'p Problem>,
) -> Vec<Problem> {
    if report.verbose {
        problems.into_iter().cloned().collect()
    } else {
        folded(problems, report.sources)
    }
}

fn row(report: Report<'_>, level: &'static str, problem: Problem) -> Row {
    let place = problem
        .at
        .map(|at| phrase!(" at {}", location(at, report.sources)))
        .unwrap_or_default();
    Row {
        text: phrase!(
            "{}[{}]{}: {}",
            level,
            problem.code_word(),
            place,
            problem.message
        ),
        below: Vec::from_iter((!problem.help.is_empty()).then_some(problem.help)),
        stands_for: (1, "line"),
        ..Row::default()
    }
}

/// Why the plan is refused.
pub fn refusals(report: Report<'_>) -> Section {
    let blocks = report.blocks();
    // A few are told in full, since each needs an answer of its own.
    let blocks = if blocks.len() <= SCREENFUL / 4 {
        blocks
    } else {
        as_asked(report, &blocks)
    };
    let rows = blocks
        .into_iter()
        .map(|block| row(report, "blocked", block));
    Section::alarm("Refused", rows.collect()).within(report.limit(SCREENFUL))
}

/// The warnings that no other section tells.
pub fn warnings(report: Report<'_>) -> Section {
    let untold = report
        .plan
        .findings
        .warnings
        .iter()
        .filter(|warning| !is_told_as_unmet(warning, report.plan));
    Section::plain(
        "Warnings",
        as_asked(report, untold)
            .into_iter()
            .map(|warning| row(report, "warning", warning))
            .collect(),
    )
}

/// The notes that no other section tells, and one for all the lines that `tidy` would delete.
pub fn notes(report: Report<'_>) -> Section {
    let plan = report.plan;
    let is_untold = |note: &&Problem| {
        let is_about_a_spent_line = matches!(
            note.code,
            Some(Code::Overruled | Code::Expired | Code::AlreadyDeleted | Code::UnknownLeaver)
        );
        let is_told_as_later = plan.later.iter().any(|later| note.at == Some(later.at));
        (report.verbose || !is_about_a_spent_line) && !is_told_as_later
    };
    let notes = as_asked(report, plan.findings.notes.iter().filter(is_untold));
    let mut rows = Vec::from_iter(
        notes
            .into_iter()
            .map(|note| Row::saying(phrase!("note: {}", note.sentence()))),
    );
    let spent = &plan.left.spent;
    if !spent.is_empty() {
        let subjects = Phrase::some_of(
            spent.iter().cloned().collect::<IndexSet<Phrase>>(),
            report.limit(1),
        );
        rows.push(Row::saying(phrase!(
            "note: `ddroles tidy` deletes {}: {}",
            Phrase::count(spent.len(), "needless line"),
            subjects
        )));
    }
    Section::plain("", rows).within(report.limit(SCREENFUL / 2))
}

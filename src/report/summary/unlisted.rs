//! The section on unlisted roles, teams and users, which the plan leaves alone.

use super::section::{Row, Section};
use crate::checks::Unlisted;
use crate::model::Kind;
use crate::report::Report;
use crate::text::{Phrase, phrase};

/// How many privileged items the one-line form names.
const NAMED: usize = 5;
/// Up to this many unprivileged items of one kind are named. More are only counted.
const FEW: usize = 2;

/// Builds the section: one line in a plan, or a full list in a drift report and with `-v`.
pub fn left_alone(report: Report<'_>) -> Section {
    let worth_naming = Vec::from_iter(
        report
            .plan
            .unaddressed
            .unlisted
            .iter()
            .filter(|unlisted| unlisted.access.is_some() || unlisted.is_watched),
    );
    if report.is_drift() || report.verbose {
        return Section::plain("In no file", full_list(&worth_naming, report.verbose));
    }
    Section::plain(
        "",
        Vec::from_iter((!worth_naming.is_empty()).then(|| one_line(&worth_naming))),
    )
}

fn noun(kind: Kind) -> &'static str {
    if kind == Kind::User {
        "person"
    } else {
        kind.noun()
    }
}

fn one_line(unlisted: &[&Unlisted]) -> Row {
    let display_name = |unlisted: &&Unlisted| unlisted.kind.display_name(&unlisted.name);
    let (privileged, ordinary): (Vec<&Unlisted>, Vec<&Unlisted>) =
        unlisted.iter().partition(|unlisted| unlisted.is_privileged);
    let mut parts = Vec::from_iter((!privileged.is_empty()).then(|| {
        phrase!(
            "the privileged {}",
            Phrase::some_of(privileged.iter().map(display_name), NAMED)
        )
    }));
    for kind in [Kind::Role, Kind::Team, Kind::User] {
        let own = Vec::from_iter(
            ordinary
                .iter()
                .copied()
                .filter(|unlisted| unlisted.kind == kind),
        );
        parts.push(match own.len() {
            ..=FEW => Phrase::join(own.iter().map(display_name), ", "),
            many => Phrase::count(many, noun(kind)),
        });
    }
    Row::saying(phrase!("Left alone: {}", Phrase::join(parts, "; ")))
}

fn full_list(unlisted: &[&Unlisted], is_verbose: bool) -> Vec<Row> {
    // Files often list only some people, and a row for each of the others would hide the important rows.
    let is_routine = |unlisted: &&Unlisted| {
        !is_verbose
            && unlisted.kind == Kind::User
            && !unlisted.is_watched
            && !unlisted.is_privileged
    };
    let (routine, notable): (Vec<&Unlisted>, Vec<&Unlisted>) =
        unlisted.iter().copied().partition(is_routine);
    let row = |unlisted: &Unlisted| Row {
        subject: unlisted.kind.titled(&unlisted.name),
        text: unlisted
            .access
            .clone()
            .unwrap_or_else(|| unlisted.if_idle.into()),
        ..Row::default()
    };
    let mut rows = Vec::from_iter(notable.into_iter().map(row));
    if !routine.is_empty() {
        let names = Phrase::join(
            routine
                .iter()
                .map(|unlisted| unlisted.kind.display_name(&unlisted.name)),
            ", ",
        );
        rows.push(Row {
            subject: phrase!("{} with a role", Phrase::count(routine.len(), "person")),
            text: names,
            ..Row::default()
        });
    }
    rows
}

//! The sections on what the files ask for but this run does not do: unmet lines, holds, watched differences and changed
//! expiries.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::diagnostics::location;
use super::section::{Row, SCREENFUL, Section};
use crate::baseline::{ExpiryChange, IneffectiveEdit};
use crate::checks::{Obstacle, Unmet, Wants, Watched};
use crate::holds::{Hold, HoldReason};
use crate::operation::Sign;
use crate::report::Report;
use crate::text::{Phrase, name, phrase};

/// How many of one person's roles and teams a row names.
const NAMED: usize = 5;
/// With more unprivileged holds than this, the report also offers one command that approves them all.
const FEW_HOLDS: usize = 3;

/// Lists the people who are leavers, expired or excepted, and who still have access or may have it.
pub fn still_in(report: Report<'_>) -> Section {
    Section::urgent(
        "Should be out, and may still be in",
        unmet_rows(report, Wants::Out),
    )
    .within(report.limit(SCREENFUL))
}

/// Lists the people whom the files list but an apply cannot add.
pub fn not_in(report: Report<'_>) -> Section {
    Section::plain("Listed, and not in", unmet_rows(report, Wants::In))
        .within(report.limit(SCREENFUL))
}

fn unmet_rows(report: Report<'_>, wants: Wants) -> Vec<Row> {
    let mut by_person: IndexMap<(&str, &Obstacle), Vec<&Unmet>> = IndexMap::new();
    for unmet in report
        .plan
        .unaddressed
        .unmet
        .iter()
        .filter(|unmet| unmet.wants == wants)
    {
        by_person
            .entry((&unmet.member, &unmet.obstacle))
            .or_default()
            .push(unmet);
    }
    let mut advised = HashSet::new();
    let row = |((member, obstacle), own): ((&str, &Obstacle), Vec<&Unmet>)| {
        let roles_and_teams = own
            .iter()
            .filter_map(|unmet| unmet.role_or_team.as_ref())
            .map(|(kind, role_or_team)| kind.display_name(role_or_team));
        let roles_and_teams = Phrase::some_of(roles_and_teams, report.limit(NAMED));
        let asked = match (wants, roles_and_teams.is_empty()) {
            (_, true) => own[0].asked(),
            (Wants::Out, false) => phrase!("should be out of {}", roles_and_teams),
            (Wants::In, false) => phrase!("should be in {}", roles_and_teams),
        };
        let warning = report
            .plan
            .diagnostics
            .warnings
            .iter()
            .find(|warning| warning.at.is_some() && warning.at == own[0].at);
        let origin = Phrase::join(
            [
                warning
                    .map(|warning| phrase!("warning[{}] at", warning.code_word()))
                    .unwrap_or_default(),
                own[0]
                    .at
                    .map(|at| location(at, report.sources))
                    .unwrap_or_default(),
            ],
            " ",
        );
        let text = phrase!("{}, but {}", asked, &obstacle.why);
        // Repeating the same advice for each person would leave room for fewer people.
        let (text, below) = match advised.insert(obstacle.advice.clone())
            || wants == Wants::Out
            || report.verbose
        {
            true => (
                text,
                vec![Phrase::join([origin, obstacle.advice.clone()], ": ")],
            ),
            false => (text, Vec::new()),
        };
        Row {
            sign: None,
            subject: name(member),
            text,
            below,
            counts_as: (1, "person"),
            is_irreversible: false,
        }
    };
    by_person.into_iter().map(row).collect()
}

/// Lists the edits that have no effect, each with the line that wins and an edit that would work.
pub fn ineffective_edits(report: Report<'_>) -> Section {
    let mut alike: IndexMap<_, Vec<&IneffectiveEdit>> = IndexMap::new();
    for edit in report.plan.ineffective_edits.iter().flatten() {
        alike
            .entry((&edit.subject, edit.result, &edit.obstacle))
            .or_default()
            .push(edit);
    }
    // People who have the same cause in the same roles and teams share a row.
    let mut rows: IndexMap<_, (Vec<Phrase>, &IneffectiveEdit)> = IndexMap::new();
    for edits in alike.into_values() {
        let first = edits[0];
        let targets = Phrase::some_of(edits.iter().map(|edit| edit.target()), report.limit(NAMED));
        rows.entry((first.result, targets, &first.obstacle))
            .or_insert((Vec::new(), first))
            .0
            .push(first.subject.name());
    }
    let row = |((result, targets, obstacle), (subjects, first)): (
        (&'static str, Phrase, &Obstacle),
        (Vec<Phrase>, &IneffectiveEdit),
    )| {
        let winner = first
            .winner
            .map(|at| location(at, report.sources))
            .unwrap_or_default();
        Row {
            sign: None,
            counts_as: (subjects.len(), "edit"),
            subject: Phrase::some_of(subjects, report.limit(NAMED)),
            text: phrase!("{} {}, since {}", result, targets, &obstacle.why),
            below: vec![Phrase::join([winner, obstacle.advice.clone()], ": ")],
            is_irreversible: false,
        }
    };
    Section::urgent(
        "Edits that have no effect",
        rows.into_iter().map(row).collect(),
    )
    .within(report.limit(SCREENFUL))
}

/// Lists each hold, with the command that approves it.
pub fn held(report: Report<'_>) -> Section {
    let plan = report.plan;
    let hold_row = |hold: &Hold| Row {
        sign: Some(Sign::Gives),
        text: phrase!(
            "{}{}",
            &hold.summary,
            if hold.is_privileged {
                " (privileged)"
            } else {
                ""
            }
        ),
        below: vec![phrase!(
            "to let it through, run {}",
            report.approving(&hold.fingerprint)
        )],
        counts_as: (1, "hold"),
        ..Row::default()
    };
    let is_in_doubt = plan
        .held
        .iter()
        .any(|(_, reason)| *reason == HoldReason::BaseUnreadable);
    let title = if plan.desired.rules.has_unknown_name() {
        "Held until the policy can be judged"
    } else if is_in_doubt {
        "Held, since it may have been removed in Datadog"
    } else if plan
        .held
        .iter()
        .all(|(_, reason)| matches!(reason, HoldReason::QueryChanged | HoldReason::NeedsHeld))
    {
        "Held: changed in Datadog, and not changed back"
    } else if plan.holds_changed_query() {
        "Held: removed or changed in Datadog, and not put back"
    } else {
        "Held: removed in Datadog, and not put back"
    };
    let mut section = Section::urgent(title, plan.holds.iter().map(hold_row).collect())
        .within(report.limit(SCREENFUL));

    let waiting = plan
        .held
        .iter()
        .filter(|(_, reason)| *reason == HoldReason::LastAdmin)
        .map(|(change, _)| change.operation.wording.phrase.clone());
    let waiting = Phrase::some_of(waiting, report.limit(NAMED));
    if !waiting.is_empty() {
        section.rows.push(Row::saying(phrase!(
            "{} waits too, since {}",
            waiting,
            HoldReason::LastAdmin.describe()
        )));
    }
    let ordinary = Vec::from_iter(
        plan.holds
            .iter()
            .filter(|hold| !hold.is_privileged)
            .map(|hold| hold.fingerprint.as_str()),
    );
    if (FEW_HOLDS + 1..=SCREENFUL).contains(&ordinary.len()) {
        section.rows.push(Row::saying(phrase!(
            "for all {} that are not privileged, run {}",
            ordinary.len(),
            report.approving(&ordinary.join(","))
        )));
    }
    section
}

/// Lists how the watched roles and teams differ from their lists. Extra members of a privileged role come first.
pub fn watched(report: Report<'_>) -> Section {
    let access = &report.plan.access;
    let mut alike: IndexMap<_, Vec<&Watched>> = IndexMap::new();
    for watched in &report.plan.unaddressed.watched {
        let is_privileged = watched.role_or_team.role().is_some_and(|role| {
            !access.roles[role]
                .permissions_after
                .is_disjoint(&access.privileges.privileged)
        });
        alike
            .entry((
                !(is_privileged && watched.is_extra),
                watched.role_or_team,
                !watched.is_extra,
                watched.as_admin,
            ))
            .or_default()
            .push(watched);
    }
    alike.sort_keys();
    let is_urgent = alike.keys().any(|(is_ordinary, ..)| !is_ordinary);
    let row = |alike: Vec<&Watched>| {
        let (first, people) = (
            alike[0],
            alike
                .iter()
                .map(|watched| name(access.principals.label(watched.principal))),
        );
        let state = match (first.is_extra, first.as_admin) {
            (true, false) => "not listed, and in it",
            (true, true) => "not listed as an admin, and one",
            (false, false) => "listed, and not in it",
            (false, true) => "listed as an admin, and not one",
        };
        Row {
            sign: Some(if first.is_extra {
                Sign::Gives
            } else {
                Sign::Takes
            }),
            subject: first.role_or_team.kind().titled(&first.name),
            text: phrase!(
                "{}: {}",
                state,
                Phrase::some_of(people, report.limit(SCREENFUL))
            ),
            below: Vec::new(),
            counts_as: (alike.len(), "person"),
            is_irreversible: false,
        }
    };
    let section = Section {
        title: "Watched, and not changed by an apply",
        is_urgent,
        rows: alike.into_values().map(row).collect(),
    };
    section.within(report.limit(SCREENFUL))
}

/// Lists the expiries that differ from the base.
pub fn expiry_changes(report: Report<'_>) -> Section {
    Section::plain(
        "Later",
        report
            .plan
            .expiry_changes
            .iter()
            .map(|expiry_change| expiry_change_row(report, expiry_change))
            .collect(),
    )
    .within(report.limit(SCREENFUL))
}

fn expiry_change_row(report: Report<'_>, expiry_change: &ExpiryChange) -> Row {
    let was = expiry_change.was.as_ref().map_or("no end".into(), name);
    let takes = Phrase::some_of(expiry_change.takes.iter().cloned(), report.limit(NAMED));
    let text = match (&expiry_change.role_or_team, &expiry_change.until) {
        (Some((kind, role_or_team)), Some(until)) if expiry_change.is_exception => phrase!(
            "kept out of {} only until {} (was: {})",
            kind.display_name(role_or_team),
            name(until),
            was
        ),
        (Some((kind, role_or_team)), None) if expiry_change.is_exception => {
            phrase!(
                "kept out of {} for good (was: until {})",
                kind.display_name(role_or_team),
                was
            )
        }
        (Some((kind, role_or_team)), Some(until)) => phrase!(
            "{} until {} (was: {})",
            kind.display_name(role_or_team),
            name(until),
            was
        ),
        (Some((kind, role_or_team)), None) => {
            phrase!(
                "{} for good (was: until {})",
                kind.display_name(role_or_team),
                was
            )
        }
        (None, Some(until)) if takes.is_empty() => phrase!(
            "the account itself will be disabled after {} (was: {})",
            name(until),
            was
        ),
        (None, Some(until)) => phrase!(
            "the account itself will be disabled after {} (was: {}), which takes {}",
            name(until),
            was,
            takes
        ),
        (None, None) => phrase!("the account stays for good (was: until {})", was),
    };
    let advice = expiry_change.through.iter().map(|group| {
        phrase!(
            "to end only what {} gives, list them under `users` too",
            name(format!("group:{group}"))
        )
    });
    Row {
        sign: Some(Sign::Alters),
        subject: name(&expiry_change.member),
        text,
        below: advice.collect(),
        counts_as: (1, "end"),
        is_irreversible: false,
    }
}

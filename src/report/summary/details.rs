//! The long form of a plan, for `-v` and for the collapsed sections of a GitHub comment.

use super::section::{Row, Section};
use crate::holds::HoldReason;
use crate::model::{PermissionSet, Principal};
use crate::operation::{AccessChange, Sign};
use crate::plan::Change;
use crate::report::Report;
use crate::text::{Phrase, name, phrase};

/// The most people in one row. A GitHub comment is cut between rows, so every row must fit in a comment.
const PEOPLE_IN_A_ROW: usize = 200;

/// Lists each change with its step. Held changes come last.
pub fn every_change(report: Report<'_>) -> Section {
    let row = |(change, held): (&Change<'_>, Option<HoldReason>)| {
        let (key, wording) = (&change.operation.key, &change.operation.wording);
        let reason = wording
            .reason
            .as_ref()
            .map(|reason| phrase!(" ({})", name(reason)))
            .unwrap_or_default();
        let permissions = key
            .permissions
            .iter()
            .map(|names| phrase!("with {}", Phrase::join(names.iter().map(name), ", ")));
        Row {
            sign: Some(key.action.sign()),
            subject: held.map_or(phrase!("step {}", change.step), |_| "held".into()),
            text: phrase!("{}{}", &wording.phrase, reason),
            below: permissions
                .chain(held.map(|reason| phrase!("because {}", reason.describe())))
                .collect(),
            ..Row::default()
        }
    };
    Section::plain(
        if report.is_drift() {
            "What an apply would do"
        } else {
            "Every change"
        },
        report.plan.all_changes().map(row).collect(),
    )
}

/// Lists every permission that anyone gains or loses, across all their roles.
pub fn every_permission(report: Report<'_>) -> Section {
    let title = if report.is_drift() {
        "Permissions in Datadog, against the files"
    } else {
        "Permissions gained and lost"
    };
    let changes = report.plan.access_changes();
    let rows = changes.iter().flat_map(|change| {
        change
            .people
            .chunks(PEOPLE_IN_A_ROW)
            .map(|people| permissions_row(report, change, people))
    });
    Section::plain(title, rows.collect())
}

fn permissions_row(report: Report<'_>, change: &AccessChange, people: &[Principal]) -> Row {
    let access = &report.plan.access;
    let list = |lead: &'static str, set: &PermissionSet| {
        let own = set - &access.log_scopes.every_scope();
        (!own.is_empty()).then(|| {
            phrase!(
                "{} {}",
                lead,
                access.privileges.list(access.org, &own, usize::MAX)
            )
        })
    };
    let (gains, loses) = if report.is_drift() {
        ("missing", "extra")
    } else {
        ("gains", "loses")
    };
    let logs = change.logs.as_ref().map(|sides| {
        let [before, after] = sides
            .each_ref()
            .map(|side| access.log_scopes.log_access(side).phrase());
        if report.is_drift() {
            phrase!("reads {} (the files say: {})", before, after)
        } else {
            phrase!("reads {} (was: {})", after, before)
        }
    });
    let is_bare = change.left_without_role && !report.is_drift();
    Row {
        sign: Some(Sign::Alters),
        text: Phrase::join(
            people
                .iter()
                .map(|&principal| name(access.principals.label(principal))),
            ", ",
        ),
        below: [
            list(gains, &change.gains),
            list(loses, &change.loses),
            logs,
            is_bare.then(|| "left with no role".into()),
        ]
        .into_iter()
        .flatten()
        .collect(),
        ..Row::default()
    }
}

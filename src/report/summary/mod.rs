//! Decides what a report says about a plan, a review or an answer of `why`. Does no I/O.
//!
//! The text, Markdown and event formats only lay out the values that this module returns.

mod attention;
mod conclusion;
mod details;
mod diagnostics;
mod outcome;
mod people;
mod privileged;
mod unlisted;

mod review;
mod roles_and_teams;
mod section;
mod why;

use crate::baseline::ChangeOrigin;
use crate::diagnostic::Code;
use crate::plan::Change;
use crate::report::{Report, org_name};
use crate::text::{Phrase, name, phrase};
use section::SCREENFUL;

pub use conclusion::{duration, extent_of_drift};
pub use diagnostics::{folded, is_reported_as_unmet, with_both_lines};
pub use review::ReviewSummary;
pub use section::{Row, Section};
pub use why::{Commits, WhySummary, expiry_and_reason};

/// The short form of a report. It accounts for every change, by name or in a count.
pub struct Summary {
    /// Which org, and where its state came from.
    pub title: Phrase,
    /// What must not be missed: unmet lines, refusals, failed changes, privileged gains, holds and watched differences.
    pub urgent: Vec<Section>,
    /// The ordinary changes.
    pub changes: Vec<Section>,
    /// The unlisted things that the plan leaves alone, and the plan's notes.
    pub footnotes: Vec<Section>,
    pub conclusion: Phrase,
    /// The sentences after the conclusion: what was not checked, and what to do next.
    pub closing: Vec<Phrase>,
}

impl Summary {
    pub fn of(report: Report<'_>) -> Self {
        let (privileged, changes) = sorted_changes(report);
        let lead = if report.is_drift() {
            "Drift check of"
        } else {
            "Plan for"
        };
        let org = name(org_name(report.plan.access.org.identity.as_ref()));
        let mut summary = Self {
            title: phrase!("{} {} ({})", lead, org, report.provenance.describe()),
            conclusion: conclusion::conclusion(report, privileged.rows.len()),
            urgent: vec![
                attention::still_in(report),
                diagnostics::refusals(report),
                attention::ineffective_edits(report),
                outcome::not_done(report),
                privileged,
                attention::held(report),
                attention::not_in(report),
                attention::watched(report),
            ],
            changes,
            footnotes: vec![unlisted::left_alone(report), diagnostics::notes(report)],
            closing: conclusion::closing(report),
        };
        summary.changes.push(attention::expiry_changes(report));
        // A plan for the wrong org compared nothing, so there is nothing to add.
        if report.plan.is_refused_by(Code::WrongOrg) {
            (summary.footnotes, summary.closing) = (Vec::new(), Vec::new());
        }
        summary
    }

    /// Returns every section, the most urgent first.
    pub fn sections(&self) -> impl Iterator<Item = &Section> {
        self.urgent
            .iter()
            .chain(&self.changes)
            .chain(&self.footnotes)
    }

    /// Returns the long form: each change with its step, and every permission that anyone gains or loses.
    pub fn details(report: Report<'_>) -> [Section; 2] {
        [
            details::every_change(report),
            details::every_permission(report),
        ]
    }

    /// Returns the warnings as a section, for a format whose reader does not see stderr.
    pub fn warnings(report: Report<'_>) -> Section {
        diagnostics::warnings(report)
    }

    /// Returns the section on what an apply did not do, and why.
    pub fn not_done(report: Report<'_>) -> Section {
        outcome::not_done(report)
    }
}

/// Returns a section of the privileged changes, and a section of the other changes for each `ChangeOrigin`.
fn sorted_changes(report: Report<'_>) -> (Section, Vec<Section>) {
    let has_drift = report
        .plan
        .changes
        .iter()
        .any(|change| change.origin == Some(ChangeOrigin::Drift));
    let origins = [
        (None, ""),
        (
            Some(ChangeOrigin::Change),
            if has_drift {
                "Changed by this edit"
            } else {
                ""
            },
        ),
        (
            Some(ChangeOrigin::Drift),
            "Changed in Datadog, and reverted",
        ),
    ];
    let (mut privileged_rows, mut ordinary) = (Vec::new(), Vec::new());
    for (origin, title) in origins {
        let changes: Vec<&Change<'_>> = report
            .plan
            .changes
            .iter()
            .filter(|change| change.origin == origin)
            .collect();
        let (people, roles_and_teams) = (
            people::rows(report, &changes),
            roles_and_teams::rows(report, &changes),
        );
        privileged_rows.extend(
            people
                .privileged
                .into_iter()
                .chain(roles_and_teams.privileged),
        );
        ordinary.push((title, people.ordinary, roles_and_teams.ordinary));
    }
    let privileged = privileged::section(report, privileged_rows);
    // An apply prints each write afterwards, so its plan can be shorter. Privileged rows use up the space first.
    let (for_people, for_roles_and_teams) = if report.writes_follow {
        (8_usize.saturating_sub(privileged.lines()), 3)
    } else {
        (SCREENFUL, SCREENFUL / 2)
    };
    let fitted = |rows, room| Section::plain("", rows).within(report.limit(room)).rows;
    let section = |(title, people, roles_and_teams)| {
        let rows = [
            fitted(people, for_people),
            fitted(roles_and_teams, for_roles_and_teams),
        ];
        Section::plain(title, rows.concat())
    };
    (privileged, ordinary.into_iter().map(section).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{CONVERGED, org, with_report};

    fn summary(files: &str) -> Summary {
        with_report(org(), files, Summary::of)
    }

    fn rows(sections: &[Section]) -> Vec<String> {
        sections
            .iter()
            .flat_map(|section| &section.rows)
            .map(|row| row.sentence().to_string())
            .collect()
    }

    #[test]
    fn people_with_the_same_change_share_a_row() {
        let summary = summary(&CONVERGED.replace(
            "[cy@example.com]",
            "[cy@example.com, ana@example.com, bo@example.com]",
        ));
        assert_eq!(
            rows(&summary.changes),
            ["ana@example.com, bo@example.com: gain \"Billing\"; same permissions as before"]
        );
        assert_eq!(
            summary.conclusion.to_string(),
            "Plan: 2 changes to 2 people"
        );
    }

    #[test]
    fn a_privileged_gain_is_told_once_and_first() {
        let summary = summary(&format!(
            "{CONVERGED}  - {{name: Datadog Admin Role, members: [root@example.com, cy@example.com]}}"
        ));
        assert_eq!(
            rows(&summary.urgent),
            ["cy@example.com: gains \"Datadog Admin Role\""]
        );
        assert_eq!(rows(&summary.changes), [""; 0]);
    }

    #[test]
    fn a_grant_says_how_many_it_reaches() {
        let summary = summary(&CONVERGED.replace("[alpha, beta]", "[alpha, gamma]"));
        assert_eq!(
            rows(&summary.changes),
            ["role \"Ops\": + gamma for 2 people; - beta for 2 people"]
        );
    }

    #[test]
    fn a_new_role_is_what_it_extends_plus_and_minus() {
        let summary = summary(&format!(
            "{CONVERGED}  - {{name: Lead, extends: Ops, permissions: [gamma], except: [beta]}}"
        ));
        assert_eq!(
            rows(&summary.changes),
            ["role \"Lead\": new: \"Ops\" + gamma - beta"]
        );
    }

    #[test]
    fn past_a_screenful_the_rest_is_counted() {
        let roles: String = (0..40)
            .map(|number| format!("  - {{name: R{number}}}\n"))
            .collect();
        let rows = rows(&summary(&format!("{CONVERGED}{roles}")).changes);
        assert_eq!(rows[10..], ["and 30 more roles; -v shows all"]);
    }
}

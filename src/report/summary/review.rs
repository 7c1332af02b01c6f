//! The summary of a review: each check's findings and advice, cut to a readable length.

use super::section::{Row, Section};
use crate::audit::{Check, Finding, IDLE_PRIVILEGED, Review};
use crate::fetch::Provenance;
use crate::report::org_name;
use crate::text::{Phrase, name, phrase};

/// The lines available to all sections together. With the title and conclusion, a review stays within 80 lines.
const LINES: usize = 72;

/// What a review says, independent of the output format.
pub struct ReviewSummary {
    pub title: Phrase,
    pub sections: Vec<Section>,
    pub conclusion: Phrase,
    /// What was not checked.
    pub closing: Option<Phrase>,
}

/// One check's findings, which may be cut, and the rows after them, which are always shown.
struct Part {
    findings: Section,
    ending: Vec<Row>,
}

impl Part {
    fn new(check: &Check, findings: &[Finding], review: &Review<'_>) -> Self {
        let row = |finding: &Finding| Row {
            counts_as: (1, "finding"),
            ..Row::saying(&finding.message)
        };
        let mut ending = Vec::new();
        if !findings.is_empty() {
            ending.push(Row::saying(phrase!(
                "To do: {} [{}]",
                review.advice(check),
                name(check.code)
            )));
        }
        if check.code == IDLE_PRIVILEGED {
            ending.extend(review.unknown_logins().map(Row::saying));
        }
        let title = if findings.is_empty() {
            "Privileged people whose last login is not known"
        } else {
            check.title
        };
        Self {
            findings: Section::plain(title, findings.iter().map(row).collect()),
            ending,
        }
    }

    fn section(&self, lines_of_findings: usize) -> Section {
        let mut section = self.findings.clone();
        if !section.rows.is_empty() {
            section = section.within(lines_of_findings);
        }
        section.rows.extend(self.ending.iter().cloned());
        section
    }
}

impl ReviewSummary {
    /// Unless `verbose`, all long sections are cut to the same length: the longest at which the review fits.
    pub fn of(review: &Review<'_>, provenance: &Provenance, verbose: bool) -> Self {
        let findings = review.findings();
        let mut parts = Vec::from_iter(
            findings
                .iter()
                .map(|(check, findings)| Part::new(check, findings, review)),
        );
        parts.retain(|part| !part.ending.is_empty());
        let cut_to = |lines: usize| Vec::from_iter(parts.iter().map(|part| part.section(lines)));
        let sections = if verbose {
            cut_to(usize::MAX)
        } else {
            let fitting = (1..=LINES)
                .map(cut_to)
                .take_while(|sections| length(sections) <= LINES);
            fitting.last().unwrap_or_else(|| cut_to(1))
        };
        let org = review.audit.org;
        let extent = phrase!(
            "{} and {}",
            Phrase::count(org.accounts.len(), "account"),
            Phrase::count(org.roles.len(), "role")
        );
        let conclusion = match findings.iter().map(|(_, findings)| findings.len()).sum() {
            0 => phrase!("No findings among {}", extent),
            number => phrase!("{} among {}", Phrase::count(number, "finding"), extent),
        };
        let gaps = review.not_checked();
        Self {
            title: phrase!(
                "Review of {} ({})",
                name(org_name(org.identity.as_ref())),
                provenance.describe()
            ),
            sections,
            conclusion,
            closing: (!gaps.is_empty())
                .then(|| phrase!("Not checked: {}.", Phrase::join(gaps, "; "))),
        }
    }
}

/// Counts the lines that the sections fill, including a blank line and a title for each.
fn length(sections: &[Section]) -> usize {
    sections
        .iter()
        .map(|section| 2 + section.rows.iter().map(Row::lines).sum::<usize>())
        .sum()
}

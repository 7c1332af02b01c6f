//! What is held, and how to end the hold.

use super::Report;
use crate::plan::HoldGroup;

/// A sentence for each group, with the command that lets it through.
pub fn sentences(report: Report<'_>) -> Vec<String> {
    let sentence = |group: &HoldGroup| {
        format!(
            "{}: to let it through, run `ddroles apply{}{} --approve {}`",
            group.summary, report.options, report.base_options, group.fingerprint
        )
    };
    report.plan.holds.iter().map(sentence).collect()
}

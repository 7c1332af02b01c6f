//! Unified diffs: of the live org against the desired state, and of the files that `pull` and `tidy` edit.

use std::time::Duration;

use similar::TextDiff;

use super::style::{BOLD, DIM, GREEN, RED, paint};
use crate::diff::yaml_pairs;
use crate::plan::Plan;
use crate::text::escaped_line;

/// Renders a diff of live against desired YAML for each thing that the plan changes.
pub fn plan(plan: &Plan<'_>) -> String {
    let mut out = String::new();
    for pair in yaml_pairs(plan.desired) {
        let (live, wanted) = (
            format!("live/{}", pair.live_name),
            format!("wanted/{}", pair.desired_name),
        );
        out += &unified(&pair.live, &pair.desired, [&live, &wanted]);
    }
    out
}

/// Renders a coloured diff of two texts that `patch` can apply.
pub fn unified(before: &str, after: &str, [old_label, new_label]: [&str; 2]) -> String {
    let diff = TextDiff::configure()
        .timeout(Duration::from_secs(10))
        .diff_lines(before, after);
    let text = diff
        .unified_diff()
        .header(&escaped_line(old_label), &escaped_line(new_label))
        .to_string();
    let colour = |(number, line): (usize, &str)| {
        let style = match line.as_bytes().first() {
            _ if number < 2 => BOLD,
            Some(b'+') => GREEN,
            Some(b'-') => RED,
            Some(b'@') => DIM,
            _ => anstyle::Style::new(),
        };
        // Do not escape tabs and line endings: they are part of the file, and `patch` needs them.
        let (line, ending) = line
            .strip_suffix('\r')
            .map_or((line, "\n"), |line| (line, "\r\n"));
        paint(
            style,
            line.split('\t')
                .map(escaped_line)
                .collect::<Vec<_>>()
                .join("\t"),
        ) + ending
    };
    text.split_terminator('\n')
        .enumerate()
        .map(colour)
        .collect()
}

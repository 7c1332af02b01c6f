//! The calls that an apply would send, as text.

use std::fmt::Write;

use super::style::{BOLD, DIM, paint};
use crate::apply::DryRunCall;
use crate::plan::Plan;
use crate::text::{count, escaped_line, some_of};

/// Lists the calls in order, grouped by step.
pub fn text(plan: &Plan<'_>, calls: &[DryRunCall]) -> String {
    let mut out = String::new();
    for step in
        calls.chunk_by(|a, b| plan.changes[a.changes[0]].step == plan.changes[b.changes[0]].step)
    {
        let _ = writeln!(
            out,
            "\n{}",
            paint(
                BOLD,
                format_args!("Step {}:", plan.changes[step[0].changes[0]].step)
            )
        );
        for DryRunCall { changes, request } in step {
            let purpose = some_of(
                changes
                    .iter()
                    .map(|&change| plan.phrase(change).to_string()),
                2,
            );
            let _ = writeln!(
                out,
                "  {} {}  # {}",
                request.method,
                escaped_line(&request.path()),
                escaped_line(&purpose)
            );
            if let Some(body) = &request.body {
                let _ = writeln!(
                    out,
                    "      {}",
                    paint(DIM, super::json::harmless(body.to_string()))
                );
            }
        }
    }
    out + &format!(
        "\n{}\n",
        paint(
            BOLD,
            format_args!("Dry run: {} listed, none sent.", count(calls.len(), "call"))
        )
    )
}

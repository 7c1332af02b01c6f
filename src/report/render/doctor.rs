//! The report of `doctor`.

use std::fmt::Write;

use serde_json::json;

use super::style::{ALARM, BOLD, DIM, GREEN, paint};
use crate::doctor::{Check, CheckStatus};
use crate::text::{count, escaped_line};

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn platform() -> String {
    format!("{} {}", std::env::consts::OS, std::env::consts::ARCH)
}

/// Returns how many checks failed.
pub fn failures(checks: &[Check]) -> usize {
    checks
        .iter()
        .filter(|check| check.status == CheckStatus::Failed)
        .count()
}

/// Renders a line for each check, then the conclusion.
pub fn text(checks: &[Check], has_written: bool) -> String {
    let mut out = format!(
        "{} ({})\n\n",
        paint(BOLD, format_args!("ddroles {VERSION}")),
        platform()
    );
    let width = checks
        .iter()
        .map(|check| check.check.len())
        .max()
        .unwrap_or(0);
    for Check {
        check,
        status,
        message,
        help,
    } in checks
    {
        let style = match status {
            CheckStatus::Ok => GREEN,
            CheckStatus::Note => DIM,
            CheckStatus::Failed => ALARM,
        };
        let _ = writeln!(
            out,
            "{style}{:6}{style:#}  {check:width$}  {}",
            <&str>::from(status),
            escaped_line(message)
        );
        out.extend(
            help.iter()
                .map(|help| format!("        help: {}\n", escaped_line(help))),
        );
    }
    let conclusion = match (failures(checks), has_written) {
        (0, true) => "Every check passed.".to_owned(),
        (0, false) => "Every check passed. Nothing was written: `--write` also tries the writes, on a scratch role.".to_owned(),
        (failed, _) => format!("{} failed.", count(failed, "check")),
    };
    out + &format!("\n{}\n", paint(BOLD, conclusion))
}

pub fn json(checks: &[Check]) -> String {
    super::json::pretty(&json!({
        "format": 1,
        "version": VERSION,
        "platform": platform(),
        "ok": failures(checks) == 0,
        "checks": checks,
    }))
}

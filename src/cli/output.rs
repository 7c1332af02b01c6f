//! Shows plans, warnings and errors in the chosen format, and to GitHub Actions when it is running.

use std::io::Write;
use std::path::Path;

use super::args::Format;
use super::{Context, Error, Exit};
use crate::apply::DryRunCall;
use crate::checks::Unmet;
use crate::config::{Sources, is_yaml_name};
use crate::diagnostic::Diagnostic;
use crate::fetch::Provenance;
use crate::plan::Plan;
use crate::report::render::diagnostics;
use crate::report::{Checked, Report, render, summary};
use crate::text::count;

const WARNINGS_SHOWN: usize = 50;

fn on_github() -> bool {
    std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true")
}

fn add_to_step_summary(context: &Context, markdown: impl FnOnce() -> String) {
    let Some(path) =
        std::env::var_os("GITHUB_STEP_SUMMARY").filter(|path| !path.is_empty() && on_github())
    else {
        return;
    };
    let file = std::fs::File::options()
        .create(true)
        .append(true)
        .open(path);
    if let Err(error) = file.and_then(|mut file| writeln!(file, "{}", markdown())) {
        context
            .printer
            .status(&format!("cannot write the step summary: {error}"));
    }
}

fn show_diagnostic(context: &Context, diagnostic: &Diagnostic, is_error: bool, sources: &Sources) {
    context
        .printer
        .err(&(diagnostics::diagnostic(diagnostic, is_error, sources) + "\n"));
    if on_github() {
        context
            .printer
            .err(&diagnostics::annotation(diagnostic, is_error, sources));
    }
}

/// Shows a plan's warnings, except those that the text report lists as unmet. Returns true if `--strict` turns any
/// warning into an error.
pub fn warnings_of(context: &Context, plan: &Plan<'_>, sources: &Sources) -> bool {
    let is_reported = |warning: &Diagnostic| {
        context.shared.format == Format::Text && summary::is_reported_as_unmet(warning, plan)
    };
    let failures = plan.new_failures.iter().map(Unmet::diagnostic).chain(
        plan.diagnostics
            .refusals
            .iter()
            .filter(|refusal| refusal.at.is_some())
            .cloned(),
    );
    for failure in failures.take(WARNINGS_SHOWN).filter(|_| on_github()) {
        context
            .printer
            .err(&diagnostics::annotation(&failure, true, sources));
    }
    show_warnings(context, &plan.diagnostics.warnings, sources, is_reported)
}

/// Shows the warnings. Returns true if `--strict` turns any of them into an error.
pub fn warnings(context: &Context, warnings: &[Diagnostic], sources: &Sources) -> bool {
    show_warnings(context, warnings, sources, |_| false)
}

fn show_warnings(
    context: &Context,
    warnings: &[Diagnostic],
    sources: &Sources,
    is_reported: impl Fn(&Diagnostic) -> bool,
) -> bool {
    let shared = &context.shared;
    let unreported = warnings
        .iter()
        .filter(|warning| shared.is_fatal(warning) || !is_reported(warning));
    let shown = if shared.verbose > 0 {
        unreported.cloned().collect()
    } else {
        summary::folded(unreported, sources)
    };
    for warning in &shown {
        context
            .printer
            .err(&(diagnostics::diagnostic(warning, shared.is_fatal(warning), sources) + "\n"));
    }
    for warning in warnings.iter().take(WARNINGS_SHOWN).filter(|_| on_github()) {
        context.printer.err(&diagnostics::annotation(
            warning,
            shared.is_fatal(warning),
            sources,
        ));
    }
    let fatal = warnings
        .iter()
        .filter(|warning| shared.is_fatal(warning))
        .count();
    if fatal > 0 {
        context.printer.err(&format!(
            "Stopped by {} under --strict. Nothing was written.\n",
            count(fatal, "warning")
        ));
    }
    fatal > 0
}

/// Shows warnings about work that is already done, which `--strict` cannot stop.
pub fn afterwards(context: &Context, warnings: &[Diagnostic], sources: &Sources) {
    for warning in warnings {
        show_diagnostic(context, warning, false, sources);
    }
}

/// Shows the warnings and errors on stderr, and returns the errors sorted by position.
pub fn diagnostics(
    context: &Context,
    Error {
        diagnostics: found,
        sources,
    }: &Error,
) -> Vec<Diagnostic> {
    let mut errors = found.errors.clone();
    errors.sort_by_key(|error| (error.at.is_none(), error.at));
    for warning in found.warnings.iter().take(WARNINGS_SHOWN) {
        show_diagnostic(context, warning, false, sources);
    }
    errors
        .iter()
        .for_each(|error| show_diagnostic(context, error, true, sources));
    if errors.len() > 1 {
        context.printer.err(&format!(
            "{}{} errors\n",
            if found.is_full() {
                "stopped after "
            } else {
                ""
            },
            errors.len()
        ));
    }
    errors
}

/// Shows the error that ends a command.
pub fn error(context: &Context, error: &Error) -> Exit {
    let (errors, sources) = (diagnostics(context, error), &error.sources);
    if context.shared.format == Format::Markdown {
        context
            .printer
            .data(&diagnostics::markdown(&errors, sources));
    }
    add_to_step_summary(context, || diagnostics::markdown(&errors, sources));
    Exit::Error
}

/// Adds this run's flags to a report.
pub fn with_flags<'a>(context: &'a Context, report: Report<'a>) -> Report<'a> {
    let plan = report.plan;
    Report {
        verbose: context.shared.verbose > 0,
        fails_strict: plan
            .diagnostics
            .warnings
            .iter()
            .any(|warning| context.shared.is_fatal(warning)),
        checked: match (context.only_expired, context.shared.roles.is_empty()) {
            (true, true) => Checked::Expiries,
            (true, false) => Checked::ExpiriesInSelection,
            (false, true) => Checked::Everything,
            (false, false) => Checked::Selection,
        },

        options: &context.rerun.all,
        base_options: &context.rerun.base,
        ..report
    }
}

/// Renders the plan as JSON.
pub fn json(context: &Context, report: Report<'_>, calls: Option<&[DryRunCall]>) -> String {
    render::json::plan(
        Report {
            options: &context.rerun.scope,
            ..report
        },
        calls,
    )
}

/// Shows the plan in the text and diff formats. An apply calls this before it writes.
pub fn preview(context: &Context, report: Report<'_>) {
    if matches!(context.shared.format, Format::Json | Format::Diff)
        && let Some(sentence) = summary::duration(report)
    {
        context.printer.status(&sentence.to_string());
    }
    match context.shared.format {
        Format::Text => context.printer.wrapped(&render::text::report(report)),
        Format::Diff => {
            context
                .printer
                .status(&format!("({})", report.provenance.describe()));
            context.printer.out(&render::diff::plan(report.plan));
            context.printer.err(&render::text::beside_diff(report));
        }
        Format::Json if matches!(report.provenance, Provenance::Snapshot { .. }) => {
            context
                .printer
                .status(&format!("({})", report.provenance.describe()));
        }
        _ => {}
    }
}

/// Writes the JSON and Markdown reports. Each is a single document, so it is written at the end of the run.
pub fn conclude(context: &Context, report: Report<'_>, calls: Option<&[DryRunCall]>) {
    match context.shared.format {
        Format::Json => context.printer.data(&json(context, report, calls)),
        Format::Markdown => context
            .printer
            .data(&render::markdown::report(report, calls)),
        _ => {}
    }
    add_to_step_summary(context, || render::markdown::report(report, calls));
    if let Some(path) = &context.shared.json_out
        && let Err(diagnostic) = save_json(path, &json(context, report, calls))
    {
        show_diagnostic(context, &diagnostic, true, &Sources::default());
        context.printer.lose_output();
    }
}

/// Saves JSON to a file, but refuses to overwrite anything that looks like a roles file.
pub fn save_json(path: &Path, json: &str) -> Result<(), Diagnostic> {
    if path.as_os_str() == "-" {
        return Err(Diagnostic::new(
            "--out takes a file, not -",
            "give a file name; `plan --format json` prints a plan",
        ));
    }
    let holds_roles = || {
        let existing = Sources::read(&[path.to_owned()]);
        !existing.files.is_empty() && !crate::config::load(&existing).config.roles.is_empty()
    };
    if path.is_file() && (is_yaml_name(path) || holds_roles()) {
        return Err(Diagnostic::new(
            format!(
                "{} looks like a roles file, so it is not replaced",
                path.display()
            ),
            "give --out another name, ending in .json",
        ));
    }
    crate::store::disk::replace(path, json.as_bytes())
}

/// Shows one line on stderr, even with `--quiet`.
pub fn say(context: &Context, line: &crate::text::Phrase) {
    context.printer.err(&format!(
        "{}\n",
        crate::text::escaped_line(&line.to_string())
    ));
}

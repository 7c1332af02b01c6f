use std::io;
use std::io::IsTerminal;
use std::ops::ControlFlow;

use crate::apply;
use crate::apply::Record;
use crate::cli::args::{ApplyArgs, Format};
use crate::cli::{Context, Error, Exit, connect, inputs, output};
use crate::config::{Sources, load};
use crate::diagnostic::{Code, Diagnostic};
use crate::fetch::{Connection, unless_stopped};
use crate::holds::SavedPlan;
use crate::pipeline;
use crate::pipeline::{Inputs, PlanOptions};
use crate::plan::Plan;
use crate::report::summary::Summary;
use crate::report::{Report, ReportKind, org_name, render};
use crate::resolve::Scope;
use crate::text::{count, escaped_line};

struct Apply<'a> {
    context: &'a Context,
    args: &'a ApplyArgs,
    scope: Scope,
    saved: Option<SavedPlan>,
    base: Option<Sources>,
}

/// Plans, confirms, writes and reads back.
pub async fn run(context: &Context, args: &ApplyArgs) -> Result<Exit, Error> {
    let saved = args
        .plan
        .as_deref()
        .map(|path| render::json::PLAN_FORMAT.read(path))
        .transpose()?;
    if args.invite_pending && !context.shared.roles.is_empty() {
        return Err(Diagnostic::new(
            "--role leaves users alone, so --invite-pending would invite nobody",
            "drop one of the two",
        )
        .into());
    }
    let scope = Scope {
        invites_pending: args.invite_pending,
        ..context.scope()
    };
    let apply = Apply {
        context,
        args,
        scope,
        saved,
        base: inputs::base_sources(context, &args.base)?,
    };
    let stop = crate::cli::signals::stop_on_signal(&context.printer);
    let backend = connect::connect(context, !args.dry_run, stop.clone()).await;
    let inputs = unless_stopped(&stop, inputs::read(context, backend, None)).await?;
    let first = pipeline::with_plan(
        &inputs,
        &inputs.org,
        &apply.scope,
        apply.options(None),
        async |report| {
            apply
                .show_and_confirm(&inputs, output::with_flags(context, report))
                .await
        },
    );
    match first.await?? {
        ControlFlow::Break(exit) => Ok(exit),
        ControlFlow::Continue(confirmed) => apply.write_confirmed(&inputs, &confirmed).await,
    }
}

impl Apply<'_> {
    fn options<'o>(&'o self, confirmed: Option<&'o SavedPlan>) -> PlanOptions<'o> {
        PlanOptions {
            base: self.base.as_ref().map(load),
            reviewed: self.saved.iter().chain(confirmed).collect(),
            approvals: &self.args.approve,
        }
    }

    /// Shows the plan. Continues with it only if the user was asked and has confirmed; `--yes` writes at once.
    async fn show_and_confirm(
        &self,
        inputs: &Inputs,
        report: Report<'_>,
    ) -> Result<ControlFlow<Exit, SavedPlan>, Error> {
        let (context, args, plan) = (self.context, self.args, report.plan);
        let fails_strict = output::warnings_of(context, plan, report.sources);
        let is_refused = !plan.diagnostics.refusals.is_empty();
        let writes_follow =
            args.yes && !args.dry_run && !context.shared.quiet && !fails_strict && !is_refused;
        output::preview(
            context,
            Report {
                writes_follow,
                ..report
            },
        );
        let fewer = self.saved.as_ref().map_or(0, |saved| {
            saved.size().saturating_sub(plan.all_changes().count())
        });
        if fewer > 0 && !is_refused {
            context.printer.status(&format!(
                "The saved plan has {} that these files no longer call for.",
                count(fewer, "more change")
            ));
        }
        if let Some(exit) = self.end_without_writing(report, fails_strict) {
            return Ok(ControlFlow::Break(exit));
        }
        if args.yes {
            return Ok(ControlFlow::Break(self.write(inputs, report).await));
        }
        unless_stopped(&inputs.backend.stop, self.confirm(report)).await?;
        Ok(ControlFlow::Continue(plan.to_saved()))
    }

    /// Plans again, then writes. The prompt may have been open for an hour, and the safe order depends on the current
    /// org.
    async fn write_confirmed(&self, inputs: &Inputs, confirmed: &SavedPlan) -> Result<Exit, Error> {
        let org = pipeline::fetch_again(inputs, &self.scope).await?;
        pipeline::with_plan(
            inputs,
            &org,
            &self.scope,
            self.options(Some(confirmed)),
            async |report| {
                let report = output::with_flags(self.context, report);
                if !report.plan.diagnostics.refusals.is_empty() {
                    self.context.printer.err(&render::text::beside_diff(report));
                }
                match self.end_without_writing(report, false) {
                    Some(exit) => exit,
                    None => self.write(inputs, report).await,
                }
            },
        )
        .await
    }

    fn end_without_writing(&self, report: Report<'_>, fails_strict: bool) -> Option<Exit> {
        let (context, plan) = (self.context, report.plan);
        let (exit, why) = if !plan.diagnostics.refusals.is_empty() {
            let codes: std::collections::BTreeSet<&str> = plan
                .diagnostics
                .refusals
                .iter()
                .map(Diagnostic::code_word)
                .collect();
            context.printer.err(&format!(
                "\nRefused by {}. Nothing was written.\n",
                Vec::from_iter(codes).join(", ")
            ));
            (Exit::Refused, "the plan is blocked")
        } else if fails_strict {
            (Exit::Error, "--strict turned a warning into an error")
        } else if self.args.dry_run {
            let calls = apply::dry_run(plan);
            match context.shared.format {
                Format::Text => context.printer.out(&render::dry_run::text(plan, &calls)),
                Format::Diff => context.printer.err(&render::dry_run::text(plan, &calls)),
                _ => {}
            }
            output::conclude(context, report, Some(&calls));
            return Some(Exit::Done);
        } else if plan.changes.is_empty() {
            (
                if plan.leaves_nothing_to_do() {
                    Exit::Done
                } else {
                    Exit::Error
                },
                "",
            )
        } else {
            return None;
        };
        output::conclude(
            context,
            Report {
                kind: ReportKind::Applied(&Record::untouched(plan, why)),
                ..report
            },
            None,
        );
        Some(exit)
    }

    async fn confirm(&self, report: Report<'_>) -> Result<(), Error> {
        let (context, plan) = (self.context, report.plan);
        if !io::stdin().is_terminal() {
            return Err(Diagnostic::new(
                "there is no terminal to ask on, so nothing was written",
                "add --yes to apply without being asked",
            )
            .into());
        }
        if !io::stdout().is_terminal()
            || !matches!(context.shared.format, Format::Text | Format::Diff)
        {
            context.printer.err(&render::text::report(report));
        }
        let org = escaped_line(org_name(plan.access.org.identity.as_ref()));
        context.printer.err(&format!(
            "\nApply {} to {org} ({})? [y/N] ",
            count(plan.changes.len(), "change"),
            report.provenance.describe()
        ));
        let answer = tokio::task::spawn_blocking(|| io::stdin().lines().next()).await;
        match answer {
            Ok(Some(Ok(answer))) if matches!(&*answer.trim().to_lowercase(), "y" | "yes") => Ok(()),
            _ => Err(Diagnostic::new(
                "not confirmed, so nothing was written",
                "answer y or yes to apply",
            )
            .into()),
        }
    }

    /// Plans again after the apply, and returns the fingerprint that approves the held changes. It may differ from the
    /// earlier fingerprint, because what the apply created now has ids.
    async fn remainder(&self, inputs: &Inputs, plan: &Plan<'_>) -> Option<String> {
        let org = pipeline::fetch_again(inputs, &self.scope).await.ok()?;
        let shown = plan.to_saved();
        let options = PlanOptions {
            reviewed: vec![&shown],
            ..PlanOptions::default()
        };
        pipeline::with_plan(
            inputs,
            &org,
            &self.scope,
            options,
            async |Report { plan: rest, .. }| {
                // A fingerprint must never cover a change that the report has not shown.
                (!rest.is_refused_by(Code::StalePlan)).then(|| rest.fingerprint.clone())
            },
        )
        .await
        .ok()?
    }

    async fn write(&self, inputs: &Inputs, report: Report<'_>) -> Exit {
        let plan = report.plan;
        let (context, printer, backend) = (self.context, &self.context.printer, &inputs.backend);

        let Connection::Api(client) = &backend.connection else {
            return Exit::Error;
        };
        printer.start_progress(plan.changes.len());
        let progress = |change: usize, outcome: &apply::Outcome| {
            printer.advance(&format!("{}: {}", outcome.status(), plan.phrase(change)))
        };
        let record = apply::run(plan, &client.writer(), &client.reader(), &progress).await;
        printer.end_progress();
        let remainder = match plan.held.is_empty() {
            true => None,
            false => self.remainder(inputs, plan).await,
        };
        let remainder = remainder.unwrap_or_else(|| plan.held_fingerprint());
        let shown = Report {
            held_fingerprint: Some(&remainder),
            kind: ReportKind::Applied(&record),
            ..report
        };
        match context.shared.format {
            Format::Text => printer.wrapped(&render::text::outcome(shown)),
            Format::Diff => printer.err(&render::text::outcome(shown)),
            _ => printer.status(&Summary::of(shown).conclusion.to_string()),
        }
        output::conclude(context, shown, None);
        if record.is_success() && plan.leaves_nothing_to_do() {
            Exit::Done
        } else {
            Exit::Error
        }
    }
}

use std::io;
use std::io::IsTerminal;

use crate::apply;
use crate::apply::Record;
use crate::cli::args::{ApplyArgs, Format};
use crate::cli::backend::{Backend, Connection};
use crate::cli::inputs::{Files, Inputs};
use crate::cli::{Context, Error, Exit, report};
use crate::config::{Sources, load};
use crate::datadog::Stop;
use crate::diagnostic::{Code, Diagnostic};
use crate::plan::Plan;
use crate::proposal::{PlanOptions, Proposal, SavedPlan};
use crate::render;
use crate::resolve::{AccountIndex, DesiredState, Scope};
use crate::summary::{Report, ReportKind, Summary, org_name};
use crate::text::{count, escaped_line};

struct Apply<'a> {
    context: &'a Context,
    args: &'a ApplyArgs,
    scope: Scope,
    saved: Option<SavedPlan>,
    base: Option<Sources>,
    stop: Stop,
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
        base: Files::of_base(&args.base)?,
        stop: crate::cli::signals::stop_on_signal(&context.printer),
    };
    let backend = Backend::connect(context, !args.dry_run, apply.stop.clone()).await;
    let inputs = apply
        .unless_stopped(Inputs::take(context, backend, None))
        .await?;

    let confirmed = {
        let account_index = AccountIndex::new(&inputs.org);
        let desired = inputs.files.resolve(&account_index, &apply.scope)?;
        let proposal = apply.propose(&inputs, desired, None).await?;
        let plan = proposal.plan();
        let fails_strict = report::warnings_of(context, &plan, &inputs.files.sources);
        let writes_follow = args.yes
            && !args.dry_run
            && !context.shared.quiet
            && !fails_strict
            && plan.diagnostics.refusals.is_empty();
        report::preview(
            context,
            Report {
                writes_follow,
                ..report::of(context, &inputs, &plan, ReportKind::Plan)
            },
        );
        let fewer = apply.saved.as_ref().map_or(0, |saved| {
            saved.size().saturating_sub(plan.all_changes().count())
        });
        if fewer > 0 && plan.diagnostics.refusals.is_empty() {
            context.printer.status(&format!(
                "The saved plan has {} that these files no longer call for.",
                count(fewer, "more change")
            ));
        }
        if let Some(exit) = apply.end_without_writing(&inputs, &plan, fails_strict) {
            return Ok(exit);
        }
        if args.yes {
            return Ok(apply.write(&inputs, &plan).await);
        }
        apply.unless_stopped(apply.confirm(&inputs, &plan)).await?;
        SavedPlan::of(&plan)
    };
    apply.write_confirmed(&inputs, &confirmed).await
}

impl Apply<'_> {
    /// Plans again first: the question may have stood for an hour, and the safe order rests on the org as it is now.
    async fn write_confirmed(&self, inputs: &Inputs, confirmed: &SavedPlan) -> Result<Exit, Error> {
        let org = self.unless_stopped(inputs.org_now(&self.scope)).await?;
        let account_index = AccountIndex::new(&org);
        let desired = inputs.files.resolve(&account_index, &self.scope)?;
        let proposal = self.propose(inputs, desired, Some(confirmed)).await?;
        let plan = proposal.plan();
        if !plan.diagnostics.refusals.is_empty() {
            let refused = report::of(self.context, inputs, &plan, ReportKind::Plan);
            self.context
                .printer
                .err(&render::text::beside_diff(refused));
        }
        match self.end_without_writing(inputs, &plan, false) {
            Some(exit) => Ok(exit),
            None => Ok(self.write(inputs, &plan).await),
        }
    }
    async fn unless_stopped<T>(
        &self,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        let interrupted =
            || Diagnostic::new("interrupted before the first write", "nothing was written");
        tokio::select! {
            biased;
            () = self.stop.raised() => Err(interrupted().into()),
            result = work => result,
        }
    }

    async fn propose<'a>(
        &self,
        inputs: &Inputs,
        desired: DesiredState<'a>,
        confirmed: Option<&SavedPlan>,
    ) -> Result<Proposal<'a>, Error> {
        let options = PlanOptions {
            base: self.base.as_ref().map(load),
            reviewed: self.saved.iter().chain(confirmed).collect(),
            approvals: &self.args.approve,
        };
        self.unless_stopped(inputs.propose(desired, options)).await
    }

    fn end_without_writing(
        &self,
        inputs: &Inputs,
        plan: &Plan<'_>,
        fails_strict: bool,
    ) -> Option<Exit> {
        let context = self.context;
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
            report::conclude(
                context,
                report::of(context, inputs, plan, ReportKind::Plan),
                Some(&calls),
            );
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
        report::conclude(
            context,
            report::of(
                context,
                inputs,
                plan,
                ReportKind::Applied(&Record::untouched(plan, why)),
            ),
            None,
        );
        Some(exit)
    }

    async fn confirm(&self, inputs: &Inputs, plan: &Plan<'_>) -> Result<(), Error> {
        let context = self.context;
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
            context.printer.err(&render::text::report(report::of(
                context,
                inputs,
                plan,
                ReportKind::Plan,
            )));
        }
        let org = escaped_line(org_name(plan.access.org.identity.as_ref()));
        context.printer.err(&format!(
            "\nApply {} to {org} ({})? [y/N] ",
            count(plan.changes.len(), "change"),
            inputs.backend.provenance.describe()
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

    /// The fingerprint of what is left of a plan. A held change may by now refer to something that has an id.
    async fn remainder(&self, inputs: &Inputs, plan: &Plan<'_>) -> Option<String> {
        let org = self
            .unless_stopped(inputs.org_now(&self.scope))
            .await
            .ok()?;
        let account_index = AccountIndex::new(&org);
        let desired = inputs.files.resolve(&account_index, &self.scope).ok()?;
        let shown = SavedPlan::of(plan);
        let options = PlanOptions {
            reviewed: vec![&shown],
            ..PlanOptions::default()
        };
        let proposal = inputs.propose(desired, options).await.ok()?;
        let rest = proposal.plan();
        // A fingerprint must never cover a change that the report has not shown.
        (!rest.is_refused_by(Code::StalePlan)).then(|| rest.fingerprint.clone())
    }

    async fn write(&self, inputs: &Inputs, plan: &Plan<'_>) -> Exit {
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
            lifts_hold: Some(&remainder),
            ..report::of(context, inputs, plan, ReportKind::Applied(&record))
        };
        match context.shared.format {
            Format::Text => printer.wrapped(&render::text::outcome(shown)),
            Format::Diff => printer.err(&render::text::outcome(shown)),
            _ => printer.status(&Summary::of(shown).conclusion.to_string()),
        }
        report::conclude(context, shown, None);
        if record.is_success() && plan.leaves_nothing_to_do() {
            Exit::Done
        } else {
            Exit::Error
        }
    }
}

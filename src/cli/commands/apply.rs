use std::io::{self, IsTerminal};

use crate::apply::{self, Record};
use crate::cli::args::{ApplyArgs, Format};
use crate::cli::backend::{Backend, Connection};
use crate::cli::survey::{Files, Survey};
use crate::cli::{Context, Error, Exit, report};
use crate::datadog::Stop;
use crate::plan::{Plan, SavedPlan, Terms};
use crate::problem::{Code, Problem};
use crate::render::{self, Occasion};
use crate::resolve::{People, Scope, Wanted};
use crate::text::{count, inert};

struct Apply<'a> {
    context: &'a Context,
    args: &'a ApplyArgs,
    scope: Scope,
    saved: Option<SavedPlan>,
    base: Option<Files>,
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
        return Err(Problem::new(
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
        base: Files::of_base(&args.base).await?,
        stop: crate::cli::signals::stop_on_signal(&context.printer),
    };
    let backend = Backend::connect(context, !args.dry_run, apply.stop.clone()).await;
    let survey = apply.unless_stopped(Survey::take(context, backend)).await?;

    let confirmed = {
        let people = People::new(&survey.org);
        let wanted = survey.files.resolve(&people, &apply.scope)?;
        let plan = apply.guarded_plan(&survey, &wanted, None).await?;
        let is_too_strict =
            report::warnings(context, &plan.findings.warnings, &survey.files.sources);
        let mut shown = report::of(context, &survey.backend, &plan, Occasion::Plan);
        // Once the rest is written, what is held has another fingerprint.
        shown.lifts_hold.take_if(|_| !args.dry_run);
        report::preview(context, shown);
        let fewer = apply
            .saved
            .as_ref()
            .map_or(0, |saved| saved.size().saturating_sub(plan.changes.len()));
        if fewer > 0 && plan.findings.blocks.is_empty() {
            context.printer.status(&format!(
                "The saved plan has {} that these files no longer call for.",
                count(fewer, "more change")
            ));
        }
        if let Some(exit) = apply.end_without_writing(&survey.backend, &plan, is_too_strict) {
            return Ok(exit);
        }
        if args.yes {
            return Ok(apply.write(&survey, &plan).await);
        }
        apply
            .unless_stopped(apply.confirm(&survey.backend, &plan))
            .await?;
        SavedPlan::of(&plan)
    };
    // The question may have stood for an hour, and the safe order rests on the org as it is now.
    let org = apply.unless_stopped(survey.org_now(&apply.scope)).await?;
    let people = People::new(&org);
    let wanted = survey.files.resolve(&people, &apply.scope)?;
    let plan = apply
        .guarded_plan(&survey, &wanted, Some(&confirmed))
        .await?;
    context.printer.err(&render::text::blocks(report::of(
        context,
        &survey.backend,
        &plan,
        Occasion::Plan,
    )));
    match apply.end_without_writing(&survey.backend, &plan, false) {
        Some(exit) => Ok(exit),
        None => Ok(apply.write(&survey, &plan).await),
    }
}

impl Apply<'_> {
    async fn unless_stopped<T>(
        &self,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        tokio::select! {
            biased;
            () = self.stop.raised() => Err(Problem::new("interrupted before the first write", "nothing was written").into()),
            result = work => result,
        }
    }

    async fn guarded_plan<'a>(
        &self,
        survey: &Survey,
        wanted: &'a Wanted<'a>,
        confirmed: Option<&SavedPlan>,
    ) -> Result<Plan<'a>, Error> {
        let terms = Terms {
            reviewed: self.saved.iter().chain(confirmed).collect(),
            approval: self.args.approve.as_deref(),
            ..Terms::default()
        };
        self.unless_stopped(survey.plan(wanted, self.base.as_ref(), terms))
            .await
    }

    fn end_without_writing(
        &self,
        backend: &Backend,
        plan: &Plan<'_>,
        is_too_strict: bool,
    ) -> Option<Exit> {
        let context = self.context;
        let (exit, why) = if !plan.findings.blocks.is_empty() {
            let codes: std::collections::BTreeSet<&str> =
                plan.findings.blocks.iter().map(render::code_of).collect();
            context.printer.err(&format!(
                "\nRefused by {}. Nothing was written.\n",
                Vec::from_iter(codes).join(", ")
            ));
            (Exit::Refused, "the plan is blocked")
        } else if is_too_strict {
            (Exit::Error, "--strict turned a warning into an error")
        } else if self.args.dry_run {
            let calls = apply::dry_run(plan);
            match context.shared.format {
                Format::Text => context.printer.out(&render::record::dry_run(plan, &calls)),
                Format::Diff => context.printer.err(&render::record::dry_run(plan, &calls)),
                _ => {}
            }
            report::conclude(
                context,
                report::of(context, backend, plan, Occasion::Plan),
                Some(&calls),
            );
            return Some(Exit::Done);
        } else if plan.changes.is_empty() {
            (
                if plan.has(Code::ExpiryUnchecked) {
                    Exit::Error
                } else {
                    Exit::Done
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
                backend,
                plan,
                Occasion::Applied(&Record::untouched(plan, why)),
            ),
            None,
        );
        Some(exit)
    }

    async fn confirm(&self, backend: &Backend, plan: &Plan<'_>) -> Result<(), Error> {
        let context = self.context;
        if !io::stdin().is_terminal() {
            return Err(Problem::new(
                "there is no terminal to ask on, so nothing was written",
                "add --yes to apply without being asked",
            )
            .into());
        }
        if !io::stdout().is_terminal()
            || !matches!(context.shared.format, Format::Text | Format::Diff)
        {
            context.printer.err(&render::text::plan(report::of(
                context,
                backend,
                plan,
                Occasion::Plan,
            )));
        }
        let org = inert(render::org_name(plan.access.org.identity.as_ref()));
        context.printer.err(&format!(
            "\nApply {} to {org} ({})? [y/N] ",
            count(plan.changes.len() - plan.held().count(), "change"),
            backend.provenance.describe()
        ));
        let answer = tokio::task::spawn_blocking(|| io::stdin().lines().next()).await;
        match answer {
            Ok(Some(Ok(answer))) if matches!(&*answer.trim().to_lowercase(), "y" | "yes") => Ok(()),
            _ => Err(Problem::new(
                "not confirmed, so nothing was written",
                "answer y or yes to apply",
            )
            .into()),
        }
    }

    /// The fingerprint of what is left of a plan. A held change may by now refer to something that has an id.
    async fn remainder(&self, survey: &Survey, plan: &Plan<'_>) -> Option<String> {
        let org = self
            .unless_stopped(survey.org_now(&self.scope))
            .await
            .ok()?;
        let people = People::new(&org);
        let wanted = survey.files.resolve(&people, &self.scope).ok()?;
        let shown = SavedPlan::of(plan);
        let terms = Terms {
            reviewed: vec![&shown],
            ..Terms::default()
        };
        let rest = survey.plan(&wanted, None, terms).await.ok()?;
        // A fingerprint must never cover a change that the report has not shown.
        (!rest.is_blocked_by(Code::StalePlan)).then(|| rest.fingerprint.clone())
    }

    async fn write(&self, survey: &Survey, plan: &Plan<'_>) -> Exit {
        let (context, printer, backend) = (self.context, &self.context.printer, &survey.backend);
        let held = plan.held().count();
        let Connection::Api(client) = &backend.connection else {
            return Exit::Error;
        };
        printer.start_progress(plan.changes.len() - held);
        let progress = |change: usize, outcome: &apply::Outcome| {
            printer.advance(&format!("{}: {}", outcome.status(), plan.phrase(change)))
        };
        let record = apply::run(plan, &client.writer(), &client.reader(), &progress).await;
        printer.end_progress();
        let remainder = if held > 0 && held < plan.changes.len() {
            self.remainder(survey, plan).await
        } else {
            None
        };
        let remainder = remainder.unwrap_or_else(|| plan.held_fingerprint());
        let shown = render::Report {
            lifts_hold: Some(&remainder),
            ..report::of(context, backend, plan, Occasion::Applied(&record))
        };
        match context.shared.format {
            Format::Text => printer.wrapped(&render::record::text(shown, &record)),
            Format::Diff => printer.err(&render::record::text(shown, &record)),
            _ => printer.status(&render::record::tally(&record)),
        }
        report::conclude(context, shown, None);
        if plan.has(Code::ExpiryUnchecked) {
            printer.err("Not every expired entry could be checked: see the warnings above.\n");
        }
        if record.is_success() && !plan.has(Code::ExpiryUnchecked) {
            Exit::Done
        } else {
            Exit::Error
        }
    }
}

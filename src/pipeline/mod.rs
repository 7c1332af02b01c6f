//! The way from files to a report. Start reading here.
//!
//! | Stage | From | To | Code |
//! |---|---|---|---|
//! | load | Paths | [`Files`], which hold a `Config` | `config` |
//! | fetch | `Config` | [`LiveOrg`] | `fetch` |
//! | resolve | `Config`, [`LiveOrg`], [`Scope`] | [`DesiredState`], and a [`Baseline`] for the base | `resolve`, `baseline` |
//! | diff | [`DesiredState`] | [`Changes`] | `diff` |
//! | check | [`Changes`], [`OrgSettings`] | [`Diagnostics`] | `checks` |
//! | hold | [`Changes`], [`Baseline`], approvals | [`HoldDecision`] | `holds` |
//! | schedule | [`Changes`], [`HoldDecision`] | [`Plan`] | `plan` |
//! | report | [`Plan`] | [`Report`], then a `Summary` in each format | `report` |
//!
//! | Commands | Stop after | Through |
//! |---|---|---|
//! | `plan`, `apply`, `drift` | report | [`with_plan`] |
//! | `validate`, `pull`, `tidy`, `export --compact` | The checks of the files | [`with_changes`] |
//! | `why`, `access --with files` | resolve | [`resolve_for_audit`] |
//!
//! Commands that read no files, such as `review` and `snapshot`, only fetch.
//!
//! Three steps go back to an earlier stage:
//!
//! 1. **Partial resolve.** The fetch stage resolves `users` alone, to learn whose unlisted teams it must read.
//! 2. **Late fetch.** Org settings are fetched after the diff, because only some changes depend on them.
//! 3. **Second diff.** If changes are held, the desired state without them is diffed, checked and scheduled again.
//!
//! Each stage borrows from the one before, so the last result is passed to a callback and not returned.

mod inputs;

use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{Either, OptionFuture, TryFutureExt, select};
use jiff::Timestamp;

use crate::baseline::Baseline;
use crate::checks;
use crate::config;
use crate::config::{Loaded, Sources};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::fetch::{Backend, unless_stopped};
use crate::holds::{HoldDecision, SavedPlan};
use crate::model::{LiveOrg, OrgSettings};
use crate::plan::Plan;
use crate::report::Report;
use crate::resolve;
use crate::resolve::{AccountIndex, DesiredState, Scope};
use crate::text::escaped_line;

pub use inputs::{Error, Files, Inputs};

/// Files with errors wait this long for the org, so that unknown names can be reported in the same run.
const FETCH_TIMEOUT_AFTER_ERRORS: Duration = Duration::from_secs(5);

/// What a plan depends on, apart from the files and the org.
#[derive(Default)]
pub struct PlanOptions<'a> {
    /// The files as they were last applied.
    pub base: Option<Loaded>,
    /// Plans that a person has reviewed. A change that one of them lacks is refused.
    pub reviewed: Vec<&'a SavedPlan>,
    /// The fingerprints given to `--approve`.
    pub approvals: &'a [String],
}

/// Runs every stage from resolve to report, and passes the report to `then`.
///
/// `org` is separate from `inputs` because `apply` fetches it again after the user has confirmed.
pub async fn with_plan<T>(
    inputs: &Inputs,
    org: &LiveOrg,
    scope: &Scope,
    options: PlanOptions<'_>,
    then: impl AsyncFnOnce(Report<'_>) -> T,
) -> Result<T, Error> {
    let (files, backend) = (&inputs.files, &inputs.backend);

    // Resolve.
    let account_index = AccountIndex::new(org);
    let mut diagnostics = files.loaded.diagnostics.clone();
    let desired = resolve::resolve(
        &files.loaded.config,
        &account_index,
        scope,
        &mut diagnostics,
    );
    let is_comparable = desired.wrong_org.is_none() && !diagnostics.has_errors();
    let baseline = options
        .base
        .filter(|_| is_comparable)
        .map(|base| Baseline::new(base, &desired));

    // Diff.
    let changes = Changes::new(&desired);

    // Check.
    check_files(&changes, &mut diagnostics);
    if diagnostics.has_errors() {
        return Err(files.error_with(diagnostics));
    }
    let late_fetch = backend.org_settings(checks::required_settings(&changes));
    let settings: OrgSettings =
        unless_stopped(&backend.stop, late_fetch.map_err(Error::from)).await?;
    let checked = checks::check_plan(
        &changes,
        &settings,
        baseline
            .as_ref()
            .and_then(|baseline| baseline.rules.as_ref()),
    );

    // Hold.
    let decision = HoldDecision::new(
        &changes,
        baseline.as_ref(),
        &options.reviewed,
        options.approvals,
        &settings.saml,
    );

    // Schedule.
    let mut plan = Plan::new(changes, checked, diagnostics);
    if let Some(baseline) = &baseline {
        plan.compare_with(baseline);
    }
    if let Some(without_held) = &decision.without_held {
        let second_diff = Changes::new(without_held);
        let checked = checks::check_plan(&second_diff, &settings, None);
        let rest = Plan::new(second_diff, checked, Diagnostics::default());
        plan = plan.with_holds(rest, &decision, baseline.as_ref());
    }
    plan.add_edits(baseline.map(|baseline| baseline.edits));
    plan.apply_approvals(&decision);

    // Report.
    Ok(then(Report::new(&plan, &files.sources, backend)).await)
}

/// Runs resolve, diff and the checks of the files, and passes the changes and any warnings to `then`.
pub fn with_changes<T>(
    loaded: &Loaded,
    account_index: &AccountIndex<'_>,
    scope: &Scope,
    then: impl FnOnce(&Changes<'_>, &Diagnostics) -> T,
) -> Result<T, Box<Diagnostics>> {
    let mut diagnostics = loaded.diagnostics.clone();
    let desired = resolve::resolve(&loaded.config, account_index, scope, &mut diagnostics);
    let changes = Changes::new(&desired);
    // These commands remove nobody's access, so an unknown name may stop them.
    for unknown in &desired.unknown_assignments {
        diagnostics.error(unknown.diagnostic.clone());
    }
    check_files(&changes, &mut diagnostics);
    if diagnostics.has_errors() {
        return Err(Box::new(diagnostics));
    }
    Ok(then(&changes, &diagnostics))
}

/// Runs resolve alone. A likely typo stops a plan, but must not stop a question about who has access.
pub fn resolve_for_audit<'a>(
    files: &'a Files,
    account_index: &'a AccountIndex<'a>,
    now: Timestamp,
) -> Result<DesiredState<'a>, Error> {
    let mut diagnostics = files.loaded.diagnostics.clone();
    let desired = resolve::resolve(
        &files.loaded.config,
        account_index,
        &Scope::everything(now),
        &mut diagnostics,
    );
    if let Some(wrong_org) = desired.wrong_org.clone() {
        diagnostics.error(wrong_org);
    }
    if diagnostics.has_errors() {
        return Err(files.error_with(diagnostics));
    }
    Ok(desired)
}

fn check_files(changes: &Changes<'_>, diagnostics: &mut Diagnostics) {
    match &changes.desired.wrong_org {
        // Against another org, every other message would mislead.
        Some(wrong_org) => diagnostics.refusals.push(wrong_org.clone()),
        None => checks::check_files(changes, diagnostics),
    }
    if !diagnostics.has_errors() {
        diagnostics.warnings.sort_by_key(|warning| warning.at);
    }
}

/// The load stage: reads and parses the files. Errors in them are returned in [`Files`].
pub async fn load(paths: &[PathBuf]) -> Result<Files, Diagnostic> {
    let paths = paths.to_vec();
    in_background(move || {
        let sources = Sources::read(&paths);
        let loaded = config::load(&sources);
        if !loaded.config.removes_the_unlisted() {
            for path in &sources.skipped {
                tracing::warn!(
                    "note: {}",
                    escaped_line(&config::not_read(path).message.to_string())
                );
            }
        }
        Files {
            loaded,
            sources: Arc::new(sources),
        }
    })
    .await
}

/// The load and fetch stages. They overlap: every run needs the roles and accounts, whatever the files say.
pub async fn load_and_fetch(
    paths: &[PathBuf],
    base: Option<Sources>,
    backend: Backend,
    scope: &Scope,
) -> Result<Inputs, Error> {
    let (files, inventory) = match select(pin!(load(paths)), Box::pin(backend.inventory())).await {
        Either::Left((files, in_flight)) => (files?, Either::Left(in_flight)),
        Either::Right((fetched, loading)) => {
            (loading.await?, Either::Right(std::future::ready(fetched)))
        }
    };
    let files = files.require_complete()?;
    let has_errors = files.loaded.diagnostics.has_errors();
    let timeout = if has_errors {
        FETCH_TIMEOUT_AFTER_ERRORS
    } else {
        Duration::MAX
    };
    // The base is parsed after the files, so that it reuses the memory that parsing them took.
    let base = base.map(|sources| in_background(move || config::load(&sources)));
    match tokio::time::timeout(
        timeout,
        backend.org_for(&files.loaded.config, scope, inventory),
    )
    .await
    {
        Ok(Ok(org)) => Ok(Inputs {
            backend,
            files,
            org,
            base: OptionFuture::from(base).await.transpose()?,
        }),
        Ok(Err(error)) if !has_errors => Err(error.into()),
        Ok(Err(_)) | Err(_) => Err(files.error()),
    }
}

/// The fetch stage once more, for files that are already loaded.
pub async fn fetch_again(inputs: &Inputs, scope: &Scope) -> Result<LiveOrg, Error> {
    let backend = &inputs.backend;
    let fetch = backend.org_for(&inputs.files.loaded.config, scope, backend.inventory());
    Ok(unless_stopped(&backend.stop, fetch).await?)
}

/// Starts `parse` on another thread at once, so that this thread stays free for the network.
fn in_background<T: Send + 'static>(
    parse: impl FnOnce() -> T + Send + 'static,
) -> impl Future<Output = Result<T, Diagnostic>> {
    tokio::task::spawn_blocking(parse).map_err(|error| {
        Diagnostic::new(
            format!("cannot read the files: {error}"),
            "please report this",
        )
    })
}

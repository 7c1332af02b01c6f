//! Reads the files and the org at the same time, and plans from them.

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{Either, OptionFuture, TryFutureExt, select};
use jiff::Timestamp;

use super::backend::Backend;
use super::{Context, Error};
use crate::config;
use crate::config::{Loaded, Sources};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::diff;
use crate::model::LiveOrg;
use crate::proposal::{PlanOptions, Proposal};
use crate::resolve::{AccountIndex, DesiredState, Scope, resolve};
use crate::text::escaped_line;

/// How long files with errors wait for the org, so that wrong names are reported in the same run.
const PATIENCE_WITH_ERRORS: Duration = Duration::from_secs(5);

/// Starts parsing on another thread at once, so that this one stays free for the network.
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

/// The roles files: their text, and what they say.
pub struct Files {
    pub sources: Arc<Sources>,
    pub loaded: Loaded,
}

impl Files {
    /// Reads and checks them on a thread of their own.
    pub async fn read(paths: &[PathBuf]) -> Result<Self, Diagnostic> {
        let paths = paths.to_vec();
        let read = move || {
            let sources = Sources::read(&paths);
            let loaded = config::load(&sources);
            for path in sources
                .put_aside
                .iter()
                .filter(|_| !loaded.config.removes_the_unlisted())
            {
                tracing::warn!(
                    "note: {}",
                    escaped_line(&config::not_read(path).message.to_string())
                );
            }
            Self {
                loaded,
                sources: Arc::new(sources),
            }
        };
        in_background(read).await
    }

    /// As `read`, but files that cannot even be parsed end the command.
    pub async fn read_complete(paths: &[PathBuf]) -> Result<Self, Error> {
        let files = Self::read(paths).await?;
        if files.loaded.is_complete {
            Ok(files)
        } else {
            Err(files.error())
        }
    }

    /// The text of the base's files, if `--base` names any.
    pub fn of_base(paths: &[PathBuf]) -> Result<Option<Sources>, Diagnostic> {
        if let Some(missing) = paths
            .iter()
            .find(|path| path.as_os_str() != "-" && !path.exists())
        {
            let help =
                "check the base branch out there, or leave --base out if it has no roles files yet";
            return Err(Diagnostic::new(
                format!("--base {} does not exist", missing.display()),
                help,
            ));
        }
        // A link often breaks when the base is checked out elsewhere, and what it led to is then unknown.
        Ok((!paths.is_empty()).then(|| Sources::read(paths).refusing_broken_links()))
    }

    /// What is wrong with them, as the end of a command.
    pub fn error(&self) -> Error {
        Error::in_files(self.loaded.diagnostics.clone(), &self.sources)
    }

    /// The org as they want it.
    pub fn resolve<'a>(
        &'a self,
        account_index: &'a AccountIndex<'a>,
        scope: &Scope,
    ) -> Result<DesiredState<'a>, Error> {
        let Loaded {
            config,
            diagnostics,
            ..
        } = &self.loaded;
        diff::checked(config, account_index, scope, diagnostics.clone())
            .map_err(|diagnostics| Error::in_files(diagnostics, &self.sources))
    }

    /// What they say, for a command that only tells it. A likely typo stops a plan, but not an answer.
    pub fn as_written<'a>(
        &'a self,
        account_index: &'a AccountIndex<'a>,
        now: Timestamp,
    ) -> Result<DesiredState<'a>, Error> {
        let mut diagnostics = self.loaded.diagnostics.clone();
        let desired = resolve(
            &self.loaded.config,
            account_index,
            &Scope::everything(now),
            &mut diagnostics,
        );
        if let Some(wrong_org) = desired.wrong_org.clone() {
            diagnostics.error(wrong_org);
        }
        if diagnostics.has_errors() {
            return Err(Error::in_files(diagnostics, &self.sources));
        }
        Ok(desired)
    }

    /// As `resolve`, for commands that have no plan to refuse: the wrong org is a plain error.
    pub fn resolve_in_right_org<'a>(
        &'a self,
        account_index: &'a AccountIndex<'a>,
        scope: &Scope,
    ) -> Result<DesiredState<'a>, Error> {
        let desired = self.resolve(account_index, scope)?;
        let Some(wrong_org) = desired.wrong_org.clone() else {
            return Ok(desired);
        };
        let mut diagnostics = Diagnostics::default();
        diagnostics.error(wrong_org);
        Err(Error::in_files(diagnostics, &self.sources))
    }
}

/// The files and the org that they are compared with.
pub struct Inputs {
    pub backend: Backend,
    pub files: Files,
    pub org: LiveOrg,
    /// What the base's files say, if the survey was given any.
    pub base: Option<Loaded>,
}

impl Inputs {
    /// A backend that could not be set up is reported together with the files' errors.
    pub async fn take(
        context: &Context,
        backend: Result<Backend, Diagnostic>,
        base: Option<Sources>,
    ) -> Result<Self, Error> {
        let paths = context.shared.paths();
        let parsing = Files::read(&paths);
        match backend {
            Ok(backend) => Self::read(backend, parsing, base, &context.scope()).await,
            Err(diagnostic) => {
                let mut error = parsing.await?.error();
                error.diagnostics.error(diagnostic);
                Err(error)
            }
        }
    }

    /// For a command that only reads. It lasts as long as the process: freeing a large org takes a tenth of a run.
    pub async fn for_reading(context: &Context) -> Result<ManuallyDrop<Self>, Error> {
        Self::with_base(context, None).await
    }

    /// As `for_reading`, and the base's files are parsed while the org is read.
    pub async fn with_base(
        context: &Context,
        base: Option<Sources>,
    ) -> Result<ManuallyDrop<Self>, Error> {
        let inputs = Self::take(context, Backend::for_reading(context).await, base).await;
        inputs.map(ManuallyDrop::new)
    }

    /// The org as it is by now.
    pub async fn org_now(&self, scope: &Scope) -> Result<LiveOrg, Error> {
        let config = &self.files.loaded.config;
        Ok(self
            .backend
            .org_for(config, scope, self.backend.inventory())
            .await?)
    }

    async fn read(
        backend: Backend,
        parsing: impl Future<Output = Result<Files, Diagnostic>>,
        base: Option<Sources>,
        scope: &Scope,
    ) -> Result<Self, Error> {
        let (files, reading) = match select(pin!(parsing), Box::pin(backend.inventory())).await {
            Either::Left((files, in_flight)) => (files?, Either::Left(in_flight)),
            Either::Right((read, parsing)) => {
                (parsing.await?, Either::Right(std::future::ready(read)))
            }
        };
        if !files.loaded.is_complete {
            return Err(files.error());
        }
        let has_errors = files.loaded.diagnostics.has_errors();
        let patience = if has_errors {
            PATIENCE_WITH_ERRORS
        } else {
            Duration::MAX
        };
        // Only after the files, so that the two share the memory that parsing takes.
        let base = base.map(|sources| in_background(move || config::load(&sources)));
        let reading = backend.org_for(&files.loaded.config, scope, reading);
        match tokio::time::timeout(patience, reading).await {
            Ok(Ok(org)) => Ok(Self {
                backend,
                files,
                org,
                base: OptionFuture::from(base).await.transpose()?,
            }),
            Ok(Err(error)) if !has_errors => Err(error.into()),
            Ok(Err(_)) | Err(_) => Err(files.error()),
        }
    }

    /// Reads the settings that a plan for `wanted` depends on, and decides what it holds.
    pub async fn propose<'a>(
        &self,
        desired: DesiredState<'a>,
        options: PlanOptions<'_>,
    ) -> Result<Proposal<'a>, Error> {
        let org_settings = self
            .backend
            .org_settings(diff::settings_request(&desired))
            .await?;
        Ok(Proposal::new(desired, org_settings, options))
    }
}

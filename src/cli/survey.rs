//! Reads the files and the org at the same time, and plans from them.

use std::collections::HashSet;
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{Either, select, try_join_all};

use super::backend::{Backend, Connection};
use super::needs::Needs;
use super::{Context, Error};
use crate::config::{self, Loaded, Sources};
use crate::datadog::{ApiError, TeamDetails};
use crate::diff::{self, Base};
use crate::model::{Inventory, Org, Team};
use crate::plan::{Plan, Terms};
use crate::problem::{Findings, Problem, Problems};
use crate::resolve::{self, People, Scope, Wanted};

/// How long files with errors wait for the org, so that wrong names are reported in the same run.
const PATIENCE_WITH_ERRORS: Duration = Duration::from_secs(5);

/// The roles files: their text, and what they say.
pub struct Files {
    pub sources: Arc<Sources>,
    pub loaded: Loaded,
}

impl Files {
    /// Reads and checks them on a thread of their own.
    pub async fn read(paths: &[PathBuf]) -> Result<Self, Problem> {
        let paths = paths.to_vec();
        let read = move || {
            let sources = Sources::read(&paths);
            let loaded = config::load(&sources);
            for path in sources
                .put_aside
                .iter()
                .filter(|_| !loaded.description.prune.is_any())
            {
                tracing::warn!(
                    "note: {}",
                    crate::text::inert(&config::not_read(path).message)
                );
            }
            Self {
                loaded,
                sources: Arc::new(sources),
            }
        };
        let files = tokio::task::spawn_blocking(read).await;
        files.map_err(|error| {
            Problem::new(
                format!("cannot read the files: {error}"),
                "please report this",
            )
        })
    }

    /// What is wrong with them, as the end of a command.
    pub fn error(&self) -> Error {
        Error::in_files(self.loaded.problems.clone(), &self.sources)
    }

    /// The org as they want it.
    pub fn resolve<'a>(
        &'a self,
        people: &'a People<'a>,
        scope: &Scope,
    ) -> Result<Wanted<'a>, Error> {
        let Loaded {
            description,
            problems,
            ..
        } = &self.loaded;
        resolve::resolve(description, people, scope, problems.clone())
            .map_err(|problems| Error::in_files(problems, &self.sources))
    }

    /// As `resolve`, for commands that have no plan to refuse: the wrong org is a plain error.
    pub fn resolve_in_right_org<'a>(
        &'a self,
        people: &'a People<'a>,
        scope: &Scope,
    ) -> Result<Wanted<'a>, Error> {
        let wanted = self.resolve(people, scope)?;
        let Some(wrong_org) = wanted.wrong_org.clone() else {
            return Ok(wanted);
        };
        let mut problems = Problems::default();
        problems.error(wrong_org);
        Err(Error::in_files(problems, &self.sources))
    }
}

/// The files and the org that they are compared with.
pub struct Survey {
    pub backend: Backend,
    pub files: Files,
    pub org: Org,
}

impl Survey {
    /// A backend that could not be set up is reported together with the files' errors.
    pub async fn take(context: &Context, backend: Result<Backend, Problem>) -> Result<Self, Error> {
        let paths = context.shared.paths();
        let parsing = Files::read(&paths);
        match backend {
            Ok(backend) => Self::read(backend, parsing, &context.scope()).await,
            Err(problem) => {
                let mut error = parsing.await?.error();
                error.problems.error(problem);
                Err(error)
            }
        }
    }

    /// For a command that only reads.
    pub async fn for_reading(context: &Context) -> Result<Self, Error> {
        Self::take(context, Backend::for_reading(context).await).await
    }

    /// The same files against the org as it is now.
    pub async fn again(self, scope: &Scope) -> Result<Self, Error> {
        Self::read(self.backend, std::future::ready(Ok(self.files)), scope).await
    }

    async fn read(
        backend: Backend,
        parsing: impl Future<Output = Result<Files, Problem>>,
        scope: &Scope,
    ) -> Result<Self, Error> {
        let (files, reading) = match select(pin!(parsing), Box::pin(backend.whole_org())).await {
            Either::Left((files, in_flight)) => (files?, Either::Left(in_flight)),
            Either::Right((read, parsing)) => {
                (parsing.await?, Either::Right(std::future::ready(read)))
            }
        };
        if !files.loaded.whole {
            return Err(files.error());
        }
        let has_errors = files.loaded.problems.has_errors();
        let patience = if has_errors {
            PATIENCE_WITH_ERRORS
        } else {
            Duration::MAX
        };
        let reading = async {
            let extras = backend.extras(Needs::of_files(&files.loaded.description, scope));
            let (inventory, extras) = tokio::join!(reading, extras);
            let inventory = inventory?;
            Ok::<_, Problem>(Inventory {
                extras: extras?,
                ..inventory
            })
        };
        let inventory = match tokio::time::timeout(patience, reading).await {
            Ok(Ok(inventory)) => inventory,
            Ok(Err(error)) if !has_errors => return Err(error.into()),
            Ok(Err(_)) | Err(_) => return Err(files.error()),
        };
        let mut survey = Self {
            backend,
            files,
            org: Org::new(inventory),
        };
        if !has_errors {
            survey.read_teams_of_leavers(scope).await?;
        }
        Ok(survey)
    }

    /// Someone who leaves or returns goes out of unlisted teams too, whose members have not been read.
    async fn read_teams_of_leavers(&mut self, scope: &Scope) -> Result<(), ApiError> {
        let (Connection::Api(client), description) =
            (&self.backend.connection, &self.files.loaded.description)
        else {
            return Ok(());
        };
        let is_unread = |team: &Team| team.members.is_none() && !team.managed;
        let unread = self
            .org
            .teams()
            .iter()
            .filter(|team| is_unread(team))
            .count();
        if unread == 0 || !description.covers_users() {
            return Ok(());
        }
        let (reader, moving) = (
            client.reader(),
            resolve::accounts_on_the_move(description, &People::new(&self.org), scope),
        );
        // Asking about a person takes two calls, and reading a team one.
        let reads_all = moving.len() * 2 >= unread;
        let asked = moving
            .iter()
            .filter(|_| !reads_all)
            .map(|&account| reader.teams_around(&self.org.accounts[account]));
        let around: HashSet<String> = try_join_all(asked).await?.into_iter().flatten().collect();
        let choose = |team: &Team| TeamDetails {
            members: is_unread(team) && (reads_all || around.contains(&team.id)),
            setting: false,
        };
        reader
            .add_details(&mut self.org.teams.get_or_insert_default().raw, choose)
            .await
    }

    /// Reads the settings that this plan depends on, and makes it.
    pub async fn plan<'a>(
        &self,
        wanted: &'a Wanted<'a>,
        base: Option<&Base>,
        terms: Terms<'_>,
    ) -> Result<Plan<'a>, Error> {
        let surroundings = self.backend.surroundings(diff::questions(wanted)).await?;
        let mut diff = diff::compare(wanted, &surroundings);
        let base = base.filter(|_| wanted.wrong_org.is_none());
        if let Some(base) = base {
            diff.findings.extend(base.findings.clone());
        }
        let earlier = Findings {
            blocks: Vec::from_iter(wanted.wrong_org.clone()),
            warnings: wanted.warnings.clone(),
            notes: Vec::new(),
        };
        Ok(Plan::new(
            diff,
            Terms {
                earlier,
                drift: base.map(|base| &base.drift[..]),
                ..terms
            },
        ))
    }
}

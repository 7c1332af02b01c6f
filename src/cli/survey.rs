//! Reads the files and the org at the same time.

use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{Either, select};

use super::backend::{Backend, Source};
use super::{Context, Error, partial_read};
use crate::config::{self, Description, Loaded, Problem, Problems, Sources};
use crate::failure::Failure;
use crate::model::Org;
use crate::plan::Plan;
use crate::resolve::{People, Scope};

/// How long files with errors wait for the org, so that wrong names are reported in the same run.
const PATIENCE_WITH_ERRORS: Duration = Duration::from_secs(5);

pub struct Files {
    pub sources: Arc<Sources>,
    pub description: Description,
    pub problems: Problems,
    whole: bool,
}

impl Files {
    pub async fn read(paths: &[PathBuf]) -> Result<Self, Failure> {
        let paths = paths.to_vec();
        let read = move || {
            let sources = Sources::read(&paths);
            let Loaded {
                description,
                problems,
                whole,
            } = config::load(&sources);
            Self {
                sources: Arc::new(sources),
                description,
                problems,
                whole,
            }
        };
        tokio::task::spawn_blocking(read).await.map_err(|error| {
            Failure::new(
                format!("cannot read the files: {error}"),
                "please report this",
            )
        })
    }

    pub fn error(&self) -> Error {
        Error::in_files(self.problems.clone(), &self.sources)
    }

    pub fn plan<'a>(&self, people: &'a People<'a>, scope: &Scope) -> Result<Plan<'a>, Error> {
        Plan::new(&self.description, people, scope, self.problems.clone())
            .map_err(|problems| Error::in_files(problems, &self.sources))
    }

    /// For commands that have no plan to refuse, the wrong org is a plain error.
    pub fn require_right_org(&self, plan: &Plan<'_>) -> Result<(), Error> {
        let mut problems = Problems::default();
        problems
            .errors
            .extend(plan.blocks.iter().filter(|_| plan.wrong_org).cloned());
        if problems.has_errors() {
            Err(Error::in_files(problems, &self.sources))
        } else {
            Ok(())
        }
    }

    pub fn into_loaded(self) -> Loaded {
        Loaded {
            description: self.description,
            problems: self.problems,
            whole: self.whole,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Breadth {
    /// As little as gives the same plan.
    ForThePlan,
    WholeOrg,
}

pub struct Survey {
    pub backend: Backend,
    pub files: Files,
    pub org: Org,
}

impl Survey {
    /// A backend that could not be set up is reported together with the files' errors.
    pub async fn take(
        context: &Context,
        backend: Result<Backend, Failure>,
        scope: &Scope,
        breadth: Breadth,
    ) -> Result<Self, Error> {
        let parsing = Files::read(&context.shared.files);
        let backend = match backend {
            Ok(backend) => backend,
            Err(failure) => {
                let mut error = parsing.await?.error();
                error
                    .problems
                    .error(Problem::new(failure.message, failure.help));
                return Err(error);
            }
        };
        let (files, org) = read_both(&backend, parsing, scope, breadth).await?;
        Ok(Self {
            backend,
            files,
            org,
        })
    }

    /// Freeing a large org string by string, just before the process ends, is a tenth of a run.
    pub fn until_exit(self) -> &'static Self {
        Box::leak(Box::new(self))
    }

    /// The same files against the org as it is now.
    pub async fn again(self, scope: &Scope) -> Result<Self, Error> {
        let (files, org) = read_both(
            &self.backend,
            std::future::ready(Ok(self.files)),
            scope,
            Breadth::ForThePlan,
        )
        .await?;
        Ok(Self {
            backend: self.backend,
            files,
            org,
        })
    }
}

async fn read_both(
    backend: &Backend,
    parsing: impl Future<Output = Result<Files, Failure>>,
    scope: &Scope,
    breadth: Breadth,
) -> Result<(Files, Org), Error> {
    let reader = match &backend.source {
        Source::Api(client) => client.reader(),
        Source::Snapshot(snapshot) => {
            let files = parsing.await?;
            return if files.whole {
                Ok((files, Org::new(snapshot.state.clone())))
            } else {
                Err(files.error())
            };
        }
    };
    let (files, first_pages) = match select(pin!(parsing), Box::pin(reader.first_pages())).await {
        Either::Left((files, in_flight)) => (files?, Either::Left(in_flight)),
        Either::Right((first, parsing)) => {
            (parsing.await?, Either::Right(std::future::ready(first)))
        }
    };
    if !files.whole {
        return Err(files.error());
    }
    let patience = if files.problems.has_errors() {
        PATIENCE_WITH_ERRORS
    } else {
        Duration::MAX
    };
    let reading = async {
        let first = first_pages.await?;
        match breadth {
            Breadth::ForThePlan => {
                partial_read::read(&reader, first, &files.description, scope).await
            }
            Breadth::WholeOrg => first.finish().await,
        }
    };
    match tokio::time::timeout(patience, reading).await {
        Ok(Ok(inventory)) => Ok((files, Org::new(inventory))),
        Ok(Err(error)) if !files.problems.has_errors() => Err(error.into()),
        _ => Err(files.error()),
    }
}

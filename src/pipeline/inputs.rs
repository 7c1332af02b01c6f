//! What the load and fetch stages produce, and the error that ends a command.

use std::sync::Arc;

use crate::config::{Loaded, Sources};
use crate::datadog::ApiError;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::fetch::Backend;
use crate::model::LiveOrg;
use crate::resolve::{AccountIndex, Scope, wrong_org};

/// The roles files: their text, and the config that was parsed from it.
pub struct Files {
    pub sources: Arc<Sources>,
    pub loaded: Loaded,
}

impl Files {
    /// Their diagnostics, as the error that ends the command.
    pub fn error(&self) -> Error {
        self.error_with(self.loaded.diagnostics.clone())
    }

    /// An error whose positions point into these files.
    pub fn error_with(&self, diagnostics: Diagnostics) -> Error {
        Error::in_files(diagnostics, &self.sources)
    }

    /// Fails if a part of the files could not be parsed.
    pub fn require_complete(self) -> Result<Self, Error> {
        if self.loaded.is_complete {
            Ok(self)
        } else {
            Err(self.error())
        }
    }
}

/// The files, and the live org that they are compared with.
pub struct Inputs {
    pub backend: Backend,
    pub files: Files,
    pub org: LiveOrg,
    /// The parsed base, if there is one.
    pub base: Option<Loaded>,
}

impl Inputs {
    /// Fails if `org:` names another org. `plan` and `apply` report that as a refusal instead.
    pub fn require_right_org(&self) -> Result<(), Error> {
        let loaded = &self.files.loaded;
        match wrong_org(&loaded.config, &self.org) {
            // Errors in the files are reported first, by the resolve stage.
            Some(wrong_org) if !loaded.diagnostics.has_errors() => Err(Error {
                sources: self.files.sources.clone(),
                ..wrong_org.into()
            }),
            _ => Ok(()),
        }
    }

    /// As [`super::with_changes`], for these inputs.
    pub fn with_changes<T>(
        &self,
        scope: &Scope,
        then: impl FnOnce(&Changes<'_>, &Diagnostics) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.require_right_org()?;
        super::with_changes(
            &self.files.loaded,
            &AccountIndex::new(&self.org),
            scope,
            then,
        )
        .map_err(|diagnostics| self.files.error_with(*diagnostics))?
    }
}

/// Everything that is wrong, and the files that it points into.
pub struct Error {
    pub diagnostics: Box<Diagnostics>,
    pub sources: Arc<Sources>,
}

impl Error {
    pub fn in_files(diagnostics: Diagnostics, sources: &Arc<Sources>) -> Self {
        Self {
            diagnostics: Box::new(diagnostics),
            sources: sources.clone(),
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        let mut diagnostics = Diagnostics::default();
        diagnostics.error(diagnostic);
        Self::in_files(diagnostics, &Arc::default())
    }
}

impl From<ApiError> for Error {
    fn from(error: ApiError) -> Self {
        Diagnostic::from(error).into()
    }
}

impl From<Vec<Diagnostic>> for Error {
    fn from(errors: Vec<Diagnostic>) -> Self {
        let mut diagnostics = Diagnostics::default();
        errors
            .into_iter()
            .for_each(|error| diagnostics.error(error));
        Self::in_files(diagnostics, &Arc::default())
    }
}

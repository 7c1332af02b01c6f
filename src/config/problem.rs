//! Errors and warnings that can point into the files.

use std::collections::HashSet;

use super::Span;
use crate::text::nearest;

/// Past this many errors, more of them help nobody and only cost time.
const MAX_ERRORS: usize = 500;
const MAX_CANDIDATES: usize = 10_000;

#[derive(Debug, Clone)]
pub struct Problem {
    /// Stable, for scripts that read the JSON plan. Empty for errors.
    pub code: &'static str,
    pub message: String,
    pub help: String,
    pub at: Option<Span>,
    /// A second place, such as the first of two definitions.
    pub also: Option<(Span, &'static str)>,
}

impl Problem {
    pub fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            code: "",
            message: message.into(),
            help: help.into(),
            at: None,
            also: None,
        }
    }

    pub fn at(span: Span, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            at: Some(span),
            ..Self::new(message, help)
        }
    }

    pub fn coded(code: &'static str, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            code,
            ..Self::new(message, help)
        }
    }

    pub fn twice(what: &str, first: Span, second: Span) -> Self {
        let problem = Self::at(
            second,
            format!("{what} is defined twice"),
            "keep one of the two",
        );
        Self {
            also: Some((first, "first defined here")),
            ..problem
        }
    }

    /// Puts a close candidate, if there is one, in place of the help.
    pub fn suggest<'a>(
        mut self,
        typed: &str,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        if let Some(candidate) = nearest(typed, candidates.into_iter().take(MAX_CANDIDATES)) {
            self.help = format!("did you mean `{candidate}`?");
        }
        self
    }

    /// The message and its next step on one line.
    pub fn sentence(&self) -> String {
        if self.help.is_empty() {
            self.message.clone()
        } else {
            format!("{}; {}", self.message, self.help)
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Problems {
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// A group or an anchor brings the same line up once for each use.
    seen: HashSet<(Option<Span>, String)>,
}

impl Problems {
    pub fn error(&mut self, problem: Problem) {
        if !self.is_full() && self.seen.insert((problem.at, problem.message.clone())) {
            self.errors.push(problem);
        }
    }

    pub fn warn(&mut self, code: &'static str, problem: Problem) {
        if self.seen.insert((problem.at, problem.message.clone())) {
            self.warnings.push(Problem { code, ..problem });
        }
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() >= MAX_ERRORS
    }
}

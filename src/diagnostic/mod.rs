//! Errors, refusals, warnings and notes: what is wrong, where, and what to do next.

mod code;
mod span;

use std::collections::HashSet;

use crate::similar_names::nearest;
use crate::text::{Phrase, code, phrase};

pub use code::Code;
pub use span::Span;

/// Errors beyond this number are dropped, because they would not help and take time to produce.
const MAX_ERRORS: usize = 500;
const MAX_CANDIDATES: usize = 10_000;

/// An error, refusal, warning or note, with help text that says what to do next.
#[derive(Debug, Clone)]
pub struct Diagnostic {
    /// `None` for errors.
    pub code: Option<Code>,
    pub message: Phrase,
    pub help: Phrase,
    pub at: Option<Span>,
    /// A second span with its label, such as the first of two definitions.
    pub also: Option<(Span, &'static str)>,
}

impl Diagnostic {
    /// Creates an error that has no position in the files.
    pub fn new(message: impl Into<Phrase>, help: impl Into<Phrase>) -> Self {
        Self {
            code: None,
            message: message.into(),
            help: help.into(),
            at: None,
            also: None,
        }
    }

    /// Creates an error at a position in the files.
    pub fn at(span: Span, message: impl Into<Phrase>, help: impl Into<Phrase>) -> Self {
        Self {
            at: Some(span),
            ..Self::new(message, help)
        }
    }

    /// Creates a refusal or a warning.
    pub fn coded(code: Code, message: impl Into<Phrase>, help: impl Into<Phrase>) -> Self {
        Self {
            code: Some(code),
            ..Self::new(message, help)
        }
    }

    /// Creates a note, which has no help text.
    pub fn note(code: Code, message: impl Into<Phrase>) -> Self {
        Self::coded(code, message, "")
    }

    /// Creates the error for something that is defined twice.
    pub fn twice(what: &str, first: Span, second: Span) -> Self {
        let diagnostic = Self::at(
            second,
            format!("{what} is defined twice"),
            "keep one of the two",
        );
        Self {
            also: Some((first, "first defined here")),
            ..diagnostic
        }
    }

    /// Replaces the help with "did you mean ...?" if one of `candidates` is similar to `typed`.
    pub fn suggest<'a>(
        mut self,
        typed: &str,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        if let Some(candidate) = nearest(typed, candidates.into_iter().take(MAX_CANDIDATES)) {
            self.help = phrase!("did you mean {}?", code(candidate));
        }
        self
    }

    /// Returns the message and the help on one line.
    pub fn sentence(&self) -> Phrase {
        Phrase::join([self.message.clone(), self.help.clone()], "; ")
    }

    /// Returns the code as it is printed, or an empty string if there is no code.
    pub fn code_word(&self) -> &'static str {
        self.code.map_or("", Into::into)
    }

    pub fn with_span(self, at: Span) -> Self {
        Self {
            at: Some(at),
            ..self
        }
    }
}

/// The errors, refusals, warnings and notes of a run.
#[derive(Debug, Clone, Default)]
pub struct Diagnostics {
    /// The input is wrong, so there is no plan. The run exits 1.
    pub errors: Vec<Diagnostic>,
    /// There is a plan, and it must not be applied. The run exits 3.
    pub refusals: Vec<Diagnostic>,
    /// `--strict` turns these into errors.
    pub warnings: Vec<Diagnostic>,
    /// `--strict` ignores these.
    pub notes: Vec<Diagnostic>,
    /// Prevents duplicates. A line in a group or under an anchor is visited once for each use.
    seen: HashSet<(Option<Span>, Phrase)>,
}

impl Diagnostics {
    /// Adds an error, unless the same message is already there for the same position.
    pub fn error(&mut self, diagnostic: Diagnostic) {
        if !self.is_full() && self.is_new(&diagnostic) {
            self.errors.push(diagnostic);
        }
    }

    /// Adds a warning, unless the same message is already there for the same position.
    pub fn warn_once(&mut self, code: Code, diagnostic: Diagnostic) {
        if self.is_new(&diagnostic) {
            self.warnings.push(Diagnostic {
                code: Some(code),
                ..diagnostic
            });
        }
    }

    fn is_new(&mut self, diagnostic: &Diagnostic) -> bool {
        self.seen
            .insert((diagnostic.at, diagnostic.message.clone()))
    }

    /// Adds a refusal that has no position in the files.
    pub fn refuse(&mut self, code: Code, message: impl Into<Phrase>, help: impl Into<Phrase>) {
        self.refusals.push(Diagnostic::coded(code, message, help));
    }

    /// Adds a warning that has no position in the files.
    pub fn warn(&mut self, code: Code, message: impl Into<Phrase>, help: impl Into<Phrase>) {
        self.warnings.push(Diagnostic::coded(code, message, help));
    }

    /// Adds a note that has no position in the files.
    pub fn note(&mut self, code: Code, message: impl Into<Phrase>) {
        self.notes.push(Diagnostic::note(code, message));
    }

    /// Appends all of `other`.
    pub fn extend(&mut self, other: Self) {
        self.errors.extend(other.errors);
        self.refusals.extend(other.refusals);
        self.warnings.extend(other.warnings);
        self.notes.extend(other.notes);
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// True once there are so many errors that further ones are dropped.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= MAX_ERRORS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_is_used_twice_is_reported_once() {
        let mut diagnostics = Diagnostics::default();
        for line in [0..1, 0..1, 2..3] {
            diagnostics.error(Diagnostic::at(Span::new(0, line), "wrong", "mend it"));
        }
        assert_eq!(diagnostics.errors.len(), 2);
    }
}

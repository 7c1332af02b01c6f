//! Errors, refusals, warnings and notes: what is wrong, where, and what to do next.

mod code;
mod span;

use std::collections::HashSet;

use crate::text::{Phrase, code, nearest, phrase};

pub use code::Code;
pub use span::Span;

/// Past this many errors, more of them help nobody and only cost time.
const MAX_ERRORS: usize = 500;
const MAX_CANDIDATES: usize = 10_000;

/// Something that is wrong or worth knowing, and its next step.
#[derive(Debug, Clone)]
pub struct Problem {
    /// Errors have none.
    pub code: Option<Code>,
    pub message: Phrase,
    pub help: Phrase,
    pub at: Option<Span>,
    /// A second place, such as the first of two definitions.
    pub also: Option<(Span, &'static str)>,
}

impl Problem {
    /// An error with no place in the files.
    pub fn new(message: impl Into<Phrase>, help: impl Into<Phrase>) -> Self {
        Self {
            code: None,
            message: message.into(),
            help: help.into(),
            at: None,
            also: None,
        }
    }

    /// An error at a place in the files.
    pub fn at(span: Span, message: impl Into<Phrase>, help: impl Into<Phrase>) -> Self {
        Self {
            at: Some(span),
            ..Self::new(message, help)
        }
    }

    /// A refusal or a warning.
    pub fn coded(code: Code, message: impl Into<Phrase>, help: impl Into<Phrase>) -> Self {
        Self {
            code: Some(code),
            ..Self::new(message, help)
        }
    }

    /// A fact worth knowing, which has no next step.
    pub fn note(code: Code, message: impl Into<Phrase>) -> Self {
        Self::coded(code, message, "")
    }

    /// The error for something that is defined in two places.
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
            self.help = phrase!("did you mean {}?", code(candidate));
        }
        self
    }

    /// The message and its next step on one line.
    pub fn sentence(&self) -> Phrase {
        Phrase::join([self.message.clone(), self.help.clone()], "; ")
    }

    /// Its code as it is shown, or nothing.
    pub fn code_word(&self) -> &'static str {
        self.code.map_or("", Into::into)
    }

    /// The same problem, at a place in the files.
    pub fn placed(self, at: Span) -> Self {
        Self {
            at: Some(at),
            ..self
        }
    }
}

/// What is wrong with the files.
#[derive(Debug, Clone, Default)]
pub struct Problems {
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// A group or an anchor brings the same line up once for each use.
    seen: HashSet<(Option<Span>, Phrase)>,
}

impl Problems {
    /// Adds an error, unless it is there already.
    pub fn error(&mut self, problem: Problem) {
        if !self.is_full() && self.seen.insert((problem.at, problem.message.clone())) {
            self.errors.push(problem);
        }
    }

    /// Adds a warning, unless it is there already.
    pub fn warn(&mut self, code: Code, problem: Problem) {
        if self.seen.insert((problem.at, problem.message.clone())) {
            self.warnings.push(Problem {
                code: Some(code),
                ..problem
            });
        }
    }

    /// Whether there is any error.
    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// Whether further errors are dropped.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= MAX_ERRORS
    }
}

/// What a plan has to say beside its changes.
#[derive(Debug, Clone, Default)]
pub struct Findings {
    /// Each of these refuses the plan.
    pub blocks: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// `--strict` ignores these.
    pub notes: Vec<Problem>,
}

impl Findings {
    /// Adds `other`'s findings after these.
    pub fn extend(&mut self, other: Self) {
        self.blocks.extend(other.blocks);
        self.warnings.extend(other.warnings);
        self.notes.extend(other.notes);
    }

    /// Adds a refusal.
    pub fn block(&mut self, code: Code, message: impl Into<Phrase>, help: impl Into<Phrase>) {
        self.blocks.push(Problem::coded(code, message, help));
    }

    /// Adds a warning.
    pub fn warn(&mut self, code: Code, message: impl Into<Phrase>, help: impl Into<Phrase>) {
        self.warnings.push(Problem::coded(code, message, help));
    }

    /// Adds a note.
    pub fn note(&mut self, code: Code, message: impl Into<Phrase>) {
        self.notes.push(Problem::note(code, message));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_is_used_twice_is_reported_once() {
        let mut problems = Problems::default();
        for line in [0..1, 0..1, 2..3] {
            problems.error(Problem::at(Span::new(0, line), "wrong", "mend it"));
        }
        assert_eq!(problems.errors.len(), 2);
    }
}

//! What the files ask for that a plan does not bring about.

use serde::Serialize;

use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::Kind;
use crate::text::{Phrase, name, phrase};

/// Which side the files want someone on. Being wrongly in is the graver, and sorts first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Wants {
    Out,
    In,
}

/// Someone who is not, or may not be, where the files want them once the plan has run.
#[derive(Debug, Clone)]
pub struct Unmet {
    pub wants: Wants,
    /// As the files write them.
    pub member: String,
    /// The role or team, with its name. Without one, it is about the account.
    pub role_or_team: Option<(Kind, String)>,
    /// The line that asks for it.
    pub at: Span,
    pub obstacle: Obstacle,
}

/// What stands in the way of something that the files ask for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Obstacle {
    pub code: Code,
    pub why: Phrase,
    /// An edit or a step that ends it.
    pub advice: Phrase,
}

impl Unmet {
    /// What is asked for, without whom it is about: `should be out of "Ops"`.
    pub fn asked(&self) -> Phrase {
        match (self.wants, &self.role_or_team) {
            (Wants::Out, Some((kind, name))) => {
                phrase!("should be out of {}", kind.display_name(name))
            }
            (Wants::Out, None) => "should be disabled".into(),
            (Wants::In, Some((kind, name))) => phrase!("should be in {}", kind.display_name(name)),
            (Wants::In, None) => "should have an account".into(),
        }
    }

    /// The same as an error at its line.
    pub fn diagnostic(&self) -> Diagnostic {
        Diagnostic::at(self.at, self.sentence(), &self.obstacle.advice)
    }

    /// Who should be where, and why they are not.
    pub fn sentence(&self) -> Phrase {
        phrase!(
            "{} {}, but {}",
            name(&self.member),
            self.asked(),
            &self.obstacle.why
        )
    }
}

//! What a plan leaves for a person to approve.

use crate::text::Phrase;

/// Why a change is held.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HoldReason {
    /// It would give back what someone took away in Datadog.
    GivesBack,
    /// The part of the base that might have asked for it cannot be read.
    BaseUnreadable,
    /// It cannot be done, or would give too much, without another held change.
    NeedsHeld,
    /// What it deletes may be what is missing, under another name.
    MayBeRenamed,
    /// Without the held changes, it would leave nobody who can manage access.
    LastAdmin,
}

impl HoldReason {
    /// Completes "held, because ...".
    pub fn describe(self) -> &'static str {
        match self {
            Self::GivesBack => "it was removed in Datadog, and putting it back takes a person",
            Self::BaseUnreadable => "the base cannot be read, and may have asked for it too",
            Self::NeedsHeld => "it needs another change that is held",
            Self::MayBeRenamed => "what it deletes may be what is missing, under another name",
            Self::LastAdmin => "it would leave no active person with user_access_manage",
        }
    }
}

/// Held changes that are approved together: those of a person, of a permission, or of a role or team.
#[derive(Clone)]
pub struct Hold {
    /// What `--approve` takes to let this group through, and nothing else.
    pub fingerprint: String,
    pub summary: Phrase,
    pub is_privileged: bool,
}

//! Defines a hold, and the reasons why a change can be held.

use crate::text::Phrase;

/// Why a change is held.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HoldReason {
    /// The change would give back access that someone removed in Datadog.
    GivesBack,
    /// The change would restore a restriction query that someone changed in Datadog. The old one may show more logs.
    QueryChanged,

    /// A part of the base that might have asked for the change has errors.
    BaseUnreadable,
    /// The change cannot be made, or would give too much access, without another held change.
    NeedsHeld,
    /// The change deletes something that may have been renamed in Datadog, and that a held change would create again.
    MayBeRenamed,
    /// Without the other held changes, this change would leave nobody who can manage access.
    LastAdmin,
    /// A rule names a role or team that does not exist, so it cannot judge a gain.
    UnknownInRule,
}

impl HoldReason {
    /// Returns the text that follows "held, because".
    pub fn describe(self) -> &'static str {
        match self {
            Self::GivesBack => "it was removed in Datadog, and putting it back takes a person",
            Self::QueryChanged => {
                "the query was changed in Datadog, and changing it back takes a person"
            }
            Self::BaseUnreadable => "the base cannot be read, and may have asked for it too",
            Self::UnknownInRule => "a rule names a role or team that does not exist",
            Self::NeedsHeld => "it needs another change that is held",
            Self::MayBeRenamed => "what it deletes may be what is missing, under another name",
            Self::LastAdmin => "it would leave no active person with user_access_manage",
        }
    }
}

/// Held changes that are approved together. They all concern one person, one permission, or one role or team.
#[derive(Clone)]
pub struct Hold {
    /// The value for `--approve` that approves this hold and nothing else.
    pub fingerprint: String,
    pub summary: Phrase,
    pub is_privileged: bool,
}

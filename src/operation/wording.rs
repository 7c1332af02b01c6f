//! The text that describes an operation in reports, before any output format escapes it.

use jiff::Timestamp;

use super::Resource;
use crate::model::Kind;
use crate::text::Phrase;

/// Whether a change gives access, takes it away, or only alters something.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sign {
    Gives,
    Alters,
    Takes,
}

impl Sign {
    /// Returns the sign of the same difference when it is shown as drift.
    pub fn reversed(self) -> Self {
        match self {
            Self::Gives => Self::Takes,
            Self::Alters => Self::Alters,
            Self::Takes => Self::Gives,
        }
    }

    /// Returns the character that starts the change's line in a report.
    pub fn mark(self) -> char {
        match self {
            Self::Gives => '+',
            Self::Alters => '~',
            Self::Takes => '-',
        }
    }
}

/// The entry of the files that an operation belongs to.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Heading {
    pub kind: Kind,
    pub name: String,
    pub resource: Resource,
}

/// The descriptions of one operation that reports choose from.
#[derive(Debug, Clone)]
pub struct Wording {
    pub heading: Heading,
    /// The complete form, which needs no heading: `grant monitors_write to "SRE"`.
    pub phrase: Phrase,
    /// The short form, shown beside the name of the person, role or team: `"SRE" until 2027-01-31`.
    pub short: Phrase,
    /// The short form when the change is shown as drift, if that needs other words: `is missing`.
    pub as_drift: Option<Phrase>,
    /// A sentence about the state in Datadog: `SRE lacks monitors_write`. It is `None` for the contents of something
    /// that does not exist yet, so that a missing role is reported only once.
    pub difference: Option<String>,
    /// Why the change is made, such as `via group:sre`. `None` if the entry simply lists the member or permission.
    pub reason: Option<String>,
    pub renamed_from: Option<String>,
    pub last_edit: LastEdit,
}

impl Wording {
    /// Returns a `Wording` with only the heading and the phrase set.
    pub fn new(heading: Heading, phrase: Phrase) -> Self {
        Self {
            heading,
            short: Phrase::default(),
            as_drift: None,
            phrase,
            difference: None,
            reason: None,
            renamed_from: None,
            last_edit: LastEdit::default(),
        }
    }
}

/// When and by whom Datadog says that something was last edited.
#[derive(Debug, Clone, Default)]
pub struct LastEdit {
    pub at: Option<Timestamp>,
    pub by: Option<String>,
}

/// The live and the desired YAML of one user, role or team. A side is empty if the thing does not exist there.
pub struct YamlPair {
    pub live_name: String,
    pub live: String,
    pub desired_name: String,
    pub desired: String,
}

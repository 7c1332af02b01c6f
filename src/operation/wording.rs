//! An operation in words, before any format escapes them.

use jiff::Timestamp;

use super::Resource;
use crate::model::Kind;
use crate::text::Phrase;

/// Which way a change goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sign {
    Gives,
    Alters,
    Takes,
}

impl Sign {
    /// The same change, seen from Datadog's side.
    pub fn reversed(self) -> Self {
        match self {
            Self::Gives => Self::Takes,
            Self::Alters => Self::Alters,
            Self::Takes => Self::Gives,
        }
    }

    /// The mark before its line.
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

/// How an operation reads.
#[derive(Debug, Clone)]
pub struct Wording {
    pub heading: Heading,
    /// Out of its context: `grant monitors_write to "SRE"`.
    pub phrase: Phrase,
    /// In a few words, beside the name of whom or what it is about: `"SRE" until 2027-01-31`.
    pub short: Phrase,
    /// The same from Datadog's side, where that takes other words: `is missing`.
    pub as_drift: Option<Phrase>,
    /// From Datadog's side: `SRE lacks monitors_write`. What is missing as a whole says so only once.
    pub difference: Option<String>,
    /// Where it comes from, when that is not simply a list of its own.
    pub reason: Option<String>,
    pub renamed_from: Option<String>,
    pub last_edit: LastEdit,
}

impl Wording {
    /// A line with only its heading and its phrase.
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

/// One thing as YAML, as it is and as it should be. The side where it does not exist is empty.
pub struct YamlPair {
    pub live_name: String,
    pub live: String,
    pub desired_name: String,
    pub desired: String,
}

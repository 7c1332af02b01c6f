//! An operation in words, before any format escapes them.

use jiff::Timestamp;

use super::Thing;
use crate::model::Kind;

/// Which way a change goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    Gives,
    Alters,
    Takes,
}

impl Sign {
    /// The mark before its line.
    pub fn mark(self) -> char {
        match self {
            Self::Gives => '+',
            Self::Alters => '~',
            Self::Takes => '-',
        }
    }
}

/// What a report groups operations under. Headings sort in the order of a report.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Heading {
    pub kind: Kind,
    pub name: String,
    pub thing: Thing,
}

/// How an operation reads.
#[derive(Debug, Clone)]
pub struct Line {
    pub heading: Heading,
    /// What the verb is about. Without one, it is about the heading and the remark says it all.
    pub subject: Option<String>,
    pub remark: String,
    /// What something is created with.
    pub details: Vec<Detail>,
    /// Out of its context: `grant monitors_write to "SRE"`.
    pub phrase: String,
    /// From Datadog's side: `SRE lacks monitors_write`. What is missing as a whole says so only once.
    pub difference: Option<String>,
    /// Where it comes from, when that is not simply a list of its own.
    pub reason: Option<String>,
    pub renamed_from: Option<String>,
    pub last_edit: LastEdit,
}

impl Line {
    /// A line with only its heading and its phrase.
    pub fn new(heading: Heading, phrase: String) -> Self {
        Self {
            heading,
            subject: None,
            remark: String::new(),
            details: Vec::new(),
            phrase,
            difference: None,
            reason: None,
            renamed_from: None,
            last_edit: LastEdit::default(),
        }
    }
}

/// One thing that something is created with.
#[derive(Debug, Clone)]
pub struct Detail {
    pub subject: Option<String>,
    pub remark: String,
}

/// When and by whom Datadog says that something was last edited.
#[derive(Debug, Clone, Default)]
pub struct LastEdit {
    pub at: Option<Timestamp>,
    pub by: Option<String>,
}

/// One thing as YAML, as it is and as it should be. The side where it does not exist is empty.
pub struct Sides {
    pub live_name: String,
    pub live: String,
    pub wanted_name: String,
    pub wanted: String,
}

impl Heading {
    /// Its name, and its kind where the name does not show that.
    pub fn title(&self) -> String {
        match self.kind {
            Kind::Role | Kind::User => self.name.clone(),
            Kind::Team => format!("team {}", self.name),
        }
    }
}

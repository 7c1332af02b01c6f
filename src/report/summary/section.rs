//! The rows and sections that every report is made of.

use indexmap::IndexMap;

use crate::operation::Sign;
use crate::text::{Phrase, phrase};

/// How many lines one section may fill before its remaining rows are replaced by a count.
pub const SCREENFUL: usize = 20;
/// The width used to count lines. It is fixed, so that every terminal and a GitHub comment show the same rows.
const COLUMNS: usize = 100;

/// One thing that a report says.
#[derive(Debug, Clone, Default)]
pub struct Row {
    pub sign: Option<Sign>,
    /// Whom or what the row is about. If this is empty, `text` is a whole sentence.
    pub subject: Phrase,
    pub text: Phrase,
    /// Further lines, such as what to do.
    pub below: Vec<Phrase>,
    /// The number and noun that this row adds to the "and N more" count if it is cut.
    pub counts_as: (usize, &'static str),
    /// True if the change cannot be undone. Such a row is never cut.
    pub is_irreversible: bool,
}

impl Row {
    /// Creates a row with no subject or sign.
    pub fn saying(text: impl Into<Phrase>) -> Self {
        Self {
            text: text.into(),
            counts_as: (1, "line"),
            ..Self::default()
        }
    }

    /// Returns the subject and the text on one line.
    pub fn sentence(&self) -> Phrase {
        Phrase::join([self.subject.clone(), self.text.clone()], ": ")
    }

    /// Returns how many lines the row fills.
    pub(super) fn lines(&self) -> usize {
        let indent = 4;
        let widths = self
            .below
            .iter()
            .map(Phrase::width)
            .chain([self.sentence().width()]);
        widths.map(|width| (indent + width).div_ceil(COLUMNS)).sum()
    }
}

/// Rows that belong together. A section with no rows is not shown.
#[derive(Debug, Clone)]
pub struct Section {
    /// Empty if the rows need no heading.
    pub title: &'static str,
    pub is_urgent: bool,
    pub rows: Vec<Row>,
}

impl Section {
    /// Creates a section whose title is highlighted.
    pub fn urgent(title: &'static str, rows: Vec<Row>) -> Self {
        Self {
            title,
            is_urgent: true,
            rows,
        }
    }

    pub fn plain(title: &'static str, rows: Vec<Row>) -> Self {
        Self {
            title,
            is_urgent: false,
            rows,
        }
    }

    /// Keeps the rows that fit in `lines` lines, and replaces the others with a count.
    pub fn within(mut self, lines: usize) -> Self {
        self.count_after(self.rows_within(lines), Phrase::default());
        self
    }

    /// Returns how many lines the rows fill.
    pub(super) fn lines(&self) -> usize {
        self.rows.iter().map(Row::lines).sum()
    }

    /// Returns how many rows fit in `lines` lines. The first row is always included.
    pub(super) fn rows_within(&self, lines: usize) -> usize {
        let mut used = 0;
        let fits = |row: &&Row| {
            used += row.lines();
            used <= lines
        };
        let kept = self.rows.iter().take_while(fits).count().max(1);
        let rest: usize = self.rows.iter().skip(kept).take(2).map(Row::lines).sum();
        // The count would take a line too, so cutting a single line saves nothing.
        if rest <= 1 { self.rows.len() } else { kept }
    }

    /// Replaces the rows after the first `kept` with a row that counts them, followed by `remark`.
    pub(super) fn count_after(&mut self, kept: usize, remark: Phrase) {
        let mut rest: IndexMap<&'static str, usize> = IndexMap::new();
        for row in self.rows.split_off(kept) {
            if row.is_irreversible {
                self.rows.push(row);
            } else {
                *rest.entry(row.counts_as.1).or_default() += row.counts_as.0;
            }
        }
        if rest.is_empty() {
            return;
        }
        let counts = rest
            .into_iter()
            .map(|(noun, number)| Phrase::count_more(number, noun));
        self.rows.push(Row::saying(phrase!(
            "and {}{}; -v shows all",
            Phrase::join(counts, " and "),
            remark
        )));
    }
}

//! The rows and sections that every report is made of.

use indexmap::IndexMap;

use crate::operation::Sign;
use crate::text::{Phrase, phrase};

/// The lines that one section may fill before the rest of it is counted.
pub const SCREENFUL: usize = 20;
/// The width by which lines are counted. It is fixed, so that every terminal and a comment say the same.
const COLUMNS: usize = 100;

/// One thing that a report says.
#[derive(Debug, Clone, Default)]
pub struct Row {
    pub sign: Option<Sign>,
    /// Whom or what it is about. Without one, the text is a sentence of its own.
    pub subject: Phrase,
    pub text: Phrase,
    /// Further lines, such as what to do.
    pub below: Vec<Phrase>,
    /// How many of what it counts as, if there is no room for it.
    pub stands_for: (usize, &'static str),
}

impl Row {
    /// A row that is only a sentence.
    pub fn saying(text: impl Into<Phrase>) -> Self {
        Self {
            text: text.into(),
            stands_for: (1, "line"),
            ..Self::default()
        }
    }

    /// Its subject and its text on one line.
    pub fn sentence(&self) -> Phrase {
        Phrase::join([self.subject.clone(), self.text.clone()], ": ")
    }

    /// How many lines it fills.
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

/// Rows that belong together. One with no rows is not shown.
#[derive(Debug, Clone)]
pub struct Section {
    /// Empty where the rows speak for themselves.
    pub title: &'static str,
    pub is_urgent: bool,
    pub rows: Vec<Row>,
}

impl Section {
    /// A section that must not be missed.
    pub fn urgent(title: &'static str, rows: Vec<Row>) -> Self {
        Self {
            title,
            is_urgent: true,
            rows,
        }
    }

    /// Any other section.
    pub fn plain(title: &'static str, rows: Vec<Row>) -> Self {
        Self {
            title,
            is_urgent: false,
            rows,
        }
    }

    /// Keeps the rows that fit in so many lines, and counts the others.
    pub fn within(mut self, lines: usize) -> Self {
        self.count_after(self.rows_within(lines), Phrase::default());
        self
    }

    /// How many lines its rows fill.
    pub(super) fn lines(&self) -> usize {
        self.rows.iter().map(Row::lines).sum()
    }

    /// How many rows to show in so many lines. The first is shown however long it is.
    pub(super) fn rows_within(&self, lines: usize) -> usize {
        let mut used = 0;
        let fits = |row: &&Row| {
            used += row.lines();
            used <= lines
        };
        let kept = self.rows.iter().take_while(fits).count().max(1);
        let rest: usize = self.rows.iter().skip(kept).take(2).map(Row::lines).sum();
        // The count takes a line itself.
        if rest <= 1 { self.rows.len() } else { kept }
    }

    /// Replaces any rows after the first few by their count, which the `remark` follows.
    pub(super) fn count_after(&mut self, kept: usize, remark: Phrase) {
        let mut rest: IndexMap<&'static str, usize> = IndexMap::new();
        for row in self.rows.split_off(kept) {
            *rest.entry(row.stands_for.1).or_default() += row.stands_for.0;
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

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

/// Rows about changes, with the privileged ones apart.
#[derive(Default)]
pub struct SortedRows {
    pub privileged: Vec<Row>,
    pub ordinary: Vec<Row>,
}

impl SortedRows {
    /// Adds a row to one of the two.
    pub fn push(&mut self, row: Row, is_privileged: bool) {
        if is_privileged {
            self.privileged.push(row)
        } else {
            self.ordinary.push(row)
        }
    }
}

/// Rows that belong together. One with no rows is not shown.
#[derive(Debug, Clone)]
pub struct Section {
    /// Empty where the rows speak for themselves.
    pub title: &'static str,
    pub is_alarming: bool,
    pub rows: Vec<Row>,
}

impl Section {
    /// A section that must not be missed.
    pub fn alarm(title: &'static str, rows: Vec<Row>) -> Self {
        Self {
            title,
            is_alarming: true,
            rows,
        }
    }

    /// Any other section.
    pub fn plain(title: &'static str, rows: Vec<Row>) -> Self {
        Self {
            title,
            is_alarming: false,
            rows,
        }
    }

    /// Keeps the rows that fit in so many lines, and counts the others.
    pub fn within(mut self, lines: usize) -> Self {
        let mut used = 0;
        let fits = |row: &&Row| {
            used += row.lines();
            used <= lines
        };
        let kept = self.rows.iter().take_while(fits).count().max(1);
        // The count takes a line itself.
        if self
            .rows
            .iter()
            .skip(kept)
            .map(Row::lines)
            .take(2)
            .sum::<usize>()
            <= 1
        {
            return self;
        }
        let mut rest: IndexMap<&'static str, usize> = IndexMap::new();
        for row in self.rows.split_off(kept) {
            *rest.entry(row.stands_for.1).or_default() += row.stands_for.0;
        }
        let counts = rest
            .into_iter()
            .map(|(noun, number)| Phrase::count_more(number, noun));
        self.rows.push(Row::saying(phrase!(
            "and {}; -v shows all",
            Phrase::join(counts, " and ")
        )));
        self
    }
}

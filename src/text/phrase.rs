//! Sentences that record which of their parts came from the files or the API, so that each format can escape them.

use std::fmt;

/// One part of a phrase.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Piece {
    /// Fixed text from ddroles itself, which needs no escaping.
    Words(&'static str),
    Number(usize),
    /// Text from the files or the API.
    Name(String),
    /// Like `Name`, but plain text puts it in quotes to show where it starts and ends.
    Quoted(String),
    /// Something for the user to type. Plain text puts it between backticks.
    Code(String),
}

/// A sentence made of pieces. `Display` writes it as plain text and does not escape it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Phrase(Vec<Piece>);

/// Like `format!`, with phrases and numbers in place of each `{}`.
macro_rules! phrase {
    ($template:literal $(, $part:expr)* $(,)?) => {
        $crate::text::Phrase::fill($template, [$($crate::text::Phrase::from($part)),*])
    };
}
pub(crate) use phrase;

/// Wraps text from the files or the API, such as an address or a permission.
pub fn name(text: impl ToString) -> Phrase {
    Phrase(vec![Piece::Name(text.to_string())])
}

/// Wraps text from the files or the API that may contain spaces, such as a role's name.
pub fn quoted(text: impl ToString) -> Phrase {
    Phrase(vec![Piece::Quoted(text.to_string())])
}

/// Wraps a command or an edit for the user to type.
pub fn code(text: impl ToString) -> Phrase {
    Phrase(vec![Piece::Code(text.to_string())])
}

/// Formats a timestamp as a date in UTC.
pub fn day(time: jiff::Timestamp) -> Phrase {
    name(time.strftime("%Y-%m-%d"))
}

impl Phrase {
    /// Implements the `phrase!` macro. Call the macro instead.
    pub fn fill<const N: usize>(template: &'static str, parts: [Self; N]) -> Self {
        let (mut filled, mut parts) = (Self::default(), parts.into_iter());
        for words in template.split("{}") {
            filled.push(words);
            filled.push(parts.next().unwrap_or_default());
        }
        filled
    }

    /// Formats a count, such as "1 role" or "2 people".
    pub fn count(number: usize, noun: &'static str) -> Self {
        match (number, noun) {
            (1, _) => phrase!("1 {}", noun),
            (_, "person") => phrase!("{} people", number),
            _ => phrase!("{} {}s", number, noun),
        }
    }

    /// Formats a count, such as "1 more role" or "2 more people".
    pub fn count_more(number: usize, noun: &'static str) -> Self {
        match (number, noun) {
            (1, _) => phrase!("1 more {}", noun),
            (_, "person") => phrase!("{} more people", number),
            _ => phrase!("{} more {}s", number, noun),
        }
    }

    /// Joins the items as "a, b and c".
    pub fn listing(items: impl IntoIterator<Item = Self>) -> Self {
        let mut items = Vec::from_iter(items);
        let last = items.pop().unwrap_or_default();
        Self::join([Self::join(items, ", "), last], " and ")
    }

    /// Joins the non-empty items with `separator`.
    pub fn join(items: impl IntoIterator<Item = Self>, separator: &'static str) -> Self {
        let mut joined = Self::default();
        for item in items.into_iter().filter(|item| !item.is_empty()) {
            if !joined.is_empty() {
                joined.push(separator);
            }
            joined.push(item);
        }
        joined
    }

    /// Lists the first `limit` items and counts the rest, as in "a, b, c and 4 more".
    pub fn some_of(items: impl IntoIterator<Item = Self>, limit: usize) -> Self {
        let mut items = items.into_iter();
        let shown = Self::join(items.by_ref().take(limit), ", ");
        match items.count() {
            0 => shown,
            rest => phrase!("{} and {} more", shown, rest),
        }
    }

    pub fn push(&mut self, more: impl Into<Self>) {
        self.0.extend(more.into().0);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the `Words` pieces. Phrases with equal fixed words are the same message about different things.
    pub fn fixed_words(&self) -> Vec<&'static str> {
        let words = |piece: &Piece| match piece {
            Piece::Words(words) => Some(*words),
            Piece::Number(_) | Piece::Name(_) | Piece::Quoted(_) | Piece::Code(_) => None,
        };
        self.0.iter().filter_map(words).collect()
    }

    /// Returns the first piece that differs from the piece at the same index in `other`.
    pub fn first_difference(&self, other: &Self) -> Self {
        let differing = self
            .0
            .iter()
            .zip(&other.0)
            .find(|(own, theirs)| own != theirs);
        Self(Vec::from_iter(differing.map(|(own, _)| own.clone())))
    }

    /// Returns the number of characters in the plain text.
    pub fn width(&self) -> usize {
        self.to_string().chars().count()
    }

    pub fn pieces(&self) -> &[Piece] {
        &self.0
    }
}

impl From<&'static str> for Phrase {
    fn from(words: &'static str) -> Self {
        Self(Vec::from_iter(
            (!words.is_empty()).then_some(Piece::Words(words)),
        ))
    }
}

/// A `String` may contain text from the files or the API, so all of it becomes a `Name` and is escaped.
impl From<String> for Phrase {
    fn from(text: String) -> Self {
        Self(Vec::from_iter(
            (!text.is_empty()).then_some(Piece::Name(text)),
        ))
    }
}

impl From<usize> for Phrase {
    fn from(number: usize) -> Self {
        Self(vec![Piece::Number(number)])
    }
}

impl From<&Phrase> for Phrase {
    fn from(phrase: &Phrase) -> Self {
        phrase.clone()
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|piece| match piece {
            Piece::Words(words) => f.write_str(words),
            Piece::Number(number) => write!(f, "{number}"),
            Piece::Name(text) => f.write_str(text),
            Piece::Quoted(text) => write!(f, "\"{text}\""),
            Piece::Code(text) => write!(f, "`{text}`"),
        })
    }
}

/// Formats a timestamp as a date and time in UTC, to the minute.
pub fn moment(time: jiff::Timestamp) -> Phrase {
    name(time.strftime("%Y-%m-%d %H:%M UTC"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_a_name_whatever_it_holds() {
        let phrase = phrase!("{} joins {}", name("{}"), quoted("Ops"));
        assert_eq!(phrase.to_string(), "{} joins \"Ops\"");
        assert_eq!(phrase.pieces()[0], Piece::Name("{}".to_owned()));
    }
}

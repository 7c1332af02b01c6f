//! Fits text to a terminal.

use console::Term;
use textwrap::{Options, WordSeparator, WordSplitter};

/// The minimum width. With less, wrapping would leave one word on each line.
const NARROWEST: usize = 40;

/// Returns the width in columns, or `None` if this is not a terminal. Uses `COLUMNS` if the terminal reports no size.
pub fn width(terminal: &Term) -> Option<usize> {
    if !terminal.is_term() {
        return None;
    }
    let reported = terminal
        .size_checked()
        .map(|(_, columns)| usize::from(columns));
    let columns = reported.or_else(|| std::env::var("COLUMNS").ok()?.parse().ok())?;
    Some(columns.max(NARROWEST))
}

/// Wraps long lines between words, and indents the continuation. A line with a `ddroles apply` command is not wrapped,
/// so that it can be pasted.
pub fn wrap(styled: &str, width: usize) -> String {
    let mut out = String::with_capacity(styled.len());
    for line in styled.lines() {
        if line.len() <= width || line.contains("`ddroles apply ") {
            out += line;
        } else {
            let indent = " ".repeat(line.len() - line.trim_start().len() + 4);
            let options = Options::new(width)
                .subsequent_indent(&indent)
                .break_words(false)
                .word_separator(WordSeparator::AsciiSpace)
                .word_splitter(WordSplitter::NoHyphenation);
            out += &textwrap::fill(line, options);
        }
        out.push('\n');
    }
    out
}

#[cfg(test)]
mod tests {
    use super::wrap;

    #[test]
    fn lines_break_between_words_and_colours_take_no_room() {
        assert_eq!(
            wrap("  \x1b[1mone\x1b[0m two three-four\n", 12),
            "  \x1b[1mone\x1b[0m two\n      three-four\n"
        );
    }

    #[test]
    fn a_command_stays_whole() {
        let line = "run `ddroles apply --approve 0123`\n";
        assert_eq!(wrap(line, 10), line);
    }
}

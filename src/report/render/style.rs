//! Colours and columns. Output must read the same without the colours.

use anstyle::{AnsiColor, Style};

use crate::operation::Sign;
use crate::text::escaped_line;

/// For headings and verdicts.
pub const BOLD: Style = Style::new().bold();
/// For asides.
pub const DIM: Style = Style::new().dimmed();
/// For what is given.
pub const GREEN: Style = AnsiColor::Green.on_default();
/// For what is altered.
pub const YELLOW: Style = AnsiColor::Yellow.on_default();
/// For what is taken.
pub const RED: Style = AnsiColor::Red.on_default();
/// For what must not be missed.
pub const ALARM: Style = RED.bold();

/// Text in a style.
pub fn paint(style: Style, text: impl std::fmt::Display) -> String {
    format!("{style}{text}{style:#}")
}

/// The colour of a change.
pub fn of_sign(sign: Sign) -> Style {
    match sign {
        Sign::Gives => GREEN,
        Sign::Takes => RED,
        Sign::Alters => YELLOW,
    }
}

/// Rows of untrusted text in aligned columns.
pub fn table<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = rows
        .map(|row| row.map(|cell| escaped_line(&cell).into_owned()))
        .collect();
    let widths: Vec<usize> = (0..N)
        .map(|column| {
            rows.iter()
                .map(|row| row[column].chars().count())
                .fold(header[column].len(), usize::max)
                .min(60)
        })
        .collect();
    let line = |cells: [&str; N]| {
        let padded: String = cells
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:width$}  "))
            .collect();
        padded.trim_end().to_owned()
    };
    let body = rows
        .iter()
        .map(|row| line(row.each_ref().map(String::as_str)) + "\n");
    std::iter::once(paint(BOLD, line(header)) + "\n")
        .chain(body)
        .collect()
}

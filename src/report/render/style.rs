//! Colours and columns. Output must read the same without the colours.

use anstyle::{AnsiColor, Style};

use crate::operation::Sign;
use crate::text::escaped_line;

/// For headings and conclusions.
pub const BOLD: Style = Style::new().bold();
/// For hints and minor details.
pub const DIM: Style = Style::new().dimmed();
/// For additions.
pub const GREEN: Style = AnsiColor::Green.on_default();
/// For modifications.
pub const YELLOW: Style = AnsiColor::Yellow.on_default();
/// For removals.
pub const RED: Style = AnsiColor::Red.on_default();
/// For what must not be missed.
pub const ALARM: Style = RED.bold();

/// Wraps text in the style's escape codes.
pub fn paint(style: Style, text: impl std::fmt::Display) -> String {
    format!("{style}{text}{style:#}")
}

pub fn of_sign(sign: Sign) -> Style {
    match sign {
        Sign::Gives => GREEN,
        Sign::Takes => RED,
        Sign::Alters => YELLOW,
    }
}

/// Formats rows as aligned columns, and escapes each cell.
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

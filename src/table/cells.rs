//! Turns a file into a header and rows of cells, whatever its encoding, separator and line ends.

use std::io::Read;
use std::path::Path;

use crate::config::Encoding;
use crate::diagnostic::Diagnostic;
use crate::text::{Phrase, name, phrase, trim};

const MAX_BYTES: u64 = 16 << 20;
const SEPARATORS: [u8; 4] = *b",;\t|";
/// Exports may start with a title or a version line.
const ROWS_BEFORE_HEADER: usize = 10;

/// A decoded file.
pub struct TableFile {
    pub name: String,
    text: String,
    /// True if the file is in some legacy code page. Only its ASCII cells can then be trusted.
    is_legacy: bool,
}

/// One row that is not blank.
#[derive(Debug, Clone, Default)]
pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

/// A header, and the rows below it.
pub struct Table {
    pub header: Row,
    pub rows: Vec<Row>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

impl TableFile {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let mut bytes = Vec::new();
        let read = if path.as_os_str() == "-" {
            std::io::stdin().take(MAX_BYTES + 1).read_to_end(&mut bytes)
        } else {
            std::fs::File::open(path)
                .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        };
        let shown = path.display().to_string();
        read.map_err(|error| {
            Diagnostic::new(
                phrase!("cannot read {}: {}", name(&shown), name(error)),
                "check the path",
            )
        })?;
        Self::decode(shown, &bytes)
    }

    pub fn decode(shown: String, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let refuse = |cause: &'static str, help: &'static str| {
            Err(Diagnostic::new(
                phrase!("cannot read {}: {}", name(&shown), cause),
                help,
            ))
        };
        if bytes.len() as u64 > MAX_BYTES {
            return refuse(
                "it is larger than the limit of 16 MiB",
                "export fewer columns, or split it",
            );
        }
        if [&b"PK\x03\x04"[..], b"\xd0\xcf\x11\xe0", b"\x1f\x8b"]
            .iter()
            .any(|magic| bytes.starts_with(magic))
        {
            return refuse(
                "it is a workbook or an archive, not text",
                "save the sheet as CSV UTF-8",
            );
        }
        let (text, is_legacy) = match Encoding::decode(bytes) {
            Ok((text, _)) => (text, false),
            Err(_) if !bytes.contains(&0) => (
                String::from_utf8_lossy(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes))
                    .into_owned(),
                true,
            ),
            Err(error) => return refuse(error.cause, "save it as CSV UTF-8"),
        };
        let text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n")
            .replace(['\u{feff}', '\u{1a}'], "");
        Ok(Self {
            name: shown,
            text,
            is_legacy,
        })
    }

    /// Returns an error about one line.
    pub fn error(
        &self,
        line: usize,
        message: impl Into<Phrase>,
        help: impl Into<Phrase>,
    ) -> Diagnostic {
        Diagnostic::new(
            phrase!("{}, row {}: {}", name(&self.name), line, message.into()),
            help,
        )
    }

    /// Returns a cell that decides something. Fails if its bytes cannot be read without guessing the code page.
    pub fn trusted<'r>(&self, row: &'r Row, column: usize) -> Result<&'r str, Diagnostic> {
        let cell = row.cell(column);
        if self.is_legacy && !cell.is_ascii() {
            return Err(self.error(
                row.line,
                phrase!(
                    "{} is in a legacy code page, such as Windows-1252",
                    name(cell)
                ),
                "save the table as CSV UTF-8",
            ));
        }
        Ok(cell)
    }

    /// Returns each line that is neither blank nor a comment, as a row of one cell.
    pub fn lines(&self) -> Vec<Row> {
        let lines = self.text.lines().enumerate().filter_map(|(index, line)| {
            let line = trim(trim(line).trim_end_matches([',', ';']));
            let line = line
                .strip_prefix('"')
                .and_then(|rest| rest.strip_suffix('"'))
                .unwrap_or(line);
            let is_comment = line.starts_with('#') && line != "#N/A";
            (!line.is_empty() && !is_comment && !line.starts_with("sep=")).then(|| Row {
                line: index + 1,
                cells: vec![line.to_owned()],
            })
        });
        lines.collect()
    }

    fn rows(&self, separator: u8) -> impl Iterator<Item = Row> {
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .from_reader(self.text.as_bytes());
        let rows = reader.into_records().flatten().map(|record| {
            // The reader's position is before the blank lines that it skipped.
            let line = record.position().map_or(0, |position| {
                let rest = self.text.bytes().skip(position.byte() as usize);
                position.line() as usize + rest.take_while(|&byte| byte == b'\n').count()
            });
            // A space after the separator hides the quotes from the reader.
            let cells = record.iter().map(trim).map(|cell| {
                cell.strip_prefix('"')
                    .and_then(|rest| rest.strip_suffix('"'))
                    .filter(|inner| !inner.contains('"'))
                    .unwrap_or(cell)
                    .to_owned()
            });
            Row {
                line,
                cells: cells.collect(),
            }
        });
        rows.filter(|row| {
            row.cells.iter().any(|cell| !cell.is_empty())
                && !row.cell(0).starts_with("sep=")
                && !row.cell(0).starts_with("# ")
        })
    }

    /// Finds the first row that `is_header` accepts, with the separator that splits it into the most cells.
    pub fn table(&self, is_header: impl Fn(&Row) -> bool) -> Result<Option<Table>, Diagnostic> {
        let stated = self
            .text
            .trim_start_matches('"')
            .strip_prefix("sep=")
            .and_then(|rest| rest.bytes().next());
        let candidates = SEPARATORS
            .into_iter()
            .rev()
            .filter(|&separator| stated.is_none_or(|stated| stated == separator));
        let headers = candidates.filter_map(|separator| {
            Some((
                separator,
                self.rows(separator)
                    .take(ROWS_BEFORE_HEADER)
                    .find(&is_header)?,
            ))
        });
        let Some((separator, header)) = headers.max_by_key(|(_, header)| header.cells.len()) else {
            return Ok(None);
        };
        // Two exports joined into one file repeat the header.
        let rows = Vec::from_iter(
            self.rows(separator)
                .filter(|row| row.line > header.line && row.cells != header.cells),
        );
        let width = header.cells.len();
        let looks_like_row =
            |line: &str| line.contains('@') && line.split(char::from(separator)).count() >= width;
        for row in &rows {
            if row
                .cells
                .iter()
                .any(|cell| cell.lines().skip(1).any(looks_like_row))
            {
                return Err(self.error(
                    row.line,
                    "a quote is not closed, so the rows below it are part of one cell",
                    "close the quote, or save the table again",
                ));
            }
            if row.cells.iter().skip(width).any(|cell| !cell.is_empty()) {
                return Err(self.error(
                    row.line,
                    phrase!(
                        "it has {} cells, and the header has {}",
                        row.cells.len(),
                        width
                    ),
                    "put quotes around the cell that contains the separator",
                ));
            }
        }
        Ok(Some(Table { header, rows }))
    }
}

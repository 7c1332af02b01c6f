//! Finds the files that `-f` names, and reads them as text.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{fs, io};

use super::Definitions;
use super::encoding::Encoding;
use super::folder::{Treatment, default_path, treatment, unread_neighbours};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::text::{Phrase, name, phrase};

const MAX_INPUT_BYTES: u64 = 64 << 20;

/// One file's text.
#[derive(Debug, Clone, Default)]
pub struct Source {
    /// `None` for standard input.
    pub path: Option<PathBuf>,
    pub name: String,
    pub text: String,
    /// True if the file was found in a folder. A new file in that folder would then be read too.
    pub(super) from_folder: bool,
    encoding: Encoding,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    /// Returns a copy of this source with different text.
    pub fn with_text(&self, text: String) -> Self {
        Self {
            path: self.path.clone(),
            name: self.name.clone(),
            text,
            encoding: self.encoding,
            from_folder: self.from_folder,
            ..Self::default()
        }
    }

    /// Returns a new source in the same folder as this one.
    pub(super) fn beside(&self, file_name: &str, text: String) -> Self {
        let path = self
            .path
            .as_deref()
            .unwrap_or(Path::new(""))
            .with_file_name(file_name);
        Self {
            name: shown(&path),
            path: Some(path),
            text,
            from_folder: true,
            ..Self::default()
        }
    }

    /// Returns the text in the file's original encoding.
    pub fn bytes(&self) -> Vec<u8> {
        self.encoding.encode(&self.text)
    }

    /// Returns the 1-based number and the byte range of the line that contains `offset`.
    pub fn line_at(&self, offset: usize) -> (usize, Range<usize>) {
        let bytes = self.text.as_bytes();
        let starts = self.line_starts.get_or_init(|| {
            let ends_line = |&at: &usize| {
                bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'))
            };
            std::iter::once(0)
                .chain((0..bytes.len()).filter(ends_line).map(|at| at + 1))
                .collect()
        });
        let number = starts.partition_point(|&start| start <= offset);
        let start = starts[number - 1];
        let line = &self.text[start..starts.get(number).copied().unwrap_or(bytes.len())];
        (
            number,
            start..start + line.trim_end_matches(['\r', '\n']).len(),
        )
    }
}

/// All the files of a run.
#[derive(Debug, Clone, Default)]
pub struct Sources {
    pub files: Vec<Source>,
    /// The errors from finding, reading and decoding the files.
    pub(super) diagnostics: Diagnostics,
    /// Paths that may contain roles but are not read: hidden files, `.txt` files and broken links.
    pub skipped: Vec<PathBuf>,
}

impl Sources {
    /// Reads the given files and folders, or the default if there are none. `-` means standard input.
    pub fn read(paths: &[PathBuf]) -> Self {
        let (mut finder, default) = (Finder::default(), [default_path()]);
        for path in if paths.is_empty() { &default } else { paths } {
            let (seen_before, read_before) = (finder.files_met, finder.sources.files.len());
            finder.visit(path);
            let is_folder = path.is_dir();
            finder.sources.files[read_before..]
                .iter_mut()
                .for_each(|file| file.from_folder = is_folder);
            if finder.files_met == seen_before && is_folder {
                finder.fail(
                    format!("the folder {} has no .yaml or .yml file", path.display()),
                    "check the path",
                );
            }
        }
        finder.report_unread();

        finder.sources
    }

    /// Returns files that were read from a commit. With none, nothing was managed then.
    pub fn of_commit(files: &[(&Path, Vec<u8>)], reference: &str) -> Self {
        let mut finder = Finder::default();
        for (path, bytes) in files {
            // Reading from memory cannot fail.
            let _ = finder.take(Some(path), bytes.as_slice());
        }
        if files.is_empty() {
            finder
                .sources
                .files
                .push(Source::default().with_text("roles: []".to_owned()));
            finder.sources.diagnostics.note(Code::NoBase, phrase!("the files have no earlier version at {}, so all of this counts as an edit and nothing is held", name(reference)));
        }
        finder.sources
    }

    /// Returns sources that consist of one error.
    pub fn unreadable(why: String) -> Self {
        let mut finder = Finder::default();
        finder.fail(why, "");
        finder.sources
    }

    /// Returns the roles files that lie beside the default and are not read.
    pub fn unread(&self, base: &[PathBuf]) -> Vec<PathBuf> {
        let read = self
            .files
            .iter()
            .filter_map(|file| file.path.as_ref())
            .chain(base)
            .filter_map(|path| path.canonicalize().ok());
        unread_neighbours(&read.collect(), || {
            Definitions::in_texts(self.files.iter().map(|file| file.text.as_bytes()))
        })
    }

    /// Returns a note if roles files lie beside the default and are not read. Call this only if there is no `-f`.
    pub fn unread_note(&self, base: &[PathBuf]) -> Option<Diagnostic> {
        let unread = self.unread(base);
        let names = Phrase::some_of(unread.iter().map(|path| name(shown(path))), 5);
        let message = phrase!(
            "without -f, only {} is read, and not {}",
            name(shown(&default_path())),
            names
        );
        (!unread.is_empty()).then(|| {
            Diagnostic::coded(
                Code::UnreadFile,
                message,
                "name each file with -f, or move them all into one folder",
            )
        })
    }

    /// Adds an error for each broken link that was found in a folder.
    pub fn refusing_broken_links(mut self) -> Self {
        for link in self.skipped.iter().filter(|path| !path.exists()) {
            self.diagnostics.error(not_read(link));
        }
        self
    }

    /// Returns the file name and the line number at which `span` starts.
    pub fn file_and_line(&self, span: Span) -> (&str, usize) {
        let source = &self.files[span.file()];
        (&source.name, source.line_at(span.start()).0)
    }
}

#[derive(Default)]
struct Finder {
    sources: Sources,
    /// Canonical paths, so that a file named twice is read once and symbolic links cannot cause a loop.
    visited: HashSet<PathBuf>,
    files_met: usize,
    /// Files in a folder that look like roles files but are not read.
    unread: Vec<PathBuf>,
    hidden_folders: HashSet<PathBuf>,
    bytes_read: u64,
}

impl Finder {
    fn fail(&mut self, message: String, help: &'static str) {
        self.sources
            .diagnostics
            .error(Diagnostic::new(message, help));
    }

    fn visit(&mut self, path: &Path) {
        let is_stdin = path == Path::new("-");
        let is_folder = !is_stdin && path.is_dir();
        let is_new = self
            .visited
            .insert(fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()));
        self.files_met += usize::from(!is_folder || !is_new);
        let outcome = match (is_new, is_stdin, is_folder) {
            (false, ..) => Ok(()),
            (_, true, _) => self.take(None, io::stdin()),
            (_, _, true) => self.visit_folder(path, false),
            _ => File::open(path).and_then(|file| self.take(Some(path), file)),
        };
        if let Err(error) = outcome {
            let help = match error.kind() {
                io::ErrorKind::NotFound if path.with_extension("yml").is_file() => {
                    "it ends in .yml here: name it with -f"
                }
                io::ErrorKind::NotFound if path.to_string_lossy().contains('*') => {
                    "patterns are not expanded: name the folder"
                }
                io::ErrorKind::NotFound => {
                    "name your files with -f, or start one with `ddroles export --out roles.yaml`"
                }
                _ => "check the path and its permissions",
            };
            self.fail(format!("cannot read {}: {error}", path.display()), help);
        }
    }

    fn visit_folder(&mut self, folder: &Path, is_in_hidden: bool) -> io::Result<()> {
        let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_key(fs::DirEntry::file_name);
        for entry in entries {
            let (path, name) = (entry.path(), entry.file_name());
            let is_hidden = is_in_hidden || name.as_encoded_bytes().starts_with(b".");
            if !path.is_dir() {
                match treatment(&path, is_hidden) {
                    Treatment::Read => self.visit(&path),
                    Treatment::Stop => self.unread.push(path),
                    Treatment::SkipWithNote | Treatment::BrokenLink => {
                        self.sources.skipped.push(path)
                    }
                    Treatment::Skip => {}
                }
            } else if !is_hidden {
                self.visit(&path);
            } else if name != ".git" && self.hidden_folders.insert(fs::canonicalize(&path)?) {
                self.visit_folder(&path, true)?;
            }
        }
        Ok(())
    }

    /// Reports the skipped files. This runs last, because a later `-f` or a link may still cause one to be read.
    fn report_unread(&mut self) {
        let is_unread =
            |path: &PathBuf| !fs::canonicalize(path).is_ok_and(|real| self.visited.contains(&real));
        self.sources.skipped.retain(is_unread);
        for path in self.unread.iter().filter(|path| is_unread(path)) {
            self.sources.diagnostics.error(not_read(path));
        }
    }

    fn take(&mut self, path: Option<&Path>, input: impl Read) -> io::Result<()> {
        if self.bytes_read > MAX_INPUT_BYTES {
            return Ok(());
        }
        let name = path.map_or("<stdin>".to_owned(), shown);
        let mut bytes = Vec::new();
        self.bytes_read += input
            .take(MAX_INPUT_BYTES + 1 - self.bytes_read)
            .read_to_end(&mut bytes)? as u64;
        if self.bytes_read > MAX_INPUT_BYTES {
            self.fail(
                format!("{name} takes the input over the limit of 64 MiB"),
                "check that -f names only roles files",
            );
            return Ok(());
        }
        match Encoding::decode(&bytes) {
            Ok((text, encoding)) => {
                let path = path.map(Path::to_owned);
                self.sources.files.push(Source {
                    path,
                    name,
                    text,
                    encoding,
                    ..Source::default()
                });
            }
            Err(bad) => self.fail(
                format!("{name}:{}: cannot read the file: {}", bad.line, bad.cause),
                "save it as UTF-8",
            ),
        }
        Ok(())
    }
}

/// Returns a file's name for reports. It has forward slashes on every system, as in git and on git hosts.
fn shown(path: &Path) -> String {
    path.display()
        .to_string()
        .replace(std::path::MAIN_SEPARATOR, "/")
}

/// Returns the error for a broken link in a folder, or for a file that looks like a roles file but is not read.
pub fn not_read(path: &Path) -> Diagnostic {
    if !path.exists() {
        let message = format!(
            "{} is a link that leads nowhere, and may have held roles",
            path.display()
        );
        return Diagnostic::new(message, "repair the link, or delete it");
    }
    let message = format!(
        "{} looks like a roles file, but a folder gives only its visible .yaml, .yml and .json files",
        path.display()
    );
    Diagnostic::new(
        message,
        "rename it or name it with -f to have it read, or move it out of the folder",
    )
}

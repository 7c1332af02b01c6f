//! Runs `git blame` to find the commit that last changed a line.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, Stdio};

use jiff::Timestamp;

use crate::config::{Source, Sources};
use crate::diagnostic::Span;

/// The commit that last changed a line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Commit {
    pub id: String,
    pub author: String,
    pub email: String,
    pub date: Timestamp,
    pub subject: String,
}

/// Why a line has no commit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoCommit {
    NoGit,
    NoRepository,
    Uncommitted,
    ShallowClone,
    /// Git splits the file into lines differently than ddroles does, as happens with a UTF-16 file.
    OtherLines,
}

impl NoCommit {
    /// Returns the reason as it is printed in a report.
    pub fn words(self) -> &'static str {
        match self {
            Self::NoGit => "git could not be run",
            Self::NoRepository => "the file is not in a git repository",
            Self::Uncommitted => "not committed yet",
            Self::ShallowClone => "older than this shallow clone's history",
            Self::OtherLines => "git counts this file's lines differently",
        }
    }
}

/// The commit that last changed a line, or the reason why none was found.
pub type Authorship = Result<Commit, NoCommit>;

/// Runs `git blame` for the first line of each span.
pub fn authorship(
    sources: &Sources,
    spans: impl Iterator<Item = Span>,
) -> HashMap<Span, Authorship> {
    let mut checkouts = HashMap::new();
    let mut found = HashMap::new();
    for span in spans {
        let source = &sources.files[span.file()];
        let checkout = checkouts
            .entry(span.file())
            .or_insert_with(|| CheckedOut::find(source));
        found.entry(span).or_insert_with(|| {
            let (_, bytes) = source.line_at(span.start());
            // Only `\n` is counted, because YAML also ends a line at a lone carriage return and git does not.
            let number = source.text[..bytes.start].matches('\n').count() + 1;
            checkout
                .as_ref()
                .map_err(|why| *why)?
                .blame(number, &source.text[bytes])
        });
    }
    found
}

/// A file in a repository's work tree.
struct CheckedOut {
    path: std::path::PathBuf,
    is_shallow: bool,
}

impl CheckedOut {
    fn find(source: &Source) -> Result<Self, NoCommit> {
        let path = source
            .path
            .as_deref()
            .and_then(|path| path.canonicalize().ok())
            .ok_or(NoCommit::NoRepository)?;
        let answer = git(
            &path,
            &["rev-parse", "--is-shallow-repository"].map(OsStr::new),
        )?;
        let is_shallow = answer.ok_or(NoCommit::NoRepository)?.trim() == "true";
        Ok(Self { path, is_shallow })
    }

    fn blame(&self, number: usize, text: &str) -> Authorship {
        let range = format!("-L{number},{number}");
        // These options override the user's git settings: skip no commit, mark the oldest commit, and run no filter.
        let options = [
            "blame",
            "--porcelain",
            "--ignore-revs-file=",
            "--no-root",
            "--no-textconv",
            &range,
            "--",
        ];
        let mut arguments = options.map(OsStr::new).to_vec();
        arguments.extend(self.path.file_name());
        // `git blame` fails for a file that was never committed.
        let answer = git(&self.path, &arguments)?.ok_or(NoCommit::Uncommitted)?;
        read_blame(&answer, text, self.is_shallow)
    }
}

/// Runs git in the file's folder and returns its output. Returns `Ok(None)` if git ran and failed.
fn git(file: &Path, arguments: &[&OsStr]) -> Result<Option<String>, NoCommit> {
    let output = Command::new("git")
        .args(["-c", "core.fsmonitor=false"])
        .args(arguments)
        .current_dir(file.parent().unwrap_or(file))
        .stdin(Stdio::null())
        .output()
        .map_err(|_| NoCommit::NoGit)?;
    Ok(output
        .status
        .success()
        .then(|| String::from_utf8_lossy(&output.stdout).into_owned()))
}

/// Parses the output of `git blame --porcelain` for one line, and checks that the line is `text`.
fn read_blame(answer: &str, text: &str, is_shallow: bool) -> Authorship {
    let (header, line) = answer.split_once("\n\t").ok_or(NoCommit::OtherLines)?;
    if line.trim_start_matches('\u{feff}').trim_end() != text.trim_end() {
        return Err(NoCommit::OtherLines);
    }
    let id = header.split(' ').next().unwrap_or_default();
    if id.bytes().all(|digit| digit == b'0') {
        return Err(NoCommit::Uncommitted);
    }
    // In a shallow clone, git attributes all older lines to the oldest commit that it has.
    if is_shallow && header.lines().any(|line| line == "boundary") {
        return Err(NoCommit::ShallowClone);
    }
    let field = |name: &str| {
        header
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))
            .unwrap_or_default()
    };
    let date = field("author-time")
        .parse()
        .ok()
        .and_then(|seconds| Timestamp::from_second(seconds).ok());
    Ok(Commit {
        id: id.to_owned(),
        author: field("author").to_owned(),
        email: field("author-mail").trim_matches(['<', '>']).to_owned(),
        date: date.unwrap_or_default(),
        subject: field("summary").to_owned(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANSWER: &str = "ab12 3 3 1\nauthor Ana\nauthor-mail <ana@example.com>\nauthor-time 86400\n\
        summary Add bo (#7)\nboundary\nfilename roles.yaml\n\t  - bo\r\n";

    #[test]
    fn the_oldest_commit_counts_only_in_a_whole_history() {
        let commit = read_blame(ANSWER, "  - bo", false).unwrap();
        assert_eq!(
            [commit.author, commit.subject, commit.date.to_string()],
            ["Ana", "Add bo (#7)", "1970-01-02T00:00:00Z"]
        );
        assert_eq!(
            read_blame(ANSWER, "  - bo", true),
            Err(NoCommit::ShallowClone)
        );
    }

    #[test]
    fn another_lines_commit_is_never_given() {
        assert_eq!(
            read_blame(ANSWER, "  - cy", false),
            Err(NoCommit::OtherLines)
        );
    }
}

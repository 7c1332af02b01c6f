//! Runs `git blame` to find the commit that last changed a line.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::{GitError, git, output};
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
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoCommit {
    Git(GitError),
    NoRepository,
    Uncommitted,
    ShallowClone,
    /// Git splits the file into lines differently than ddroles does, as happens with a UTF-16 file.
    OtherLines,
}

impl NoCommit {
    /// Returns the reason as it is printed in a report.
    pub fn words(&self) -> String {
        match self {
            Self::Git(error) => error.clone().into(),
            Self::NoRepository => "the file is not in a git repository".into(),
            Self::Uncommitted => "not committed yet".into(),
            Self::ShallowClone => "older than this shallow clone's history".into(),
            Self::OtherLines => "git counts this file's lines differently".into(),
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
                .map_err(NoCommit::clone)?
                .blame(number, &source.text[bytes])
        });
    }
    found
}

/// A file in a repository's work tree.
///
/// Only its committed version is blamed, because git would run the user's filters on the file itself.
struct CheckedOut {
    path: PathBuf,
    is_shallow: bool,
    /// For each line that is the same at HEAD, its number there. Both numbers start at 1.
    committed_lines: HashMap<usize, usize>,
}

/// Runs git in the file's folder. No setting of the user's changes the answer or fetches anything.
fn ask(path: &Path, arguments: &[&str]) -> Result<Vec<u8>, NoCommit> {
    let settings = [
        "protocol.allow=never",
        "mailmap.file=",
        "mailmap.blob=",
        "diff.algorithm=myers",
        "diff.indentHeuristic=true",
    ];
    let all = Vec::from_iter(
        settings
            .into_iter()
            .flat_map(|setting| ["-c", setting])
            .chain(["--literal-pathspecs"])
            .chain(arguments.iter().copied()),
    );
    let mut command = git(path.parent().unwrap_or(path), &all);
    command.env("GIT_NO_LAZY_FETCH", "1");
    output(command, &[]).map_err(|error| match error {
        GitError::Failed(message) if message.starts_with("not a git repository") => {
            NoCommit::NoRepository
        }
        error => NoCommit::Git(error),
    })
}

impl CheckedOut {
    fn find(source: &Source) -> Result<Self, NoCommit> {
        let path = source
            .path
            .as_deref()
            .and_then(|path| path.canonicalize().ok())
            .ok_or(NoCommit::NoRepository)?;
        let is_shallow =
            ask(&path, &["rev-parse", "--is-shallow-repository"])?.starts_with(b"true");
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let has_commits = ask(&path, &["rev-parse", "--quiet", "--verify", "HEAD"]).is_ok();
        if !has_commits || ask(&path, &["ls-tree", "HEAD", "--", &name])?.is_empty() {
            return Err(NoCommit::Uncommitted);
        }
        let committed = String::from_utf8(ask(
            &path,
            &["cat-file", "blob", &format!("HEAD:./{name}")],
        )?)
        .map_err(|_| NoCommit::OtherLines)?;
        let [old, new] = [committed.trim_start_matches('\u{feff}'), &source.text]
            .map(|text| Vec::from_iter(text.split('\n').map(str::trim_end)));
        let mut committed_lines = HashMap::new();
        for operation in similar::capture_diff_slices(similar::Algorithm::Myers, &old, &new) {
            if let similar::DiffOp::Equal {
                old_index,
                new_index,
                len,
            } = operation
            {
                committed_lines.extend((1..=len).map(|line| (new_index + line, old_index + line)));
            }
        }
        Ok(Self {
            path,
            is_shallow,
            committed_lines,
        })
    }

    fn blame(&self, number: usize, text: &str) -> Authorship {
        let number = self
            .committed_lines
            .get(&number)
            .ok_or(NoCommit::Uncommitted)?;
        let (range, name) = (
            format!("-L{number},{number}"),
            self.path.file_name().unwrap_or_default().to_string_lossy(),
        );
        // These options override the user's git settings: skip no commit, mark the oldest commit, and run no filter.
        let answer = ask(
            &self.path,
            &[
                "blame",
                "--porcelain",
                "--no-ignore-revs-file",
                "--no-root",
                "--no-textconv",
                "--encoding=UTF-8",
                &range,
                "HEAD",
                "--",
                &name,
            ],
        )?;
        read_blame(&String::from_utf8_lossy(&answer), text, self.is_shallow)
    }
}

/// Parses the output of `git blame --porcelain` for one line, and checks that the line is `text`.
fn read_blame(answer: &str, text: &str, is_shallow: bool) -> Authorship {
    let (header, line) = answer.split_once("\n\t").ok_or(NoCommit::OtherLines)?;
    if line.trim_start_matches('\u{feff}').trim_end() != text.trim_end() {
        return Err(NoCommit::OtherLines);
    }
    let id = header.split(' ').next().unwrap_or_default();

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

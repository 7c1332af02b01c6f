//! Runs git, to read the files at a commit and to find the commit that last changed a line.

mod base;
mod blame;
mod repository;
mod tree;

use std::ffi::OsStr;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

pub use base::files_at;
pub use blame::{Authorship, NoCommit, authorship};
pub use repository::Repository;

/// Why git gave no answer.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum GitError {
    NotRun,
    /// The first line of git's own error. It is empty if git printed none.
    Failed(String),
}

/// Returns a git command for this folder. It runs no hook, never prompts, and answers in English.
fn git(folder: &Path, arguments: &[impl AsRef<OsStr>]) -> Command {
    let mut command = Command::new("git");
    command
        .args(["--no-replace-objects", "-c", "core.fsmonitor=false"])
        .args(arguments)
        .current_dir(folder);
    command.env("LC_ALL", "C").env("GIT_TERMINAL_PROMPT", "0");
    command
}

/// Runs the command with `input` as its standard input, and returns its output.
fn output(mut command: Command, input: &[u8]) -> Result<Vec<u8>, GitError> {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|_| GitError::NotRun)?;
    let stdin = child.stdin.take();
    // Git answers while it reads, so writing on this thread could block both sides.
    let output = std::thread::scope(|scope| {
        scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
        child.wait_with_output()
    });
    let output = output.map_err(|_| GitError::NotRun)?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let errors = String::from_utf8_lossy(&output.stderr);
    let line = errors
        .lines()
        .find(|line| line.starts_with("fatal: "))
        .or(errors.lines().next());
    Err(GitError::Failed(
        line.unwrap_or_default()
            .trim_start_matches("fatal: ")
            .to_owned(),
    ))
}

/// Runs the command, and returns its output as text without the last line break.
fn text(command: Command) -> Result<String, GitError> {
    Ok(String::from_utf8_lossy(&output(command, &[])?)
        .trim_end_matches('\n')
        .to_owned())
}

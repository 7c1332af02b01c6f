//! Reads the files of one commit from git's objects. Attributes and filters have no effect on that.

use std::collections::{BTreeMap, HashSet};
use std::path::{Component, Path, PathBuf};

use super::{GitError, git, output, text};

/// As in Linux, a path may pass through this many links.
const MAX_LINKS: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    File,
    Link,
    Submodule,
}

struct Object {
    mode: Mode,
    id: String,
    /// True if the file differs at HEAD.
    is_changed: bool,
}

/// The files of a commit, by their paths from the top of the repository.
pub struct Tree {
    pub top: PathBuf,
    objects: BTreeMap<PathBuf, Object>,
}

/// What a path is in a commit, once its links are followed.
pub enum Found {
    File(PathBuf),
    Folder(PathBuf),
    Nothing,
}

impl From<GitError> for String {
    fn from(error: GitError) -> Self {
        match error {
            GitError::NotRun => "git could not be run".to_owned(),
            GitError::Failed(message) => format!("git says: {message}"),
        }
    }
}

impl Tree {
    pub fn read(folder: &Path, reference: &str) -> Result<Self, String> {
        let top = PathBuf::from(text(git(folder, &["rev-parse", "--show-toplevel"]))?);
        let commit = text(git(
            &top,
            &[
                "rev-parse",
                "--quiet",
                "--verify",
                "--end-of-options",
                &format!("{reference}^{{commit}}"),
            ],
        ))
        .map_err(|_| {
            format!("this clone has no commit {reference}; if it is shallow, fetch more of it")
        })?;
        let listing = text(git(&top, &["ls-tree", "-r", "-z", &commit]))?;
        let changed = text(git(
            &top,
            &[
                "diff-tree",
                "-r",
                "-z",
                "--name-only",
                "--no-renames",
                &commit,
                "HEAD",
            ],
        ))?;
        let changed: HashSet<&str> = changed.split('\0').collect();
        let object = |line: &str| {
            let (fields, path) = line.split_once('\t')?;
            let mode = match fields.split(' ').next()? {
                "120000" => Mode::Link,
                "160000" => Mode::Submodule,
                _ => Mode::File,
            };
            Some((
                PathBuf::from(path),
                Object {
                    mode,
                    id: fields.rsplit(' ').next()?.to_owned(),
                    is_changed: changed.contains(path),
                },
            ))
        };
        Ok(Self {
            objects: listing.split('\0').filter_map(object).collect(),
            top: top.canonicalize().unwrap_or(top),
        })
    }

    /// Returns every file, link and submodule under `folder`.
    pub fn under<'t>(&'t self, folder: &'t Path) -> impl Iterator<Item = &'t Path> {
        self.objects
            .range(folder.to_owned()..)
            .map(|(path, _)| path.as_path())
            .take_while(move |path| path.starts_with(folder))
    }

    pub fn is_file(&self, path: &Path) -> bool {
        self.objects
            .get(path)
            .is_some_and(|object| object.mode == Mode::File)
    }

    /// True if `path` was a file at the commit, and has since been changed by a commit or deleted.
    pub fn has_changed(&self, path: &Path) -> bool {
        self.is_file(path) && (self.objects[path].is_changed || !self.top.join(path).exists())
    }

    /// Follows the links in `path`. It is an error if that leads to something that the commit does not contain.
    pub fn find(&self, path: &Path) -> Result<Found, String> {
        let unreadable = |why: &str| format!("{} {why} at that commit", path.display());
        let (mut resolved, mut rest, mut links) = (PathBuf::new(), path.to_owned(), 0);
        loop {
            let mut components = rest.components();
            let Some(component) = components.next() else {
                break;
            };
            let mut after = components.as_path().to_owned();
            match component {
                Component::Normal(name) => resolved.push(name),
                Component::CurDir => {}
                Component::ParentDir if resolved.pop() => {}
                _ => return Err(unreadable("leads out of the repository")),
            }
            match self.objects.get(&resolved).map(|object| object.mode) {
                Some(Mode::Submodule) => return Err(unreadable("is in a submodule")),
                Some(Mode::Link) if links == MAX_LINKS => {
                    return Err(unreadable("is a cycle of links"));
                }
                Some(Mode::Link) => {
                    let target = PathBuf::from(
                        String::from_utf8_lossy(&self.contents(&[&resolved])?.concat())
                            .into_owned(),
                    );
                    resolved.pop();
                    if let Ok(inside) = target.strip_prefix(&self.top) {
                        (resolved, after) = (PathBuf::new(), inside.join(after));
                    } else {
                        after = target.join(after);
                    }
                    links += 1;
                }
                Some(Mode::File) | None => {}
            }
            rest = after;
        }
        if self.is_file(&resolved) {
            Ok(Found::File(resolved))
        } else if self.under(&resolved).next().is_some() {
            Ok(Found::Folder(resolved))
        } else if self.objects.contains_key(path) {
            Err(unreadable("is a link that leads nowhere"))
        } else {
            Ok(Found::Nothing)
        }
    }

    /// Returns the bytes of these files.
    pub fn contents(&self, paths: &[&Path]) -> Result<Vec<Vec<u8>>, String> {
        let ids = String::from_iter(
            paths
                .iter()
                .map(|path| format!("{}\n", self.objects[*path].id)),
        );
        let answer = output(git(&self.top, &["cat-file", "--batch"]), ids.as_bytes())?;
        let mut rest = answer.as_slice();
        // Each object is a line that ends with its size, then its bytes and a line break.
        let mut next = || {
            let (header, body) = rest.split_at(rest.iter().position(|&byte| byte == b'\n')? + 1);
            let size: usize = str::from_utf8(header)
                .ok()?
                .trim_end()
                .rsplit(' ')
                .next()?
                .parse()
                .ok()?;
            rest = body.get(size + 1..)?;
            Some(body[..size].to_vec())
        };
        paths
            .iter()
            .map(|path| {
                next().ok_or_else(|| format!("this clone lacks the content of {}", path.display()))
            })
            .collect()
    }
}

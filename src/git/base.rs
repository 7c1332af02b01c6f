//! Finds the roles files as they were at a commit, for `--base-ref`.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use super::tree::{Found, Tree};
use super::{git, output};
use crate::config::{Definitions, Sources, is_read_in_folder, is_yaml_name};

/// Returns the base: `paths` as they were at the commit, and any other files whose content has since moved there.
///
/// If they cannot be read, the result has an error, and a plan then holds whatever gives access.
pub fn files_at(reference: &str, paths: &[PathBuf]) -> Sources {
    read(reference, paths).unwrap_or_else(Sources::unreadable)
}

fn read(reference: &str, paths: &[PathBuf]) -> Result<Sources, String> {
    if paths.iter().any(|path| path.as_os_str() == "-") {
        return Err("standard input has no earlier version".to_owned());
    }
    let folder = paths.first().and_then(|path| {
        if path.is_dir() && !path.is_symlink() {
            Some(path.as_path())
        } else {
            path.parent()
        }
    });
    let tree = Tree::read(
        folder
            .filter(|folder| folder.is_dir())
            .unwrap_or(Path::new(".")),
        reference,
    )?;
    let mut finder = Finder {
        tree: &tree,
        named: BTreeSet::new(),
        in_folders: BTreeSet::new(),
        folders: HashSet::new(),
    };
    for path in paths {
        finder.visit(
            &inside(&tree, path)
                .ok_or_else(|| format!("{} is outside the repository", path.display()))?,
            true,
        )?;
    }
    let current = Sources::read(paths);
    let real_paths = current
        .files
        .iter()
        .filter_map(|file| file.path.as_deref()?.canonicalize().ok());
    for real in real_paths {
        let path = real
            .strip_prefix(&tree.top)
            .map_err(|_| format!("{} is outside the repository", real.display()))?;
        match tree.find(path)? {
            // A new link may lead to a file that was already there.
            Found::File(old) if !finder.in_folders.contains(&old) => drop(finder.named.insert(old)),
            Found::Nothing if is_ignored(&tree, path) => {
                return Err(format!("git ignores {}", path.display()));
            }
            _ => {}
        }
    }
    let found = Vec::from_iter(finder.named.union(&finder.in_folders).map(PathBuf::as_path));
    let mut files = Vec::from_iter(found.iter().copied().zip(tree.contents(&found)?));
    files.retain(|(path, bytes)| finder.named.contains(*path) || is_read_in_folder(path, bytes));
    let moved = moved(&tree, &files, &current)?;
    files.extend(moved);
    Ok(Sources::of_commit(&files, reference))
}

/// Returns the path from the top of the repository. A link at its end is not followed, since it may have changed.
fn inside(tree: &Tree, path: &Path) -> Option<PathBuf> {
    let as_typed = std::env::current_dir()
        .ok()?
        .canonicalize()
        .ok()?
        .join(path);
    let real_parent = || {
        Some(
            as_typed
                .parent()?
                .canonicalize()
                .ok()?
                .join(as_typed.file_name()?),
        )
    };
    let candidates = [
        Some(as_typed.clone())
            .filter(|path| !path.components().any(|part| part.as_os_str() == "..")),
        real_parent(),
        as_typed.canonicalize().ok(),
    ];
    candidates
        .into_iter()
        .flatten()
        .find_map(|path| Some(path.strip_prefix(&tree.top).ok()?.to_owned()))
}

fn is_ignored(tree: &Tree, path: &Path) -> bool {
    output(
        git(
            &tree.top,
            &[
                "check-ignore".as_ref(),
                "--quiet".as_ref(),
                "--".as_ref(),
                path.as_os_str(),
            ],
        ),
        &[],
    )
    .is_ok()
}

fn is_hidden(path: &Path) -> bool {
    path.iter()
        .any(|name| name.as_encoded_bytes().starts_with(b"."))
}

fn may_be_roles_file(path: &Path) -> bool {
    is_yaml_name(path)
        || path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("json"))
}

/// Collects the files that `-f` would have read at the commit.
struct Finder<'t> {
    tree: &'t Tree,
    named: BTreeSet<PathBuf>,
    /// Their content decides whether these are read.
    in_folders: BTreeSet<PathBuf>,
    folders: HashSet<PathBuf>,
}

impl Finder<'_> {
    fn visit(&mut self, path: &Path, is_named: bool) -> Result<(), String> {
        let tree = self.tree;
        match tree.find(path)? {
            Found::File(file) if is_named || is_yaml_name(path) => drop(self.named.insert(file)),
            Found::File(file) if may_be_roles_file(path) => drop(self.in_folders.insert(file)),
            Found::Folder(folder) if self.folders.insert(folder.clone()) => {
                for inner in tree
                    .under(&folder)
                    .filter(|inner| !inner.strip_prefix(&folder).is_ok_and(is_hidden))
                {
                    self.visit(inner, false)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// Finds the other files of the commit that defined something which has since left them for the `current` files.
///
/// Comparing definitions, unlike git's own search for renames, also finds a file that was split or reformatted.
fn moved<'t>(
    tree: &'t Tree,
    base: &[(&Path, Vec<u8>)],
    current: &Sources,
) -> Result<Vec<(&'t Path, Vec<u8>)>, String> {
    let known: HashSet<&Path> = base.iter().map(|(path, _)| *path).collect();
    let candidates =
        Vec::from_iter(tree.under(Path::new("")).filter(|path| {
            may_be_roles_file(path) && !known.contains(path) && tree.has_changed(path)
        }));
    let contents = tree.contents(&candidates)?;
    let (mut moved, mut arrived) = (Vec::new(), None);
    for (path, old) in candidates.into_iter().zip(contents) {
        let now = std::fs::read(tree.top.join(path)).unwrap_or_default();
        if now == old {
            continue;
        }
        let (own, new) = arrived.get_or_insert_with(|| {
            let own = Definitions::in_texts(current.files.iter().map(|file| file.text.as_bytes()));
            let new = own.without(&Definitions::in_texts(
                base.iter().map(|(_, bytes)| bytes.as_slice()),
            ));
            (own, new)
        });
        let defined = Definitions::in_texts([old.as_slice()]);
        if !defined.is_for_another_org(own)
            && defined
                .without(&Definitions::in_texts([now.as_slice()]))
                .overlaps(new)
        {
            moved.push((path, old));
        }
    }
    Ok(moved)
}

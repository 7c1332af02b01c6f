//! Decides which files in a folder could be roles files, so that no roles file is skipped silently.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::de::IgnoredAny;

use super::Definitions;
use super::encoding::Encoding;
use super::read::TOP_KEYS;
use crate::similar_names::is_similar_name;
use crate::text::fold;

/// The most bytes to read from a file. This is above the size limit for roles files.
const MOST_READ: u64 = 65 << 20;

/// What a run does with a file that it finds in a folder.
#[derive(Debug, PartialEq, Eq)]
pub enum Treatment {
    Read,
    Skip,
    /// Report an error. The file looks like a roles file, but its name suggests a backup or a template.
    Stop,
    /// The file looks like a roles file, but is hidden or ends in `.txt`, so it is not read.
    /// This is an error only if the config removes unlisted things.
    SkipWithNote,
    /// The file is a broken symbolic link, which may have pointed to a folder of roles files.
    BrokenLink,
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|own| {
        endings
            .iter()
            .any(|ending| own.eq_ignore_ascii_case(ending))
    })
}

/// True if the name ends in .yaml or .yml.
pub fn is_yaml_name(path: &Path) -> bool {
    has_ending(path, &["yaml", "yml"])
}

/// Decides what to do with a file. `is_hidden` is true if its name, or a parent folder's name, starts with a dot.
pub fn treatment(path: &Path, is_hidden: bool) -> Treatment {
    let (is_yaml, is_json) = (is_yaml_name(path), has_ending(path, &["json"]));
    if is_yaml && !is_hidden {
        return Treatment::Read;
    }
    // A hidden broken link is harmless: editors create one to mark a file as open.
    if !is_hidden && path.is_symlink() && !path.exists() {
        return Treatment::BrokenLink;
    }
    let is_in_hidden_folder = is_hidden
        && !path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let is_other = has_ending(path, &["md", "markdown", "rst", "swp"])
        || (is_in_hidden_folder && !is_yaml && !is_json);
    if is_other || !path.is_file() {
        return Treatment::Skip;
    }
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MOST_READ).read_to_end(&mut bytes));
    let text = Encoding::decode(&bytes).map_or_else(
        |_| String::from_utf8_lossy(&bytes).into_owned(),
        |(text, _)| text,
    );
    // An unreadable JSON file counts as a roles file, so that loading it reports the read error.
    let may_hold_roles = if read.is_ok() {
        could_hold_roles(&text)
    } else {
        is_json
    };
    match may_hold_roles {
        false => Treatment::Skip,
        true if is_json && !is_hidden => Treatment::Read,
        true if is_hidden || has_ending(path, &["txt"]) => Treatment::SkipWithNote,
        true => Treatment::Stop,
    }
}

/// True if a visible file with this name and content is read when `-f` names its folder.
pub fn is_read_in_folder(path: &Path, bytes: &[u8]) -> bool {
    is_yaml_name(path)
        || (has_ending(path, &["json"])
            && Encoding::decode(bytes).is_ok_and(|(text, _)| could_hold_roles(&text)))
}

/// Returns what is read without `-f`.
pub fn default_path() -> PathBuf {
    let (file, folder) = (PathBuf::from("roles.yaml"), PathBuf::from("roles"));
    // A broken symlink named roles.yaml still counts as the file, so that it is reported and not skipped.
    if file.symlink_metadata().is_err() && folder.is_dir() {
        folder
    } else {
        file
    }
}

/// Returns the roles files in the working folder, and the folder `roles`, as far as `read` lacks them.
///
/// A file that has one of the `own` roles or teams is another version, or for another org, and is left out.
pub fn unread_neighbours(
    read: &HashSet<PathBuf>,
    own: impl FnOnce() -> Definitions,
) -> Vec<PathBuf> {
    let own = std::cell::LazyCell::new(own);
    let is_addition = |bytes: Vec<u8>| {
        let defined = Definitions::in_texts([bytes.as_slice()]);
        !defined.is_empty() && !defined.shares_an_entry(&own)
    };
    let is_unread = |path: &PathBuf| !path.canonicalize().is_ok_and(|real| read.contains(&real));
    let is_roles_file = |path: &PathBuf| {
        let is_visible = !path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let is_readable = path
            .metadata()
            .is_ok_and(|file| file.is_file() && file.len() < MOST_READ);
        is_visible
            && is_yaml_name(path)
            && is_readable
            && is_unread(path)
            && std::fs::read(path).is_ok_and(is_addition)
    };
    let inside = |folder: &str| {
        std::fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
    };
    let mut unread = Vec::from_iter(
        inside(".")
            .filter(is_roles_file)
            .filter_map(|path| path.file_name().map(PathBuf::from)),
    );
    unread.sort();
    unread.extend(
        inside("roles")
            .any(|path| is_roles_file(&path))
            .then(|| "roles/".into()),
    );
    unread
}

fn is_our_key(key: &str) -> bool {
    let key = fold(key);
    TOP_KEYS
        .iter()
        .any(|&known| known != "version" && known == key)
        || is_similar_name(&key, "roles")
}

fn could_hold_roles(text: &str) -> bool {
    if let Ok(keys) = serde_json::from_str::<BTreeMap<String, IgnoredAny>>(text) {
        // Saved plans, snapshots and reports have a `format`.
        let is_saved = keys.contains_key("format") || keys.contains_key("properties");
        return !is_saved && keys.keys().any(|key| is_our_key(key));
    }
    if text.trim_start().starts_with('{') {
        let is_saved = text.split('"').nth(1) == Some("format");
        return !is_saved && (text.contains("\"roles\"") || text.contains("roles:"));
    }
    let mut keys = text
        .lines()
        .filter(|line| !line.starts_with([' ', '\t']))
        .filter_map(|line| line.split_once(':'));
    keys.any(|(key, _)| is_our_key(key.trim_matches(['"', '\''])))
}

#[cfg(test)]
mod tests {
    use super::could_hold_roles;

    #[test]
    fn roles_are_told_from_what_else_a_folder_holds() {
        for text in [
            r#"{"roles": []}"#,
            r#"{"roles": [}"#,
            "# old\nroles:\n  - {{ name }}",
            r#"{"ignore": {}}"#,
        ] {
            assert!(could_hold_roles(text), "{text}");
        }
        for text in [
            r#"{"format": 1, "org": {}}"#,
            r#"{"name": "x", "version": "1"}"#,
            "* @owners",
            "jobs:\n  roles: x",
        ] {
            assert!(!could_hold_roles(text), "{text}");
        }
    }
}

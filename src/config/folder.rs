//! Decides which files in a folder could be roles files, so that no roles file is skipped silently.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::de::IgnoredAny;

use super::encoding::Encoding;
use super::read::TOP_KEYS;
use crate::similar_names::is_misspelling;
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

fn is_our_key(key: &str) -> bool {
    let key = fold(key);
    TOP_KEYS
        .iter()
        .any(|&known| known != "version" && known == key)
        || is_misspelling(&key, "roles")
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

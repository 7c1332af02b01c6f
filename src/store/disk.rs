//! Writes files atomically, and reads the versioned JSON files that ddroles saves.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::{fs, io};

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::diagnostic::Diagnostic;

const MAX_SAVED_BYTES: u64 = 512 << 20;

pub fn replace(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    // Renaming over /dev/stdout or a pipe would replace the device itself.
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes).map_err(|error| cannot_write(path, &error));
    }
    replace_all(&[(path, bytes)])
}

/// Replaces all of these files or, if one cannot be written, none of them.
pub fn replace_all(files: &[(&Path, &[u8])]) -> Result<(), Diagnostic> {
    let mut staged = Vec::new();
    for &(path, bytes) in files {
        let prepare = || -> io::Result<_> {
            let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
            let file = stage(&target, bytes)?;
            if let Ok(metadata) = fs::metadata(&target) {
                file.as_file().set_permissions(metadata.permissions())?;
            }
            Ok((path, target, file.into_temp_path()))
        };
        staged.push(prepare().map_err(|error| cannot_write(path, &error))?);
    }
    let mut done: Vec<(std::path::PathBuf, Option<Vec<u8>>)> = Vec::new();
    for (path, target, file) in staged {
        let old = (files.len() > 1).then(|| fs::read(&target).ok()).flatten();
        if let Err(failure) = file.persist(&target) {
            for (target, old) in done {
                match old {
                    Some(old) => replace(&target, &old)?,
                    None => {
                        fs::remove_file(&target).map_err(|error| cannot_write(&target, &error))?
                    }
                }
            }
            return Err(cannot_write(path, &failure.error));
        }
        done.push((target, old));
    }
    Ok(())
}

/// Creates a file atomically. Fails if `path` exists.
pub fn create(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    stage(path, bytes)
        .and_then(|staged| Ok(staged.persist_noclobber(path)?))
        .map(drop)
        .map_err(|error| cannot_write(path, &error))
}

fn stage(path: &Path, bytes: &[u8]) -> io::Result<tempfile::NamedTempFile> {
    let folder = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    // `File::create_new` lets the umask decide the mode. By default, tempfile would use 0600.
    let mut staged = tempfile::Builder::new()
        .make_in(folder.unwrap_or(Path::new(".")), |name| {
            File::create_new(name)
        })?;
    staged.write_all(bytes)?;
    staged.as_file().sync_data()?;
    Ok(staged)
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::new(
        format!("cannot write {}: {error}", path.display()),
        "check that its folder exists and that you may write there",
    )
}

/// A kind of JSON file with a `format` number.
pub struct SavedFormat {
    pub noun: &'static str,
    pub version: u64,
    /// The command that creates such a file. Error messages suggest it.
    pub made_by: &'static str,
}

impl SavedFormat {
    /// Reads a file in this format or an earlier one.
    pub fn read<T: DeserializeOwned>(&self, path: &Path) -> Result<T, Diagnostic> {
        #[derive(Deserialize)]
        struct Header {
            format: u64,
        }
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_SAVED_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| self.unusable(path, &error.to_string()))?;
        if bytes.len() as u64 > MAX_SAVED_BYTES {
            return Err(self.unusable(path, "it is larger than 512 MiB"));
        }
        // A shell on Windows saves redirected output as UTF-16 or with a byte-order mark.
        let (text, _, damaged) = encoding_rs::UTF_8.decode(&bytes);
        if damaged {
            return Err(self.unusable(path, "it is not UTF-8 text"));
        }
        let malformed = |error: serde_json::Error| self.unusable(path, &error.to_string());
        match serde_json::from_str::<Header>(&text)
            .map_err(malformed)?
            .format
        {
            0 => Err(self.unusable(path, "there is no format 0")),
            format if format > self.version => Err(Diagnostic::new(
                format!(
                    "{} is a {} in format {format}, newer than the format {} that this ddroles reads",
                    path.display(),
                    self.noun,
                    self.version
                ),
                "upgrade ddroles",
            )),
            _ => serde_json::from_str(&text).map_err(malformed),
        }
    }

    fn unusable(&self, path: &Path, why: &str) -> Diagnostic {
        Diagnostic::new(
            format!("cannot read {} as a {}: {why}", path.display(), self.noun),
            format!("make a new one with `{}`", self.made_by),
        )
    }
}

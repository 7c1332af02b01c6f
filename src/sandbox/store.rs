//! The sandbox's state on disk.

use std::fs;
use std::fs::{File, TryLockError};
use std::path::Path;

use super::org::{FORMAT, PracticeOrg};
use super::seed;
use crate::diagnostic::Diagnostic;
use crate::store::disk;
use crate::store::disk::SavedFormat;

const FOLDER: &str = ".ddroles";
/// The path of the state file, relative to the current folder.
pub const STATE_FILE: &str = ".ddroles/sandbox.json";
const SAVED: SavedFormat = SavedFormat {
    noun: "sandbox state",
    version: FORMAT,
    made_by: "ddroles sandbox reset",
};

/// Loads the saved org, or returns the starting org if none is saved.
pub fn load() -> Result<PracticeOrg, Diagnostic> {
    if Path::new(STATE_FILE).exists() {
        SAVED.read(Path::new(STATE_FILE))
    } else {
        Ok(seed::starting_org())
    }
}

/// An exclusive lock for saving the state. Without it, two processes would overwrite each other's writes.
pub struct Store {
    _lock: File,
}

impl Store {
    /// Takes the lock. Fails if another process has it.
    pub fn open() -> Result<Self, Diagnostic> {
        let folder = Path::new(FOLDER);
        let prepare = || {
            fs::create_dir_all(folder)?;
            // The state may be a copy of a real org, which does not belong in git.
            if !folder.join(".gitignore").exists() {
                fs::write(folder.join(".gitignore"), "*\n")?;
            }
            File::create(folder.join("sandbox.lock"))
        };
        let lock = prepare().map_err(|error| disk::cannot_write(folder, &error))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Diagnostic::new(
                format!("another ddroles is using the sandbox in {FOLDER}"),
                "stop it first; if it is `sandbox serve`, you can also reach it with --api-url",
            )),
            // Other errors are ignored: some file systems have no locks, and a practice org can do without one.
            _ => Ok(Self { _lock: lock }),
        }
    }

    /// Replaces the saved state.
    pub fn save(&self, state: &[u8]) -> Result<(), Diagnostic> {
        disk::replace(Path::new(STATE_FILE), state)
    }
}

/// Serializes the org for [`Store::save`].
pub fn encode(org: &PracticeOrg) -> Vec<u8> {
    serde_json::to_vec(org).unwrap_or_default()
}

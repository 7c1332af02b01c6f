//! Asks git about the repository that `init` runs in.

use std::path::Path;

use super::{git, text};

pub struct Repository {
    pub exists: bool,
    /// The working folder, relative to the top of the repository.
    pub prefix: String,
    pub has_commit: bool,
    pub has_remote: bool,
    pub default_branch: String,
}

impl Repository {
    pub fn here() -> Self {
        let ask = |arguments: &[&str]| text(git(Path::new("."), arguments)).ok();
        let has = |reference: &str| ask(&["rev-parse", "--quiet", "--verify", reference]).is_some();
        let prefix = ask(&["rev-parse", "--show-prefix"]);
        let of_remote = ask(&["symbolic-ref", "refs/remotes/origin/HEAD"])
            .and_then(|head| Some(head.strip_prefix("refs/remotes/origin/")?.to_owned()));
        let usual = || {
            ["main", "master"]
                .into_iter()
                .find(|branch| has(&format!("refs/heads/{branch}")))
                .map(str::to_owned)
        };
        let current = || ask(&["symbolic-ref", "--short", "HEAD"]);
        Self {
            exists: prefix.is_some(),
            prefix: prefix.unwrap_or_default(),
            has_commit: has("HEAD"),
            has_remote: ask(&["remote"]).is_some_and(|remotes| !remotes.is_empty()),
            default_branch: of_remote
                .or_else(usual)
                .or_else(current)
                .unwrap_or_else(|| "main".into()),
        }
    }
}

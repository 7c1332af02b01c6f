//! Fills in the pipelines of `examples/`. With the defaults, the result is those files, byte for byte.

use crate::config::write::{quoted, scalar};
use crate::diagnostic::Diagnostic;
use crate::text::{name, phrase};

const WORKFLOW: &str = include_str!("../../examples/github/ddroles.yml");
const GITLAB_JOBS: &str = include_str!("../../examples/gitlab/gitlab-ci.yml");
const GITLAB_SCRIPTS: [(&str, &str); 3] = [
    (
        ".gitlab/applied.sh",
        include_str!("../../examples/gitlab/applied.sh"),
    ),
    (
        ".gitlab/install.sh",
        include_str!("../../examples/gitlab/install.sh"),
    ),
    (
        ".gitlab/report.sh",
        include_str!("../../examples/gitlab/report.sh"),
    ),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Ci {
    Github,
    Gitlab,
}

/// Where the pipeline gets ddroles.
#[derive(Debug, Clone)]
pub struct Source {
    /// `OWNER/REPO` or, for GitLab, also an https URL.
    repository: String,
    reference: String,
}

pub struct Pipeline<'a> {
    pub ci: Ci,
    pub source: Option<&'a Source>,
    pub branch: &'a str,
    /// The roles files and folders, relative to the top of the repository, each with true if it is a folder.
    pub paths: &'a [(String, bool)],
}

/// True if the text means nothing special in a path filter, an expression or a CI variable.
fn is_plain(text: &str, also: &str) -> bool {
    !text.is_empty()
        && !text.starts_with('-')
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || "._-/".contains(c) || also.contains(c))
}

impl std::str::FromStr for Source {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (repository, reference) = text.rsplit_once('@').unwrap_or_default();
        let path = repository.strip_prefix("https://").unwrap_or(repository);
        let has_owner = path.contains('/') && path.split('/').all(|part| !part.is_empty());
        (has_owner && is_plain(path, "") && is_plain(reference, ""))
            .then(|| Self {
                repository: repository.to_owned(),
                reference: reference.to_owned(),
            })
            .ok_or("write OWNER/REPO@REF, such as acme/ddroles@v0.3.0")
    }
}

impl Pipeline<'_> {
    /// Returns each file's path and text.
    pub fn files(&self) -> Result<Vec<(&'static str, String)>, Diagnostic> {
        let is_usable = |path: &str| {
            is_plain(path, " ")
                && !path.starts_with('/')
                && !path.split('/').any(|part| part == "..")
        };
        if let Some((path, _)) = self.paths.iter().find(|(path, _)| !is_usable(path)) {
            return Err(Diagnostic::new(
                phrase!("a pipeline cannot name {}", name(path)),
                "use a relative path inside the repository, with only letters, digits, spaces and ._-/",
            ));
        }
        if !is_plain(self.branch, "") {
            return Err(Diagnostic::new(
                phrase!("a pipeline cannot name the branch {}", name(self.branch)),
                "rename it, or copy the example pipeline by hand",
            ));
        }
        Ok(match self.ci {
            Ci::Github => vec![(".github/workflows/ddroles.yml", self.workflow()?)],
            Ci::Gitlab => {
                let scripts = GITLAB_SCRIPTS.map(|(path, text)| (path, text.to_owned()));
                [(".gitlab-ci.yml", self.gitlab_jobs())]
                    .into_iter()
                    .chain(scripts)
                    .collect()
            }
        })
    }

    /// Returns the paths as one YAML string, with one on each line.
    fn path_lines(&self) -> String {
        match self.paths {
            [(only, _)] => scalar(only),
            all => format!(
                "\"{}\"",
                Vec::from_iter(all.iter().map(|(path, _)| path.as_str())).join("\\n")
            ),
        }
    }

    /// Returns the patterns that match the files, as the inside of a YAML list.
    fn filters(&self, in_folder: &str) -> String {
        let filter = |(path, is_folder): &(String, bool)| match (path.as_str(), is_folder) {
            (".", _) => quoted(in_folder),
            (_, true) => quoted(&format!("{path}/{in_folder}")),
            (_, false) => scalar(path),
        };
        Vec::from_iter(self.paths.iter().map(filter)).join(", ")
    }

    fn workflow(&self) -> Result<String, Diagnostic> {
        let mut text = WORKFLOW
            .replace("[main]", &format!("[{}]", scalar(self.branch)))
            .replace("ref: main", &format!("ref: {}", scalar(self.branch)))
            .replace("heads/main", &format!("heads/{}", self.branch))
            .replace(
                "paths: [roles.yaml",
                &format!("paths: [{}", self.filters("**")),
            )
            .replace(
                "files: roles.yaml",
                &format!("files: {}", self.path_lines()),
            );
        if let Some(Source {
            repository,
            reference,
        }) = self.source
        {
            let repository = repository
                .strip_prefix("https://github.com/")
                .unwrap_or(repository);
            if repository.contains(':') {
                return Err(Diagnostic::new(
                    "a workflow can only use an action from GitHub",
                    "write --source OWNER/REPO@REF",
                ));
            }
            text = text.replace(
                "your-org/ddroles@main",
                &format!("{repository}@{reference}"),
            );
        }
        Ok(text)
    }

    fn gitlab_jobs(&self) -> String {
        let text = GITLAB_JOBS
            .replace(
                "changes: [roles.yaml]",
                &format!("changes: [{}]", self.filters("**/*")),
            )
            .replace(
                "ROLES: roles.yaml",
                &format!("ROLES: {}", self.path_lines()),
            );
        let Some(Source {
            repository,
            reference,
        }) = self.source
        else {
            return text;
        };
        let server = if repository.contains(':') {
            ""
        } else {
            "$CI_SERVER_URL/"
        };
        text.replace(
            "$CI_SERVER_URL/your-org/ddroles",
            &format!("{server}{repository}"),
        )
        .replace(
            "DDROLES_REV: main",
            &format!("DDROLES_REV: {}", quoted(reference)),
        )
    }
}

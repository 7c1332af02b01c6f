//! The steps between `init` and a first pull request.

use super::{Ci, Pipeline};
use crate::git::Repository;
use crate::text::shell_word;

/// Returns the numbered steps, each with the commands to paste. `org_option` makes `plan` read what `init` read,
/// and `written` are the paths to commit.
pub fn steps(
    pipeline: Option<&Pipeline<'_>>,
    repository: &Repository,
    site: &str,
    org_option: &str,
    written: &[String],
) -> String {
    let (branch, site) = (shell_word(&repository.default_branch), shell_word(site));
    let mut steps: Vec<(&str, Vec<String>)> = Vec::new();
    let mut step = |title: &'static str, commands: &[&str]| {
        steps.push((
            title,
            commands.iter().map(|&command| command.to_owned()).collect(),
        ))
    };
    step(
        "Check that the files match Datadog:",
        &[&format!("ddroles plan{org_option}")],
    );
    if !repository.exists {
        step(
            "Make this folder a repository:",
            &[&format!("git init -b {branch}")],
        );
    }
    if !repository.has_commit {
        step(
            "Give the pull request something to start from:",
            &["git commit --allow-empty -m Start"],
        );
    }
    let ci = pipeline.map(|pipeline| pipeline.ci);
    match ci {
        Some(Ci::Github) if !repository.has_remote => step(
            "Put it on GitHub:",
            &["gh repo create --private --source . --push"],
        ),
        Some(Ci::Gitlab) if !repository.has_remote => step(
            "Put it on GitLab:",
            &["glab repo create --private", "git push -u origin HEAD"],
        ),
        Some(_) if !repository.has_commit => step("Push that:", &["git push -u origin HEAD"]),
        _ => {}
    }
    if pipeline.is_some_and(|pipeline| pipeline.source.is_none()) {
        step(
            "In the pipeline, replace your-org/ddroles and its `main` with your copy of ddroles and a commit. --source does that.",
            &[],
        );
    }
    match ci {
        Some(Ci::Github) => {
            step(
                "Store the API key, and the application key that only reads. Each command asks for the value:",
                &[
                    "gh secret set DD_API_KEY",
                    "gh secret set DD_READ_APP_KEY",
                    &format!("gh variable set DD_SITE --body {site}"),
                ],
            );
            step(
                "Store the application key that writes, where only the default branch can use it:",
                &[
                    "gh api -X PUT 'repos/{owner}/{repo}/environments/datadog' -F 'deployment_branch_policy[protected_branches]=false' -F 'deployment_branch_policy[custom_branch_policies]=true'",
                    &format!(
                        "gh api 'repos/{{owner}}/{{repo}}/environments/datadog/deployment-branch-policies' -f name={branch}"
                    ),
                    "gh secret set DD_WRITE_APP_KEY --env datadog",
                ],
            );
        }
        Some(Ci::Gitlab) => {
            step(
                "Store the Datadog credentials, and a GitLab token for comments. Paste each value, then press Ctrl-D:",
                &[
                    "glab variable set DD_API_KEY --masked",
                    "glab variable set DD_READ_APP_KEY --masked",
                    "glab variable set DD_WRITE_APP_KEY --masked --protected --scope datadog",
                    "glab variable set DDROLES_GITLAB_TOKEN --masked",
                    &format!("glab variable set DD_SITE {site}"),
                ],
            );
            step(
                "Under Build > Pipeline schedules, add two hourly schedules: one with the input `job` set to drift, and one to expiry.",
                &[],
            );
        }
        None => {}
    }
    let add = format!(
        "git add -- {}",
        Vec::from_iter(written.iter().map(|path| shell_word(path))).join(" ")
    );
    let commit = "git commit -m 'Manage Datadog access with ddroles'";
    match ci {
        Some(ci) => {
            step(
                "Protect the default branch: whoever can push to it can make themselves a Datadog admin.",
                &[],
            );
            let open = if ci == Ci::Github {
                "gh pr create --fill"
            } else {
                "glab mr create --fill"
            };
            step(
                "Open the first pull request:",
                &[
                    "git switch -c ddroles",
                    &add,
                    commit,
                    "git push -u origin ddroles",
                    open,
                ],
            );
        }
        None => {
            step("Commit:", &[&add, commit]);
            step(
                "Add a pipeline, for GitHub or else with `gitlab`:",
                &["ddroles init --ci github"],
            );
        }
    }
    let numbered = steps.iter().zip(1..).map(|((title, commands), number)| {
        format!(
            "{number}. {title}\n{}",
            String::from_iter(commands.iter().map(|command| format!("     {command}\n")))
        )
    });
    numbered.collect()
}

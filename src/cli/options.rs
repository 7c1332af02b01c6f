//! Which shared options each command uses, and how to repeat a run's options.

use super::args::{Addition, Command, Format, Shared};
use crate::diagnostic::Diagnostic;
use crate::text::shell_word;

const CONNECTION: [&str; 6] = [
    "site",
    "api_url",
    "sandbox",
    "snapshot",
    "concurrency",
    "timeout",
];
const FILES: [&str; 4] = ["files", "roles", "strict", "allowed"];

const OUTPUT: [&str; 3] = ["color", "verbose", "quiet"];

/// The formats and shared options that a command supports.
pub struct Usage {
    pub formats: &'static [Format],
    /// The options that the command ignores, as field names of `Shared`.
    pub unused: Vec<&'static str>,
}

pub fn usage(command: &str) -> Usage {
    use Format::{Csv, Diff, Html, Json, Markdown, Text};
    let (formats, unused): (&[Format], &[&[&str]]) = match command {
        "plan" | "apply" | "drift" => (&[Text, Markdown, Json, Diff], &[]),
        "validate" => (
            &[Text, Markdown, Json],
            &[&["site", "api_url", "concurrency", "timeout"]],
        ),
        "pull" => (&[Text, Diff], &[]),
        "tidy" | "add" | "remove" | "offboard" => (&[Text, Diff], &[&["roles"]]),
        "init" => (&[Text], &[&["roles", "strict", "allowed"]]),
        "export" => (&[Text], &[&["files"]]),
        "access" => (&[Text, Csv, Json, Html], &[&["strict", "allowed"]]),
        "why" => (&[Text, Json], &[&["roles", "strict", "allowed"]]),
        "review" => (&[Text, Markdown, Json, Html], &[&FILES]),
        "doctor" => (
            &[Text, Json],
            &[&["roles", "strict", "allowed", "snapshot"]],
        ),
        "permissions" | "templates" => (&[Text, Json], &[&FILES]),
        "snapshot" => (&[Text, Json], &[&FILES, &["format", "snapshot"]]),
        "schema" => (&[Text, Json], &[&FILES, &CONNECTION, &["format"], &OUTPUT]),
        "completions" => (&[Text], &[&FILES, &CONNECTION, &OUTPUT]),
        _ => (&[Text], &[&FILES, &CONNECTION]),
    };
    let mut unused = unused.concat();
    unused.extend((!matches!(command, "plan" | "apply" | "drift")).then_some("json_out"));
    Usage { formats, unused }
}

/// Fails if the command does not support the format. Otherwise returns the given flags that have no effect.
pub fn check(command: &Command, shared: &Shared) -> Result<Vec<&'static str>, Diagnostic> {
    let Usage {
        formats,
        mut unused,
    } = usage(command.into());
    if !formats.contains(&shared.format) {
        let offered: Vec<String> = formats.iter().map(Format::to_string).collect();
        return Err(Diagnostic::new(
            format!("this command has no --format {}", shared.format),
            format!("it offers {}", offered.join(", ")),
        ));
    }
    let typed = [
        ("files", "-f", !shared.files.is_empty()),
        ("roles", "--role", !shared.roles.is_empty()),
        ("strict", "--strict", shared.strict),
        ("json_out", "--json-out", shared.json_out.is_some()),
        ("allowed", "--allow", !shared.allowed.is_empty()),
        ("site", "--site", shared.site.is_some()),
        ("api_url", "--api-url", shared.api_url.is_some()),
        ("snapshot", "--snapshot", shared.snapshot.is_some()),
    ];
    if matches!(command, Command::Access(args) if !args.with.contains(&Addition::Files)) {
        unused.push("files");
    }
    Ok(typed
        .into_iter()
        .filter(|(field, _, is_given)| *is_given && unused.contains(field))
        .map(|(_, flag, _)| flag)
        .collect())
}

/// The options that make `apply` plan what this run has planned, ready to paste into a shell.
pub struct Rerun {
    /// The options that decide the changes. A JSON plan quotes only these, so that it does not depend on how the org
    /// was read.
    pub scope: String,
    /// The options of `scope`, plus `--plan`, `--yes` and the options that choose the org.
    pub all: String,
    /// The `--base` options.
    pub base: String,
}

impl Rerun {
    pub fn new(command: &Command, shared: &Shared) -> Self {
        let option = |name: &str, value: &str| format!(" {name} {}", shell_word(value));
        let mut scope = String::new();
        for file in &shared.files {
            scope += &option("-f", &file.to_string_lossy());
        }
        for role in &shared.roles {
            scope += &option("--role", role);
        }
        let mut rest = String::new();
        if let Command::Apply(args) = command {
            scope.extend(args.only_expired.then_some(" --only-expired"));
            scope.extend(args.invite_pending.then_some(" --invite-pending"));
            rest.extend(
                args.plan
                    .iter()
                    .map(|plan| option("--plan", &plan.to_string_lossy())),
            );
            rest.extend(args.yes.then_some(" --yes"));
        }
        rest.extend(shared.sandbox.then_some(" --sandbox"));
        rest.extend(shared.site.iter().map(|site| option("--site", site)));
        rest.extend(shared.api_url.iter().map(|url| option("--api-url", url)));
        let base = command.base();
        let paths = base
            .iter()
            .flat_map(|base| &base.paths)
            .map(|path| option("--base", &path.to_string_lossy()));
        let reference = base
            .iter()
            .flat_map(|base| &base.reference)
            .map(|reference| option("--base-ref", reference));
        Self {
            base: paths.chain(reference).collect(),
            all: format!("{scope}{rest}"),
            scope,
        }
    }
}

//! `init`: writes the export and the pipeline, and says what is left to do.

use std::path::{Path, PathBuf};

use crate::cli::{Context, Error, Exit, connect, output};
use crate::config::{Sources, is_yaml_name};
use crate::datadog::TeamDetails;
use crate::diagnostic::Diagnostic;
use crate::export::{Choice, Export};
use crate::fetch::SettingsRequest;
use crate::git::Repository;
use crate::init::{Ci, EXAMPLE_RULES, Pipeline, Source, steps};
use crate::model::{LiveOrg, Saml};
use crate::pipeline;
use crate::resolve::AccountIndex;
use crate::store::disk;
use crate::text::{Phrase, escaped_line, name, phrase};

pub async fn run(
    context: &Context,
    ci: Option<Ci>,
    source: Option<&Source>,
) -> Result<Exit, Error> {
    let repository = Repository::here();
    if ci.is_some() && !repository.prefix.is_empty() {
        let help = phrase!(
            "run it at the top, and name the roles files with -f, such as {}",
            name(format!("-f {}roles.yaml", repository.prefix))
        );
        return Err(Diagnostic::new(
            "a pipeline belongs at the top of the repository, and this is a folder inside it",
            help,
        )
        .into());
    }
    let existing = existing_files(context);
    let target = context
        .shared
        .paths()
        .into_iter()
        .next()
        .map(|path| {
            if is_yaml_name(&path) {
                path
            } else {
                path.join("roles.yaml")
            }
        })
        .unwrap_or_default();
    let paths = if existing.is_empty() {
        context.shared.paths()
    } else {
        existing.clone()
    };
    let described = Vec::from_iter(paths.iter().map(|path| {
        (
            in_repository(path),
            path.is_dir() || (!path.exists() && !is_yaml_name(path)),
        )
    }));
    let pipeline = ci.map(|ci| Pipeline {
        ci,
        source,
        branch: &repository.default_branch,
        paths: &described,
    });
    let mut files = Vec::from_iter(
        pipeline
            .iter()
            .map(Pipeline::files)
            .next()
            .transpose()?
            .into_iter()
            .flatten()
            .map(|(path, text)| (PathBuf::from(path), text)),
    );
    files.retain(|(path, text)| !std::fs::read(path).is_ok_and(|old| old == text.as_bytes()));
    let taken = Vec::from_iter(
        files
            .iter()
            .filter(|(path, _)| path.symlink_metadata().is_ok())
            .map(|(path, _)| name(path.display())),
    );
    if !taken.is_empty() {
        return Err(Diagnostic::new(
            phrase!(
                "nothing was written, because this already exists: {}",
                Phrase::listing(taken)
            ),
            "move it aside, run `init` again, and merge the two by hand",
        )
        .into());
    }
    let mut lines = Vec::from_iter(
        files
            .iter()
            .map(|(path, _)| phrase!("Wrote {}.", name(path.display()))),
    );
    if existing.is_empty() {
        let (text, extent) = export(context).await?;
        lines.insert(
            0,
            phrase!("Wrote {} to {}.", extent, name(target.display())),
        );
        files.insert(0, (target, text));
    } else {
        let loaded = pipeline::load(&existing).await?;
        if loaded.loaded.diagnostics.has_errors() {
            return Err(loaded.error());
        }
        lines.insert(
            0,
            phrase!(
                "Using the roles files in {}.",
                Phrase::listing(existing.iter().map(|path| name(path.display())))
            ),
        );
    }
    write(&files)?;
    if ci == Some(Ci::Github) {
        lines.extend(older_workflows().iter().map(|path| {
            phrase!(
                "Delete {}, which would run ddroles a second time.",
                name(path.display())
            )
        }));
    }
    let mut report = String::from_iter(
        lines
            .iter()
            .map(|line| format!("{}\n", escaped_line(&line.to_string()))),
    );
    if files.is_empty() {
        report += if ci.is_some() {
            "The pipeline is already there, so nothing was written.\n"
        } else {
            "Nothing was written. For a pipeline, add --ci github or --ci gitlab.\n"
        };
    } else {
        let snapshot = context.shared.snapshot.iter().map(|path| {
            format!(
                " --snapshot {}",
                crate::text::shell_word(&path.to_string_lossy())
            )
        });
        let options = context.rerun.all.clone() + &String::from_iter(snapshot);
        let all = existing.iter().chain(files.iter().map(|(path, _)| path));
        let to_commit = Vec::from_iter(all.map(|path| in_repository(path)));
        report += &format!(
            "\nWhat is left:\n{}",
            steps(
                pipeline.as_ref(),
                &repository,
                &connect::site(context),
                &options,
                &to_commit
            )
        );
    }
    context.printer.data(&report);
    Ok(Exit::Done)
}

fn in_repository(path: &Path) -> String {
    let parts = path
        .components()
        .filter(|part| *part != std::path::Component::CurDir);
    let text = PathBuf::from_iter(parts)
        .to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/");
    if text.is_empty() { ".".into() } else { text }
}

/// Returns the roles files that are there: those of `-f`, or else the default and the others beside it.
fn existing_files(context: &Context) -> Vec<PathBuf> {
    let mut paths = context.shared.paths();
    let is_empty_folder =
        |path: &PathBuf| std::fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
    if let [only] = &paths[..]
        && (only.symlink_metadata().is_err() || is_empty_folder(only))
    {
        paths.clear();
    }
    if context.shared.files.is_empty() {
        let read = if paths.is_empty() {
            Sources::default()
        } else {
            Sources::read(&paths)
        };
        paths.extend(read.unread(&[]));
    }
    paths
}

/// Returns the compact export of every kind that the credentials may read, and what it covers.
async fn export(context: &Context) -> Result<(String, Phrase), Error> {
    let backend = connect::for_reading(context).await?;
    let request = SettingsRequest {
        saml_enforcement: true,
        ..SettingsRequest::default()
    };
    let (inventory, settings) = tokio::join!(
        backend.everything(TeamDetails {
            members: true,
            setting: true
        }),
        backend.org_settings(request)
    );
    let (org, saml) = (
        LiveOrg::new(inventory?),
        Saml {
            enforced: settings?.saml.enforced,
            ..Saml::default()
        },
    );
    connect::announce(&backend, context);
    let (account_index, scope) = (
        AccountIndex::new(&org),
        crate::resolve::Scope::everything(context.now),
    );
    let mut export = Export::plain(
        &account_index,
        &Choice {
            scope: &scope,
            with_ids: false,
            with_users: true,
            saml: &saml,
        },
    );
    output::afterwards(context, &export.warnings, &Sources::default());
    export.compact(&account_index, &scope)?;
    super::export::note_mapped(context, &export);
    for (kind, is_missing) in [
        ("teams", org.teams.is_none()),
        ("SAML mappings", org.mappings.is_none()),
        ("log restrictions", org.queries.is_none()),
    ] {
        if is_missing {
            output::say(
                context,
                &phrase!("note: {} could not be read, so they are left out", kind),
            );
        }
    }
    Ok((export.as_one_file() + EXAMPLE_RULES, export.extent()))
}

/// Creates all of the files or, if one cannot be created, none.
fn write(files: &[(PathBuf, String)]) -> Result<(), Diagnostic> {
    for (done, (path, text)) in files.iter().enumerate() {
        let folder = path.parent().unwrap_or(Path::new(""));
        let created = std::fs::create_dir_all(folder)
            .map_err(|error| disk::cannot_write(folder, &error))
            .and_then(|()| disk::create(path, text.as_bytes()));
        if created.is_err() {
            files[..done]
                .iter()
                .for_each(|(path, _)| drop(std::fs::remove_file(path)));
            return created;
        }
    }
    Ok(())
}

/// Returns the other workflows that use the action for a job that the new one has.
fn older_workflows() -> Vec<PathBuf> {
    let all = std::fs::read_dir(".github/workflows")
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let overlaps = |text: String| text.contains("/ddroles@") && !text.contains("command: install");
    let mut paths = Vec::from_iter(all.filter(|path| {
        !path.ends_with("ddroles.yml") && std::fs::read_to_string(path).is_ok_and(overlaps)
    }));
    paths.sort();
    paths
}

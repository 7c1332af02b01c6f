use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::args::{ExportArgs, Extra};
use crate::cli::{Context, Error, Exit, connect, output};
use crate::config::Sources;
use crate::datadog::TeamDetails;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::export::{Choice, Export};
use crate::fetch::{Backend, Connection, ExtrasRequest, SettingsRequest, TeamsRequest};
use crate::model::{Inventory, LiveOrg, Saml};
use crate::report::render::text::plain;
use crate::resolve::{AccountIndex, check_role_flags};
use crate::store::disk;
use crate::text::{Phrase, escaped_line, some_of};

/// Writes the org as roles files.
pub async fn run(context: &Context, args: &ExportArgs) -> Result<Exit, Error> {
    let backend = connect::for_reading(context).await?;
    // Freeing a large org would take a tenth of the run.
    let request = SettingsRequest {
        saml_enforcement: args.has(Extra::Saml),
        ..SettingsRequest::default()
    };
    let (org, settings) = tokio::join!(read(&backend, args), backend.org_settings(request));
    let (org, saml) = (
        ManuallyDrop::new(org?),
        Saml {
            enforced: settings?.saml.enforced,
            ..Saml::default()
        },
    );
    connect::announce(&backend, context);
    let mut diagnostics = Diagnostics::default();
    check_role_flags(&context.shared.roles, &org, &[], &mut diagnostics);
    if diagnostics.has_errors() {
        return Err(Error::in_files(diagnostics, &Arc::default()));
    }
    let (account_index, scope) = (AccountIndex::new(&org), context.scope());
    let mut export = Export::plain(
        &account_index,
        &Choice {
            scope: &scope,
            with_ids: args.ids,
            with_users: args.has(Extra::Users),
            saml: &saml,
        },
    );
    if output::warnings(context, &export.warnings, &Sources::default()) {
        return Ok(Exit::Error);
    }
    if args.compact {
        export.compact(&account_index, &scope)?;
    }
    note_mapped(context, &export);
    let (destination, files) = match (&args.out, &args.split) {
        (Some(file), _) if file.as_os_str() != "-" => {
            (file, vec![(file.clone(), export.as_one_file())])
        }
        (_, Some(folder)) => (folder, export.split(folder)),
        _ => {
            context.printer.data(&export.as_one_file());
            return Ok(Exit::Done);
        }
    };
    for left_over in save(&files, args)? {
        let path = escaped_line(&left_over.to_string_lossy()).into_owned();
        context.printer.err(&format!("warning: {path} is left over from before, and an apply would bring back what it lists; delete it unless it is yours\n"));
    }
    context.printer.status(&format!(
        "Wrote {} to {}.",
        export.extent(),
        destination.display()
    ));
    Ok(Exit::Done)
}

async fn read(backend: &Backend, args: &ExportArgs) -> Result<LiveOrg, Error> {
    // An older snapshot has no team mappings. It is exported without them instead of failing.
    let has_team_mappings = match &backend.connection {
        Connection::Snapshot(snapshot) => snapshot.state.extras.team_mappings.is_some(),
        Connection::Api(_) => true,
    };
    let needs = ExtrasRequest {
        mappings: args.has(Extra::Saml),
        team_mappings: args.has(Extra::Saml) && args.has(Extra::Teams) && has_team_mappings,
        queries: args.has(Extra::Logs),
        keys: false,
        teams: args
            .has(Extra::Teams)
            .then_some(TeamsRequest::Every(TeamDetails {
                members: true,
                setting: true,
            })),
    };
    let (inventory, extras) = tokio::join!(backend.inventory(), backend.extras(needs));
    let inventory = inventory?;
    Ok(LiveOrg::new(Inventory {
        extras: extras?,
        ..inventory
    }))
}

/// Writes the files. With `--split`, returns the other roles files that were already in the folder.
fn save(files: &[(PathBuf, String)], args: &ExportArgs) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut left_over = Vec::new();
    let shown = |paths: Vec<&Path>| some_of(paths.iter().map(|path| path.display().to_string()), 3);
    let taken: Vec<&Path> = files
        .iter()
        .map(|(path, _)| path.as_path())
        .filter(|path| path.symlink_metadata().is_ok())
        .collect();
    if !args.overwrite && !taken.is_empty() {
        let help = "add --overwrite to replace, or run `ddroles pull` to update and keep comments";
        return Err(Diagnostic::new(
            format!(
                "nothing was written, because this already exists: {}",
                shown(taken)
            ),
            help,
        ));
    }
    if let Some(folder) = &args.split {
        // Other files in the folder would be loaded with the export, and a stale file would recreate a role.
        let existing = Sources::read(std::slice::from_ref(folder));
        let others: Vec<&Path> = existing
            .files
            .iter()
            .filter_map(|file| file.path.as_deref())
            .filter(|path| !taken.contains(path))
            .collect();
        if !args.overwrite && !others.is_empty() {
            let help = "export into an empty folder, or add --overwrite to write beside them";
            return Err(Diagnostic::new(
                format!(
                    "nothing was written, because the folder contains other YAML files: {}",
                    shown(others)
                ),
                help,
            ));
        }
        left_over.extend(others.into_iter().map(Path::to_owned));
        for folder in files.iter().filter_map(|(path, _)| path.parent()) {
            std::fs::create_dir_all(folder).map_err(|error| disk::cannot_write(folder, &error))?;
        }
    }
    let write = if args.overwrite {
        disk::replace
    } else {
        disk::create
    };
    files
        .iter()
        .try_for_each(|(path, text)| write(path, text.as_bytes()))?;
    Ok(left_over)
}

/// Names the roles and teams that are exported without members.
pub fn note_mapped(context: &Context, export: &Export<'_>) {
    let left_out = Phrase::some_of(export.without_members(), 10);
    if !left_out.is_empty() {
        context.printer.err(&format!(
            "note: SAML fills {}, so their members are left out and not checked\n",
            plain(&left_out)
        ));
    }
}

use std::path::Path;

use crate::cli::{Context, Error, Exit, connect, output};
use crate::datadog::TeamDetails;
use crate::diagnostic::Diagnostic;
use crate::fetch::{Connection, SettingsRequest};
use crate::model::Extras;
use crate::report::render::json::pretty;
use crate::store::Snapshot;
use crate::text::{count, escaped_line};

/// Saves the live state.
pub async fn run(context: &Context, out: &Path, with_keys: bool) -> Result<Exit, Error> {
    let backend = connect::for_reading(context).await?;
    let Connection::Api(client) = &backend.connection else {
        return Err(Diagnostic::new(
            "a snapshot of a snapshot would only look newer than it is",
            "drop --snapshot",
        )
        .into());
    };
    let reader = client.reader();
    let details = TeamDetails {
        members: true,
        setting: true,
    };
    let settings_request = SettingsRequest {
        saml_enforcement: true,
        mapped_roles: true,
        mapped_teams: true,
        team_sources: true,
        datasets: true,
    };
    let (state, saml, templates, keys) = tokio::join!(
        backend.everything(details),
        backend.org_settings(settings_request),
        reader.templates_if_open(),
        backend.keys(with_keys)
    );
    let (mut state, saml, templates) = (state?, saml?, templates?);
    (state.extras.keys, state.extras.lacks_tokens) = keys?;
    connect::announce(&backend, context);
    let summary = format!(
        "Saved {} and {} to {}.",
        count(state.roles.len(), "role"),
        count(state.accounts.len(), "account"),
        out.display()
    );
    note_missing_kinds(context, &state.extras);
    let replaces = out.is_file();
    output::save_json(
        out,
        &pretty(&Snapshot::new(state, saml, templates, context.now)),
    )?;
    if replaces {
        context.printer.err(&format!(
            "note: {} existed, and was replaced\n",
            escaped_line(&out.to_string_lossy())
        ));
    }
    context
        .printer
        .status(&(summary + " It contains every account's name and address."));
    Ok(Exit::Done)
}

fn note_missing_kinds(context: &Context, extras: &Extras) {
    for (is_missing, kind, permission) in [
        (extras.teams.is_none(), "teams", "teams_read"),
        (
            extras.queries.is_none(),
            "restriction queries",
            "logs_read_config",
        ),
        (
            extras.mappings.is_none(),
            "SAML mappings",
            "user_access_read",
        ),
    ] {
        if is_missing {
            context.printer.err(&format!(
                "note: the snapshot has no {kind}, which take a key with {permission}\n"
            ));
        }
    }
}

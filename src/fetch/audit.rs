//! Reads the org for `review`, `access` and `why`, which can answer without some kinds.

use futures_util::future::OptionFuture;

use super::{Backend, Connection};
use crate::datadog::{ApiError, Reader, TeamDetails};
use crate::diagnostic::Diagnostic;
use crate::model::{Extras, Kind, LiveOrg};

/// The optional kinds to fetch. Roles, accounts, role mappings and log restrictions are always fetched.
#[derive(Clone, Copy, Default)]
pub struct AuditRequest {
    pub teams: bool,
    pub team_mappings: bool,
    pub keys: bool,
}

impl Backend {
    /// Fetches the org, and returns a note for each optional kind that could not be read.
    /// Failing to read requested application keys is an error.
    pub async fn org_for_audit(
        &self,
        request: AuditRequest,
    ) -> Result<(LiveOrg, Vec<String>), Diagnostic> {
        let optional = OptionFuture::from(match &self.connection {
            Connection::Api(client) => Some(optional_kinds(client.reader(), request)),
            Connection::Snapshot(_) => None,
        });
        let (inventory, optional, keys) =
            tokio::join!(self.inventory(), optional, self.keys(request.keys));
        let (mut inventory, mut notes) = (inventory?, Vec::new());
        if let Some(optional) = optional {
            (inventory.extras, notes) = optional;
        }
        (inventory.extras.keys, inventory.extras.lacks_tokens) = keys?;
        Ok((LiveOrg::new(inventory), notes))
    }
}

async fn optional_kinds(reader: Reader, request: AuditRequest) -> (Extras, Vec<String>) {
    let details = TeamDetails {
        members: true,
        setting: false,
    };
    let (teams, mappings, team_mappings, queries) = tokio::join!(
        OptionFuture::from(request.teams.then(|| reader.teams_with(details))),
        reader.mappings(Kind::Role),
        OptionFuture::from(request.team_mappings.then(|| reader.mappings(Kind::Team))),
        reader.queries()
    );
    let mut notes = Vec::new();
    let extras = Extras {
        teams: teams.and_then(|teams| or_note(teams, "teams, which take teams_read,", &mut notes)),
        mappings: or_note(mappings, "SAML mappings", &mut notes),
        team_mappings: team_mappings
            .and_then(|mappings| or_note(mappings, "SAML mappings to teams", &mut notes)),
        queries: or_note(
            queries,
            "log restrictions, which take logs_read_config,",
            &mut notes,
        ),
        ..Extras::default()
    };
    (extras, notes)
}

fn or_note<T>(answer: Result<T, ApiError>, kind: &str, notes: &mut Vec<String>) -> Option<T> {
    answer
        .inspect_err(|error| notes.push(format!("{kind} are left out: {}", error.detail())))
        .ok()
}

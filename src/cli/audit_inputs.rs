//! Reads the org for the commands that answer questions about it.

use std::mem::ManuallyDrop;

use futures_util::future::OptionFuture;
use jiff::Timestamp;

use super::backend::{Backend, Connection};
use super::{Context, Error};
use crate::audit::{Audit, Review};
use crate::datadog::{ApiError, Reader, TeamDetails};
use crate::model::{Extras, Inventory, Kind, LiveOrg, Mapping, Query, Team};
use crate::summary::Provenance;
use crate::text::escaped_line;

/// A finding counts the rest of a longer list.
const NAMES_SHOWN: usize = 3;

/// What to read beside roles, accounts, their mappings and their log restrictions.
#[derive(Clone, Copy, Default)]
pub struct AuditRequest {
    pub teams: bool,
    pub team_mappings: bool,
    pub keys: bool,
}

/// An org to ask questions of.
pub struct AuditInputs {
    pub backend: Backend,
    /// It lasts as long as the process, since freeing a large org takes a tenth of a run.
    pub org: ManuallyDrop<LiveOrg>,

    /// When the org was read.
    pub as_of: Timestamp,
}

impl AuditInputs {
    /// Roles and accounts are an answer even without the other kinds, so only keys must be readable.
    pub async fn read(context: &Context, reading: AuditRequest) -> Result<Self, Error> {
        let backend = Backend::for_reading(context).await?;
        let others = OptionFuture::from(match &backend.connection {
            Connection::Api(client) => Some(OtherKinds::read(client.reader(), reading)),
            Connection::Snapshot(_) => None,
        });
        let (inventory, others, keys) =
            tokio::join!(backend.inventory(), others, backend.keys(reading.keys));
        let (mut inventory, keys): (Inventory, _) = (inventory?, keys?);
        if let Some(others) = others {
            inventory.extras = others.keep_readable(context);
        }
        inventory.extras.keys = keys;
        Ok(Self {
            as_of: match backend.provenance {
                Provenance::Snapshot { taken_at, .. } => taken_at,
                Provenance::Api { .. } | Provenance::Sandbox => context.now,
            },
            org: ManuallyDrop::new(LiveOrg::new(inventory)),
            backend,
        })
    }

    /// A review of the accounts that the audit is about.
    pub fn review<'a>(&'a self, context: &Context, audit: &'a Audit<'a>) -> Review<'a> {
        let names_shown = if context.shared.verbose > 0 {
            usize::MAX
        } else {
            NAMES_SHOWN
        };
        Review::new(audit, self.mapped_role_ids(), names_shown)
    }

    /// The id of the role behind each SAML mapping, if that is known. The oldest snapshots have only these.
    fn mapped_role_ids(&self) -> Option<Vec<&str>> {
        match (&self.org.mappings, &self.backend.connection) {
            (Some(mappings), _) => {
                Some(mappings.iter().map(|mapping| mapping.target.id()).collect())
            }
            (None, Connection::Snapshot(snapshot)) => {
                let ids = snapshot.org_settings.saml.mapped_ids(Kind::Role)?;
                Some(ids.iter().map(String::as_str).collect())
            }
            (None, Connection::Api(_)) => None,
        }
    }
}

/// The answers for the kinds that take a permission of their own. `None` was not asked for.
struct OtherKinds {
    teams: Option<Result<Vec<Team>, ApiError>>,
    mappings: Result<Vec<Mapping>, ApiError>,
    team_mappings: Option<Result<Vec<Mapping>, ApiError>>,
    queries: Result<Vec<Query>, ApiError>,
}

impl OtherKinds {
    async fn read(reader: Reader, reading: AuditRequest) -> Self {
        let details = TeamDetails {
            members: true,
            setting: false,
        };
        let (teams, mappings, team_mappings, queries) = tokio::join!(
            OptionFuture::from(reading.teams.then(|| reader.teams_with(details))),
            reader.mappings(Kind::Role),
            OptionFuture::from(reading.team_mappings.then(|| reader.mappings(Kind::Team))),
            reader.queries()
        );
        Self {
            teams,
            mappings,
            team_mappings,
            queries,
        }
    }

    fn keep_readable(self, context: &Context) -> Extras {
        Extras {
            teams: self
                .teams
                .and_then(|teams| or_note(context, "teams, which take teams_read,", teams)),
            mappings: or_note(context, "SAML mappings", self.mappings),
            team_mappings: self
                .team_mappings
                .and_then(|mappings| or_note(context, "SAML mappings to teams", mappings)),
            queries: or_note(
                context,
                "log restrictions, which take logs_read_config,",
                self.queries,
            ),
            keys: None,
        }
    }
}

fn or_note<T>(context: &Context, kind: &str, answer: Result<T, ApiError>) -> Option<T> {
    let note = |error: &ApiError| {
        context.printer.err(&format!(
            "note: {kind} are left out: {}\n",
            escaped_line(&error.detail())
        ))
    };
    answer.inspect_err(note).ok()
}

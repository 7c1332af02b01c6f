//! Fetches the org for `access`, `review` and `why`.

use std::mem::ManuallyDrop;

use jiff::Timestamp;

use super::{Context, Error};
use crate::audit::{Audit, Review};
use crate::cli::connect;
use crate::fetch::{AuditRequest, Backend, Connection, Provenance};
use crate::model::{Kind, LiveOrg};
use crate::text::escaped_line;

/// How many names a finding lists before it counts the rest.
const NAMES_SHOWN: usize = 3;

/// The fetched org that an audit runs on.
pub struct AuditInputs {
    pub backend: Backend,
    /// Never dropped, because freeing a large org takes a tenth of a run.
    pub org: ManuallyDrop<LiveOrg>,

    /// When the org was fetched, or when the snapshot was taken.
    pub as_of: Timestamp,
}

impl AuditInputs {
    /// Fetches the org. An extra that cannot be read only causes a note, because roles and accounts are useful alone.
    /// The exception is application keys: if requested, they must be readable.
    pub async fn read(context: &Context, reading: AuditRequest) -> Result<Self, Error> {
        let backend = connect::for_reading(context).await?;
        let (org, notes) = backend.org_for_audit(reading).await?;
        for note in notes {
            context
                .printer
                .err(&format!("note: {}\n", escaped_line(&note)));
        }
        Ok(Self {
            as_of: match backend.provenance {
                Provenance::Snapshot { taken_at, .. } => taken_at,
                Provenance::Api { .. } | Provenance::Sandbox => context.now,
            },
            org: ManuallyDrop::new(org),
            backend,
        })
    }

    /// Creates a review of the accounts that the audit selects. With `-v`, its findings list every name.
    pub fn review<'a>(&'a self, context: &Context, audit: &'a Audit<'a>) -> Review<'a> {
        let names_shown = if context.shared.verbose > 0 {
            usize::MAX
        } else {
            NAMES_SHOWN
        };
        Review::new(audit, self.mapped_role_ids(), names_shown)
    }

    /// Returns the id of each SAML mapping's role, if known. The oldest snapshots store these ids but no mappings.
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

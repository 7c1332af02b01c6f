//! Reads the org for the commands that answer questions about it.

use std::mem::ManuallyDrop;

use jiff::Timestamp;

use super::{Context, Error};
use crate::audit::{Audit, Review};
use crate::cli::connect;
use crate::fetch::{AuditRequest, Backend, Connection, Provenance};
use crate::model::{Kind, LiveOrg};
use crate::text::escaped_line;

/// A finding counts the rest of a longer list.
const NAMES_SHOWN: usize = 3;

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

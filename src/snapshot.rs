//! The snapshot file: an org's live state at one moment.

use std::path::Path;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::disk::SavedFormat;
use crate::failure::Failure;
use crate::model::{Inventory, Saml, Template};

const FORMAT: SavedFormat = SavedFormat {
    noun: "snapshot",
    version: 1,
    made_by: "ddroles snapshot --out FILE",
};

#[derive(Debug, Serialize, Deserialize)]
pub struct Snapshot {
    format: u64,
    pub taken_at: Timestamp,
    pub state: Inventory,
    #[serde(default)]
    pub saml: Saml,
    /// `None` when Datadog would not list them.
    pub templates: Option<Vec<Template>>,
}

impl Snapshot {
    pub fn new(
        mut state: Inventory,
        saml: Saml,
        templates: Option<Vec<Template>>,
        taken_at: Timestamp,
    ) -> Self {
        state.sort();
        state
            .roles
            .iter_mut()
            .for_each(|role| role.permission_ids.sort());
        state
            .accounts
            .iter_mut()
            .for_each(|account| account.role_ids.sort());
        Self {
            format: FORMAT.version,
            taken_at,
            state,
            saml,
            templates,
        }
    }

    pub fn read(path: &Path) -> Result<Self, Failure> {
        FORMAT.read(path)
    }
}

//! The snapshot file: an org's live state at one moment.

use std::path::Path;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::diagnostic::Diagnostic;
use crate::model::{Inventory, OrgSettings, Template};
use crate::store::disk::SavedFormat;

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
    #[serde(flatten)]
    pub org_settings: OrgSettings,
    /// `None` if Datadog would not list the role templates.
    pub templates: Option<Vec<Template>>,
}

impl Snapshot {
    /// Creates a snapshot, and sorts the lists in `state` so that their order is stable.
    pub fn new(
        mut state: Inventory,
        org_settings: OrgSettings,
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
            org_settings,
            templates,
        }
    }

    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        FORMAT.read(path)
    }
}

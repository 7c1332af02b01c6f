//! Computes fingerprints: short hashes that identify a set of changes to one org.

use sha2::{Digest, Sha256};

use crate::model::{Identity, LiveOrg};
use crate::operation::{ChangeKey, Operation};

/// Hashes the org and the changes. The order of `keys` does not matter.
pub fn fingerprint<'k>(org: &Identity, keys: impl Iterator<Item = &'k ChangeKey>) -> String {
    let mut lines: Vec<String> = keys.map(ChangeKey::fingerprint_line).collect();
    lines.sort_unstable();
    let mut hash = Sha256::new();
    hash.update(org_key(org));
    for line in lines {
        hash.update(b"\n");
        hash.update(line);
    }
    hash.finalize()[..8]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// Returns the text that identifies an org: its public id, or its name if the id is empty.
pub fn org_key(org: &Identity) -> &str {
    if org.public_id.is_empty() {
        &org.name
    } else {
        &org.public_id
    }
}

pub fn fingerprint_of(org: &LiveOrg, operations: &[Operation<'_>]) -> String {
    fingerprint(
        &org.identity.clone().unwrap_or_default(),
        operations.iter().map(|operation| &operation.key),
    )
}

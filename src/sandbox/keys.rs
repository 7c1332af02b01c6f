//! The sandbox's application keys and access tokens, which can only be listed.

use jiff::Timestamp;
use serde_json::{Value, json};

use super::lists::{MAX_PAGE, Query};
use super::org::{Answer, PracticeOrg};
use super::views;
use crate::model::{Key, KeyKind};

/// Returns a page of the org's application keys or access tokens.
pub fn list(org: &PracticeOrg, kind: KeyKind, query: &Query) -> Answer<Value> {
    let all = org.state.extras.keys.iter().flatten();
    let mut keys = Vec::from_iter(all.filter(|key| key.kind == kind && query.admits(&[&key.name])));
    let (field, reversed) = query.sort();
    match field {
        "created_at" => keys.sort_by_key(|key| key.created_at),
        _ => keys.sort_by_key(|key| &key.name),
    }
    if reversed {
        keys.reverse();
    }
    let page = query.page(&keys, MAX_PAGE)?;
    let mut meta = json!({"page": {"total_filtered_count": keys.len()}});
    if kind == KeyKind::ApplicationKey {
        meta["max_allowed_per_user"] = json!(1000);
    }
    Ok(json!({"data": Value::from_iter(page.iter().copied().map(view)), "meta": meta}))
}

fn view(key: &Key) -> Value {
    let time = |time: Option<Timestamp>| time.map(|time| views::time(Some(time)));
    let mut view = json!({
        "id": key.id,
        "attributes": {
            "name": key.name,
            "scopes": key.scopes,
            "created_at": time(key.created_at),
            "last_used_at": time(key.last_used),
        },
        "relationships": {"owned_by": {"data": key.owner_id.as_ref().map(|id| json!({"type": "users", "id": id}))}},
    });
    match key.kind {
        KeyKind::ApplicationKey => {
            view["type"] = json!("application_keys");
            view["attributes"]["last4"] = json!("0000");
            view["relationships"]["leak_information"] = json!({"data": null});
        }
        KeyKind::AccessToken => {
            view["type"] = json!("personal_access_tokens");
            view["attributes"]["public_portion"] = json!("practice");
            view["attributes"]["expires_at"] = json!(time(key.expires));
        }
    }
    view
}

/// Revokes an account's application keys and tokens when it is disabled. Enabling it again does not restore them.
pub fn revoke_all(org: &mut PracticeOrg, account_id: &str) {
    if let Some(keys) = &mut org.state.extras.keys {
        keys.retain(|key| key.owner_id.as_deref() != Some(account_id));
    }
}

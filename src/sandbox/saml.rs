//! The sandbox's SAML mappings and their switch.

use serde_json::{Value, json};

use super::lists::{MAX_PAGE, Query, counts};
use super::org::{Answer, PracticeOrg, forbidden};
use super::views;

/// The switch that makes Datadog enforce the mappings.
pub fn preferences(org: &PracticeOrg) -> Answer<Value> {
    let enforced = org.saml.enforced.ok_or_else(forbidden)?;
    let attributes =
        json!({"preference_type": "saml_authn_mapping_roles", "preference_data": enforced});
    Ok(json!({"data": {"id": "1", "type": "org_preferences", "attributes": attributes}}))
}

pub fn mappings(org: &PracticeOrg, role_ids: &[String], query: &Query) -> Answer<Value> {
    let numbered: Vec<(usize, &String)> = role_ids.iter().enumerate().collect();
    let page = query.page(&numbered, MAX_PAGE)?;
    let mut included = views::included(org, page.iter().map(|&(_, role_id)| role_id));
    included.retain(|item| item["type"] == "roles");
    let data: Vec<Value> = page
        .iter()
        .map(|&(number, role_id)| views::mapping(number, role_id))
        .collect();
    Ok(json!({"data": data, "included": included, "meta": counts(role_ids.len(), role_ids.len())}))
}

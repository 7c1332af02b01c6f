//! The sandbox's SAML mappings, and the setting that enforces them.

use serde_json::{Value, json};

use super::call::{Incoming, Reply, optional, reference};
use super::lists::{MAX_PAGE, counts};
use super::org::{Answer, PracticeOrg, bad_request, forbidden, fresh_id, id, not_found};
use super::views;
use crate::model::{Kind, Mapping, MappingTarget};

/// Returns the org preference that says whether the mappings are enforced.
pub fn preferences(org: &PracticeOrg) -> Answer<Value> {
    let enforced = org.saml.enforced.ok_or_else(forbidden)?;
    let attributes =
        json!({"preference_type": "saml_authn_mapping_roles", "preference_data": enforced});
    Ok(json!({"data": {"id": "1", "type": "org_preferences", "attributes": attributes}}))
}

/// Returns the only org setting that ddroles reads, which says what may add people to teams.
pub fn org_configs(org: &PracticeOrg) -> Value {
    let value = org
        .saml
        .team_sources
        .as_deref()
        .unwrap_or("saml_and_manually");
    let attributes = json!({
        "name": "teams_provisioning_sources",
        "description": "What may add members to teams.",
        "value_type": "enum",
        "value": value,
        "modified_at": null,
    });
    json!({"data": [{"id": id('8', 0), "type": "org_configs", "attributes": attributes}]})
}

/// Invents a mapping for each mapped role, if the state records only the roles' ids and not the full mappings.
pub fn fill_in(org: &mut PracticeOrg) {
    let made_up = |(number, role_id): (usize, &String)| Mapping {
        id: id('9', number),
        key: "groups".to_owned(),
        value: format!("group-{number}"),
        target: MappingTarget::Role(role_id.clone()),
    };
    if org.state.extras.mappings.is_none() {
        org.state.extras.mappings = org
            .saml
            .mapped_role_ids
            .as_ref()
            .map(|ids| ids.iter().enumerate().map(made_up).collect());
    }
}

/// Handles a request under `/authn_mappings`. `path` is the rest of the path.
///
/// Creating a mapping that already exists makes a duplicate.
pub fn route(org: &mut PracticeOrg, path: &[&str], call: &Incoming<'_>) -> Answer<Reply> {
    let mut mappings = org.state.extras.mappings.clone().ok_or_else(forbidden)?;
    mappings.extend(org.state.extras.team_mappings.iter().flatten().cloned());
    let position = |id: &str| {
        mappings
            .iter()
            .position(|mapping| mapping.id == id)
            .ok_or_else(|| not_found(id))
    };
    let reply = match (call.method, path) {
        ("GET", []) => {
            let kind = if call.query.get("resource_type") == Some("team") {
                Kind::Team
            } else {
                Kind::Role
            };
            mappings.retain(|mapping| mapping.target.kind() == kind);
            let page = call.query.page(&mappings, MAX_PAGE)?;
            let data = Value::from_iter(page.iter().map(view));
            return Ok(Reply::Ok(
                json!({"data": data, "included": roles_of(org, page), "meta": counts(mappings.len(), mappings.len())}),
            ));
        }
        ("GET", [id]) => return Ok(one(org, &mappings[position(id)?])),
        ("POST", []) => {
            let mapping = described(
                org,
                fresh_id('9', mappings.len(), |id| position(id).is_ok()),
                call.data,
            )?;
            let reply = one(org, &mapping);
            mappings.push(mapping);
            reply
        }
        ("PATCH", [id]) => {
            let at = position(id)?;
            call.check_same_id(id, "authn_mappings")?;
            mappings[at] = described(org, (*id).to_owned(), call.data)?;
            one(org, &mappings[at])
        }
        ("DELETE", [id]) => {
            mappings.remove(position(id)?);
            Reply::Empty
        }
        _ => return Err(not_found(&path.join("/"))),
    };
    let (mappings, to_teams): (Vec<Mapping>, Vec<Mapping>) = mappings
        .into_iter()
        .partition(|mapping| mapping.target.kind() == Kind::Role);
    org.saml.mapped_role_ids = Some(
        mappings
            .iter()
            .map(|mapping| mapping.target.id().to_owned())
            .collect(),
    );
    org.state.extras.team_mappings = Some(to_teams);
    org.state.extras.mappings = Some(mappings);
    Ok(reply)
}

fn described(org: &PracticeOrg, id: String, data: &Value) -> Answer<Mapping> {
    let target = target(org, &data["relationships"])?;
    let text = |name: &str| {
        optional::<String>(&data["attributes"][name])?
            .ok_or_else(|| bad_request(format!("{name} is missing")))
    };
    Ok(Mapping {
        id,
        key: text("attribute_key")?,
        value: text("attribute_value")?,
        target,
    })
}

fn target(org: &PracticeOrg, relationships: &Value) -> Answer<MappingTarget> {
    if relationships["team"].is_null() {
        let id = reference(&relationships["role"]["data"], "roles")?;
        return org.position(&id).map(|_| MappingTarget::Role(id));
    }
    let id = reference(&relationships["team"]["data"], "team")?;
    let exists = org
        .state
        .extras
        .teams
        .iter()
        .flatten()
        .any(|team| team.id == id);
    if exists {
        Ok(MappingTarget::Team(id))
    } else {
        Err(not_found(&id))
    }
}

fn roles_of(org: &PracticeOrg, mappings: &[Mapping]) -> Vec<Value> {
    views::included_roles(
        org,
        mappings.iter().filter_map(|mapping| match &mapping.target {
            MappingTarget::Role(id) => Some(id),
            MappingTarget::Team(_) => None,
        }),
    )
}

fn one(org: &PracticeOrg, mapping: &Mapping) -> Reply {
    Reply::Ok(
        json!({"data": view(mapping), "included": roles_of(org, std::slice::from_ref(mapping))}),
    )
}

fn view(mapping: &Mapping) -> Value {
    let relationships = match &mapping.target {
        MappingTarget::Role(id) => json!({"role": {"data": {"id": id, "type": "roles"}}}),
        MappingTarget::Team(id) => json!({"team": {"data": {"id": id, "type": "team"}}}),
    };
    json!({"id": mapping.id, "type": "authn_mappings", "attributes": {
        "attribute_key": mapping.key, "attribute_value": mapping.value,
        "created_at": views::time(None), "modified_at": views::time(None),
    }, "relationships": relationships})
}

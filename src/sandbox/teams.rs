//! The sandbox's teams: how they are listed, and the rules by which they change.

use serde_json::{Value, json};

use super::call::{Incoming, Reply, optional, reference};
use super::lists::{DEFAULT_PAGE, MAX_PAGE, Query};
use super::org::{Answer, PracticeOrg, bad_request, conflict, fresh_id, not_found};
use super::{users, views};
use crate::model::{MEMBERSHIP_SETTINGS, Team, TeamMember, is_valid_handle};

fn teams(org: &PracticeOrg) -> &[Team] {
    org.state.extras.teams.as_deref().unwrap_or_default()
}

fn position(org: &PracticeOrg, id: &str) -> Answer<usize> {
    teams(org)
        .iter()
        .position(|team| team.id == id)
        .ok_or_else(|| not_found(id))
}

fn editable<'o>(org: &'o mut PracticeOrg, id: &str) -> Answer<&'o mut Team> {
    let position = position(org, id)?;
    let team = &mut org.state.extras.teams.get_or_insert_default()[position];
    if team.managed {
        Err(bad_request("This team is managed by an identity provider"))
    } else {
        Ok(team)
    }
}

fn members(team: &Team) -> &[TeamMember] {
    team.members.as_deref().unwrap_or_default()
}

/// Handles a request under `/team`. `path` is the rest of the path.
pub fn route(org: &mut PracticeOrg, path: &[&str], call: &Incoming<'_>) -> Answer<Reply> {
    let answer = match (call.method, path) {
        ("GET", []) => list(org, &call.query)?,
        ("GET", [id]) => json!({"data": view(&teams(org)[position(org, id)?])}),
        ("GET", [id, "memberships"]) => {
            let team = &teams(org)[position(org, id)?];
            let rows = call.query.page(members(team), MAX_PAGE)?;
            let mut page = paged(
                rows.iter().map(|member| membership(team, member)),
                members(team).len(),
                &call.query,
            )?;
            page["included"] = rows
                .iter()
                .filter_map(|member| included_user(org, member))
                .collect();
            page
        }
        ("GET", [id, "permission-settings"]) => {
            let team = &teams(org)[position(org, id)?];
            json!({"data": [setting(team, "manage_membership", team.manage_membership.as_deref().unwrap_or("organization")), setting(team, "edit", "members")]})
        }
        ("POST", []) => {
            let id = fresh_id('5', teams(org).len() + org.roles_made, |id| {
                position(org, id).is_ok()
            });
            let team = described(
                org,
                Team {
                    id,
                    members: Some(Vec::new()),
                    ..Team::default()
                },
                call.data,
            )?;
            let answer = json!({"data": view(&team)});
            org.state.extras.teams.get_or_insert_default().push(team);
            return Ok(Reply::Created(answer));
        }
        ("PATCH", [id]) => {
            let before = editable(org, id)?.clone();
            let team = described(org, before, call.data)?;
            *editable(org, id)? = team.clone();
            json!({"data": view(&team)})
        }
        ("DELETE", [id]) => {
            editable(org, id)?;
            org.state
                .extras
                .teams
                .get_or_insert_default()
                .retain(|team| team.id != *id);
            for mappings in org.state.extras.team_mappings.iter_mut() {
                mappings.retain(|mapping| mapping.target.id() != *id);
            }
            return Ok(Reply::Empty);
        }
        (
            "PUT",
            [
                id,
                "permission-settings",
                action @ ("manage_membership" | "edit"),
            ],
        ) => {
            let (team, value) = (
                editable(org, id)?,
                call.data["attributes"]["value"]
                    .as_str()
                    .unwrap_or_default(),
            );
            if *action == "manage_membership" {
                if !MEMBERSHIP_SETTINGS.contains(&value) {
                    return Err(bad_request("Not a valid choice"));
                }
                team.manage_membership = Some(value.to_owned());
            }
            json!({"data": setting(team, action, value)})
        }
        (method, [id, "memberships", user @ ..]) => {
            return change_member(org, method, id, user.first().copied(), call.data);
        }
        _ => return Err(not_found(&path.join("/"))),
    };
    Ok(Reply::Ok(answer))
}

/// Applies a request's attributes to a team.
///
/// Sharing either a handle or a name with another team is a conflict. This assumes the worse case for Datadog.
fn described(org: &PracticeOrg, team: Team, data: &Value) -> Answer<Team> {
    let attributes = &data["attributes"];
    let (Some(handle), Some(name)) = (
        optional::<String>(&attributes["handle"])?,
        optional::<String>(&attributes["name"])?,
    ) else {
        return Err(bad_request("A team needs a handle and a name"));
    };
    if data["type"] != "team" || (handle != team.handle && !is_valid_handle(&handle)) {
        return Err(bad_request("Invalid team"));
    }
    if teams(org)
        .iter()
        .any(|other| other.id != team.id && (other.handle == handle || other.name == name))
    {
        return Err(conflict("Team name and handle must be unique"));
    }
    let description = optional(&attributes["description"])?.unwrap_or(team.description.clone());
    Ok(Team {
        handle,
        name,
        description,
        ..team
    })
}

fn change_member(
    org: &mut PracticeOrg,
    method: &str,
    id: &str,
    user: Option<&str>,
    data: &Value,
) -> Answer<Reply> {
    let admin = match optional::<String>(&data["attributes"]["role"])?.as_deref() {
        Some("admin") => true,
        Some(_) => return Err(bad_request("Not a valid choice")),
        None => false,
    };
    let account_id = user.map_or_else(
        || reference(&data["relationships"]["user"]["data"], "users"),
        |id| Ok(id.to_owned()),
    )?;
    let is_enabled = org.state.accounts[users::position(org, &account_id)?].is_enabled();
    let members = editable(org, id)?.members.get_or_insert_default();
    let member = TeamMember {
        account_id,
        admin,
        from_saml: false,
    };
    match (
        method,
        members
            .iter()
            .position(|other| other.account_id == member.account_id),
    ) {
        ("POST", Some(_)) => return Err(conflict("users already present on the team")),
        ("POST", None) if !is_enabled => {
            return Err(bad_request("A disabled user cannot join a team"));
        }
        ("POST", None) => members.push(member.clone()),
        ("PATCH", Some(at)) => members[at].admin = admin,
        ("DELETE", Some(at)) => {
            members.remove(at);
            return Ok(Reply::Empty);
        }
        _ => return Err(not_found(&member.account_id)),
    }
    let team = &teams(org)[position(org, id)?];
    Ok(Reply::Ok(
        json!({"data": membership(team, &member), "included": [included_user(org, &member)]}),
    ))
}

/// Returns one account's team memberships.
pub fn of_user(org: &PracticeOrg, id: &str) -> Answer<Value> {
    users::position(org, id)?;
    let own = |team: &Team| {
        Some(membership(
            team,
            members(team)
                .iter()
                .find(|member| member.account_id == id)?,
        ))
    };
    Ok(json!({"data": Value::from_iter(teams(org).iter().filter_map(own))}))
}

fn list(org: &PracticeOrg, query: &Query) -> Answer<Value> {
    let keyword = query
        .get("filter[keyword]")
        .unwrap_or_default()
        .to_lowercase();
    let has_email = |member: &TeamMember| {
        users::position(org, &member.account_id)
            .is_ok_and(|at| org.state.accounts[at].email.contains(&keyword))
    };
    let fits = |team: &&Team| {
        team.handle.contains(&keyword)
            || team.name.to_lowercase().contains(&keyword)
            || members(team).iter().any(has_email)
    };
    let found: Vec<&Team> = teams(org).iter().filter(fits).collect();
    paged(
        query.page(&found, MAX_PAGE)?.iter().map(|team| view(team)),
        found.len(),
        query,
    )
}

/// Builds a page. `next_number` is set even on the last page, as it was in Datadog's API up to 2025.
fn paged(rows: impl Iterator<Item = Value>, total: usize, query: &Query) -> Answer<Value> {
    let (number, size) = (
        query.number("page[number]", 0)?,
        query.number("page[size]", DEFAULT_PAGE)?.min(MAX_PAGE),
    );
    Ok(
        json!({"data": Value::from_iter(rows), "meta": {"pagination": {
            "number": number,
            "first_number": 0,
            "prev_number": number.saturating_sub(1),
            "next_number": number.saturating_add(1),
            "last_number": total.saturating_sub(1) / size, "size": size, "type": "number_size", "total": total,
        }}}),
    )
}

fn view(team: &Team) -> Value {
    let link =
        |ending: &str| json!({"links": {"related": format!("/api/v2/team/{}/{ending}", team.id)}});
    let description = Some(&team.description).filter(|text| !text.is_empty());
    json!({"type": "team", "id": team.id, "attributes": {
        "handle": team.handle, "name": team.name, "description": description, "summary": description,
        "avatar": null, "banner": null, "visible_modules": null, "hidden_modules": null,
        "created_at": views::time(None), "modified_at": views::time(None),
        "user_count": members(team).len(), "link_count": 0, "is_managed": team.managed,
    }, "relationships": {"team_links": link("links"), "user_team_permissions": link("permission-settings")}})
}

fn membership(team: &Team, member: &TeamMember) -> Value {
    json!({"type": "team_memberships", "id": format!("TeamMembership-{}-{}", team.id, member.account_id), "attributes": {
        "role": member.admin.then_some("admin"),
        "provisioned_by": member.from_saml.then_some("saml_mapping"),
        "provisioned_by_id": null,
    }, "relationships": {
        "user": {"data": {"type": "users", "id": member.account_id}}, "team": {"data": {"type": "team", "id": team.id}},
    }})
}

fn included_user(org: &PracticeOrg, member: &TeamMember) -> Option<Value> {
    users::position(org, &member.account_id)
        .ok()
        .map(|at| views::user(&org.state.accounts[at]))
}

fn setting(team: &Team, action: &str, value: &str) -> Value {
    json!({"type": "team_permission_settings", "id": format!("TeamPermission-{}-{action}", team.id), "attributes": {
        "action": action, "value": value, "title": action, "editable": true, "options": MEMBERSHIP_SETTINGS,
    }})
}

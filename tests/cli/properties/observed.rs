//! What an org's saved state means, worked out with plain sets and none of the product's code.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::support::Org;

pub type Names = BTreeSet<String>;

/// Stands for the logs that no query lets through.
const OTHER_LOGS: &str = "logs matching anything else";

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Ids differ from run to run, so an account is known by its handle or, for a service, its name.
fn who(account: &Value) -> String {
    text(
        &account[if account["service"] == true {
            "name"
        } else {
            "handle"
        }],
    )
}

fn query_of<'a>(org: &'a Org, role: &Value) -> Option<&'a Value> {
    org.extra("queries")
        .iter()
        .find(|query| items(&query["role_ids"]).contains(&role["id"]))
}

fn given_by(org: &Org, role_id: &Value, with_logs: bool) -> Names {
    let Some(role) = org.list("roles").iter().find(|role| role["id"] == *role_id) else {
        return Names::new();
    };
    let mut given: Names = items(&role["permission_ids"])
        .iter()
        .map(|id| text(id)[2..].to_owned())
        .collect();
    if with_logs && given.contains("logs_read_data") {
        let everything = ["team:payments", "env:staging", "service:web"]
            .map(|text| format!("logs matching {text}"));
        match query_of(org, role) {
            Some(query) => given.extend([format!("logs matching {}", text(&query["text"]))]),
            None => given.extend(everything.into_iter().chain([OTHER_LOGS.to_owned()])),
        }
    }
    given
}

/// What each enabled account holds, and each SAML attribute. The plan sees logs and attributes only if the files use them.
pub fn access(org: &Org, with_logs: bool, with_saml: bool) -> BTreeMap<String, Names> {
    let mut access: BTreeMap<String, Names> = BTreeMap::new();
    for account in org
        .list("accounts")
        .iter()
        .filter(|account| account["status"] != "disabled")
    {
        access.insert(
            who(account),
            items(&account["role_ids"])
                .iter()
                .flat_map(|role| given_by(org, role, with_logs))
                .collect(),
        );
    }
    for mapping in org.extra("mappings").iter().filter(|_| with_saml) {
        access
            .entry(format!("memberOf={}", text(&mapping["value"])))
            .or_default()
            .extend(given_by(org, &mapping["role_id"], with_logs));
    }
    access
}

/// Everything that an apply can change, as lines without ids. A twin is a line that is there twice.
pub fn described(org: &Org) -> Vec<String> {
    let role_name = |id: &Value| {
        org.list("roles")
            .iter()
            .find(|role| role["id"] == *id)
            .map(|role| text(&role["name"]))
    };
    let account = |id: &Value| {
        org.list("accounts")
            .iter()
            .find(|account| account["id"] == *id)
            .map(who)
    };
    let mut lines = Vec::new();
    for role in org.list("roles") {
        let query = query_of(org, role).map(|query| text(&query["text"]));
        lines.push(format!(
            "role {} {:?} {:?} {query:?}",
            role["name"],
            given_by(org, &role["id"], false),
            items(&role["receives_from"])
        ));
    }
    for user in org.list("accounts") {
        lines.push(format!(
            "user {} {} {:?}",
            who(user),
            user["status"],
            Names::from_iter(items(&user["role_ids"]).iter().filter_map(role_name))
        ));
    }
    for team in org.extra("teams") {
        let members = BTreeSet::from_iter(
            items(&team["members"])
                .iter()
                .map(|member| (account(&member["account_id"]), member["admin"] == true)),
        );
        let setting = team["manage_membership"].as_str().unwrap_or("organization");
        lines.push(format!(
            "team {} {} {:?} {setting} {members:?}",
            team["handle"],
            team["name"],
            text(&team["description"])
        ));
    }
    lines.extend(org.extra("mappings").iter().map(|mapping| {
        format!(
            "mapping {} {:?}",
            mapping["value"],
            role_name(&mapping["role_id"])
        )
    }));
    for mapping in org.extra("team_mappings") {
        let team = org
            .extra("teams")
            .iter()
            .find(|team| team["id"] == mapping["team_id"]);
        lines.push(format!(
            "team mapping {} {:?}",
            mapping["value"],
            team.map(|team| &team["handle"])
        ));
    }
    lines.sort();
    lines
}

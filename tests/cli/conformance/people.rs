//! Users, teams, SAML mappings and restriction queries against their recordings.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{assert_has_shape_of, recorded, rows, shape};
use crate::support::proxy::{Reply, request};
use crate::support::{Call, Fault, Org, World};

const NEW_USER: &str = "users: [{user: new@example.com, name: New}]";
const NEW_SERVICE: &str = "users: [{user: \"service:Bot\", email: ana@example.com}]";
const LEAVER: &str = "{users: [{user: ana@example.com, disabled: true}], teams: []}";
const MEMBERS: &str = "teams: [{handle: sre, members: [cy@example.com], admins: [ana@example.com, boss@example.com]}]";
const SETTING: &str = "teams: [{handle: sre, manage_membership: admins}]";
const MAPPINGS: &str = "roles: [{name: Ops, saml: {memberOf: [other]}}]";
const TEAM_MAPPINGS: &str = "teams: [{handle: sre, saml: {memberOf: [other]}}]";
const RESTRICTED: &str = "roles: [{name: Billing, log_restriction: \"env:new\"}]";

/// Each route that ddroles calls, with a file whose apply calls it.
const CALLS: [(&str, &str); 28] = [
    ("GET org_configs", TEAM_MAPPINGS),
    ("POST users", NEW_USER),
    ("GET users", NEW_USER),
    ("POST user_invitations", NEW_USER),
    ("POST service_accounts", NEW_SERVICE),
    ("GET users/*", LEAVER),
    ("DELETE users/*", LEAVER),
    ("GET users/*/memberships", LEAVER),
    (
        "PATCH users/*",
        "users: [{user: off@example.com, disabled: false}]",
    ),
    ("GET team", MEMBERS),
    ("POST team", "teams: [{handle: new, description: New}]"),
    (
        "PATCH team/*",
        "teams: [{handle: sre, name: Renamed, description: New}]",
    ),
    ("DELETE team/*", "teams: [{handle: web, delete: true}]"),
    ("GET team/*/memberships", MEMBERS),
    (
        "POST team/*/memberships",
        "teams: [{handle: sre, admins: [boss@example.com]}]",
    ),
    ("PATCH team/*/memberships/*", MEMBERS),
    ("DELETE team/*/memberships/*", MEMBERS),
    ("GET team/*/permission-settings", SETTING),
    ("PUT team/*/permission-settings/manage_membership", SETTING),
    ("GET authn_mappings", MAPPINGS),
    ("POST authn_mappings", MAPPINGS),
    ("DELETE authn_mappings/*", MAPPINGS),
    ("GET queries", RESTRICTED),
    ("GET queries/*", RESTRICTED),
    ("POST queries", RESTRICTED),
    ("POST queries/*/roles", RESTRICTED),
    (
        "PATCH queries/*",
        "roles: [{name: Ops, log_restriction: \"env:new\"}]",
    ),
    (
        "DELETE queries/*/roles",
        "roles: [{name: Ops, log_restriction: false}]",
    ),
];
const QUERIES: &str = "logs/config/restriction_queries";

fn org() -> Org {
    Org::new()
        .permission("logs_read_data", json!({}))
        .role("Ops", "view_a view_b logs_read_data", "ana bo")
        .role("Billing", "view_a view_b", "cy")
        .account("off", json!({"status": "disabled", "role_ids": ["r-2"]}))
        .account("asked", json!({"status": "pending"}))
        .team("sre", "ana bo")
        .team("web", "cy")
        .team("data", "cy")
        .mapping("staff", "Ops")
        .team_mapping("staff", "sre")
        .query("env:old", &["Ops"])
}

/// "DELETE team/*/memberships/*". Only an id has a dash and no word of the API.
fn route(method: &str, path: &str) -> String {
    let path = path.split('?').next().unwrap().replace(QUERIES, "queries");
    let is_id = |segment: &str| segment.contains(['-', '.']) && segment != "permission-settings";
    let segments = path
        .split('/')
        .skip(3)
        .map(|segment| if is_id(segment) { "*" } else { segment });
    format!("{method} {}", Vec::from_iter(segments).join("/"))
}

/// The recorded exchanges on each of our routes, of which every one has some.
fn exchanges_by_route() -> Vec<(&'static str, &'static str, Vec<Value>)> {
    let all = [
        "users-saml-logs.json",
        "teams.json",
        "keys-team-mappings.json",
    ]
    .map(|name| rows(&recorded(name)).to_vec())
    .concat();
    let with_exchanges = |(wanted, file): (&'static str, &'static str)| {
        let is_on_route = |exchange: &&Value| {
            route(
                exchange["method"].as_str().unwrap(),
                exchange["path"].as_str().unwrap(),
            ) == wanted
        };
        let own = Vec::from_iter(all.iter().filter(is_on_route).cloned());
        assert!(!own.is_empty(), "{wanted}");
        (wanted, file, own)
    };
    CALLS.map(with_exchanges).into()
}

fn replay_to_client(wanted: &'static str, file: &str, exchange: &Value, siblings: &[Value]) {
    let (world, response) = (World::with(&org(), file), &exchange["response"]);
    let reply = Reply {
        status: exchange["status"].as_u64().unwrap() as u16,
        headers: String::new(),
        body: if response.is_null() {
            String::new()
        } else {
            response.to_string()
        },
    };
    let (is_error, mut is_first) = (reply.status >= 400, true);
    let proxy = world.behind(
        move |call: &Call| match route(&call.method, &call.path) == wanted {
            true if is_error => Fault::Answer(reply.clone()),
            true if std::mem::take(&mut is_first) => Fault::Replace(reply.clone()),
            _ => Fault::None,
        },
    );
    let output = world
        .through(&proxy, "apply --yes")
        .never_says("unreadable");
    let calls = proxy.calls();
    let sent = calls
        .iter()
        .find(|call| route(&call.method, &call.path) == wanted)
        .expect(wanted);
    // The refused write has not happened in this org, so it must not pass for done.
    if is_error && sent.is_write() {
        output
            .exits(1)
            .says(&format!("answered {}", exchange["status"]));
    }
    let known = BTreeSet::from_iter(
        siblings
            .iter()
            .flat_map(|other| shape(&other["request"], "")),
    );
    let novel = Vec::from_iter(shape(&sent.body, "").difference(&known).cloned());
    assert_eq!(novel, [""; 0], "{wanted}");
}

#[test]
#[ignore = "needs the recordings"]
fn the_client_reads_every_recorded_answer_and_sends_the_recorded_shapes() {
    let routes = exchanges_by_route();
    std::thread::scope(|scope| {
        for (wanted, file, exchanges) in &routes {
            scope.spawn(move || {
                for exchange in exchanges {
                    let file = if exchange["kind"] == "team_mapping" {
                        TEAM_MAPPINGS
                    } else {
                        file
                    };
                    replay_to_client(wanted, file, exchange, exchanges);
                }
            });
        }
    });
}

/// The recorded call with this org's ids, chosen so that it deserves the recorded status.
fn adopted(wanted: &str, exchange: &Value) -> (String, Value) {
    let (mut body, status) = (
        exchange["request"].clone(),
        exchange["status"].as_u64().unwrap(),
    );
    let path = wanted.split_once(' ').unwrap().1;
    let owners = [
        ("users", "u-ana"),
        ("team", "t-sre"),
        ("authn_mappings", "m-0"),
        ("queries", "q-0"),
    ];
    let owner = owners
        .iter()
        .find(|(kind, _)| path.starts_with(kind))
        .filter(|_| status != 404)
        .map_or("gone", |(_, id)| id);
    let user = match (wanted, status) {
        ("POST user_invitations", _) => "u-asked",
        (_, 409) => "u-ana",
        _ => "u-cy",
    };
    let own_id = match (wanted, status) {
        ("PATCH users/*", 422) => "u-bo",
        ("PATCH users/*", _) => owner,
        (_, 400) => "gone",
        _ => "r-2",
    };
    let mut replacements = vec![
        ("/data/id", own_id),
        ("/data/0/relationships/user/data/id", user),
        ("/data/relationships/user/data/id", user),
        ("/data/relationships/role/data/id", "r-1"),
        ("/data/relationships/team/data/id", "t-sre"),
        ("/data/relationships/roles/data/0/id", "r-1"),
    ];
    if status == 409 {
        replacements.extend([
            ("/data/attributes/email", "ana@example.com"),
            ("/data/attributes/handle", "sre"),
        ]);
    }
    for (pointer, value) in replacements {
        body.pointer_mut(pointer)
            .into_iter()
            .for_each(|found| *found = json!(value));
    }
    let path = path
        .replacen('*', owner, 1)
        .replace('*', "u-ana")
        .replace("queries", QUERIES);
    (format!("/api/v2/{path}"), body)
}

#[test]
#[ignore = "needs the recordings"]
fn the_sandbox_answers_with_the_recorded_statuses_and_shapes() {
    for (wanted, _, exchanges) in exchanges_by_route() {
        for exchange in exchanges {
            let world = World::with(&org(), "");
            let (server, (path, body)) = (world.serve(""), adopted(wanted, &exchange));
            let reply = request(
                &server.url,
                exchange["method"].as_str().unwrap(),
                &path,
                body,
            );
            assert_eq!(reply.status, exchange["status"], "{wanted}: {}", reply.body);
            if reply.status < 400 {
                assert_has_shape_of(&reply.json()["data"], &exchange["response"]["data"], wanted);
            } else {
                assert!(!rows(&reply.json()["errors"]).is_empty(), "{wanted}");
            }
        }
    }
}

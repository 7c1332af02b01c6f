//! The client and the sandbox against recordings of the real API.
//!
//! The recordings are not in this repository, so these run only on request:
//! `DDROLES_RECORDED=FOLDER cargo test --test cli conformance -- --ignored`.

mod keys;
mod people;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::proxy::{Reply, request};
use crate::support::{Call, Fault, Org, Proxy, World};

fn recorded(name: &str) -> Value {
    let folder = std::path::PathBuf::from(
        std::env::var_os("DDROLES_RECORDED")
            .expect("DDROLES_RECORDED names the recordings' folder"),
    );
    serde_json::from_slice(&std::fs::read(folder.join(name)).unwrap()).unwrap()
}

fn rows(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// "POST /roles/*/users".
fn route(method: &str, path: &str) -> String {
    let segments = path
        .split('?')
        .next()
        .unwrap()
        .split('/')
        .skip(3)
        .enumerate();
    format!(
        "{method} /{}",
        segments
            .map(|(position, segment)| if position == 1 { "*" } else { segment })
            .collect::<Vec<_>>()
            .join("/")
    )
}

fn route_of(exchange: &Value) -> String {
    route(
        exchange["method"].as_str().unwrap(),
        exchange["path"].as_str().unwrap(),
    )
}

/// Every path to a value, with the value's type. Null fits any type, so it has none.
fn shape(value: &Value, path: &str) -> BTreeSet<String> {
    let below: BTreeSet<String> = match value {
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(key, value)| shape(value, &format!("{path}.{key}")))
            .collect(),
        Value::Array(items) => items
            .iter()
            .flat_map(|item| {
                shape(
                    item,
                    &format!("{path}[{}]", item["type"].as_str().unwrap_or("")),
                )
            })
            .collect(),
        Value::Null => BTreeSet::new(),
        Value::Bool(_) => [format!("{path}: bool")].into(),
        Value::Number(_) => [format!("{path}: number")].into(),
        Value::String(_) => [format!("{path}: text")].into(),
    };
    below.into_iter().chain([path.to_owned()]).collect()
}

#[track_caller]
fn assert_has_shape_of(ours: &Value, theirs: &Value, what: &str) {
    let ours = shape(ours, "");
    let is_null_here = |path: &str| {
        path.split_once(": ").is_some_and(|(bare, _)| {
            ours.contains(bare) && !ours.iter().any(|own| own.starts_with(&format!("{bare}: ")))
        })
    };
    // What only some recordings have, and neither ddroles nor the sandbox uses.
    let occasional = [
        "team_roles",
        "team_links.data",
        "user_team_permissions.data",
        "_modules[]",
        ".color",
    ];
    let is_occasional = |path: &str| {
        occasional.iter().any(|part| path.contains(part))
            || (what == "POST team" && path.contains("provisioned_by"))
    };
    let missing: Vec<_> = shape(theirs, "")
        .into_iter()
        .filter(|path| !ours.contains(path) && !is_null_here(path) && !is_occasional(path))
        .collect();
    assert_eq!(missing, [""; 0], "{what}");
}

#[test]
#[ignore = "needs the recordings"]
fn the_client_plans_correctly_against_the_recorded_org() {
    let [permissions, roles, users] =
        ["permissions", "roles", "users"].map(|list| recorded(&format!("org/{list}.json")));
    let served = [
        ("/permissions", permissions.clone()),
        ("/roles", roles.clone()),
        ("/users", users.clone()),
        ("/current_user", recorded("current_user.json")),
    ];
    let proxy = Proxy::start(None, move |call| {
        let Some((_, document)) = served
            .iter()
            .find(|(ending, _)| call.path == format!("/api/v2{ending}"))
        else {
            return Fault::error(404, "none");
        };
        let mut document = document.clone();
        if let Some(number) = call.number("page[number]") {
            document["data"] = rows(&document["data"])
                .chunks(4)
                .nth(number)
                .unwrap_or_default()
                .into();
        }
        Fault::raw(200, "", &document.to_string())
    });
    let world = World::new("");
    for options in ["", "--compact --with users"] {
        world
            .through(
                &proxy,
                &format!("export --out roles.yaml --overwrite {options}"),
            )
            .exits(0);
        world
            .through(&proxy, "plan --strict --detailed-exitcode")
            .exits(0);
    }

    // Emptying each custom role must take away exactly what the recordings show it to hold.
    let is_custom = |role: &&Value| {
        !role["attributes"]["name"]
            .as_str()
            .unwrap()
            .starts_with("Datadog ")
    };
    for role in rows(&roles["data"]).iter().filter(is_custom) {
        let name = role["attributes"]["name"].as_str().unwrap();
        let has = |holder: &Value, kind: &str, id: &Value| {
            rows(&holder["relationships"][kind]["data"])
                .iter()
                .any(|held| held["id"] == *id)
        };
        let revokes = rows(&permissions["data"])
            .iter()
            .filter(|permission| has(role, "permissions", &permission["id"]));
        let removes = rows(&users["data"]).iter().filter(|user| {
            has(user, "roles", &role["id"]) && user["attributes"]["disabled"] == false
        });
        let line =
            |verb: &str, subject: &Value| format!("{verb} {name} {}", subject.as_str().unwrap());
        let expected = revokes
            .map(|permission| line("revoke", &permission["attributes"]["name"]))
            .chain(removes.map(|user| line("remove", &user["attributes"]["email"])));
        world.write(
            "roles.yaml",
            json!({"roles": [{"name": name, "default_permissions": false, "permissions": [], "members": []}]})
                .to_string(),
        );
        assert_eq!(
            BTreeSet::from_iter(world.through(&proxy, "plan --format json").changes()),
            expected.collect()
        );
    }
}

/// A file whose apply calls `route`.
fn file_calling(route: &str) -> &'static str {
    match route {
        "GET /authn_mappings" | "DELETE /roles/*" => "roles: [{name: Team, delete: true}]",
        "GET /roles" | "POST /roles" => "roles: [{name: New, permissions: [p1]}]",
        "POST /roles/*/clone" => "roles: [{name: New, clone_from: Team}]",
        "PATCH /roles/*" => "roles: [{name: Team, permissions: [p1], default_permissions: false}]",
        "POST /roles/*/permissions" | "GET /roles/*" | "GET /roles/*/permissions" => {
            "roles: [{name: Team, permissions: [p1, p2]}]"
        }
        "DELETE /roles/*/permissions" => "roles: [{name: Team, permissions: []}]",
        "POST /roles/*/users" => {
            "roles: [{name: Team, members: [ana@example.com, boss@example.com]}]"
        }
        "DELETE /roles/*/users" | "GET /roles/*/users" => "roles: [{name: Team, members: []}]",
        _ => panic!("no file calls {route}"),
    }
}

fn replay_to_client(exchange: &Value, all: &[Value]) {
    let (wanted, status) = (
        route_of(exchange),
        exchange["status"].as_u64().unwrap() as u16,
    );
    let body = if exchange["response"].is_null() {
        String::new()
    } else {
        exchange["response"].to_string()
    };
    let world = World::with(
        &Org::new().role("Team", "view_a view_b p1", "ana"),
        file_calling(&wanted),
    );
    let (target, mut is_first) = (wanted.clone(), true);
    let proxy = world.behind(move |call: &Call| {
        let (reply, route) = (
            Reply {
                status,
                headers: String::new(),
                body: body.clone(),
            },
            route(&call.method, &call.path),
        );
        match route == target {
            true if status >= 400 => Fault::Answer(reply),
            true if std::mem::take(&mut is_first) => Fault::Replace(reply),
            // A role's permissions are listed only to check on a refused grant.
            false if target == "GET /roles/*/permissions" && call.is_write() => {
                Fault::error(409, "refused")
            }
            _ => Fault::None,
        }
    });
    let output = world.through(&proxy, "apply --yes");
    let sent = proxy
        .calls()
        .into_iter()
        .find(|call| route(&call.method, &call.path) == wanted)
        .expect(&wanted);
    assert!(
        !output.to_string().contains("unreadable"),
        "{wanted}: {output}"
    );
    if status >= 400 && sent.is_write() && wanted != "DELETE /roles/*" {
        output
            .exits(1)
            .says(exchange["response"]["errors"][0].as_str().unwrap().trim());
    }
    let known: BTreeSet<String> = all
        .iter()
        .filter(|other| route_of(other) == wanted)
        .flat_map(|other| shape(&other["request"], ""))
        .collect();
    // Documented, and newer than the recordings.
    let novel: Vec<_> = shape(&sent.body, "")
        .into_iter()
        .filter(|path| !known.contains(path) && !path.contains("receives_permissions_from"))
        .collect();
    assert_eq!(novel, [""; 0], "{wanted}");
    let always_there = |path: &&String| {
        all.iter()
            .filter(|other| route_of(other) == wanted)
            .all(|other| shape(&other["request"], "").contains(*path))
    };
    assert!(
        known
            .iter()
            .filter(always_there)
            .all(|path| shape(&sent.body, "").contains(path)),
        "{wanted}"
    );
}

#[test]
#[ignore = "needs the recordings"]
fn the_client_reads_every_recorded_answer_and_sends_the_recorded_shapes() {
    let exchanges = recorded("exchanges.json");
    std::thread::scope(|scope| {
        for exchange in rows(&exchanges) {
            scope.spawn(|| replay_to_client(exchange, rows(&exchanges)));
        }
    });
}

#[test]
#[ignore = "needs the recordings"]
fn the_sandbox_answers_with_the_recorded_statuses_and_shapes() {
    let org = Org::new()
        .role_with(
            "Team",
            "view_a view_b p1",
            "ana",
            json!({"modified_by": "root@example.com"}),
        )
        .set("/saml/mapped_role_ids", json!(["r-1"]));
    for exchange in rows(&recorded("exchanges.json")) {
        let (what, status) = (route_of(exchange), exchange["status"].as_u64().unwrap());
        // The recorded ids become this org's, except those that were meant not to exist.
        let mut path = format!(
            "/api/v2{}",
            what.split_once(' ')
                .unwrap()
                .1
                .replace('*', if status == 404 { "gone" } else { "r-1" })
        );
        path += if exchange["path"].as_str().unwrap().contains("filter=") {
            "?filter=team"
        } else {
            ""
        };
        let mut body = exchange["request"].clone();
        let adopt = |item: &mut Value| {
            let own = [
                ("roles", "r-1"),
                ("permissions", "p-p1"),
                ("users", "u-ana"),
            ]
            .into_iter()
            .find(|(kind, _)| item["type"] == *kind);
            if let Some((_, own)) = own.filter(|_| {
                item["id"]
                    .as_str()
                    .is_some_and(|id| !id.contains("dead-beef"))
            }) {
                item["id"] = json!(own);
            }
        };
        body.get_mut("data").into_iter().for_each(adopt);
        body.pointer_mut("/data/relationships/permissions/data")
            .and_then(Value::as_array_mut)
            .into_iter()
            .flatten()
            .for_each(adopt);
        if status == 409 {
            body["data"]["attributes"]["name"] = json!("Team");
        }
        let world = World::with(&org, "");
        let server = world.serve("");
        let reply = request(
            &server.url,
            exchange["method"].as_str().unwrap(),
            &path,
            body,
        );
        assert_eq!(u64::from(reply.status), status, "{what}: {}", reply.body);
        if status < 400 {
            assert_has_shape_of(&reply.json(), &exchange["response"], &what);
        } else {
            assert!(!rows(&reply.json()["errors"]).is_empty(), "{what}");
        }
    }
    let world = World::new("");
    let server = world.serve("");
    for (path, file) in [
        ("permissions", "org/permissions.json"),
        ("roles", "org/roles.json"),
        ("users", "org/users.json"),
        ("current_user", "current_user.json"),
    ] {
        assert_has_shape_of(
            &request(&server.url, "GET", &format!("/api/v2/{path}"), Value::Null).json(),
            &recorded(file),
            path,
        );
    }
}

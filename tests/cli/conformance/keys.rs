//! The two lists of keys.

use serde_json::{Value, json};

use super::{assert_has_shape_of, recorded, rows};
use crate::support::proxy::request;
use crate::support::{Fault, Org, World};

const LISTS: [&str; 2] = ["/api/v2/application_keys", "/api/v2/personal_access_tokens"];

/// The recorded answer, with a total that fits the rows that were kept of it.
fn answer(path: &str) -> Value {
    let exchanges = recorded("keys-team-mappings.json");
    let mut answer = rows(&exchanges)
        .iter()
        .find(|exchange| exchange["path"] == path)
        .unwrap()["response"]
        .clone();
    answer["meta"]["page"]["total_filtered_count"] = json!(rows(&answer["data"]).len());
    answer
}

#[test]
#[ignore = "needs the recordings"]
fn the_client_reads_every_recorded_key() {
    let world = World::with(&Org::usual(), "");
    let proxy = world.behind(|call| match LISTS.contains(&call.path.as_str()) {
        true => Fault::raw(200, "", &answer(&call.path).to_string()),
        false => Fault::None,
    });
    world
        .through(&proxy, "snapshot --with keys --out now.json")
        .exits(0);
    let saved = Org(serde_json::from_str(&world.read("now.json")).unwrap());
    let recorded = LISTS.map(answer);
    let recorded = Vec::from_iter(recorded.iter().flat_map(|answer| rows(&answer["data"])));
    assert_eq!(saved.list("keys").len(), recorded.len());
    for row in recorded {
        let key = saved
            .list("keys")
            .iter()
            .find(|key| key["id"] == row["id"])
            .unwrap();
        let attributes = &row["attributes"];
        assert_eq!(
            json!([
                key["name"],
                key["scopes"],
                key["owner_id"],
                key["last_used"].is_null(),
                key["expires"].is_null()
            ]),
            json!([
                attributes["name"],
                attributes["scopes"],
                row["relationships"]["owned_by"]["data"]["id"],
                attributes["last_used_at"].is_null(),
                attributes["expires_at"].is_null()
            ])
        );
    }
}

#[test]
#[ignore = "needs the recordings"]
fn the_sandbox_lists_keys_in_the_recorded_shapes() {
    let org = Org::usual().key("a", "ana", json!({"scopes": ["p1"]})).key(
        "b",
        "ana",
        json!({"kind": "access_token", "scopes": ["p1"]}),
    );
    let server = World::with(&org, "").serve("");
    for path in LISTS {
        assert_has_shape_of(
            &request(&server.url, "GET", path, Value::Null).json(),
            &answer(path),
            path,
        );
    }
}

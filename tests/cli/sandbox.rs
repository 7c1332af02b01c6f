//! The sandbox's own quirks, seen over HTTP.

use serde_json::{Value, json};

use crate::support::org::numbered;
use crate::support::proxy::request;
use crate::support::{EXAMPLE, Org, World};

fn link(kind: &str, id: &str) -> Value {
    json!({"data": {"type": kind, "id": id}})
}

#[test]
fn pages_default_to_ten_and_filters_are_loose() {
    let org = (0..110).fold(Org::new().people(&numbered("x", 0..20)), |org, number| {
        org.role(&format!("R{number}"), "", "")
    });
    let world = World::with(&org, "");
    let server = world.serve("");
    let get = |target: &str| {
        request(
            &server.url,
            "GET",
            &format!("/api/v2/{target}"),
            Value::Null,
        )
    };
    let length = |target: &str| get(target).json()["data"].as_array().unwrap().len();
    let lengths = [
        "roles",
        "roles?page[size]=500",
        "roles?filter[id]=r-1,r-2",
        "users?filter=X1&page[size]=99",
        "users?filter[status]=Pending",
    ]
    .map(length);
    assert_eq!(lengths, [10, 100, 2, 11, 0]);
    assert_eq!(get("users?page[size]=1001").status, 400);
    assert_eq!(
        get("roles?sort=-name").json()["data"][0]["attributes"]["name"],
        "R99"
    );
}

#[test]
fn defaults_come_back_unless_opted_out_and_built_in_roles_refuse_edits() {
    let world = World::with(
        &Org::new().role_with(
            "Kiosk",
            "p1",
            "",
            json!({"receives_from": ["Datadog Admin Role"]}),
        ),
        "",
    );
    let server = world.serve("");
    let send = |method, path: &str, body| {
        request(&server.url, method, &format!("/api/v2/roles/{path}"), body).status
    };
    assert_eq!(send("PATCH", "r-1", link("roles", "r-1")), 200);
    assert_eq!(
        send("DELETE", "r-1/permissions", link("permissions", "p-view_a")),
        200
    );
    assert_eq!(world.org().describe("Kiosk"), "p1 view_a view_b | ");
    assert_eq!(world.org().named("Kiosk")[0]["receives_from"], json!([]));
    assert_eq!(
        [
            send("PATCH", "r-0", link("roles", "r-0")),
            send("DELETE", "r-0", Value::Null),
            send("POST", "r-0/permissions", link("permissions", "p-p1"))
        ],
        [400; 3]
    );
}

#[test]
fn the_caller_loses_write_access_with_its_permission() {
    let world = World::with(&Org::new(), "");
    let server = world.serve("");
    let statuses = ["DELETE", "POST"].map(|method| {
        request(
            &server.url,
            method,
            "/api/v2/roles/r-0/users",
            link("users", "u-root"),
        )
        .status
    });
    assert_eq!(statuses, [200, 403]);
}

#[test]
fn the_rate_limit_answers_429_with_its_headers() {
    let world = World::new("");
    let server = world.serve("--rate-limit 1/100000000");
    let replies = [(); 2].map(|()| request(&server.url, "GET", "/api/v2/roles", Value::Null));
    assert_eq!([replies[0].status, replies[1].status], [200, 429]);
    assert!(
        [
            "limit: 1",
            "period: 100000000",
            "remaining: 0",
            "name: ",
            "reset: "
        ]
        .iter()
        .all(|header| replies[1].headers.contains(header))
    );
}

#[test]
fn one_process_writes_at_a_time_and_reset_starts_over() {
    let world = World::new(EXAMPLE);
    let server = world.serve("");
    world
        .run("apply --sandbox --yes")
        .exits(1)
        .says("another ddroles is using the sandbox");
    drop(server);
    world.converge();
    world.write(".ddroles/sandbox.json", "{");
    world
        .run("plan --sandbox")
        .exits(1)
        .says("ddroles sandbox reset");
    world.run("sandbox reset").exits(0);
    assert_eq!(world.plan().changes().len(), 7);
}

//! Datadog lags, and other people change the org while ddroles reads and writes it.

use serde_json::json;

use crate::support::proxy::{always, first, request};
use crate::support::{Fault, Org, Proxy, World};

const JOINER: &str = "users: [new@example.com]\nroles: [{name: Billing, members: [cy@example.com, new@example.com]}]";

#[test]
fn an_account_that_sso_makes_meanwhile_gets_no_mail_and_no_green_run() {
    let world = World::with(&Org::usual(), JOINER);
    let server = world.serve("");
    let url = server.url.clone();
    let proxy = Proxy::start(Some(server), move |call| {
        if !call.is("POST", "/v2/users") {
            return Fault::None;
        }
        let roles = json!({"roles": {"data": [{"type": "roles", "id": "r-1"}]}});
        request(
            &url,
            "POST",
            "/api/v2/users",
            json!({"data": {"type": "users", "attributes": {"email": "new@example.com"}, "relationships": roles}}),
        );
        Fault::None
    });
    world
        .through(&proxy, "apply --yes")
        .exits(1)
        .never_says("verified");
    assert_eq!(proxy.count("POST", "/user_invitations"), 0);
}

#[test]
fn a_new_account_may_be_missing_for_a_while() {
    let world = World::with(&Org::usual(), JOINER);
    let proxy = world.behind(first(
        5,
        |call| call.is("POST", "r-2/users"),
        || Fault::error(404, "not found"),
    ));
    world.through(&proxy, "apply --yes").exits(0);
    assert_eq!(proxy.count("POST", "/user_invitations"), 1);
}

#[test]
fn a_team_that_is_deleted_during_a_snapshot_is_the_only_one_missing() {
    let world = World::with(&Org::usual().team("going", "ana").team("staying", "bo"), "");
    let proxy = world.behind(always(
        |call| call.path.contains("t-going"),
        || Fault::error(404, "not found"),
    ));
    world.through(&proxy, "snapshot --out now.json").exits(0);
    let teams = Org(serde_json::from_str(&world.read("now.json")).unwrap())
        .extra("teams")
        .to_vec();
    assert_eq!((teams.len(), &teams[0]["handle"]), (1, &json!("staying")));
}

#[test]
fn closed_datasets_are_noted_when_a_role_is_deleted() {
    let world = World::with(&Org::usual(), "roles: [{name: Billing, delete: true}]");
    let proxy = world.behind(always(
        |call| call.is("GET", "/datasets"),
        || Fault::error(403, "Forbidden"),
    ));
    let notes = world
        .through(&proxy, "plan --format json")
        .exits(0)
        .codes("notes");
    assert_eq!(notes, ["datasets_unknown"]);
}

#[test]
fn a_total_that_is_ahead_of_its_rows_for_a_moment_is_waited_out() {
    let world = World::with(
        &Org::usual().team("sre", "ana"),
        "teams: [{handle: sre, members: [ana@example.com]}]",
    );
    let ahead = || Fault::edit(|page| page["meta"]["pagination"]["total"] = json!(2));
    let proxy = world.behind(first(3, |call| call.is("GET", "/memberships"), ahead));
    world.through(&proxy, "drift").exits(0);
    assert!(proxy.count("GET", "/memberships") > 3);
}

//! Reports leave out nothing that matters, and misstate nothing.

use serde_json::json;

use crate::support::org::{MANAGE, numbered};
use crate::support::proxy::always;
use crate::support::*;

#[test]
fn what_cannot_be_undone_is_never_cut_from_a_short_plan() {
    let teams =
        String::from_iter((0..60).map(|number| {
            format!("  - {{handle: t{number}, members: [u{number}@example.com]}}\n")
        }));
    let leavers = String::from_iter(
        ["ana", "bo", "cy"].map(|who| format!("  - {{user: {who}@example.com, disabled: true}}\n")),
    );
    let files = format!("teams:\n{teams}  - {{handle: zed, delete: true}}\nusers:\n{leavers}");
    let world = World::with(
        &Org::usual().people(&numbered("u", 0..60)).team("zed", ""),
        &files,
    );
    world
        .run("plan --sandbox")
        .exits(0)
        .says("more people")
        .says("ana@example.com, bo@example.com  disabled")
        .says("cy@example.com")
        .says("team zed");
}

#[test]
fn each_permission_has_its_own_count() {
    let org = Org::new()
        .role("Ops", "p1 p2", "ana")
        .role("Other", "p2", "ana");
    World::with(
        &org,
        "roles: [{name: Ops, permissions: [], default_permissions: false}]",
    )
    .run("plan --sandbox")
    .says("- p1 for 1 person; - p2 for nobody (kept by 1)");
}

#[test]
fn the_end_of_a_long_description_shows_if_that_is_what_changes() {
    let long = "Keeps the site up. ".repeat(8);
    let org = Org::usual().team("web", "").put(
        "/state/teams/0",
        "description",
        format!("{long}Ask Ana."),
    );
    World::with(
        &org,
        &format!("teams: [{{handle: web, description: {long}Ask Bo.}}]"),
    )
    .run("plan --sandbox")
    .says("Ask Ana.")
    .says("Ask Bo.");
}

#[test]
fn access_since_shows_team_mappings_and_the_logs_of_a_mapped_role() {
    let org = Org::new()
        .permission("logs_read_data", json!({}))
        .role("Ops", "logs_read_data", "")
        .team("web", "")
        .mapping("ops", "Ops")
        .team_mapping("old", "web");
    let world = World::with(
        &org.clone().team_mapping("devs", "web").query("unused", &[]),
        "",
    );
    world.write("then.json", org.query("team:a", &["Ops"]).0.to_string());
    world
        .run("access --sandbox --since then.json")
        .exits(0)
        .says("memberOf=devs")
        .says("memberOf=ops")
        .says("team:a");
}

#[test]
fn export_keeps_a_closed_team_closed_and_explains_watch() {
    let org = Org::usual()
        .team("web", "")
        .put("/state/teams/0", "manage_membership", "admins")
        .mapping("admins", "Datadog Admin Role")
        .query("unused", &[]);
    let export =
        |enforced: bool| World::with(&org.clone().set("/saml/enforced", json!(enforced)), "");
    export(true)
        .run("export --sandbox --with all")
        .says("manage_membership: admins")
        .says("# watch: an apply adds nobody");
    let off = export(false);
    off.run("export --sandbox --with all --out roles.yaml --overwrite")
        .exits(0);
    assert!(!off.read("roles.yaml").contains("membership: watch"));
    off.run("plan --sandbox --strict").exits(0);
}

#[test]
fn review_names_the_mapping_that_fills_a_custom_admin_role() {
    let world = World::with(
        &Org::usual()
            .role("Shadow", MANAGE, "")
            .mapping("it", "Shadow"),
        "",
    );
    world
        .run("review --sandbox")
        .says("given to anyone with memberOf=it");
}

#[test]
fn review_says_that_tokens_were_not_checked_if_the_site_lists_none() {
    let world = World::with(&Org::usual(), "");
    let proxy = world.behind(always(
        |call| call.is("GET", "/personal_access_tokens"),
        || Fault::error(404, "Not found"),
    ));
    assert!(
        world
            .through(&proxy, "review --with keys --format json")
            .exits(0)
            .json()["not_checked"]
            .to_string()
            .contains("access tokens")
    );
}

#[test]
fn why_gives_the_query_of_a_restricted_role() {
    let org = Org::new()
        .permission("logs_read_data", json!({}))
        .role("Ops", "logs_read_data", "bo")
        .query("team:a", &["Ops"]);
    World::with(&org, "roles: []")
        .run("why bo@example.com logs_read_data --sandbox")
        .says("only logs matching team:a");
}

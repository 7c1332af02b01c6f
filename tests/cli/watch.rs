//! `membership: watch`, for roles and teams alike.

use serde_json::json;

use crate::support::{Org, World};

/// One world for a role and one for a team, each named ops, with ana, bo and the disabled off in it.
fn worlds(top: &str, members: &str) -> [World; 2] {
    let org = Org::new()
        .account("off", json!({"status": "disabled"}))
        .role("ops", "view_a view_b", "ana bo off")
        .team("ops", "ana bo off")
        .people("cy");
    ["roles: [{name: ops", "teams: [{handle: ops"].map(|start| {
        World::with(
            &org,
            &format!("{top}\n{start}, membership: watch, members: [{members}]}}]\n"),
        )
    })
}

#[test]
fn drift_reports_any_difference_an_apply_leaves_it_and_pull_accepts_it() {
    for world in worlds("", "ana@example.com, cy@example.com") {
        world.writes_nothing(0).never_says("matches the files");
        world
            .run("drift --sandbox")
            .exits(2)
            .says("not listed, and in it: bo@example.com")
            .says("listed, and not in it: cy@example.com");
        assert_eq!(world.plan().json()["watched"][0]["is"], "extra");
        world
            .run("pull --sandbox")
            .exits(0)
            .says("Accepted 2 differences");
        world.run("drift --sandbox").exits(0);
    }
}

#[test]
fn an_apply_removes_only_those_who_are_marked_as_out_or_return_unlisted() {
    let both = worlds(
        "users: [{user: ana@example.com, disabled: true}, {user: off@example.com, disabled: false}]",
        "{user: bo@example.com, until: 2020-01-01}, cy@example.com",
    );
    for (world, kind) in both.iter().zip(["role", "team"]) {
        let plan = world.plan().json();
        let on_ops = plan["changes"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|change| change[kind] == "ops");
        assert_eq!(
            Vec::from_iter(on_ops.map(|change| json!([change["action"], change["member"]]))),
            ["ana", "bo", "off"].map(|name| json!(["remove", format!("{name}@example.com")]))
        );
    }
    let both = worlds(
        "users: [{user: off@example.com, disabled: false}]",
        "off@example.com",
    );
    for (world, kind) in both.iter().zip(["role", "team"]) {
        let plan = world.plan().says("\"enable\"").json();
        assert!(
            plan["changes"]
                .as_array()
                .unwrap()
                .iter()
                .all(|change| change[kind] != "ops")
        );
    }
}

#[test]
fn an_export_with_saml_still_watches_who_is_an_admin() {
    let org = Org::usual()
        .mapping("admins", "Datadog Admin Role")
        .mapping("ops", "Ops")
        .set("/saml/enforced", json!(true));
    let world = World::with(&org, "");
    world
        .run("export --sandbox --with saml --out roles.yaml --overwrite")
        .exits(0)
        .says("SAML fills \"Ops\"");
    world
        .run("drift --sandbox --strict")
        .exits(0)
        .never_says("Not checked");

    world.write(
        "later.json",
        org.set("/state/accounts/3/role_ids", json!(["r-0", "r-1"]))
            .0
            .to_string(),
    );
    snapshot!(
        "watch_new_admin",
        world.run("drift --snapshot later.json").exits(2)
    );
}

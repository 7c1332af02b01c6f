//! A team's `saml`.

use crate::support::{Org, World};

fn org() -> Org {
    Org::usual()
        .team("web", "ana")
        .team_mapping("old", "web")
        .mapping("old", "Ops")
}

#[test]
fn a_mapping_is_made_before_the_one_that_it_replaces_goes_and_the_roles_is_left_alone() {
    let world = World::with(
        &org(),
        "teams: [{handle: web, saml: {memberOf: [web]}}, {handle: new, saml: {memberOf: [new]}}]",
    );
    assert_eq!(
        world.plan().changes_with("step"),
        [
            "create new 1",
            "map web web 1",
            "map new new 2",
            "unmap web old 2"
        ]
    );
    let proxy = world.behind(|_| crate::support::Fault::None);
    world.through(&proxy, "apply --yes").exits(0);
    let sent = proxy
        .writes()
        .into_iter()
        .find(|call| call.is("POST", "/authn_mappings"))
        .unwrap();
    assert_eq!(
        sent.body["data"]["relationships"],
        serde_json::json!({"team": {"data": {"type": "team", "id": "t-web"}}})
    );
    assert_eq!(
        (
            world.org().extra("team_mappings").len(),
            world.org().extra("mappings").len()
        ),
        (2, 1)
    );
}

#[test]
fn a_mapped_team_is_in_use_unless_it_loses_its_mappings_first() {
    World::with(&org(), "teams: [{handle: web, delete: true}]")
        .writes_nothing(3)
        .says("team_in_use");
    let world = World::with(&org(), "teams: [{handle: web, delete: true, saml: {}}]");
    assert_eq!(
        world.plan().changes_with("step"),
        ["unmap web old 1", "delete web 2"]
    );
    world.converge();
}

#[test]
fn the_plan_warns_where_such_mappings_do_nothing() {
    let files = "teams: [{handle: web, saml: {memberOf: [old]}}]";
    assert_eq!(World::with(&org(), files).plan().codes("warnings"), [""; 0]);
    assert_eq!(
        World::with(&org().put("/saml", "team_sources", "manually"), files)
            .plan()
            .codes("warnings"),
        ["no_effect"]
    );
}

#[test]
fn a_base_holds_one_that_was_removed_and_pull_and_export_follow_datadog() {
    let world = World::with(&org(), "teams: [{handle: web, saml: {memberOf: [web]}}]");
    assert_eq!(
        world
            .run("plan --sandbox --base roles.yaml --format json")
            .held(),
        ["map web web", "unmap web old"]
    );
    world.run("pull --sandbox").exits(0);
    assert_eq!(
        world.read("roles.yaml"),
        "teams: [{handle: web, saml: {memberOf: [old]}}]"
    );
    world
        .run("export --sandbox --with teams,saml --out roles.yaml --overwrite")
        .exits(0)
        .says("team web");
    world.run("snapshot --sandbox --out now.json").exits(0);
    world.run("drift --snapshot now.json --strict").exits(0);
}

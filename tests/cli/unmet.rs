//! Whoever is marked as out goes, or every verdict and exit code says that they have not.

use serde_json::json;

use crate::support::{Org, World};

fn status(world: &World, id: &str) -> String {
    let org = world.org();
    let account = org
        .list("accounts")
        .iter()
        .find(|account| account["id"] == id)
        .unwrap();
    account["status"].as_str().unwrap().to_owned()
}

#[track_caller]
fn assert_no_command_passes(world: &World, unmet: &str) {
    assert_eq!(world.plan().exits(0).unmet(), [unmet]);
    world.run("apply --sandbox --yes").exits(1);
    world
        .run("drift --sandbox")
        .exits(2)
        .never_says("matches the files");
    world.run("plan --sandbox --detailed-exitcode").exits(2);
    world.run("pull --sandbox").exits(1);
}

#[test]
fn a_leaver_with_an_old_disabled_account_is_disabled() {
    let org = Org::usual().account(
        "old",
        json!({"email": "bo@example.com", "status": "disabled"}),
    );
    let world = World::with(&org, "users: [{user: bo@example.com, disabled: true}]");
    world.converge();
    assert_eq!(status(&world, "u-bo"), "disabled");
}

#[test]
fn entries_of_users_merge_key_by_key() {
    let files = "groups: {leavers: [bo@example.com]}\nusers: [bo@example.com, {user: group:leavers, disabled: true}]";
    let world = World::with(&Org::usual(), files);
    world.converge();
    assert_eq!(status(&world, "u-bo"), "disabled");

    let contested = files.replace(
        "users: [bo@example.com",
        "users: [{user: bo@example.com, disabled: false}",
    );
    assert_no_command_passes(
        &World::with(&Org::usual(), &contested),
        "out bo@example.com",
    );
}

#[test]
fn a_misspelt_leaver_is_unmet_and_the_rest_is_applied() {
    let files = "users: [{user: olga.brwon@example.com, disabled: true}]\nroles: [{name: Billing, members: []}]";
    let world = World::with(&Org::usual().role("Side", "p1", "olga.brown"), files);
    assert_no_command_passes(&world, "out olga.brwon@example.com");
    assert!(world.org().describe("Billing").ends_with("| "));

    world.write("roles.yaml", files.replace("olga.brwon", "long.gone"));
    world.run("drift --sandbox").exits(0);
}

#[test]
fn a_misspelt_leaver_gains_nothing() {
    let files = "users: [{user: olga.brwon@example.com, disabled: true}]
roles: [{name: Billing, membership: additive, members: [olga.brown@example.com]}]";
    World::with(&Org::usual().people("olga.brown"), files)
        .writes_nothing(3)
        .says("the plan gives access to olga.brown@example.com");
}

#[test]
fn a_return_to_an_ignored_team_past_its_end_is_unmet() {
    let org = Org::new()
        .account("bo", json!({"status": "disabled"}))
        .team("ops", "ana bo");
    let files = "ignore: {teams: ops}
users: [{user: bo@example.com, disabled: false}]
teams: [{handle: ops, members: [{user: bo@example.com, until: 2020-01-01}]}]";
    assert_no_command_passes(&World::with(&org, files), "out bo@example.com ops");
}

#[test]
fn an_expiry_that_ignore_covers_is_unmet() {
    let expired = "members: [ana@example.com, {user: bo@example.com, until: 2020-01-01}]";
    let files = format!("ignore: {{members: bo@example.com}}\nroles: [{{name: Ops, {expired}}}]");
    assert_no_command_passes(
        &World::with(&Org::usual(), &files),
        "out bo@example.com Ops",
    );

    let files = format!("ignore: {{roles: Ops}}\nroles: [{{name: Other, id: R-1, {expired}}}]");
    World::with(&Org::usual(), &files)
        .run("apply --sandbox --yes --only-expired")
        .exits(1);
}

#[test]
fn the_advice_for_someone_who_is_listed_and_disabled_works() {
    let org = Org::usual().account("con", json!({"status": "disabled"}));
    let files = "groups: {vendors: [{user: con@example.com, until: 2099-01-01}]}\nusers:\n  - group:vendors\n";
    let world = World::with(&org, files);
    world
        .run("drift --sandbox")
        .exits(0)
        .never_says("matches the files");
    let plan = world.plan().json();
    let advice = plan["unmet"][0]["advice"].as_str().unwrap();
    let entry = &advice[advice.find('{').unwrap()..=advice.find('}').unwrap()];
    world.write("roles.yaml", format!("{files}  - {entry}\n"));
    world.converge();
    assert!(entry.contains("2099-01-01") && status(&world, "u-con") != "disabled");
}

#[test]
fn a_pruned_account_that_keeps_a_role_is_named() {
    let org = Org::usual().account("gone", json!({"status": "disabled", "role_ids": ["r-0"]}));
    let files = "prune: [users]\nusers: [boss@example.com, ana@example.com, bo@example.com, cy@example.com]";
    World::with(&org, files)
        .run("plan --sandbox")
        .says("gone@example.com is disabled and still has \"Datadog Admin Role\"");
}

#[test]
fn pull_does_not_list_whom_a_misspelt_line_may_put_out() {
    let org = Org::new().role("Ops", "p1", "ana olga.brown");
    for files in [
        "roles: [{name: Ops, members: [ana@example.com, {user: olga.brwon@example.com, until: 2020-01-01}]}]",
        "roles: [{name: Ops, members: [ana@example.com, {user: olga.brwon@example.com, until: 2099-01-01}]}]",
        "roles: [{name: Ops, members: [ana@example.com], except_members: [olga.brwon@example.com]}]",
        "{users: [{user: olga.brwon@example.com, disabled: true}], roles: [{name: Ops, members: [ana@example.com]}]}",
    ] {
        let world = World::with(&org, files);
        world
            .run("pull --sandbox")
            .exits(1)
            .says("olga.brown@example.com");
        assert_eq!(world.read("roles.yaml"), files);
    }
}

#[test]
fn expiry_of_some_roles_claims_nothing_of_the_rest() {
    let files = "{users: [{user: cy@example.com, until: 2020-01-01}], roles: [{name: Ops}]}";
    World::with(&Org::usual(), files)
        .run("apply --sandbox --yes --only-expired --role Ops")
        .exits(0)
        .says("No entry in the roles that --role selects");
}

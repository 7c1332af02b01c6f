//! What `pull` must leave to a person, and what it must not lose.

use serde_json::json;

use crate::support::org::{MANAGE, numbered};
use crate::support::*;

fn world(org: &Org, files: &str) -> World {
    World::with(org, &files.replace('@', "@example.com"))
}

fn leaves_alone(files: &str, says: &str) {
    let world = world(&Org::usual(), files);
    let before = world.read("roles.yaml");
    world.run("pull --sandbox").exits(1).says(says);
    assert_eq!(world.read("roles.yaml"), before);
}

#[test]
fn a_description_is_edited_in_every_style_of_scalar() {
    let org = Org::usual()
        .team("web", "")
        .put("/state/teams/0", "description", "Owns: the site");
    for old in [
        "|\n      Old\n      text",
        ">-\n      Old",
        "'Old'",
        "Old\n      text",
    ] {
        let world = world(
            &org,
            &format!("teams:\n  - handle: web\n    description: {old}\n    members: []\n"),
        );
        world.run("pull --sandbox").exits(0);
        world.run("drift --sandbox").exits(0);
    }
}

#[test]
fn a_new_role_of_someone_with_their_own_list_gets_an_entry() {
    let world = world(
        &Org::usual().role("Shadow", MANAGE, "bo"),
        "watch: [roles]\nusers: [{user: bo@, roles: [Ops]}]\nroles: [{name: Ops}, {name: Billing}]\n",
    );
    world.run("pull --sandbox").exits(0);
    assert!(world.read("roles.yaml").contains(MANAGE));
}

#[test]
fn a_watched_list_gets_no_exception() {
    leaves_alone(
        "groups: {g: [cy@]}\nroles: [{name: Ops, membership: watch, members: [ana@, bo@, group:g]}, {name: Billing, members: [group:g]}]",
        "may not have logged in yet",
    );
}

#[test]
fn an_exception_that_has_ended_is_left_to_a_person() {
    leaves_alone(
        "groups: {g: [cy@]}\nroles: [{name: Ops, members: [ana@, bo@, group:g], except_members: [{user: cy@, until: 2020-01-01}]}, {name: Billing, members: [group:g]}]",
        "this exception has ended",
    );
}

#[test]
fn a_joiners_end_does_not_go_without_their_other_lines() {
    leaves_alone(
        "users: [{user: nina@, until: 2099-01-01}]\nroles: [{name: Ops, members: [ana@, bo@, nina@]}]",
        "would delete their `until`",
    );
}

#[test]
fn a_role_that_logins_fill_gets_no_exact_list() {
    let org = Org::usual().mapping("ops", "Ops").set(
        "/saml",
        json!({"enforced": true, "mapped_role_ids": ["r-1"]}),
    );
    let world = world(&org, "watch: [roles]\nroles:\n  - name: Billing\n");
    world.run("pull --sandbox").exits(0);
    let files = world.read("roles.yaml");
    assert!(
        files.contains("name: Ops") && !files.contains("members"),
        "{files}"
    );
}

#[test]
fn one_refused_edit_leaves_the_others_accepted() {
    let org = Org::usual().people(&numbered("u", 0..300));
    let world = world(
        &org,
        "watch: [users]\nusers: [{user: nina@, until: 2099-01-01}]\nroles: [{name: Ops, members: [ana@, nina@]}]",
    );
    world
        .run("pull --sandbox")
        .exits(1)
        .says("nina@example.com is left as it is");
    let files = world.read("roles.yaml");
    assert!(
        files.contains("u299@")
            && files.contains("2099-01-01")
            && files.matches("bo@").count() == 2,
        "{files}"
    );
}

//! An outdated line stops nobody else's removal, and the same two names are similar wherever they are compared.

use crate::support::proxy::always;
use crate::support::*;

const APPLY: &str = "apply --sandbox --yes --format json";

fn world(org: &Org, files: &str) -> World {
    World::with(org, &files.replace('@', "@example.com"))
}

#[test]
fn a_list_with_an_unknown_name_removes_nothing_and_all_else_runs() {
    let org = Org::usual().team("web", "bo").role("Side", "p3", "dee");
    let world = world(
        &org,
        "users: [{user: bo@, teams: [launch-2025]}, {user: dee@, disabled: true}]",
    );
    world.write("base.yaml", world.read("roles.yaml"));
    world.write("older.yaml", "users: []");
    for (options, code) in [
        ("", 1),
        ("--base older.yaml", 1),
        ("--base base.yaml --strict", 0),
    ] {
        world
            .run(&format!("plan --sandbox {options}"))
            .exits(code)
            .says("there is no team launch-2025");
    }
    let changes = world.run(APPLY).exits(1).changes();
    assert!(
        changes.len() == 2 && changes.iter().all(|change| change.contains("dee@")),
        "{changes:?}"
    );
    world.run("drift --sandbox").exits(2).says("1 unknown name");
}

#[test]
fn a_mistyped_or_renamed_assignment_costs_nobody_the_role() {
    for files in [
        "users: [{user: bo@, roles: [Opps]}]\nroles: [{name: Ops, members: [ana@]}]",
        "prune: true\nusers: [{user: bo@, roles: [Old name]}]\nroles: [{name: Billing}]",
    ] {
        assert_eq!(
            world(&Org::usual(), files).run(APPLY).exits(1).changes(),
            [""; 0],
            "{files}"
        );
    }
}

#[test]
fn part_of_a_word_is_no_likeness() {
    let files = |ignored| {
        format!(
            "ignore: {{roles: [{ignored}]}}\nroles: [{{name: Ops, members: [ana@, {{user: bo@, until: 2020-01-01}}]}}]"
        )
    };
    assert_eq!(
        world(&Org::usual(), &files("Workshops"))
            .run(APPLY)
            .exits(0)
            .changes(),
        ["remove Ops bo@example.com"]
    );
    world(&Org::usual(), &files("Ops Team")).writes_nothing(1);
}

#[test]
fn every_guess_at_an_address_agrees_and_distinct_from_ends_it() {
    let org = Org::usual().role("Side", "p3", "ben.silva");
    for typed in ["ben.sliva@", "bsilva@", "silva.ben@"] {
        for (files, code) in [
            ("users: [{user: WHO, disabled: true}]", 1),
            (
                "roles: [{name: Side, membership: additive, members: [{user: WHO, until: 2020-01-01}]}]",
                1,
            ),
            ("roles: [{name: Side, except_members: [{user: WHO}]}]", 1),
            (
                "groups: {g: [ben.silva@]}\nroles: [{name: Billing, members: [cy@, group:g], except_members: [{user: WHO}]}]",
                1,
            ),
            ("roles: [{name: Side, members: [{user: WHO}]}]", 3),
        ] {
            world(&org, &files.replace("WHO", typed))
                .writes_nothing(code)
                .says("distinct_from: ben.silva@example.com");
            let settled = world(
                &org,
                &files.replace("WHO", &format!("{typed}, distinct_from: ben.silva@")),
            );
            settled
                .run(APPLY)
                .exits(0)
                .never_says("nearest is ben.silva");
        }
    }
    world(&org, "users: [{user: bo@, distinct_from: group:g}]")
        .run("validate")
        .exits(1)
        .says("takes addresses");
}

#[test]
fn a_removal_from_a_renamed_role_waits_with_its_hold_but_a_leavers_does_not() {
    let org = Org::new().role("Operations", "p1 p2", "bo dee");
    for prune in [false, true] {
        let world = world(
            &org,
            &format!(
                "prune: {prune}\nusers: [{{user: bo@, roles: [Ops]}}, {{user: dee@, disabled: true}}]\nroles: [{{name: Ops, permissions: [p1, p2]}}]"
            ),
        );
        world.run(&format!("{APPLY} --base roles.yaml")).exits(1);
        let after = world.org().describe("Operations");
        assert!(after.contains("bo") && !after.contains("dee"), "{after}");
    }
}

#[test]
fn teams_swap_their_names() {
    let world = world(
        &Org::usual().team("a", "").team("b", "").team("c", ""),
        "teams: [{handle: a, name: b}, {handle: b, name: c}, {handle: c, name: a}]",
    );
    world.converge();
}

#[test]
fn a_new_team_that_comes_back_with_its_creator_is_not_verified() {
    let world = world(&Org::usual(), "teams: [{handle: web, admins: []}]");
    let creator = serde_json::json!({"type": "team_memberships", "id": "m", "attributes": {"role": "admin"}, "relationships": {"user": {"data": {"type": "users", "id": "u-root"}}}});
    let proxy = world.behind(always(
        |call| call.is("GET", "/memberships"),
        move || {
            let creator = creator.clone();
            Fault::edit(move |page| page["data"] = serde_json::json!([creator]))
        },
    ));
    world
        .through(&proxy, "apply --yes")
        .exits(1)
        .says("made root@example.com an admin of the new team web");
}

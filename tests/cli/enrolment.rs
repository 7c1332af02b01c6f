//! `roles` and `teams` on a user.

use crate::support::{Org, World};

fn org() -> Org {
    Org::usual()
        .role("Side", "view_a view_b p4", "bo")
        .team("sre", "ana bo")
        .team("web", "cy")
}

fn changes(files: &str) -> Vec<String> {
    World::with(&org(), files).plan().exits(0).changes()
}

#[test]
fn the_example_settles_in_one_apply() {
    let world = World::new(include_str!("../../examples/list-of-people.yaml"));
    snapshot!(
        "enrolment_example",
        world.run("plan --sandbox --strict").exits(0)
    );
    world.converge();
    assert_eq!(
        world.org().account_of("nina@example.com")["name"],
        "Nina Okoro"
    );
}

#[test]
fn a_name_on_a_groups_line_names_the_account() {
    let world = World::with(
        &org(),
        "{groups: {web: ['Nina Okoro <nina@example.com>']}, users: [group:web]}",
    );
    assert_eq!(world.plan().json()["changes"][0]["name"], "Nina Okoro");
}

#[test]
fn each_key_makes_its_own_kind_exact_and_nobody_else_changes() {
    assert_eq!(
        changes("users: [{user: bo@example.com, roles: [Ops, Billing]}]"),
        ["add Billing bo@example.com", "remove Side bo@example.com"]
    );
    assert_eq!(
        changes("users: [{user: bo@example.com, teams: [web]}]"),
        ["add web bo@example.com", "remove sre bo@example.com"]
    );
    assert_eq!(
        changes("users: [{user: bo@example.com, teams: []}]"),
        ["remove sre bo@example.com"]
    );
    assert_eq!(
        changes(
            "{users: [{user: bo@example.com, roles: []}], roles: [{name: Side, members: [bo@example.com]}]}"
        ),
        ["remove Ops bo@example.com"]
    );
}

#[test]
fn what_others_fill_is_left_alone() {
    for side in [
        "roles: [{name: Side, membership: additive}]",
        "roles: [{name: Side, membership: watch, members: []}]",
        "ignore: {roles: Side}",
    ] {
        assert_eq!(
            changes(&format!(
                "users: [{{user: bo@example.com, roles: [Ops]}}]\n{side}"
            )),
            [""; 0],
            "{side}"
        );
    }
    assert_eq!(
        changes(
            "{users: [{user: bo@example.com, roles: [Ops]}], roles: [{name: Side, saml: {memberOf: a}}]}"
        ),
        ["map Side a"]
    );
    let world = World::with(&org(), "users: [{user: bo@example.com, roles: []}]");
    assert_eq!(
        world
            .run("plan --sandbox --role Side --format json")
            .changes(),
        ["remove Side bo@example.com"]
    );
}

#[test]
fn a_team_that_an_outside_source_owns_is_named_where_teams_leaves_it_out() {
    let org = org().put("/state/teams/0", "managed", true);
    let world = World::with(&org, "users: [{user: bo@example.com, teams: []}]");
    let plan = world.run("plan --sandbox");
    plan.exits(0).says("bo@example.com stays in team sre");
}

#[test]
fn another_letter_case_is_one_error_for_each_line() {
    let files =
        "users: [{user: bo@example.com, roles: [ops]}, {user: cy@example.com, roles: [ops]}]";
    World::with(&org(), files)
        .run("validate --sandbox")
        .exits(1)
        .says("did you mean `Ops`?")
        .says("2 errors");
}

#[test]
fn naming_a_role_protects_it_from_prune() {
    assert_eq!(
        changes(
            "{prune: true, roles: [{name: Ops}, {name: Billing}], users: [{user: bo@example.com, roles: [Ops, Side]}]}"
        ),
        [""; 0]
    );
}

#[test]
fn slips_and_contradictions_are_errors() {
    for (files, error) in [
        (
            "users: [{user: bo@example.com, roles: [Biling]}]",
            "did you mean `Billing`?",
        ),
        (
            "users: [{user: bo@example.com, roles: [admin]}]",
            "did you mean `Datadog Admin Role`?",
        ),
        (
            "users: [{user: bo@example.com, teams: [wbe]}]",
            "did you mean `web`?",
        ),
        (
            "{users: [{user: bo@example.com, roles: [Ops]}], roles: [{name: SRE, renamed_from: Ops}]}",
            "did you mean `SRE`?",
        ),
        (
            "{users: [{user: bo@example.com, roles: [Side]}], roles: [{name: Side, delete: true}]}",
            "marked here",
        ),
        (
            "{users: [{user: bo@example.com, roles: [Ops]}], roles: [{name: Ops, except_members: bo@example.com}]}",
            "listed here",
        ),
        (
            "users: [{user: bo@example.com, roles: [Ops]}, {user: bo@example.com, roles: [Side]}]",
            "the other entry",
        ),
        (
            "{groups: {g: []}, users: [{user: group:g, roles: [Ops]}]}",
            "list the group under",
        ),
        ("users:\n- user: bo@example.com\n  roles:\n", "`roles: []`"),
    ] {
        let world = World::with(&org(), files);
        world.run("validate --sandbox").exits(1).says(error);
        let applied = world.run("apply --sandbox --yes").exits(1).says(error);
        // The rename is the only change that any of these files may make.
        applied.never_says("done: remove").never_says("done: add");
    }
}

#[test]
fn a_role_that_is_gone_holds_up_no_expiry_and_no_leaver() {
    let world = World::with(
        &org(),
        "users: [{user: bo@example.com, roles: [Gone, {role: Side, until: 2020-01-01}]}]",
    );
    assert_eq!(
        world
            .run("apply --sandbox --yes --only-expired --format json")
            .exits(0)
            .changes(),
        ["remove Side bo@example.com"]
    );
    World::with(
        &org(),
        "users: [{user: bo@example.com, disabled: true, roles: [Gone, Ops]}]",
    )
    .converge();
}

#[test]
fn a_base_holds_what_was_removed_and_warns_of_a_dropped_key() {
    let world = World::with(
        &org(),
        "users: [{user: cy@example.com, roles: [Billing, Ops]}, bo@example.com]",
    );
    world.write(
        "base.yaml",
        world.read("roles.yaml").replace(
            " bo@example.com",
            " {user: bo@example.com, roles: [Ops, Side]}",
        ),
    );
    let plan = world.run("plan --sandbox --base base.yaml --format json");
    assert_eq!(
        (plan.held(), plan.codes("warnings")),
        (
            vec!["add Ops cy@example.com".to_owned()],
            vec!["unmanaged".to_owned()]
        )
    );
}

#[test]
fn pull_edits_the_persons_own_lists() {
    let world = World::with(
        &org(),
        "users:\n  - user: bo@example.com\n    roles: [Ops, Billing] # agreed\n    teams: []\n",
    );
    world.run("pull --sandbox").exits(0);
    assert_eq!(
        world.read("roles.yaml"),
        "users:\n  - user: bo@example.com\n    roles: [Ops, Side] # agreed\n    teams: [sre]\n"
    );
}

#[test]
fn the_warning_of_a_dropped_key_allows_for_an_exact_list() {
    let ops = "roles: [{name: Ops, members: [ana@example.com]}]";
    let world = World::with(&org(), &format!("users: [bo@example.com]\n{ops}"));
    world.write(
        "base.yaml",
        format!("users: [{{user: bo@example.com, roles: [Ops, Side]}}]\n{ops}"),
    );
    world
        .run("plan --sandbox --base base.yaml")
        .says("loses \"Ops\"")
        .never_says("loses \"Ops\", \"Side\"")
        .says("out of none but those with an exact list of members");
}

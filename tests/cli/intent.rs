//! Files that could give more, or less, than their author meant.

use serde_json::json;

use crate::support::{Org, World};

fn with_restricted_ops() -> Org {
    Org::usual()
        .permission("logs_read_data", json!({}))
        .role("Logs", "view_a view_b logs_read_data", "ana")
        .query("team:a", &["Logs"])
}

#[test]
fn a_role_that_takes_logs_from_a_restricted_one_states_its_own_restriction() {
    for key in ["extends", "clone_from"] {
        let files = format!(
            "roles:\n- {{name: Logs, permissions: [logs_read_data], log_restriction: 'team:a'}}\n- {{name: Child, {key}: Logs, members: [cy@example.com]}}"
        );
        let world = World::with(&with_restricted_ops(), &files);
        world
            .writes_nothing(1)
            .says("give \"Child\" a `log_restriction` of its own");
        world.write(
            "roles.yaml",
            files.replace("Child,", "Child, log_restriction: false,"),
        );
        world.converge().says("all logs");
    }
}

#[test]
fn an_older_handle_is_not_taken_for_a_newcomer() {
    let org = Org::usual().account("dee", json!({"email": "dee.moss@example.com"}));
    let files = "roles:\n- {name: Billing, members: [cy@example.com, dee.moss@example.com]}\n- {name: Datadog Admin Role, membership: additive, members: [dee@example.com]}";
    let plan = World::with(&org, files).plan();
    assert_eq!(plan.changes(), ["add Billing dee.moss@example.com"]);
    assert_eq!(plan.codes("warnings"), ["ambiguous_member"]);
}

#[test]
fn lending_someone_to_a_group_says_that_it_ends_their_account() {
    let files = "groups: {finance: [cy@example.com, {user: boss@example.com, until: 2099-01-01}]}\nusers: [group:finance]\nroles: [{name: Billing, members: [group:finance]}]";
    World::with(&Org::usual(), files)
        .run("plan --sandbox")
        .says("will itself be disabled after 2099-01-01")
        .says("list them under `users` too");
}

#[test]
fn under_role_a_leaver_leaves_rather_than_gains() {
    let files = "users: [{user: bo@example.com, disabled: true}]\nroles: [{name: Ops, permissions: [p1, p2, p4]}]";
    let world = World::with(&Org::usual(), files);
    world.run("apply --sandbox --yes --role Ops").exits(0);
    assert!(world.org().describe("Ops").ends_with("| ana"));
}

#[test]
fn a_distinguished_name_needs_quotes() {
    World::with(
        &Org::usual(),
        "roles: [{name: Ops, saml: {memberOf: [CN=Ops,OU=Groups,DC=example,DC=com]}}]",
    )
    .writes_nothing(1)
    .says("quote each whole name");
}

#[cfg(unix)]
#[test]
fn a_broken_link_takes_nothing_away() {
    for files in [
        "{prune: true, roles: [{name: Ops}]}",
        "users: [{user: bo@example.com, roles: []}]",
        "users: [{user: bo@example.com, teams: []}]",
    ] {
        let world = World::with(&Org::usual(), "");
        world.write("roles/ops.yaml", files);
        std::os::unix::fs::symlink("../moved", world.path("roles/shared")).unwrap();
        world
            .run("apply --sandbox --yes -f roles")
            .exits(1)
            .says("leads nowhere");
    }
}

#[cfg(unix)]
#[test]
fn a_broken_link_in_a_base_gives_nothing_back() {
    let files = "roles: [{name: Billing, members: [bo@example.com, cy@example.com]}]";
    let world = World::with(&Org::usual(), files);
    world.write("base/other.yaml", "roles: []");
    std::os::unix::fs::symlink("../moved", world.path("base/shared")).unwrap();
    let applied = world.run("apply --sandbox --yes --base base --format json");
    assert_eq!(applied.exits(1).held(), ["add Billing bo@example.com"]);
}

#[test]
fn a_rename_that_ignore_stops_makes_no_twin() {
    let files = "ignore: {roles: ['Legacy*']}\nroles: [{name: Legacy Ops, renamed_from: Ops}, {name: Ops, permissions: [p1]}]";
    World::with(&Org::usual(), files)
        .writes_nothing(1)
        .says("keeps the name \"Ops\"");
}

#[test]
fn what_datadog_would_refuse_is_said_in_the_plan() {
    let warnings = |org: &Org, files: &str| World::with(org, files).plan().codes("warnings");
    assert_eq!(
        warnings(
            &Org::usual(),
            "users: [{user: new@example.com, name: 'New <new>'}]"
        ),
        ["invalid_name"]
    );

    let built_in = with_restricted_ops()
        .role("Datadog Read Only Role", "logs_read_data", "")
        .query("team:b", &["Datadog Read Only Role"]);
    assert_eq!(
        warnings(
            &built_in,
            "roles: [{name: Datadog Read Only Role, log_restriction: 'team:a'}]"
        ),
        ["built_in_query"]
    );

    World::with(
        &Org::usual(),
        "roles: [{name: Ops, permissions: [teams_read]}]",
    )
    .writes_nothing(1)
    .says("goes on the application key");
    World::new(include_str!("../../examples/people.yaml"))
        .run("doctor --sandbox")
        .exits(0);
}

#[test]
fn pull_keeps_every_end_or_leaves_it_to_a_person() {
    let timed =
        "teams: [{handle: sre, members: [{user: bo@example.com, until: 2099-01-01}], admins: []}]";
    let world = World::with(&Org::usual().team("sre", "bo*"), timed);
    world.run("pull --sandbox").exits(0);
    assert_eq!(world.read("roles.yaml").matches("2099-01-01").count(), 2);

    let renamed = "watch: [roles]\nroles: [{name: Billing}, {name: Old, permissions: [p1], members: [ana@example.com, {user: bo@example.com, until: 2020-01-01}]}]";
    let leaver = "users: [{user: boss@example.com, disabled: true}]\nroles: [{name: Datadog Admin Role, members: [root@example.com]}]";
    for files in [renamed, leaver] {
        let world = World::with(&Org::usual(), files);
        world.run("pull --sandbox").exits(1);
        assert_eq!(world.read("roles.yaml"), files);
    }
}

#[test]
fn pull_accepts_a_pinned_rename_and_a_new_role_with_the_old_name() {
    let org = Org::usual()
        .role("Ops", "view_a view_b", "")
        .set("/state/roles/1/name", json!("SRE"));
    let world = World::with(
        &org,
        "prune: true\nroles:\n  - name: Billing\n  - {name: Ops, id: r-1}\n",
    );
    world.run("pull --sandbox").exits(0);
    world.run("drift --sandbox").exits(0);
}

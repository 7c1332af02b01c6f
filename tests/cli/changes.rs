//! Each kind of change: what the plan shows, and what the org holds afterwards.

use serde_json::json;

use crate::support::{EXAMPLE, Fault, Org, World};

fn team() -> Org {
    Org::new()
        .role("Team", "view_a view_b p1 p2", "ana bo")
        .role("Other", "view_a view_b p3", "cy")
}

/// Snapshots the plan, applies it, and gives the org afterwards.
fn planned_and_applied(name: &str, org: &Org, roles: &str) -> Org {
    let world = World::with(org, roles);
    snapshot!(format!("change_{name}"), world.run("plan --sandbox"));
    world.converge();
    world.org()
}

#[test]
fn the_example_applies_with_no_set_up_and_then_plans_to_nothing() {
    let world = World::new(EXAMPLE);
    snapshot!(
        "example_apply",
        world.run("apply --sandbox --yes --concurrency 1")
    );
    snapshot!("example_converged", world.run("plan --sandbox"));
}

#[test]
fn create() {
    let roles = "roles:
  - {name: New, permissions: [p4], members: [cy@example.com]}
  - {name: Kiosk, default_permissions: false, permissions: [view_a]}
  - {name: Bare, receives_permissions_from: Datadog Admin Role}";
    let org = planned_and_applied("create", &team(), roles);
    assert_eq!(org.describe("New"), "p4 view_a view_b | cy");
    assert_eq!(org.describe("Kiosk"), "view_a | ");
    assert_eq!(
        org.named("Bare")[0]["receives_from"],
        json!(["Datadog Admin Role"])
    );
}

#[test]
fn clone_copies_the_source_as_it_was_and_only_once() {
    let roles = "roles:
  - {name: Copy, clone_from: Team}
  - {name: Trimmed, clone_from: Team, permissions: [p1, p5], members: [cy@example.com]}
  - {name: Team, permissions: [p6]}";
    let org = planned_and_applied("clone", &team(), roles);
    assert_eq!(org.describe("Copy"), "p1 p2 view_a view_b | ");
    assert_eq!(org.describe("Trimmed"), "p1 p5 view_a view_b | cy");
}

#[test]
fn grant_and_revoke() {
    let org = planned_and_applied(
        "permissions",
        &team(),
        "roles: [{name: Team, permissions: [p1, p3]}]",
    );
    assert_eq!(org.describe("Team"), "p1 p3 view_a view_b | ana bo");
}

#[test]
fn add_and_remove() {
    let org = planned_and_applied(
        "members",
        &team(),
        "roles: [{name: Team, members: [ana@example.com, cy@example.com]}]",
    );
    assert_eq!(org.describe("Team"), "p1 p2 view_a view_b | ana cy");
}

#[test]
fn delete_and_prune() {
    let org =
        team()
            .role("Sandbox 1", "", "")
            .role_with("Vendor Made", "", "", json!({"managed": true}));
    let roles = "{prune: true, ignore: {roles: sandbox *}, roles: [{name: Team, delete: true}, {name: Long Gone, delete: true}]}";
    let names: Vec<_> = planned_and_applied("delete", &org, roles)
        .list("roles")
        .iter()
        .map(|role| role["name"].clone())
        .collect();
    assert_eq!(names, ["Datadog Admin Role", "Sandbox 1", "Vendor Made"]);
}

#[test]
fn renames_keep_ids_run_in_chains_and_free_names() {
    let roles = "roles: [{name: Team}, {name: Other, renamed_from: [Old, Team]}, {name: Last, renamed_from: Other}]";
    let org = planned_and_applied("rename", &team(), roles);
    assert_eq!(
        [&org.named("Other")[0]["id"], &org.named("Last")[0]["id"]],
        ["r-1", "r-2"]
    );
    assert_eq!(org.describe("Team"), "view_a view_b | ");
}

#[test]
fn ids_undo_renames_even_a_swap() {
    let world = World::with(
        &team(),
        "roles: [{name: Other, id: r-1}, {name: Team, id: r-2}]",
    );
    world.converge();
    assert_eq!(
        world.org().describe("Other"),
        "p1 p2 view_a view_b | ana bo"
    );
}

#[test]
fn a_default_goes_by_one_update_that_keeps_everything_else() {
    let org = Org::new().role_with(
        "Team",
        "view_a view_b p1 hidden",
        "ana",
        json!({"receives_from": ["Datadog Admin Role"]}),
    );
    let world = World::with(
        &org,
        "roles: [{name: Team, default_permissions: false, permissions: [p1]}]",
    );
    snapshot!(
        "change_defaults_dry_run",
        world.run("apply --sandbox --dry-run")
    );
    world.converge();
    assert_eq!(world.org().describe("Team"), "hidden p1 | ana");
    assert_eq!(
        world.org().named("Team")[0]["receives_from"],
        json!(["Datadog Admin Role"])
    );
}

#[test]
fn a_rename_does_not_bring_the_defaults_back() {
    let world = World::with(
        &Org::new().role("Kiosk", "p1", "ana"),
        "roles: [{name: Screen, renamed_from: Kiosk}]",
    );
    world.converge();
    assert_eq!(world.org().describe("Screen"), "p1 | ana");
}

#[test]
fn a_permission_passed_on_by_a_built_in_role_is_kept_unless_excepted() {
    let org = Org::new()
        .permission("fresh", json!({"created_at": "2025-06-01T00:00:00Z"}))
        .role("Datadog Standard Role", "p1 p2 fresh", "");
    let org = org.role_with(
        "Team",
        "view_a view_b p1 p2 fresh",
        "",
        json!({"receives_from": ["Datadog Standard Role"]}),
    );
    let world = World::with(&org, "roles: [{name: Team, permissions: [p1]}]");
    snapshot!("change_inherited", world.run("plan --sandbox"));
    world.write(
        "roles.yaml",
        "roles: [{name: Team, permissions: [p1, p2], except: fresh}]",
    );
    assert_eq!(world.plan().changes(), ["revoke Team fresh"]);
    world.write(
        "roles.yaml",
        "roles: [{name: Team, receives_permissions_from: []}]",
    );
    assert_eq!(world.plan().changes(), ["update Team"]);
    world.converge();
}

#[test]
fn absent_keys_are_unmanaged_and_empty_ones_mean_none() {
    let world = World::with(&team(), "roles: [{name: Team}]");
    assert_eq!(world.plan().changes(), [""; 0]);
    world.write(
        "roles.yaml",
        "roles: [{name: Team, permissions: [], members: []}]",
    );
    world.converge();
    assert_eq!(world.org().describe("Team"), "view_a view_b | ");
}

#[test]
fn what_is_ignored_is_never_touched() {
    let roles = r#"
ignore: {roles: [Other], permissions: [p2, "p5*"], members: ["b*@example.com"]}
roles:
  - {name: Team, permissions: ["p*"], except: [p1], members: []}
  - {name: Other, members: []}"#;
    let world = World::with(&team(), roles);
    assert_eq!(world.plan().codes("warnings"), ["ignored"]);
    world.converge();
    assert_eq!(
        world.org().describe("Team"),
        "p2 p3 p4 p6 view_a view_b | bo"
    );
    assert_eq!(world.org().describe("Other"), "p3 view_a view_b | cy");
}

#[test]
fn permissions_resolve_by_name_alias_or_display_name_in_any_case() {
    let org = team()
        .permission("new_name", json!({"aliases": ["old_name"]}))
        .permission("shown", json!({"display_name": "Shown Nicely"}));
    let world = World::with(
        &org,
        "roles: [{name: Team, permissions: [P1, p2, OLD_NAME, shown nicely]}]",
    );
    assert_eq!(
        world.plan().changes(),
        ["grant Team new_name", "grant Team shown"]
    );
}

#[test]
fn members_resolve_by_handle_id_email_or_service_name_and_doubt_changes_nothing() {
    let org = Org::new()
        .account("sso", json!({"handle": "corp-17"}))
        .account("new", json!({"status": "pending"}))
        .account("gone", json!({"status": "disabled"}))
        .account(
            "twin1",
            json!({"handle": "t1", "email": "twins@example.com"}),
        )
        .account(
            "twin2",
            json!({"handle": "t2", "email": "twins@example.com"}),
        )
        .service("bot", "Deploy Bot", "ana@example.com")
        .people("ana bo")
        .role("Team", "view_a view_b", "twin1 gone");
    let roles = "roles:
  - name: Team
    members:
      - Ana Lima <ANA@example.com>
      - u-bo
      - sso@example.com
      - new@example.com
      - service:deploy bot
      - twins@example.com
      - gone@example.com
      - anna@example.com
";
    let after = planned_and_applied("member_forms", &org, roles);
    assert_eq!(
        after.describe("Team"),
        "view_a view_b | ana bo bot gone new sso twin1"
    );
}

#[test]
fn a_dry_run_lists_exactly_the_calls_that_an_apply_sends() {
    let world = World::new(EXAMPLE);
    let proxy = world.behind(|_| Fault::None);
    let listed = world
        .through(&proxy, "apply --dry-run --format json")
        .exits(0)
        .json()["calls"]
        .clone();
    assert_eq!(proxy.writes().len(), 0);
    world
        .through(&proxy, "apply --yes --concurrency 1")
        .exits(0);
    let new_id = world.org().named("Support")[0]["id"]
        .as_str()
        .unwrap()
        .to_owned();
    let sent = proxy.writes().into_iter().map(|call| {
        json!([
            call.method,
            call.path.replace(&new_id, "{new-role-id}"),
            call.body
        ])
    });
    let listed = listed
        .as_array()
        .unwrap()
        .iter()
        .map(|call| json!([call["method"], call["path"], call["body"]]));
    assert_eq!(sent.collect::<Vec<_>>(), listed.collect::<Vec<_>>());
}

#[test]
fn without_a_terminal_apply_needs_yes() {
    let world = World::with(&team(), "roles: [{name: Team, members: []}]");
    world
        .run_with_input("apply --sandbox", "yes\n")
        .exits(1)
        .says("add --yes");
    assert_eq!(world.org().describe("Team"), "p1 p2 view_a view_b | ana bo");
}

#[test]
fn a_clone_never_brings_an_ignored_permission() {
    let world = World::with(
        &team(),
        "{ignore: {permissions: [p2]}, roles: [{name: Copy, clone_from: Team}]}",
    );
    world.converge();
    assert_eq!(world.org().describe("Copy"), "p1 view_a view_b | ");
}

#[test]
fn a_role_that_extends_an_ignored_copy_settles_in_one_apply() {
    let files = "ignore: {roles: [Template]}
roles:
  - {name: Team, permissions: [p1]}
  - {name: Template, clone_from: Team}
  - {name: Child, extends: Template}";
    let world = World::with(&team(), files);
    world.converge();
    assert_eq!(world.org().describe("Child"), "p1 view_a view_b | ");
}

#[test]
fn a_disabled_persons_line_does_not_pass_to_a_service_account_with_their_email() {
    let org = team()
        .account("gone", json!({"status": "disabled"}))
        .service("bot", "Bot", "gone@example.com");
    let plan = World::with(
        &org,
        "roles: [{name: Team, membership: additive, members: [gone@example.com]}]",
    )
    .plan();
    assert_eq!(
        (plan.changes().len(), plan.codes("warnings")),
        (0, vec!["disabled_member".to_owned()])
    );
}

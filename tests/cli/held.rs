//! `apply --base`: unattended, drift heals only downward.

use serde_json::json;

use crate::support::{Org, Output, World};

const APPLY: &str = "apply --sandbox --yes --base base.yaml";
const BASE: &str = "roles:
  - {name: Datadog Admin Role, members: [root@example.com, boss@example.com, ana@example.com]}
  - {name: Ops, permissions: [p1], members: [ana@example.com, bo@example.com]}
";

fn world(org: &Org, base: &str, files: &str) -> World {
    let world = World::with(org, files);
    world.write("base.yaml", base);
    world
}

/// Ana has been taken out of the admin role, Ops has gained p2, and the merge adds cy to Ops.
fn after_an_incident() -> World {
    world(
        &Org::usual(),
        BASE,
        &BASE.replace("bo@example.com", "bo@example.com, cy@example.com"),
    )
}

fn follow_the_hint(world: &World, output: &Output) {
    let command = output.hint();
    world.run(&format!("{command} --base base.yaml")).exits(0);
    world.run("drift --sandbox").exits(0);
}

#[test]
fn an_unrelated_merge_makes_nobody_an_admin_again() {
    let world = after_an_incident();
    snapshot!(
        "held_plan",
        world
            .run("plan --sandbox --base base.yaml --format markdown")
            .exits(0)
    );
    world
        .run(&format!("{APPLY} --dry-run"))
        .exits(0)
        .never_says("roles/r-0/users");
    let applied = world.run(&format!("{APPLY} --concurrency 1")).exits(1);
    snapshot!("held_apply", applied);
    assert!(
        world
            .org()
            .describe("Datadog Admin Role")
            .ends_with("| boss root")
    );
    assert_eq!(world.org().describe("Ops"), "p1 view_a view_b | ana bo cy");
    snapshot!(
        "held_apply_markdown",
        world.run(&format!("{APPLY} --format markdown")).exits(1)
    );
    follow_the_hint(&world, &applied);
}

#[test]
fn the_plans_own_fingerprint_lets_everything_through_and_no_other_does() {
    let world = after_an_incident();
    let plan = world.run("plan --sandbox --base base.yaml --format json");
    assert_eq!(plan.held(), ["add Datadog Admin Role ana@example.com"]);
    assert_eq!(plan.fingerprint(), world.plan().fingerprint());
    world
        .run(&format!("{APPLY} --approve 0123456789abcdef"))
        .exits(3);
    world
        .run(&format!("{APPLY} --approve {}", plan.fingerprint()))
        .exits(0);
}

#[test]
fn approving_a_guard_keeps_the_hold() {
    let files = format!("users: [{{user: x@newco.example, invite: false}}]\n{BASE}");
    let world = world(&Org::usual(), BASE, &files);
    let refused = world.run(APPLY).exits(3).says("releases no held change");
    let command = refused
        .stdout
        .split("this is intended, run `ddroles ")
        .nth(1)
        .unwrap();
    let command = command.split('`').next().unwrap();
    let plan = world
        .run("plan --sandbox --base base.yaml --format json")
        .json();
    assert!(command.ends_with(plan["unheld_fingerprint"].as_str().unwrap()));
    world
        .run(&command.replace(" --base base.yaml", ""))
        .exits(3)
        .says("stale_plan");

    let applied = world.run(command).exits(1).says("1 change held");
    assert!(
        world
            .org()
            .describe("Datadog Admin Role")
            .ends_with("| boss root")
    );
    follow_the_hint(&world, &applied);
}

#[test]
fn what_a_saved_plan_shows_as_held_stays_held_without_the_base() {
    let world = after_an_incident();
    world
        .run("plan --sandbox --base base.yaml --out plan.json")
        .exits(0);
    let applied = world
        .run("apply --sandbox --yes --plan plan.json")
        .exits(1)
        .says("1 change held");
    assert!(
        world
            .org()
            .describe("Datadog Admin Role")
            .ends_with("| boss root")
    );
    follow_the_hint(&world, &applied);
}

#[test]
fn a_new_query_does_not_give_back_the_reading_of_logs() {
    let org =
        Org::usual()
            .permission("logs_read_data", json!({}))
            .role("Logs", "view_a view_b", "cy");
    let files = "roles: [{name: Logs, permissions: [], log_restriction: 'env:a AND x'}]";
    for base in [
        "roles: [{name: Logs, permissions: [logs_read_data]}]",
        &files.replace(" AND x", ""),
    ] {
        let world = world(&org, base, files);
        world.run(APPLY).exits(1).says("logs matching env:a AND x");
        assert_eq!(world.org().describe("Logs"), "view_a view_b | cy");
    }
}

#[test]
fn a_rename_does_not_bring_back_what_was_deleted() {
    let base = "{teams: [{handle: old, members: [bo@example.com]}], roles: [{name: Old, permissions: [p1], members: [bo@example.com]}]}";
    let files = base
        .replace("Old", "New, renamed_from: Old")
        .replace("handle: old", "handle: new, renamed_from: old");
    let applied = world(&Org::usual(), base, &files)
        .run(&format!("{APPLY} --format json"))
        .exits(1);
    assert_eq!(applied.held().len(), 4);
    assert_eq!(applied.held(), applied.changes());
}

#[test]
fn an_expiry_waits_for_no_held_change() {
    let base = "roles: [{name: Ops, members: [ana@example.com, bo@example.com, cy@example.com]}, {name: Billing}]";
    let files = base.replace(
        "Billing",
        "Billing, members: [{user: cy@example.com, until: 2020-01-01}]",
    );
    let world = world(&Org::usual(), base, &files);
    let applied = world.run(&format!("{APPLY} --format json")).exits(1);
    assert_eq!(applied.held(), ["add Ops cy@example.com"]);
    assert!(!world.org().describe("Billing").contains("cy"));
}

#[test]
fn a_role_that_a_hold_leaves_short_is_named_and_the_removal_runs() {
    let org = Org::usual().role("Duty", "view_a view_b", "bo");
    let files =
        "{policy: {min_members: {Duty: 1}}, roles: [{name: Duty, members: [ana@example.com]}]}";
    let world = world(&org, files, files);
    world
        .run(APPLY)
        .exits(1)
        .says("while changes are held, min_members: \"Duty\" would have 0 members")
        .says("\"Duty\" is left with no active member");
    assert!(!world.org().describe("Duty").contains("bo"));
}

#[test]
fn each_held_change_says_whom_it_would_reach() {
    let org = Org::usual()
        .permission("logs_read_data", json!({}))
        .account("off", json!({"status": "disabled", "role_ids": ["r-0"]}))
        .role("Logs", "view_a view_b logs_read_data", "cy")
        .role("Other", "view_a view_b logs_read_data", "bo")
        .query("team:a", &["Logs"])
        .query("team:b", &["Other"]);
    let files = "users: [{user: off@example.com, disabled: false}]
roles:
  - {name: Datadog Admin Role, members: [root@example.com, boss@example.com, off@example.com]}
  - {name: Ops, permissions: [p1, p2, user_access_manage]}
  - {name: Billing, receives_permissions_from: Datadog Admin Role}
  - {name: Logs, log_restriction: false}
  - {name: Other, log_restriction: 'team:c'}";
    let plan = world(&org, files, files)
        .run("plan --sandbox --base base.yaml")
        .exits(0);
    snapshot!("held_reach", plan.never_says("Reads other logs"));
}

#[test]
fn every_kind_of_giving_is_held_and_every_kind_of_taking_runs() {
    let org = Org::usual()
        .permission("logs_read_data", json!({}))
        .account("off", json!({"status": "disabled"}))
        .role("Logs", "view_a view_b logs_read_data", "cy")
        .role("Open", "view_a view_b logs_read_data", "bo")
        .query("team:a", &["Logs"])
        .mapping("old", "Billing")
        .team("sre", "ana bo");
    let files = "users: [new@example.com, {user: off@example.com, disabled: false}]
teams: [{handle: sre, members: [cy@example.com], admins: [ana@example.com]}]
roles:
  - {name: Ops, permissions: [p1, p2, p4], saml: {memberOf: [sre]}, receives_permissions_from: Datadog Admin Role}
  - {name: Billing, permissions: [], saml: {}}
  - {name: Logs, log_restriction: false}
  - {name: Open, log_restriction: \"team:a\"}
  - {name: Gone, members: [ana@example.com]}";
    let applied = world(&org, files, files)
        .run(&format!("{APPLY} --format json"))
        .exits(1);
    let done = applied
        .changes_with("status")
        .into_iter()
        .filter(|change| change.ends_with(" done"));
    assert_eq!(
        Vec::from_iter(done),
        [
            "restrict Open team:a done",
            "revoke Billing p3 done",
            "unmap Billing old done",
            "remove sre bo@example.com done"
        ]
    );
    assert_eq!(applied.held().len(), applied.changes().len() - 4);
}

#[test]
fn the_other_half_of_a_move_does_not_wait() {
    let base = "roles: [{name: Ops, members: [ana@example.com, bo@example.com, cy@example.com]}, {name: Billing}]";
    let world = world(
        &Org::usual(),
        base,
        &base.replace("Billing", "Billing, members: []"),
    );
    world.run(APPLY).exits(1).says("left with no role");
    assert_eq!(world.org().account_of("cy")["role_ids"], json!([]));
}

#[test]
fn someone_who_has_moved_themselves_to_the_admin_role_is_removed_all_the_same() {
    let files = "roles: [{name: Datadog Admin Role, members: [root@example.com, ana@example.com]}, {name: Billing, members: [cy@example.com, boss@example.com]}]";
    let org = Org::usual().set("/state/accounts/2/role_ids", json!(["r-0"]));
    let world = world(&org, files, files);
    assert_eq!(
        world.run(&format!("{APPLY} --format json")).exits(1).held(),
        ["add Billing boss@example.com"]
    );
    assert!(
        world
            .org()
            .describe("Datadog Admin Role")
            .ends_with("| ana root")
    );
}

#[test]
fn holding_one_admin_back_never_removes_the_last() {
    let org = Org::usual().put("/state/accounts/0", "service", json!(true));
    let files = "roles: [{name: Datadog Admin Role, members: [root@example.com, ana@example.com]}]";
    let world = world(&org, files, files);
    world
        .run(APPLY)
        .exits(1)
        .says("it would leave no active person with user_access_manage");
    assert!(
        world
            .org()
            .describe("Datadog Admin Role")
            .ends_with("| boss root")
    );
}

#[test]
fn the_hint_works_when_a_held_change_is_to_something_that_the_run_created() {
    let base = "roles: [{name: Gone, members: [cy@example.com]}]";
    let files = "{users: [{user: new@example.com, invite: false}], roles: [{name: Gone, members: [cy@example.com, new@example.com]}]}";
    let world = world(&Org::usual(), base, files);
    let applied = world
        .run(APPLY)
        .exits(1)
        .says("Applied 1 change; 3 changes held");
    follow_the_hint(&world, &applied);
}

#[test]
fn a_base_that_cannot_be_planned_holds_all_that_gives_and_warns() {
    for base in ["roles: [{nmae: A}]", "{org: Other, roles: []}"] {
        world(&Org::usual(), base, BASE)
            .run(APPLY)
            .exits(1)
            .says("warning[base_unusable]")
            .says("Applied 1 change; 1 change held");
    }
    World::new(BASE)
        .run(APPLY)
        .exits(1)
        .says("--base base.yaml does not exist");
}

#[test]
fn the_json_report_can_be_saved_beside_any_format() {
    let world = after_an_incident();
    let applied = world
        .run(&format!("{APPLY} --format markdown --json-out report.json"))
        .exits(1);
    let report: serde_json::Value = serde_json::from_str(&world.read("report.json")).unwrap();
    applied.says(&format!(
        "--approve {}",
        report["holds"][0]["fingerprint"].as_str().unwrap()
    ));
    world
        .run("plan --sandbox --json-out base.yaml")
        .exits(1)
        .says("looks like a roles file");
    assert_eq!(world.read("base.yaml"), BASE);
}

#[test]
fn a_second_run_still_holds_after_the_first_has_renamed_or_deleted() {
    let base = "teams: [{handle: sre, members: [ana@example.com, cy@example.com]}]
policy: {max_members: {Billing: 5}}
roles: [{name: Ops, membership: additive, members: [cy@example.com]}, {name: Billing, id: r-2}]";
    let files = "teams: [{handle: site, renamed_from: sre, members: [ana@example.com, cy@example.com]}]
roles: [{name: SRE, renamed_from: Ops, membership: additive, members: [cy@example.com]}, {name: Billing, delete: true}]";
    let org = Org::usual()
        .set("/state/accounts/4/role_ids", json!([]))
        .team("sre", "ana");
    let world = world(&org, base, files);
    for _ in 0..2 {
        let applied = world.run(&format!("{APPLY} --format json")).exits(1);
        assert_eq!(
            applied.held(),
            ["add SRE cy@example.com", "add site cy@example.com"]
        );
    }
}

#[test]
fn an_edit_to_a_detail_does_not_let_drift_through() {
    let base = "users: [{user: new@example.com, name: Old, invite: false}]
teams: [{handle: sre, description: Old, manage_membership: organization}]
roles: [{name: Gone, permissions: [p1]}]";
    let org = Org::usual()
        .team("sre", "")
        .put("/state/teams/0", "manage_membership", "admins");
    let applied = world(&org, base, &base.replace("Old", "New").replace("p1", "p2"))
        .run(&format!("{APPLY} --format json"));
    assert_eq!(
        applied.exits(1).held(),
        ["create new@example.com", "create Gone", "update sre"]
    );
}

//! A base fails closed, removals do not wait, and holds are approved by group.

use serde_json::json;

use crate::support::{Org, Output, World};

const APPLY: &str = "apply --sandbox --yes --base base.yaml --format json";
const ADMINS: &str =
    "{name: Datadog Admin Role, members: [root@example.com, boss@example.com, ana@example.com]}";

fn apply(org: &Org, base: &str, files: &str) -> (World, Output) {
    let world = World::with(org, files);
    world.write("base.yaml", base);
    let applied = world.run(APPLY);
    (world, applied)
}

fn with_readers() -> Org {
    Org::new()
        .permission("logs_read_data", json!({}))
        .role("Ops", "view_a view_b logs_read_data", "ana")
        .role("Billing", "view_a view_b logs_read_data", "cy")
}

#[test]
fn a_retired_permission_in_the_base_lifts_no_hold() {
    let base = format!("roles: [{ADMINS}, {{name: Ops, permissions: [p1, p2, retired]}}]");
    let (_, applied) = apply(&Org::usual(), &base, &base.replace(", retired", ", p4"));
    assert_eq!(applied.changes_with("status")[0], "grant Ops p4 done");
    assert_eq!(
        applied.exits(1).held(),
        ["add Datadog Admin Role ana@example.com"]
    );
}

#[test]
fn a_shared_query_is_not_widened_for_a_held_role() {
    let org = with_readers().query("narrow", &["Ops", "Billing"]);
    let base =
        "roles: [{name: Ops, log_restriction: wide}, {name: Billing, log_restriction: narrow}]";
    let (world, applied) = apply(&org, base, &base.replace("narrow", "wide"));
    assert_eq!(applied.exits(1).held(), ["restrict Ops wide"]);
    let query = world.org().extra("queries")[0].clone();
    assert_eq!(
        (&query["text"], &query["role_ids"]),
        (&json!("narrow"), &json!(["r-1"]))
    );
}

#[test]
fn a_query_that_lets_everything_through_is_repaired() {
    let files = "roles: [{name: Ops, log_restriction: narrow}]";
    apply(&with_readers().query("*", &["Ops"]), files, files)
        .1
        .exits(0);
}

#[test]
fn a_delete_that_the_edit_asks_for_does_not_wait() {
    let org = Org::new()
        .role("Old", "p1", "ana")
        .role("New", "p1", "")
        .role("Audit", "p2", "");
    let base = "policy: {exclusive_roles: [[Old, Audit]]}\nroles: [{name: Old}, {name: New, members: [ana@example.com]}, {name: Audit}]";
    let files = base
        .replace("name: Old", "name: Old, delete: true")
        .replace("name: Audit", "name: Audit, members: [ana@example.com]");
    let (world, applied) = apply(&org, base, &files);
    assert_eq!(applied.held(), ["add New ana@example.com"]);
    assert_eq!(world.org().account_of("ana")["role_ids"], json!(["r-3"]));
}

#[test]
fn a_permission_across_roles_is_approved_apart_from_a_person() {
    let files = format!(
        "roles: [{ADMINS}, {{name: Ops, permissions: [p1, p2, p6]}}, {{name: Billing, permissions: [p3, p6]}}]"
    );
    let (world, applied) = apply(&Org::usual(), &files, &files);
    let holds = applied.exits(1).json()["holds"].clone();
    let [person, permission] = [0, 1].map(|group| holds[group]["fingerprint"].as_str().unwrap());
    let rest = world
        .run(&format!("{APPLY} --approve {permission}"))
        .exits(1);
    assert_eq!(rest.held(), ["add Datadog Admin Role ana@example.com"]);
    assert!(world.org().describe("Billing").contains("p6"));
    world.run(&format!("{APPLY} --approve {person}")).exits(0);

    for separator in [",", " --approve ", ",␣"] {
        let (world, _) = apply(&Org::usual(), &files, &files);
        world
            .run(&format!(
                "{APPLY} --approve {person}{separator}{permission}"
            ))
            .exits(0);
    }
}

#[test]
fn a_refusal_and_a_held_group_are_approved_in_one_run() {
    let base = format!("roles: [{ADMINS}, {{name: Billing, permissions: [p3, p6]}}]");
    let files = format!("{base}\nusers: [new@elsewhere.example]");
    let (world, refused) = apply(&Org::usual(), &base, &files);
    let report = refused.exits(3).json();
    let guard = report["unheld_fingerprint"].as_str().unwrap();
    let group = report["holds"][1]["fingerprint"].as_str().unwrap();
    world.run(&format!("{APPLY} --approve {group}")).exits(3);

    let rest = world
        .run(&format!("{APPLY} --approve {guard},{group}"))
        .exits(1);
    assert_eq!(rest.held(), ["add Datadog Admin Role ana@example.com"]);
    assert!(world.org().describe("Billing").contains("p6"));
}

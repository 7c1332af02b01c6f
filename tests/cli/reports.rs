//! Reports lead with who and which role.

use serde_json::json;

use crate::support::org::{addresses, numbered};
use crate::support::{Org, World};

#[test]
fn a_temporary_admin_comes_first_with_the_role_and_the_date() {
    let files = "roles: [{name: Datadog Admin Role, membership: additive, members: [{user: bo@example.com, until: 2099-01-31}]}]";
    snapshot!(
        "lead_temporary_admin",
        World::new(files).run("plan --sandbox --format markdown")
    );
}

#[test]
fn drift_says_who_holds_what_they_should_not() {
    let files = "users: [{user: cy@example.com, disabled: true}]
roles:
  - {name: Datadog Admin Role, members: [root@example.com]}
  - {name: Ops, permissions: [p1, p4]}";
    let world = World::with(&Org::usual(), files);
    snapshot!("lead_drift", world.run("drift --sandbox"));
    snapshot!(
        "lead_drift_markdown",
        world.run("drift --sandbox --format markdown")
    );
}

#[test]
fn a_new_admin_leads_a_crowd_of_lesser_gains_and_the_rest_is_counted_with_its_role() {
    let crowd = numbered("a", 0..150);
    let org = Org::usual()
        .permission("audit_logs_write", json!({}))
        .role("Audit", "view_a view_b audit_logs_write", "")
        .people(&crowd)
        .people("zoe");
    let files = format!(
        "roles:
  - {{name: Audit, members: {}}}
  - {{name: Datadog Admin Role, membership: additive, members: [zoe@example.com]}}",
        addresses(&crowd)
    );
    let plan = World::with(&org, &files).run("plan --sandbox");
    plan.exits(0)
        .says("Privileged\n  + zoe@example.com")
        .says("more people (\"Audit\"); -v shows all");
}

fn many_roles(number: usize, permissions: &str) -> World {
    let names = Vec::from_iter(numbered("R", 0..number).split(' ').map(str::to_owned));
    let org = names.iter().fold(Org::new(), |org, name| {
        org.role(name, "view_a view_b p1", &name.to_lowercase())
    });
    let entries = names
        .iter()
        .map(|name| format!("  - {{name: {name}, permissions: {permissions}}}\n"));
    World::with(&org, &format!("roles:\n{}", String::from_iter(entries)))
}

#[test]
fn one_permission_on_many_roles_is_one_line() {
    let world = many_roles(8, "[]");
    snapshot!("lead_widespread_drift", world.run("drift --sandbox"));
    snapshot!(
        "lead_widespread_plan",
        world.run("plan --sandbox --format markdown")
    );
    assert_eq!(world.plan().changes().len(), 8);
}

#[test]
fn markdown_folds_the_steps_and_keeps_the_short_form_open() {
    let files = |number| {
        format!(
            "roles: [{}]",
            Vec::from_iter((0..number).map(|role| format!("{{name: N{role}}}"))).join(", ")
        )
    };
    let report =
        |number| World::with(&Org::new(), &files(number)).run("plan --sandbox --format markdown");
    let comment = report(30).stdout;
    let (open, folded) = comment.split_once("<details>").unwrap();
    assert!(
        open.contains("and 20 more roles") && !open.contains("step 1"),
        "{open}"
    );
    assert_eq!(folded.matches("step 1: create").count(), 30);
}

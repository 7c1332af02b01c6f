//! Reports lead with who and which role, and fit a terminal.

use std::process::{Command, Stdio};

use crate::support::org::numbered;
use crate::support::proxy::first;
use crate::support::{Fault, Org, Output, World};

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

/// What a terminal of 60 columns is sent.
fn on_a_narrow_terminal(world: &World, arguments: &str) -> String {
    let command = format!(
        "stty cols 60 rows 24; '{}' {arguments} --color never",
        env!("CARGO_BIN_EXE_ddroles")
    );
    let mut script = Command::new("script");
    script
        .args(["-qec", &command, "/dev/null"])
        .current_dir(world.path(""))
        .env_clear();
    script.envs([
        ("PATH", "/usr/bin:/bin"),
        ("DD_API_KEY", "x"),
        ("DD_APP_KEY", "x"),
    ]);
    let child = script
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    Output::of(child).stdout.replace("\r\n", "\n")
}

#[test]
fn a_terminal_gets_lines_that_fit() {
    let world = World::new(
        "roles: [{name: Datadog Admin Role, membership: additive, members: [bo@example.com]}]",
    );
    let screen = on_a_narrow_terminal(&world, "plan --sandbox");
    assert!(
        screen.contains("bo@example.com  gains") && screen.lines().all(|line| line.len() <= 60),
        "{screen}"
    );
}

#[test]
fn on_a_terminal_retries_share_a_line() {
    let world = World::new("roles: []");
    let proxy = world.behind(first(
        3,
        |call| call.is("GET", "/roles"),
        || Fault::error(503, "busy"),
    ));
    let screen = on_a_narrow_terminal(&world, &format!("plan --api-url {}", proxy.url));
    let waits = Vec::from_iter(screen.split('\n').filter(|line| line.contains("waiting")));
    assert!(
        waits.len() == 1 && waits[0].contains("(3 of 6)") && screen.contains("\nPlan for"),
        "{screen}"
    );
}

//! What a terminal is shown. These use util-linux's `script`, whose options differ from those on other systems.
#![cfg(target_os = "linux")]

use std::process::{Command, Stdio};

use crate::support::proxy::first;
use crate::support::{Fault, Output, World};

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

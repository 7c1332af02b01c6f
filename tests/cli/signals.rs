//! Signals, a closed stdout and the question on a terminal.
#![cfg(unix)]

use std::process::{Child, Command, Stdio};
use std::sync::mpsc;

use crate::support::org::{addresses, numbered};
use crate::support::{Fault, Org, Output, Proxy, World};

fn world() -> World {
    let people = numbered("x", 0..4);
    World::with(
        &Org::new().people(&people),
        &format!("roles: [{{name: New, members: {}}}]", addresses(&people)),
    )
}

/// Starts an apply and holds its second add in flight until the sender is dropped.
fn caught_mid_write(world: &World) -> (Proxy, Child, mpsc::Sender<()>) {
    let (release, held) = mpsc::channel::<()>();
    let mut held = Some(held);
    let proxy = world.behind(
        move |call| match held.take_if(|_| call.subject() == "u-x1") {
            Some(held) => Fault::Before(Box::new(move || held.recv().unwrap_or_default())),
            None => Fault::None,
        },
    );
    let child = world
        .command(&format!(
            "apply --yes --concurrency 1 --format json --api-url {}",
            proxy.url
        ))
        .spawn()
        .unwrap();
    proxy.wait_for(|call| call.subject() == "u-x1");
    (proxy, child, release)
}

#[test]
fn sigint_and_sigterm_finish_what_is_in_flight_and_print_the_record() {
    for signal in ["INT", "TERM"] {
        let world = world();
        let (proxy, mut child, release) = caught_mid_write(&world);
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        let mut progress =
            std::io::BufRead::lines(std::io::BufReader::new(child.stderr.take().unwrap()));
        assert!(progress.any(|line| line.unwrap().starts_with("stopping")));
        drop(release);
        let statuses: Vec<_> = Output::of(child).exits(1).json()["changes"]
            .as_array()
            .unwrap()
            .iter()
            .map(|change| change["status"].clone())
            .collect();
        assert_eq!(statuses, ["done", "done", "done", "skipped", "skipped"]);
        assert_eq!(world.org().describe("New"), "view_a view_b | x0 x1");
        assert_eq!(
            world
                .through(&proxy, "apply --yes --format json")
                .exits(0)
                .changes()
                .len(),
            2
        );
    }
}

#[test]
fn after_sigkill_the_same_command_finishes_the_job() {
    let world = world();
    let (proxy, mut child, release) = caught_mid_write(&world);
    child.kill().unwrap();
    child.wait().unwrap();
    drop(release);
    world.through(&proxy, "apply --yes").exits(0);
    assert_eq!(world.org().describe("New"), "view_a view_b | x0 x1 x2 x3");
}

#[test]
fn closed_output_stops_nothing() {
    let world = world();
    for arguments in [
        "apply --sandbox --yes -v",
        "export --sandbox",
        "completions bash",
        "--help",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = world
            .command(arguments)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status()
            .unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    }
    assert_eq!(world.org().describe("New"), "view_a view_b | x0 x1 x2 x3");
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_cannot_be_stored_is_an_error() {
    let full = std::fs::File::create("/dev/full").unwrap();
    Output::of(
        world()
            .command("export --sandbox")
            .stdout(full)
            .spawn()
            .unwrap(),
    )
    .exits(1)
    .says("cannot write the output");
}

/// Runs an apply on a terminal of `script`'s, and answers its question after `meanwhile`.
#[cfg(target_os = "linux")]
fn on_a_terminal(
    world: &World,
    url: &str,
    answer: &str,
    meanwhile: impl FnOnce(),
) -> (i32, String) {
    use std::io::{Read, Write};
    let apply = format!(
        "DD_API_KEY=x DD_APP_KEY=x '{}' apply --color never --api-url {url}",
        env!("CARGO_BIN_EXE_ddroles")
    );
    let mut script = Command::new("script");
    script
        .args(["-qec", &apply, "/dev/null"])
        .current_dir(world.path(""))
        .env_clear()
        .envs([("PATH", "/usr/bin:/bin"), ("TERM", "xterm")]);
    let mut child = script
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("util-linux's `script` is installed");
    let (mut screen, mut output, mut byte) = (Vec::new(), child.stdout.take().unwrap(), [0]);
    while !screen.ends_with(b"[y/N] ") {
        output.read_exact(&mut byte).unwrap();
        screen.push(byte[0]);
    }
    meanwhile();
    writeln!(child.stdin.as_ref().unwrap(), "{answer}").unwrap();
    output.read_to_end(&mut screen).unwrap();
    (
        child.wait().unwrap().code().unwrap(),
        String::from_utf8(screen).unwrap(),
    )
}

#[cfg(target_os = "linux")]
#[test]
fn on_a_terminal_apply_asks_and_holds_to_what_was_confirmed() {
    let world = World::with(
        &Org::new().role("Team", "", "ana"),
        "roles: [{name: Team, members: []}]",
    );
    let server = world.serve("");
    assert_eq!(on_a_terminal(&world, &server.url, "", || {}).0, 1);
    let add_boss = || {
        let boss = serde_json::json!({"data": {"type": "users", "id": "u-boss"}});
        crate::support::proxy::request(&server.url, "POST", "/api/v2/roles/r-1/users", boss);
    };
    let (code, screen) = on_a_terminal(&world, &server.url, "yes", add_boss);
    assert!(code == 3 && screen.contains("stale_plan"), "{screen}");
    assert_eq!(world.org().describe("Team"), " | ana boss");
    let (code, screen) = on_a_terminal(&world, &server.url, "y", || {});
    assert!(
        code == 0 && screen.contains('█') && !screen.contains("[1/2]"),
        "{screen}"
    );
    assert_eq!(world.org().describe("Team"), " | ");
}

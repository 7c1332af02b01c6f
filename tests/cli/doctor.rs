//! `doctor` finds out without harm, and its report can be made public.

use serde_json::json;

use crate::faults::reply;
use crate::support::proxy::{always, first};
use crate::support::{Call, EXAMPLE, Fault, Org, Output, World};

const SCRATCH: &str = "ddroles doctor scratch (safe to delete)";

fn failed(output: &Output) -> Vec<String> {
    let checks = output.json()["checks"].as_array().unwrap().clone();
    let failures = checks.iter().filter(|check| check["status"] == "failed");
    failures
        .inspect(|check| assert!(check["help"].is_string()))
        .map(|check| check["check"].as_str().unwrap().to_owned())
        .collect()
}

#[track_caller]
fn assert_untouched(world: &World) {
    let (org, start) = (world.org(), Org::usual());
    assert_eq!(org.list("roles").len(), start.list("roles").len());
    for name in ["Ops", "Billing", "Datadog Admin Role"] {
        assert_eq!(org.describe(name), start.describe(name));
    }
}

#[test]
fn the_whole_report() {
    let world = World::new(EXAMPLE);
    let server = world.serve("--rate-limit 1000/60");
    let report = world
        .run(&format!("doctor --write --api-url {}", server.url))
        .exits(0);
    snapshot!("doctor", report.stdout.split_once('\n').unwrap().1);
}

#[test]
fn without_write_it_only_reads_and_needs_no_files() {
    let world = World::with(&Org::usual(), "");
    std::fs::remove_file(world.path("roles.yaml")).unwrap();
    let proxy = world.behind(|_| Fault::None);
    world.through(&proxy, "doctor").exits(0).says("none yet");
    assert!(proxy.writes().is_empty());
}

#[test]
fn a_permission_fails_only_if_the_files_need_it() {
    let org = Org::usual()
        .permission("teams_manage", json!({}))
        .permission("user_access_invite", json!({}));
    let is_closed = |call: &Call| call.path.contains("/team") || call.path.contains("/logs");
    for (files, expected) in [
        ("roles: []", ""),
        ("teams: [{handle: a}]", "teams_read teams_manage"),
        (
            "{users: [new@example.com], roles: [{name: A, log_restriction: x}]}",
            "logs_read_config user_access_invite",
        ),
    ] {
        let world = World::with(&org, files);
        let proxy = world.behind(always(is_closed, || Fault::error(403, "no")));
        let report = world
            .through(&proxy, "doctor --format json")
            .exits((!expected.is_empty()).into());
        assert_eq!(failed(&report).join(" "), expected);
    }
}

#[test]
fn each_failure_is_named_and_no_report_quotes_anyone() {
    for (path, status, expected) in [
        ("", 403, "keys"),
        ("/current_user", 403, "org caller"),
        ("/users", 403, "user_access_read"),
        ("/clone", 400, "clone"),
    ] {
        let world = World::with(
            &Org::usual(),
            "{org: Acme, roles: [{name: Billing, members: [cy@example.com]}]}",
        );
        let proxy = world.behind(always(
            move |call| call.path.ends_with(path),
            move || Fault::error(status, "root@example.com of Acme may not"),
        ));
        let report = world
            .through(&proxy, "doctor --write --format json")
            .exits(1);
        assert_eq!(failed(&report).join(" "), expected);
        for private in ["@", "Acme", "acme01", "Billing", "root", "127.0.0.1"] {
            assert!(!report.stdout.contains(private), "{report}");
        }
        assert_untouched(&world);
    }
    let world = World::new("");
    assert_eq!(
        failed(
            &world
                .run("doctor --format json --site acme.example")
                .exits(1)
                .never_says("acme")
        ),
        ["files", "address"]
    );
    world
        .run("doctor --api-url http://localhost:1")
        .exits(1)
        .says("no Datadog credentials");
}

#[test]
fn nothing_is_written_to_another_org_than_the_files_name() {
    let world = World::with(&Org::usual(), "{org: Other, roles: []}");
    let proxy = world.behind(|_| Fault::None);
    assert_eq!(
        failed(&world.through(&proxy, "doctor --write --format json")),
        ["org"]
    );
    assert!(proxy.writes().is_empty());
}

#[test]
fn it_cleans_up_after_a_lost_reply_and_waits_for_a_slow_role() {
    let world = World::with(&Org::usual(), "roles: []");
    let proxy = world.behind(first(
        1,
        |call| call.is("POST", "/roles"),
        || Fault::LoseReply,
    ));
    world
        .through(&proxy, "doctor --write")
        .exits(1)
        .says("deleted 1 scratch role");
    drop(proxy);
    let world = world.in_real_time();
    let server = world.serve("--lag 600");
    world
        .run(&format!("doctor --write --api-url {}", server.url))
        .exits(0);
    assert_untouched(&world);
}

#[test]
fn it_cleans_up_after_a_refusal_that_landed() {
    let world = World::with(&Org::usual(), "roles: []");
    let proxy = world.behind(always(
        |call| call.path.ends_with("/clone"),
        || Fault::Replace(reply(400, "{}")),
    ));
    world
        .through(&proxy, "doctor --write")
        .exits(1)
        .says("deleted 2 scratch roles")
        .never_says("plan again");
    assert_untouched(&world);
}

#[test]
#[cfg(unix)]
fn it_cleans_up_after_an_interrupt() {
    let world = World::with(&Org::usual(), "roles: []");
    let (release, released) = std::sync::mpsc::channel::<()>();
    let mut released = Some(released);
    let proxy =
        world.behind(
            move |call| match released.take_if(|_| call.is("POST", "/permissions")) {
                Some(released) => Fault::Before(Box::new(move || released.recv().unwrap())),
                None => Fault::None,
            },
        );
    let child = world
        .command(&format!("doctor --write --api-url {}", proxy.url))
        .spawn()
        .unwrap();
    proxy.wait_for(|call| call.is("POST", "/permissions"));
    let signal = format!("kill -INT {}", child.id());
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &signal])
            .status()
            .unwrap()
            .success()
    );
    release.send(()).unwrap();
    Output::of(child).exits(1).says("interrupted");
    assert_untouched(&world);
}

#[test]
fn an_earlier_runs_role_is_deleted_unless_someone_holds_it() {
    let world = World::with(&Org::usual().role(SCRATCH, "", ""), "roles: []");
    world
        .run("doctor --sandbox --write")
        .exits(0)
        .says("from an earlier run");
    assert_untouched(&world);
    let world = World::with(&Org::usual().role(SCRATCH, "p1", "ana"), "roles: []");
    world
        .run("doctor --sandbox --write")
        .exits(1)
        .says("is in use");
    assert_eq!(world.org().describe(SCRATCH), "p1 | ana");
}

//! Snapshots, and the promise that every saved format keeps opening.

use serde_json::json;

use crate::support::{EXAMPLE, Org, World, repository};

#[test]
fn a_snapshot_serves_every_command_that_reads_and_says_its_age() {
    let world = World::new(EXAMPLE);
    world.run("snapshot --sandbox --out org.json").exits(0);
    for command in [
        "plan",
        "plan --format json",
        "plan --format markdown",
        "drift",
        "validate",
        "export",
        "access",
        "permissions",
        "templates",
        "pull --dry-run",
        "apply --dry-run",
    ] {
        let (offline, live) = (
            world.run(&format!("{command} --snapshot org.json")),
            world.run(&format!("{command} --sandbox")),
        );
        let body = |text: &str| {
            text.lines()
                .filter(|line| !line.contains("snapshot") && !line.contains("sandbox"))
                .collect::<Vec<_>>()
                .join("\n")
        };
        assert_eq!(
            (offline.code, body(&offline.stdout)),
            (live.code, body(&live.stdout)),
            "{command}"
        );
        offline.says("0 minutes old");
    }
}

#[test]
fn a_copy_taken_with_a_read_only_account_can_be_rehearsed_on() {
    let org = Org::new()
        .role("Readers", "", "reader")
        .set("/state/caller_id", json!("u-reader"));
    let world = World::with(&org, "roles: [{name: New}]");
    world.converge();
    assert_eq!(world.org().describe("New"), "view_a view_b | ");
}

/// The files in `tests/formats/1` are as version 1 wrote them, and are never edited.
#[test]
fn format_1_opens_whole_and_a_newer_one_is_refused() {
    let fixture =
        |name: &str| std::fs::read_to_string(repository("tests/formats/1").join(name)).unwrap();
    let world = World::new(&fixture("roles.yaml"));
    let files = [
        ("snapshot.json", "snapshot.json"),
        ("plan.json", "plan.json"),
        ("sandbox.json", ".ddroles/sandbox.json"),
    ];
    files
        .iter()
        .for_each(|(name, place)| world.write(place, fixture(name)));
    let saved: serde_json::Value = serde_json::from_str(&fixture("plan.json")).unwrap();
    for source in ["--snapshot snapshot.json", "--sandbox"] {
        let mut fresh = world.run(&format!("plan --format json {source}")).json();
        for change in fresh["changes"].as_array_mut().unwrap() {
            assert_eq!(
                change.as_object_mut().unwrap().shift_remove("kind"),
                Some(json!("role"))
            );
        }
        assert_eq!(
            [&fresh["fingerprint"], &fresh["changes"], &fresh["blocks"]],
            [&saved["fingerprint"], &saved["changes"], &saved["blocks"]]
        );
    }
    world
        .run(&format!(
            "apply --sandbox --yes --plan plan.json --approve {}",
            saved["fingerprint"].as_str().unwrap()
        ))
        .exits(0);

    files
        .iter()
        .for_each(|(_, place)| world.write(place, r#"{"format": 2}"#));
    for command in [
        "plan --snapshot snapshot.json",
        "sandbox reset --from snapshot.json",
        "apply --sandbox --yes --plan plan.json",
        "plan --sandbox",
    ] {
        world
            .run(command)
            .exits(1)
            .says("format 2, newer")
            .says("upgrade ddroles");
    }
    assert_eq!(world.read(".ddroles/sandbox.json"), r#"{"format": 2}"#);
}

/// The files in `tests/formats/1-every-kind` are as 0.2 wrote them: version 1, with its further keys.
#[test]
fn format_1_with_every_kind_opens_whole() {
    let fixture = |name: &str| {
        std::fs::read_to_string(repository("tests/formats/1-every-kind").join(name)).unwrap()
    };
    let world = World::new(&fixture("roles.yaml"));
    for name in ["base.yaml", "plan.json", "snapshot.json"] {
        world.write(name, fixture(name));
    }
    world.write(".ddroles/sandbox.json", fixture("sandbox.json"));
    let saved: serde_json::Value = serde_json::from_str(&fixture("plan.json")).unwrap();

    for source in ["--snapshot snapshot.json", "--sandbox"] {
        let fresh = world
            .run(&format!("plan --format json --base base.yaml {source}"))
            .json();
        for key in [
            "fingerprint",
            "held_fingerprint",
            "unheld_fingerprint",
            "changes",
            "blocks",
        ] {
            assert_eq!(fresh[key], saved[key], "{key}");
        }
    }
    world.run("apply --sandbox --yes --plan plan.json").exits(1);
    assert_eq!(
        world.plan().changes(),
        ["add Datadog Admin Role ana@example.com"]
    );
    assert_eq!(world.org().0["invitations"].as_array().unwrap().len(), 1);
    assert_eq!(world.org().0["datasets"][0]["name"], "Payroll");
}

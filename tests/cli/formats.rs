//! JSON, diff and Markdown, `drift`, `--base`, and text that must stay text.

use serde_json::json;

use crate::support::org::{addresses, numbered};
use crate::support::{API_KEY, APP_KEY, EXAMPLE, Fault, Org, Output, World};

#[test]
fn the_example_in_each_format() {
    let world = World::new(EXAMPLE);
    for format in ["json", "diff", "markdown"] {
        snapshot!(
            format!("plan_{format}"),
            world
                .run(&format!("plan --sandbox --format {format}"))
                .exits(0)
        );
    }
    snapshot!("drift_text", world.run("drift --sandbox").exits(2));
    snapshot!(
        "drift_markdown",
        world.run("drift --sandbox --format markdown").exits(2)
    );
    assert_eq!(
        world.run("drift --sandbox --format json").json()["changes"][1]["role_modified_by"],
        "ana@example.com"
    );
    assert!(
        world
            .run("plan --sandbox --color always")
            .stdout
            .contains("\x1b[32m+")
    );
    let applied = world.run("apply --sandbox --yes --format json").json();
    assert!(
        applied["changes"]
            .as_array()
            .unwrap()
            .iter()
            .all(|change| change["status"] == "done" && change.get("error") == Some(&json!(null)))
    );
    snapshot!("drift_none", world.run("drift --sandbox").exits(0));
}

#[test]
fn access_counts_unlisted_roles_groups_people_and_puts_the_sensitive_first() {
    let org = Org::new()
        .role("Team", "view_a view_b p1", "ana bo cy solo")
        .role("Unlisted", "p2", "cy")
        .people("zed");
    let roles = format!(
        "roles: [{{name: Team, permissions: [p1, p2], members: {}}}, {{name: Datadog Admin Role, membership: additive, members: [zed@example.com]}}]",
        addresses("ana bo cy")
    );
    let world = World::with(&org, &roles);
    snapshot!("access_changes", world.run("plan --sandbox"));
    snapshot!(
        "access_changes_markdown",
        world.run("plan --sandbox --format markdown")
    );
    world.write(
        "roles.yaml",
        "roles: [{name: Unlisted, members: [cy@example.com, boss@example.com]}]",
    );
    world
        .run("plan --sandbox")
        .says("Nobody's permissions change.");
}

#[test]
fn base_sets_the_change_apart_from_drift_and_warns_of_what_is_no_longer_managed() {
    let org = Org::new()
        .role("Team", "view_a view_b", "ana intruder")
        .role("Dropped", "", "bo")
        .role("Loose", "", "bo");
    let world = World::with(
        &org,
        "roles: [{name: Squad, renamed_from: Team, permissions: [p1], members: [ana@example.com]}, {name: Loose}]",
    );
    world.write("base.yaml", "roles: [{name: Team, permissions: [], members: [ana@example.com]}, {name: Dropped}, {name: Loose, members: [bo@example.com]}]");
    snapshot!("plan_base", world.run("plan --sandbox --base base.yaml"));
    let origins = |world: &World| {
        world
            .run("plan --sandbox --base base.yaml --format json")
            .exits(0)
            .changes_with("origin")
    };
    assert_eq!(
        origins(&world),
        [
            "update Squad change",
            "remove Squad intruder@example.com drift",
            "grant Squad p1 change"
        ]
    );
    world.write("base.yaml", "roles: [{name: Team, permissions: [typo]}]");
    assert!(
        origins(&world)
            .iter()
            .all(|change| change.ends_with("change"))
    );
}

#[test]
fn an_event_is_posted_once_with_the_api_key_alone_and_only_for_drift() {
    let world = World::new(EXAMPLE);
    let proxy = world.behind(|_| Fault::None);
    world.through(&proxy, "drift --event").exits(2);
    let [event] = &proxy.writes()[..] else {
        panic!("not one write")
    };
    assert!(
        event.is("POST", "/api/v1/events")
            && event.headers["dd-api-key"] == API_KEY
            && !event.headers.contains_key("dd-application-key")
    );
    snapshot!(
        "drift_event",
        serde_json::to_string_pretty(&event.body).unwrap()
    );
    world.through(&proxy, "apply --yes").exits(0);
    world.through(&proxy, "drift --event").exits(0);
    assert_eq!(proxy.count("POST", "/events"), 1);
    let mut with_token = world.command("drift --event");
    Output::of(
        with_token
            .envs([("DD_API_URL", &*proxy.url), ("DD_BEARER_TOKEN", APP_KEY)])
            .spawn()
            .unwrap(),
    )
    .exits(1)
    .says("needs an API key");
}

const HOSTILE: [&str; 6] = [
    "::error::x\n::stop-commands::y",
    "\u{1b}[2J\u{9b}\u{202e}",
    "##[error]x",
    "</details><img src=x> @all #1 | a",
    "``` [a](http://x.example) www.x.example",
    "` <b> \\",
];

fn hostile_world() -> World {
    let org = HOSTILE.iter().enumerate().fold(
        Org::new().set("/state/org/name", json!(HOSTILE[3])),
        |org, (number, name)| {
            let key = format!("h{number}");
            org.service(&key, name, name)
                .permission(name, json!({"id": key, "description": name}))
                .role_with(
                    name,
                    "",
                    &key,
                    json!({"modified_by": name, "permission_ids": [key]}),
                )
        },
    );
    let roles: Vec<_> = HOSTILE.iter().enumerate().map(|(number, name)| json!({"id": format!("r-{}", number + 1), "name": format!("{name}2"), "permissions": [], "members": [format!("service:{name}3")]})).collect();
    World::with(
        &org,
        &json!({"limits": {"max_removed_percent": 100}, "roles": roles})
            .to_string()
            .replace('\u{9b}', "\\u009b"),
    )
}

#[test]
fn names_cannot_steer_a_terminal_or_a_runner() {
    let world = hostile_world();
    let commands = [
        "plan",
        "plan --format json",
        "plan --format diff",
        "plan --format markdown",
        "drift",
        "export",
        "access",
        "access --format csv",
        "access --format json",
        "permissions",
        "pull --dry-run",
        "apply --dry-run",
        "apply --yes",
    ];
    for command in commands {
        let output = world.run(&format!("{command} --sandbox"));
        assert!(
            output.code != 1 && output.stdout.len() > 300,
            "{command}: {output}"
        );
        for line in output.to_string().lines() {
            assert!(
                !line.trim_start().starts_with("::")
                    && !line.contains("##[")
                    && !line.contains(['\x1b', '\u{9b}', '\u{202e}']),
                "{command}: {line:?}"
            );
        }
    }
}

#[test]
fn names_stay_text_in_rendered_markdown() {
    use pulldown_cmark::{Event, Options, Parser, Tag};
    let world = hostile_world();
    for command in ["plan", "drift", "apply --yes"] {
        let markdown = world
            .run(&format!("{command} --sandbox --format markdown"))
            .stdout;
        assert!(markdown.contains("@all"));
        for event in Parser::new_ext(&markdown, Options::all()) {
            match event {
                Event::Html(html) => assert!(
                    html.starts_with("<details><summary>") && html.matches('<').count() == 3
                        || html.trim() == "</details>",
                    "{html}"
                ),
                Event::Text(text) => {
                    assert!(
                        !text.contains(['@', '#', '<', '|', '`']) && !text.contains("www."),
                        "{text}"
                    )
                }
                Event::InlineHtml(_)
                | Event::Start(
                    Tag::Link { .. } | Tag::Image { .. } | Tag::Table(_) | Tag::CodeBlock(_),
                ) => {
                    panic!("{event:?} in {markdown}")
                }
                _ => {}
            }
        }
    }
}

#[test]
fn markdown_fits_a_comment_by_cutting_the_least_important() {
    let mut org = Org::new().people("zed").role("Team", "p1", "");
    let accounts = org.0["state"]["accounts"].as_array_mut().unwrap();
    accounts.extend(numbered("x", 0..3000).split(' ').map(|name| json!({"id": name, "handle": name, "email": format!("{name}@example.com"), "status": "active", "role_ids": ["r-1"]})));
    let world = World::with(
        &org,
        "roles: [{name: Team, members: []}, {name: Datadog Admin Role, membership: additive, members: [zed@example.com]}]",
    );
    let output = world
        .run("plan --sandbox --format markdown")
        .exits(3)
        .says("large_removal")
        .says("`zed@example.com`: gains `Datadog Admin Role`")
        .says("was cut to fit")
        .says("Fingerprint");
    assert!(
        output.stdout.starts_with("### Blocked") && (40_000..65_000).contains(&output.stdout.len())
    );
    assert_eq!(
        output.stdout.matches("<details>").count(),
        output.stdout.matches("</details>").count()
    );
}

#[test]
fn under_github_actions_errors_are_annotations_and_the_report_is_the_summary() {
    let world = World::new(EXAMPLE);
    let github = [
        ("GITHUB_ACTIONS", "true"),
        ("GITHUB_STEP_SUMMARY", "summary.md"),
    ];
    world
        .run_with("plan --sandbox --format json", &github)
        .exits(0)
        .json();
    assert_eq!(
        world.read("summary.md").trim(),
        world.run("plan --sandbox --format markdown").stdout.trim()
    );
    world.write("a,b.yaml", "roles:\n  - name: A\n    \"100%\\n::x\": 1\n");
    world
        .run_with("validate -f a,b.yaml", &github)
        .exits(1)
        .says("\n::error file=a%2Cb.yaml,line=3::unknown key `100%25\\n::x`");
    assert!(world.read("summary.md").contains("### Stopped by 1 error"));
}

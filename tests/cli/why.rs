//! `why`, and `access` with the files.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Org, Output, World};

const FILE: &str = "\
groups:
  oncall:
    - {user: ana@example.com, until: 2099-01-31, reason: '=the migration'}
  sre: [group:oncall, bo@example.com]
teams:
  - {handle: web, members: [group:sre]}
roles:
  - name: Ops
    members:
      - group:sre
";

fn org() -> Org {
    Org::usual()
        .role("Extra", "p1 p4", "ana")
        .team("web", "ana bo")
        .team("data", "ana* cy")
        .mapping("staff", "Extra")
}

fn git(world: &World, arguments: &[&str]) {
    let identity = [
        ("NAME", "Bo"),
        ("EMAIL", "bo@example.com"),
        ("DATE", "2026-03-01T10:00:00Z"),
    ];
    let identity = ["AUTHOR", "COMMITTER"]
        .iter()
        .flat_map(|who| identity.map(|(key, value)| (format!("GIT_{who}_{key}"), value)));
    let mut git = Command::new("git");
    git.args(["-c", "commit.gpgsign=false", "-c", "core.autocrlf=false"])
        .args(arguments)
        .current_dir(world.path(""))
        .envs(identity);
    let output = git.output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

fn commit(world: &World, file: &str, subject: &str) {
    world.write("roles.yaml", file);
    git(world, &["add", "roles.yaml"]);
    git(world, &["commit", "-m", subject]);
}

/// Ana's line comes in the second of two commits.
fn with_history() -> World {
    let world = World::with(&org(), "");
    git(&world, &["init"]);
    commit(&world, &FILE.replace("ana@", "cy@"), "Move in");
    commit(&world, FILE, "Put ana on call (#41) \u{1b}[2J");
    world
}

fn why(world: &World, arguments: &str) -> Output {
    world.run_with(
        &format!("why --sandbox {arguments}"),
        &[("PATH", &std::env::var("PATH").unwrap())],
    )
}

/// The longest route to the first holding of the first account.
fn route(world: &World, arguments: &str) -> Value {
    why(world, &format!("{arguments} --format json"))
        .exits(0)
        .json()["answers"][0]["holdings"][0]["routes"][0]
        .clone()
}

#[test]
fn each_role_and_team_with_its_groups_line_reason_end_and_commit() {
    let world = with_history();
    snapshot!("why", why(&world, "ANA@example.com"));
    snapshot!("why_permission", why(&world, "ana@example.com p1"));
    let route = route(&world, "ana@example.com ops");
    assert_eq!(
        json!([
            route["groups"],
            route["file"],
            route["line"],
            route["until"],
            route["reason"],
            route["commit"]["author"],
            route["commit"]["date"]
        ]),
        json!([
            ["sre", "oncall"],
            "roles.yaml",
            3,
            "2099-01-31",
            "=the migration",
            "Bo",
            "2026-03-01T10:00:00Z"
        ])
    );
    assert_eq!(route["through"][0]["commit"]["subject"], "Move in");
    why(&world, "ana@example.com p3")
        .exits(0)
        .says("No role that they have gives p3.");
}

#[test]
fn without_a_commit_it_says_why_and_answers_the_rest() {
    let no_commit = |world: &World, arguments: &str| {
        let route = route(world, arguments);
        assert!(
            route["commit"].is_null() && route["line"].is_number(),
            "{route}"
        );
        route["no_commit"].as_str().unwrap().to_owned()
    };
    assert_eq!(
        no_commit(&World::with(&org(), FILE), "ana@example.com Ops"),
        "the file is not in a git repository"
    );

    let world = with_history();
    world
        .run_with("why --sandbox ana@example.com", &[("PATH", "/nowhere")])
        .exits(0)
        .says("roles.yaml:3");
    world.write("--odd $(name).yaml", FILE);
    assert_eq!(
        no_commit(&world, "ana@example.com Ops --file=--odd␣$(name).yaml"),
        "not committed yet"
    );
    world.write("roles.yaml", FILE.replace("2099", "2098"));
    assert_eq!(
        no_commit(&world, "ana@example.com Ops"),
        "not committed yet"
    );
    assert_eq!(
        route(&world, "bo@example.com Ops")["commit"]["subject"],
        "Move in"
    );

    git(
        &world,
        &["clone", "--depth=1", "--no-local", ".", "shallow"],
    );
    assert_eq!(
        no_commit(&world, "bo@example.com Ops -f shallow/roles.yaml"),
        "older than this shallow clone's history"
    );

    commit(
        &world,
        &FILE.replace('\n', "\r"),
        "Save with other line ends",
    );
    assert_eq!(
        no_commit(&world, "bo@example.com Ops"),
        "git counts this file's lines differently"
    );
}

#[test]
fn why_someone_who_is_listed_does_not_hold_it() {
    let org = org()
        .people("dee")
        .account("off", json!({"status": "disabled"}));
    for (who, file, reason) in [
        ("dee", "members: [dee@example.com]}]", "not applied yet"),
        (
            "dee",
            "members: [{user: dee@example.com, until: 2020-01-01}]}]",
            "expired 2020-01-01",
        ),
        (
            "dee",
            "members: [group:g], except_members: [dee@example.com]}]\ngroups: {g: [dee@example.com]}",
            "kept out by `except_members`",
        ),
        (
            "dee",
            "members: [dee@example.com], membership: watch}]",
            "only watched",
        ),
        (
            "dee",
            "members: [dee@example.com]}]\nusers: [{user: dee@example.com, disabled: true}]",
            "marks them as a leaver",
        ),
        (
            "dee",
            "members: [dee@example.com]}]\nignore: {members: [dee@example.com]}",
            "ignore.members covers them",
        ),
        (
            "off",
            "members: [off@example.com]}]",
            "the account is disabled",
        ),
        (
            "new",
            "members: [new@example.com]}]",
            "there is no such account",
        ),
        (
            "new",
            "permissions: []}]\nusers: [{user: new@example.com, roles: [Ops]}]",
            "would create the account",
        ),
    ] {
        let world = World::with(&org, &format!("roles: [{{name: Ops, {file}"));
        why(&world, &format!("{who}@example.com"))
            .exits(0)
            .says("Does not have")
            .says(reason)
            .never_says("Has");
    }
}

#[test]
fn what_is_held_against_the_files_says_that_it_would_go() {
    for members in ["[]", "[{user: ana@example.com, until: 2020-01-01}]"] {
        let world = World::with(
            &org(),
            &format!("roles: [{{name: Ops, members: {members}}}]"),
        );
        why(&world, "ana@example.com Ops")
            .says("Has")
            .says("an apply would take it away");
    }
}

#[test]
fn a_slip_is_an_error_and_twins_are_each_answered() {
    let world = World::with(
        &org().account("twin", json!({"email": "bo@example.com"})),
        FILE,
    );
    why(&world, "anna@example.com")
        .exits(1)
        .says("the nearest is ana@example.com");
    why(&world, "ana@example.com Opps")
        .exits(1)
        .says("did you mean `Ops`?");
    why(&world, "group:sre").exits(1).says("is not one account");
    why(&world, "ana@example.com -f none.yaml")
        .exits(1)
        .says("cannot read none.yaml");
    let answers = why(&world, "bo@example.com --format json")
        .says("fits 2 accounts")
        .json();
    assert_eq!(answers["answers"].as_array().unwrap().len(), 2);
}

#[test]
fn access_by_role_for_a_team_with_the_files() {
    let world = World::with(
        &org(),
        &format!("{FILE}users: [{{user: bo@example.com, until: 2098-06-30}}]\n"),
    );
    let access = |options: &str| {
        world
            .run(&format!(
                "access --snapshot org.json --team WEB --by role --with files {options}"
            ))
            .exits(0)
    };
    snapshot!("access_files_csv", access("--format csv"));
    snapshot!("access_files", access(""));
    assert_eq!(
        access("--format json").json()["access"][0]["holdings"][1],
        json!({"role": "Ops", "given_by": "files", "group": "sre", "file": "roles.yaml", "line": 3, "reason": "=the migration", "until": "2099-01-31"})
    );
    let header = |options: &str| {
        world
            .run(&format!("access --sandbox --format csv {options}"))
            .stdout
            .lines()
            .next()
            .unwrap()
            .to_owned()
    };
    assert!(header("--with files,keys").starts_with(&header("")));
    world
        .run("access --sandbox --team wbe")
        .exits(1)
        .says("did you mean `web`?");
    world
        .run("access --sandbox -f roles.yaml")
        .says("-f has no effect");
}

#[test]
fn a_teams_history_includes_those_who_left_it() {
    let world = World::with(
        &org(),
        "teams: [{handle: web, members: [ana@example.com]}]\nroles: [{name: Billing, members: []}]",
    );
    world.converge();
    world
        .run("access --sandbox --since org.json --team web")
        .says("bo@example.com")
        .never_says("cy@example.com");
}

#[test]
fn an_end_on_a_line_of_its_own_has_its_own_commit() {
    let file = "roles:\n  - name: Ops\n    members:\n      - user: ana@example.com\n        until: 2098-01-01\n";
    let world = World::with(&org(), file);
    git(&world, &["init", "--quiet"]);
    commit(&world, file, "Add ana");
    commit(&world, &file.replace("2098", "2099"), "Extend ana");
    let why = "why ana@example.com Ops --sandbox";
    world
        .run(why)
        .says("roles.yaml:5 until 2099-01-01")
        .says("\"Extend ana\"");
    let route =
        world.run(&format!("{why} --format json")).json()["answers"][0]["holdings"][0]["routes"][0]
            .clone();
    assert_eq!(
        [
            &route["commit"]["subject"],
            &route["until_commit"]["subject"]
        ],
        ["Add ana", "Extend ana"]
    );
}

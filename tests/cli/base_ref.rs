//! `--base-ref`, and the commits that `why` shows, on real repositories.

use std::os::unix::fs::symlink;
use std::process::Command;

use crate::support::*;

/// Someone has taken cy out of Ops in Datadog, so any base with this text holds that change.
const OPS: &str =
    "roles:\n  - {name: Ops, members: [ana@example.com, bo@example.com, cy@example.com]}\n";
const BILLING: &str = "  - {name: Billing, members: [cy@example.com]}\n";
const HELD: [&str; 1] = ["add Ops cy@example.com"];

fn git(world: &World, arguments: &str) {
    let mut command = Command::new("git");
    command
        .current_dir(world.path(""))
        .env("GIT_CONFIG_GLOBAL", "/dev/null")
        .args(["-c", "user.name=Ana", "-c", "user.email=ana@example.com"]);
    let output = command.args(arguments.split(' ')).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

fn commit(world: &World, subject: &str) {
    git(world, "add -A");
    git(world, &format!("commit -q --allow-empty -m {subject}"));
}

/// Returns a repository whose first commit has these files. A content that starts with `->` makes a link.
fn repository_with(files: &[(&str, &str)]) -> World {
    let world = World::with(&Org::usual(), "");
    std::fs::remove_file(world.path("roles.yaml")).unwrap();
    git(&world, "init -q");
    for (name, text) in files {
        std::fs::create_dir_all(world.path(name).parent().unwrap()).unwrap();
        match text.strip_prefix("->") {
            Some(target) => symlink(target, world.path(name)).unwrap(),
            None => world.write(name, text),
        }
    }
    commit(&world, "first");
    world
}

fn plan(world: &World, options: &str) -> Output {
    world
        .run(&format!("plan --sandbox --format json {options}"))
        .exits(0)
}

#[test]
fn links_and_attributes_do_not_hide_the_base() {
    for files in [
        &[
            ("roles.yaml", OPS),
            (".gitattributes", "*.yaml export-ignore\n"),
        ][..],
        &[("real/x.yaml", OPS), ("roles.yaml", "->real/x.yaml")],
        &[("real/x.yaml", OPS), ("roles", "->real")],
        &[
            ("real/x.yaml", OPS),
            ("roles/inner", "->../real"),
            ("roles/loop", "->."),
            ("roles/.old.yaml", "junk: ["),
        ],
    ] {
        let world = repository_with(files);
        assert_eq!(
            plan(&world, "--base-ref HEAD --strict").held(),
            HELD,
            "{files:?}"
        );
    }
}

#[test]
fn an_edit_since_the_commit_is_not_held_and_the_hint_repeats_the_flag() {
    let world = repository_with(&[("roles.yaml", OPS)]);
    world.write("roles.yaml", OPS.replace("ana@", "boss@example.com, ana@"));
    assert_eq!(plan(&world, "--base-ref HEAD").held(), HELD);
    world
        .run("apply --sandbox --yes --base-ref HEAD")
        .exits(1)
        .says("--base-ref HEAD --approve");
    assert!(world.org().describe("Ops").contains("boss"));
}

#[test]
fn files_that_were_moved_or_split_are_followed_and_another_orgs_are_not() {
    let staging = format!("org: Staging\n{OPS}");
    let world = repository_with(&[
        ("all.yaml", &format!("org: Acme\n{OPS}{BILLING}")),
        ("staging.yaml", &staging),
    ]);
    git(&world, "rm -q all.yaml staging.yaml");
    world.write("roles/ops.yaml", "org: Acme\nroles:\n- name: Ops\n  members:\n  - ana@example.com\n  - bo@example.com\n  - cy@example.com\n");
    world.write("roles/billing.yaml", format!("roles:\n{BILLING}"));
    assert_eq!(plan(&world, "--base-ref HEAD --strict").held(), HELD);
    commit(&world, "split");
    assert_eq!(plan(&world, "--base-ref HEAD^ --strict").held(), HELD);
}

#[test]
fn a_base_that_cannot_be_read_holds_whatever_gives() {
    let world = repository_with(&[("roles.yaml", OPS), (".gitignore", "made.yaml\nshallow\n")]);
    world.write("made.yaml", OPS);
    commit(&world, "second");
    git(
        &world,
        &format!(
            "clone -q --depth 1 file://{} shallow",
            world.path("").display()
        ),
    );
    assert_eq!(
        plan(&world, "-f shallow/roles.yaml --base-ref HEAD --strict").held(),
        HELD
    );
    for options in [
        "--base-ref nonsense",
        "--base-ref=--help",
        "-f shallow/roles.yaml --base-ref HEAD^",
        "-f made.yaml --base-ref HEAD",
    ] {
        let plan = plan(&world, options);
        assert_eq!(
            (plan.held(), plan.codes("warnings")),
            (vec![HELD[0].to_owned()], vec!["base_unusable".to_owned()]),
            "{options}"
        );
    }
    assert_eq!(
        plan(&World::with(&Org::usual(), OPS), "--base-ref HEAD").held(),
        HELD
    );
}

#[test]
fn files_that_are_new_have_an_empty_base() {
    let world = repository_with(&[("README.md", "")]);
    world.write("roles.yaml", OPS);
    let plan = plan(&world, "--base-ref HEAD --strict");
    assert_eq!(
        (plan.held().len(), plan.codes("notes")),
        (0, vec!["no_base".to_owned()])
    );
}

#[test]
fn why_shows_the_line_and_commit_of_an_alias() {
    let anchor = "x-people: &people\n  - bo@example.com\nroles:\n  - name: Ops\n";
    let world = repository_with(&[("roles.yaml", anchor)]);
    world.write("roles.yaml", format!("{anchor}    members: *people\n"));
    commit(&world, "second");
    world
        .run("why bo@example.com --sandbox")
        .exits(0)
        .says("roles.yaml:5 *people")
        .says("\"second\"")
        .says("\"first\"");
}

#[test]
fn no_git_setting_changes_what_why_shows_or_runs_a_filter() {
    let world = repository_with(&[
        ("roles.yaml", OPS),
        (".gitattributes", "*.yaml filter=spy\n"),
    ]);
    world.write("roles.yaml", format!("# a new first line\n{OPS}"));
    world.write("spy.sh", "touch ran; cat");
    world.write(
        ".git/config",
        world.read(".git/config")
            + "[blame]\nignoreRevsFile = missing\n[filter \"spy\"]\nclean = sh spy.sh\n",
    );
    world
        .run("why bo@example.com --sandbox")
        .exits(0)
        .says("roles.yaml:3")
        .says("\"first\"");
    assert!(!world.path("ran").exists());
    let distrustful = [("GIT_TEST_ASSUME_DIFFERENT_OWNER", "1")];
    world
        .run_with("why bo@example.com --sandbox", &distrustful)
        .exits(0)
        .says("dubious ownership");
}

//! `init` writes an export and a pipeline, and overwrites nothing.

use serde_json::{Value, json};

use crate::support::proxy::always;
use crate::support::*;

const WORKFLOW: &str = ".github/workflows/ddroles.yml";

fn empty() -> World {
    let world = World::new("");
    std::fs::remove_file(world.path("roles.yaml")).unwrap();
    world
}

fn example(path: &str) -> String {
    std::fs::read_to_string(repository(&format!("examples/{path}"))).unwrap()
}

#[test]
fn an_empty_folder_gets_an_export_that_plans_to_nothing_and_the_example_pipelines() {
    let world = empty();
    snapshot!("init", world.run("init --sandbox --ci github").exits(0));
    assert_eq!(world.read(WORKFLOW), example("github/ddroles.yml"));
    assert!(world.read(WORKFLOW).lines().count() <= 100);
    world.run("drift --sandbox --strict").exits(0);
    world.run("init --ci github").exits(0).says("already there");

    world.run("init --ci gitlab").exits(0);
    assert_eq!(
        world.read(".gitlab-ci.yml"),
        example("gitlab/gitlab-ci.yml")
    );
    assert_eq!(world.read(".gitlab/report.sh"), example("gitlab/report.sh"));

    let with_rules = world
        .read("roles.yaml")
        .replace("\n# policy", "\npolicy")
        .replace("\n#   ", "\n  ");
    world.write("roles.yaml", with_rules);
    world
        .run("plan --sandbox")
        .exits(0)
        .says("No new standing admins");
}

#[test]
fn the_pipeline_covers_every_roles_file_and_the_default_branch() {
    let world = World::new("roles: [{name: Ops}]");
    world.write("my policy.yaml", "policy: {min_members: {Ops: 1}}");
    world.write("roles/billing.yaml", "roles: [{name: Billing}]");
    assert!(
        std::process::Command::new("git")
            .args(["init", "-qb", "trunk"])
            .current_dir(world.path(""))
            .status()
            .unwrap()
            .success()
    );
    world
        .run("init --ci github --source acme/tools@1234567")
        .exits(0)
        .never_says("your-org");
    assert_eq!(world.read("roles.yaml"), "roles: [{name: Ops}]");
    let workflow: Value = serde_yaml::from_str(&world.read(WORKFLOW)).unwrap();
    assert_eq!(
        workflow["on"]["push"],
        json!({"branches": ["trunk"], "paths": ["roles.yaml", "my policy.yaml", "roles/**"]})
    );
    for (name, job) in workflow["jobs"].as_object().unwrap() {
        assert_eq!(job["steps"][1]["uses"], "acme/tools@1234567");
        assert_eq!(
            job["steps"][1]["with"]["files"],
            "roles.yaml\nmy policy.yaml\nroles"
        );
        let writes = name == "apply" || name == "expiry";
        assert_eq!(job.to_string().contains("DD_WRITE_APP_KEY"), writes);
        assert_eq!(job["concurrency"]["group"] == "ddroles-write", writes);
    }
    assert!(!world.read(WORKFLOW).contains("main"));
}

#[test]
fn nothing_is_written_after_any_error() {
    let world = empty();
    world.run("init --ci github").exits(1).says("--sandbox");
    world
        .run("init --ci github --sandbox --source a/b@$(x)")
        .exits(1)
        .says("OWNER/REPO@REF");
    world
        .run("init --ci github --sandbox -f ${{x}}.yaml")
        .exits(1)
        .says("cannot name");
    assert!(!world.path(".github").exists());
    world.write(".gitlab-ci.yml", "mine");
    world
        .run("init --ci gitlab --sandbox")
        .exits(1)
        .says("already exists");
    assert_eq!(world.read(".gitlab-ci.yml"), "mine");
    assert!(!world.path("roles.yaml").exists());
}

#[test]
fn a_kind_that_cannot_be_read_is_left_out() {
    let world = empty();
    let proxy = world.behind(always(
        |call| call.is("GET", "/team"),
        || Fault::error(403, "Forbidden"),
    ));
    world
        .through(&proxy, "init")
        .exits(0)
        .says("teams could not be read");
    world.through(&proxy, "drift").exits(0);
}

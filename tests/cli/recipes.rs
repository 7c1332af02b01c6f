//! Follows each recipe in docs/recipes.md as it is written, then looks at what people hold.

use serde_json::{Value, json};

use crate::support::World;

const PAGE: &str = include_str!("../../docs/recipes.md");

/// Each code block, as the word on its fence and its text.
fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
}

/// The page's starting file, applied.
fn start() -> World {
    let file = blocks(PAGE).next().unwrap().1;
    let world = World::new(file);
    world.write("base.yaml", file);
    world.converge();
    world
}

fn edit(world: &World, diff: &str) {
    let side = |other: char| {
        String::from_iter(
            diff.lines()
                .filter(|line| !line.starts_with(other))
                .map(|line| format!("\n{}", &line[1..])),
        )
    };
    let file = world.read("roles.yaml");
    assert_eq!(file.matches(&side('+')).count(), 1, "{diff}");
    world.write("roles.yaml", file.replace(&side('+'), &side('-')));
}

fn run(world: &World, command: &str, expected: &str) {
    if command == "git revert HEAD" {
        return world.write("roles.yaml", world.read("base.yaml"));
    }
    let (command, file) = command.split_once(" > ").unwrap_or((command, "output.txt"));
    let output = world.run(&format!(
        "{} --sandbox",
        command.strip_prefix("ddroles ").unwrap()
    ));
    world.write(file, &output.stdout);
    expected.lines().fold(
        output.exits(expected.starts_with("Held").into()),
        |output, line| output.says(line),
    );
}

fn follow(world: World, title: &str) -> World {
    let recipe = PAGE
        .split("\n## ")
        .find(|section| section.starts_with(&format!("{title}\n")))
        .expect(title);
    for (kind, block) in blocks(recipe) {
        if kind == "diff" {
            edit(&world, block);
            continue;
        }
        for (command, expected) in block.split("$ ").filter_map(|step| step.split_once('\n')) {
            run(&world, command, expected);
        }
    }
    world.run("drift --sandbox").exits(0);
    world
}

/// Someone's status, roles and teams.
fn standing(world: &World, name: &str) -> Value {
    let report = world
        .run(&format!(
            "access --sandbox --member {name}@example.com --format json"
        ))
        .json();
    // A service account may have their email.
    let account = report["access"]
        .as_array()
        .unwrap()
        .iter()
        .find(|account| account["service_account"] == false)
        .unwrap();
    let teams = account["teams"]
        .as_array()
        .unwrap()
        .iter()
        .map(|team| team["team"].clone());
    json!([account["status"], account["roles"], Value::from_iter(teams)])
}

#[test]
fn a_new_hire() {
    for (title, invitations) in [("A new hire", 2), ("A new hire with SSO", 0)] {
        let world = follow(start(), title);
        assert_eq!(
            standing(&world, "noor"),
            json!(["pending", ["Developers"], ["product"]])
        );
        assert_eq!(
            world.org().0["invitations"].as_array().unwrap().len(),
            invitations
        );
    }
}

#[test]
fn a_leaver() {
    assert_eq!(
        standing(&follow(start(), "A leaver"), "gus"),
        json!(["disabled", [], []])
    );
}

#[test]
fn a_rehire() {
    let world = follow(follow(start(), "A leaver"), "A rehire");
    assert_eq!(standing(&world, "gus"), json!(["active", ["Billing"], []]));
}

#[test]
fn someone_with_their_own_roles() {
    assert_eq!(
        standing(&follow(start(), "Someone with their own roles"), "hal"),
        json!(["active", ["Billing"], ["product"]])
    );
}

#[test]
fn everyone_in_a_group_but_one() {
    assert_eq!(
        standing(&follow(start(), "Everyone in a group but one"), "gus"),
        json!(["active", ["Datadog Standard Role"], ["product"]])
    );
}

#[test]
fn a_move() {
    assert_eq!(
        standing(&follow(start(), "A move"), "cy"),
        json!(["active", ["Billing"], []])
    );
}

#[test]
fn a_temporary_admin() {
    let world = follow(start(), "A temporary admin, and ending it early");
    assert_eq!(
        standing(&world, "bo"),
        json!(["active", ["Developers", "Ops"], ["product"]])
    );
}

#[test]
fn undoing_a_merge() {
    assert!(
        follow(start(), "Undoing a merge (rollback)")
            .org()
            .named("Helpers")
            .is_empty()
    );
}

#[test]
fn an_urgent_removal() {
    let world = start();
    // This stands in for the UI.
    world.write(
        "ui.yaml",
        "roles: [{name: Datadog Admin Role, members: [ana@example.com]}]",
    );
    world.run("apply --sandbox --yes -f ui.yaml").exits(0);
    assert_eq!(
        standing(&follow(world, "An urgent removal in the UI"), "eli"),
        json!(["active", [], []])
    );
}

#[test]
fn an_access_review() {
    let sheet = follow(start(), "An access review (audit)").read("to-sign.csv");
    let is_her_new_role = |row: &str| {
        row.starts_with("fay@") && row.contains("Datadog Admin Role") && row.contains(",files,")
    };
    assert!(sheet.lines().any(is_her_new_role), "{sheet}");
}

#[test]
fn a_first_review() {
    let page = follow(start(), "A first review of an org").read("review.html");
    assert!(page.contains("custom_admin") && !page.contains("disabled_privileged"));
}

#[test]
fn why_someone_has_something() {
    let answer = follow(start(), "Why does this person have that?").read("output.txt");
    assert!(!answer.contains("team product"), "{answer}");
}

#[test]
fn a_leaver_who_owns_a_key() {
    follow(start(), "A leaver who owns a key")
        .run("access --sandbox --with keys")
        .says("laptop")
        .never_says("production deploys");
}

#[test]
fn every_recipe_is_followed_here() {
    for title in PAGE.lines().filter_map(|line| line.strip_prefix("## ")) {
        assert!(
            include_str!("recipes.rs").contains(&format!("\"{title}\"")),
            "{title}"
        );
    }
}

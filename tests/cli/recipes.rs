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
        Vec::from_iter(
            shlex::split(command).unwrap()[1..]
                .iter()
                .map(|word| word.replace(' ', "␣"))
        )
        .join(" ")
    ));
    // This stands in for the reviewers.
    let decide = |row: &str| {
        format!(
            "{row}{}\n",
            if row.starts_with("dee@") && row.contains(",Ops,") {
                "remove"
            } else {
                ""
            }
        )
    };
    world.write(file, String::from_iter(output.stdout.lines().map(decide)));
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
    let world = follow(start(), "A temporary admin");
    assert_eq!(
        standing(&world, "bo"),
        json!(["active", ["Developers", "Ops"], ["product"]])
    );
}

#[test]
fn undoing_a_merge() {
    assert!(
        follow(start(), "Undoing a merge")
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
fn a_joiner() {
    assert_eq!(
        standing(&follow(start(), "A joiner"), "noor"),
        json!(["pending", ["Developers"], ["product"]])
    );
}

#[test]
fn a_last_day_changes_nothing_today() {
    assert!(
        follow(start(), "A last day, or a whole vendor")
            .plan()
            .changes()
            .is_empty()
    );
}

#[test]
fn a_quarterly_review() {
    let world = start();
    let staff = String::from_iter(
        ["ana", "bo", "cy", "dee", "eli", "fay", "hal", "ida", "kit"]
            .map(|name| format!("{name}@example.com,Active\n")),
    );
    world.write(
        "staff.csv",
        format!("Email,Status\n{staff}gus@example.com,Terminated\n"),
    );
    let world = follow(world, "A quarterly review");
    assert_eq!(standing(&world, "gus"), json!(["disabled", [], []]));
    assert_eq!(
        standing(&world, "dee"),
        json!(["active", ["Datadog Read Only Role"], []])
    );
}

#[test]
fn a_changed_address() {
    let world = follow(start(), "A changed address");
    assert_eq!(
        standing(&world, "cy.ng"),
        json!(["pending", ["Developers"], ["product"]])
    );
    assert_eq!(standing(&world, "cy")[0], "disabled");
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

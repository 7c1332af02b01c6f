//! `add`, `remove` and `offboard`, their tables, and `review --roster`.

use serde_json::json;

use crate::support::*;

const FILE: &str = "\
groups:
  devs:
    - bo@example.com # the lead
    - gus@example.com
users:
  - group:devs
roles:
  - name: Developers
    members: [group:devs]
  - name: Billing
  - name: Ops
    membership: additive
    members: [bo@example.com, dee@example.com]
  - name: Deployments
    membership: watch
    members: [service:Deploy Bot]
";

fn roles_of(world: &World, name: &str) -> serde_json::Value {
    let report = world
        .run(&format!(
            "access --sandbox --format json --member {name}@example.com"
        ))
        .json();
    let all = report["access"].as_array().unwrap();
    all.iter()
        .find(|account| account["service_account"] == false)
        .unwrap()["roles"]
        .clone()
}

fn assert_refused(world: &World, command: &str, says: &str) {
    let before = world.read("roles.yaml");
    world.run(command).exits(1).says(says);
    assert_eq!(world.read("roles.yaml"), before, "{command}");
}

#[test]
fn add_shows_its_edit_and_its_effect_and_is_idempotent() {
    let world = World::new(FILE);
    let command = "add Cat␣Ng␣<cat@example.com> --to group:devs --to role:Billing --until 2099-01-31 --sandbox";
    world.run(&format!("{command} --dry-run")).exits(0);
    assert_eq!(world.read("roles.yaml"), FILE);
    snapshot!("add", world.run(command).exits(0));
    world.run(command).exits(0).says("Nothing to change");
    world.converge();
    assert_eq!(roles_of(&world, "cat"), json!(["Billing", "Developers"]));
    assert_eq!(roles_of(&world, "fay"), json!(["Billing"]));
    let temporary = "add gus@example.com --to role:Ops --for 4h";
    world.run(temporary).exits(0).says("files alone");
    world.run(temporary).exits(0).says("Nothing to change");
}

#[test]
fn a_request_that_cannot_be_met_changes_nothing() {
    let world = World::new(&format!(
        "{FILE}policy: {{max_members: {{Billing: 1}}}}\nignore: {{members: [eli@example.com]}}\n"
    ));
    for (command, says) in [
        (
            "add gsu@example.com --to role:Ops",
            "the nearest is gus@example.com",
        ),
        ("add bo@example.com --to role:Opps", "did you mean `Ops`"),
        ("add bo@example.com --to Ops", "role:NAME"),
        (
            "add bo@example.com --to role:Deployments",
            "membership: watch",
        ),
        (
            "add ana@example.com --to role:Billing --sandbox",
            "over the limit of 1",
        ),
        (
            "add bo@example.com --to role:Ops --for 4h",
            "for longer than that",
        ),
        ("add gus@example.com --to role:Ops --for 4", "such as 30m"),
        (
            "add gus@example.com --to role:Ops --until 03/04/2099",
            "ambiguous",
        ),
        (
            "add gus@example.com --to role:Ops --until 2020-01-01",
            "already passed",
        ),
        ("add jo@example.com --to role:Ops --sandbox", "--rehire"),
        ("offboard eli@example.com --sandbox", "ignore.members"),
        ("offboard *@vnedor.example --sandbox", "matches nobody"),
        ("offboard bo@example.com gsu@example.com", "the nearest"),
        ("offboard service:Access␣Bot --sandbox", "error"),
    ] {
        assert_refused(&world, command, says);
    }
    let mapped =
        World::new("roles: [{name: Ops, saml: {memberOf: ops}, members: [bo@example.com]}]");
    assert_refused(
        &mapped,
        "add N␣<n@example.com> --to role:Ops",
        "memberOf=ops",
    );
    mapped
        .run("remove bo@example.com --from role:Ops")
        .exits(0)
        .says("memberOf=ops may give");
    let aliased = World::new(
        "groups: {a: &a [bo@example.com], b: *a}\nroles: [{name: Ops, members: [group:a, group:b]}]",
    );
    assert_refused(&aliased, "remove bo@example.com --from group:a", "anchor");
}

#[test]
fn remove_takes_only_what_is_named_with_or_without_an_org() {
    for org in ["", " --sandbox"] {
        let world = World::new(FILE);
        world.converge();
        world
            .run(&format!("remove bo@example.com --from role:Ops{org}"))
            .exits(0)
            .says("except_members: [bo@example.com]");
        world
            .run(&format!("remove gus@example.com --from group:devs{org}"))
            .exits(0);
        assert!(
            world
                .read("roles.yaml")
                .contains("  - group:devs\n  - gus@example.com\n")
        );
        world.converge();
        assert_eq!(roles_of(&world, "bo"), json!(["Developers"]));
        assert_eq!(roles_of(&world, "gus"), json!(["Datadog Standard Role"]));
        world
            .run(&format!("add bo@example.com --to role:Ops{org}"))
            .exits(0);
        world.converge();
        assert_eq!(roles_of(&world, "bo"), json!(["Developers", "Ops"]));
    }
}

#[test]
fn removing_someones_only_line_twice_is_no_error() {
    let world = World::new("roles: [{name: Ops, members: [bo@example.com]}]");
    let command = "remove bo@example.com --from role:Ops";
    world.run(command).exits(0).says("members: []");
    world
        .run(command)
        .exits(0)
        .says("match nobody: bo@example.com");
}

#[test]
fn a_team_without_an_entry_is_looked_up_in_the_org() {
    let world = World::with(
        &Org::new().account("cy", json!({})).team("sre", "ana bo"),
        "roles: []\n",
    );
    world
        .run("add cy@example.com --to team:sre --sandbox")
        .exits(0);
    world
        .run("remove bo@example.com --from team:sre --sandbox")
        .exits(0);
    assert_eq!(world.plan().changes().len(), 2);
}

#[test]
fn a_pattern_finds_people_whom_no_file_lists_and_keys_are_named() {
    let world = World::new(FILE);
    world
        .run("offboard *@vendor.example gus@example.com --with keys --sandbox")
        .exits(0)
        .says("lee@vendor.example loses the account")
        .says("\"production deploys\" of gus@example.com will stop working");
    world
        .run("offboard gus@example.com --on 2099-01-01")
        .exits(0)
        .says("Nothing to change");
}

#[test]
fn text_stays_text_and_the_encoding_survives() {
    let world = World::new("");
    let utf16 = |text: &str| {
        Vec::from_iter(
            format!("\u{feff}{}", text.replace('\n', "\r\n"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes),
        )
    };
    world.write("roles.yaml", utf16(FILE));
    let output = world
        .command("offboard gus@example.com --reason")
        .arg("a}, x: [\"\n# *b")
        .output()
        .unwrap();
    assert!(output.status.success());
    let line = "  - group:devs\n  - {user: gus@example.com, disabled: true, reason: \"a}, x: [\\\"\\u000a# *b\"}\n";
    assert_eq!(
        std::fs::read(world.path("roles.yaml")).unwrap(),
        utf16(&FILE.replace("  - group:devs\n", line))
    );
}

#[test]
fn no_file_is_edited_if_one_cannot_be() {
    let world = World::new("roles: [{name: Ops, members: [bo@example.com]}]");
    let input = "roles: [{name: Billing, members: [bo@example.com]}]";
    world
        .run_with_input(
            "remove bo@example.com --from role:Ops --from role:Billing -f roles.yaml -f -",
            input,
        )
        .exits(1)
        .says("nothing was written");
    assert!(world.read("roles.yaml").contains("bo@"));
}

#[test]
fn a_table_gives_only_its_leavers_to_offboard_and_only_the_others_to_add() {
    let world = World::new(FILE);
    world.write("staff.csv", "Email;Status\nbo@example.com;Active\ngus@example.com;Terminated\nnever.here@other.example;Terminated\n");
    world
        .run("add --csv staff.csv --to role:Billing")
        .exits(0)
        .says("bo@example.com gains")
        .never_says("gus@example.com gains");
    world
        .run("offboard --csv staff.csv")
        .exits(0)
        .says("status from \"Status\"")
        .says("gus@example.com loses")
        .says("match nobody: never.here@")
        .never_says("bo@example.com loses");
    for (table, says) in [
        (
            "Email,Status\nbo@example.com,Active\n",
            "--status-column none",
        ),
        ("dee@example.com\nde@example.com\n", "row 2"),
        (
            "Email,Name\n,Bo\ndee@example.com,Dee\n",
            "row 2: the address is empty",
        ),
    ] {
        world.write("t.csv", table);
        assert_refused(&world, "offboard --csv t.csv", says);
    }
}

#[test]
fn a_roster_finds_leavers_and_a_short_one_gives_no_command() {
    let world = World::new(FILE);
    let staff = String::from_iter(
        ["ana", "bo", "cy", "dee", "eli", "fay", "hal", "ida"]
            .map(|name| format!("{name}@example.com,active\n")),
    );
    world.write(
        "staff.csv",
        format!("Email,Status\n{staff}gus@example.com,terminated\n"),
    );
    world.write("vendors.txt", "lee@vendor.example\n");
    let report = world
        .run("review --sandbox --roster staff.csv --roster vendors.txt --format json")
        .exits(0)
        .json();
    let found = Vec::from_iter(
        report["findings"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|finding| finding["code"] == "not_on_roster"),
    );
    assert_eq!(
        json!([found[0]["members"], found[1]["members"], found.len()]),
        json!([["gus@example.com"], ["kit@example.com"], 2])
    );
    assert!(
        found[0]["advice"]
            .as_str()
            .unwrap()
            .contains("`ddroles offboard gus@example.com kit@example.com`")
    );
    world
        .run("review --sandbox --roster vendors.txt")
        .exits(0)
        .says("cut off")
        .never_says("ddroles offboard");
}

#[test]
fn decisions_go_out_and_come_back() {
    let world = World::with(
        &Org::new().role("=Ops; -x", "view_a", "ana bo"),
        "roles: []\n",
    );
    let sheet = world
        .run("access --sandbox --by role --with decision --format csv")
        .exits(0)
        .stdout;
    assert!(
        sheet.starts_with("\u{feff}member,")
            && sheet.lines().next().unwrap().ends_with(",decision")
    );
    let decide = |word: &str| {
        String::from_iter(
            sheet
                .lines()
                .map(|row| format!("{row}{}\n", if row.starts_with("bo@") { word } else { "" })),
        )
    };
    world.write("t.csv", decide("revoke"));
    assert_refused(
        &world,
        "remove --csv t.csv --sandbox",
        "\"revoke\" is not a decision",
    );
    world.write("t.csv", decide(" Remove"));
    world
        .run("remove --csv t.csv --sandbox")
        .exits(0)
        .says("1 to remove, 0 to keep");
    world.converge();
    assert_eq!(
        json!([roles_of(&world, "ana"), roles_of(&world, "bo")]),
        json!([["=Ops; -x"], []])
    );
}

//! A rename, in Datadog or in the files, lifts no hold and loses nobody who is marked as out.

use crate::support::{Org, World};

const APPLY: &str = "apply --sandbox --yes --base base.yaml --format json";

#[test]
fn following_a_rename_on_a_user_gives_nothing_back() {
    let org = Org::new()
        .role("zed", "p1", "ana")
        .team("zed", "ana")
        .people("bo");
    for key in ["roles", "teams"] {
        let base = format!("users: [{{user: bo@example.com, {key}: [ops]}}]");
        let world = World::with(&org, &base.replace("ops", "zed"));
        world.write("base.yaml", base);
        assert_eq!(world.run(APPLY).exits(1).held(), ["add zed bo@example.com"]);
    }
}

#[test]
fn selecting_a_role_by_its_new_name_gives_nothing_back() {
    let members = "members: [ana@example.com, bo@example.com]";
    for (live, entry) in [
        ("Ops", "name: SRE, renamed_from: Ops"),
        ("Ops", "name: SRE, id: r-1"),
        ("SRE", "name: SRE, renamed_from: Ops"),
        ("SRE", "name: SRE"),
    ] {
        let org = Org::new().role(live, "p1", "ana").people("bo");
        let world = World::with(&org, &format!("roles: [{{{entry}, {members}}}]"));
        world.write("base.yaml", format!("roles: [{{name: Ops, {members}}}]"));
        let applied = world.run(&format!("{APPLY} --role SRE")).exits(1);
        assert_eq!(
            applied.held(),
            ["add SRE bo@example.com"],
            "{live}: {entry}"
        );
    }
}

#[test]
fn pull_keeps_the_exceptions_of_what_may_have_been_renamed() {
    let org = Org::new().role("zed", "p1", "ana bo").team("zed", "ana bo");
    for (kind, key) in [("roles", "name"), ("teams", "handle")] {
        let files = format!(
            "watch: [{kind}]\n{kind}:\n  - {{{key}: ops, members: [ana@example.com], except_members: [bo@example.com]}}\n"
        );
        let world = World::with(&org, &files);
        world
            .run("pull --sandbox")
            .exits(1)
            .says("may have been renamed to \"zed\"");
        assert_eq!(world.read("roles.yaml"), files);
    }
}

#[test]
fn the_advice_names_the_likeliest_role_and_the_line_with_the_end() {
    let org = Org::new()
        .role("Developers", "p2", "bo cy dee")
        .role("Operations", "p1", "ana bo");
    let files = "groups:
  helpers: [bo@example.com]
roles:
  - name: Ops
    members:
      - ana@example.com
      - {user: group:helpers, until: 2020-01-01}
";
    let world = World::with(&org, files);
    world
        .run("apply --sandbox --yes")
        .exits(1)
        .says("roles.yaml:7: if it is, write \"Operations\" in place of \"Ops\"");

    world.write("roles.yaml", files.replace("Ops", "Operations"));
    world.converge();
    assert_eq!(
        world.org().account_of("bo")["role_ids"],
        serde_json::json!(["r-1"])
    );
}

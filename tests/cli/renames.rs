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

#[test]
fn an_expired_line_on_a_user_is_unmet_where_it_may_mean_a_listed_role_or_team() {
    let org = Org::usual().team("platform", "ana bo");
    for (line, entry, unmet) in [
        (
            "roles: [{role: Ops, until: 2020-01-01}]",
            "roles: [{name: SRE, renamed_from: Ops, membership: additive}]",
            "out bo@example.com Ops",
        ),
        (
            "roles: [{role: Osp, until: 2020-01-01}]",
            "roles: [{name: Ops, membership: additive}]",
            "out bo@example.com Osp",
        ),
        (
            "teams: [{team: platfrom, until: 2020-01-01}]",
            "teams: [{handle: platform, membership: additive}]",
            "out bo@example.com platfrom",
        ),
    ] {
        let files = format!("users: [{{user: bo@example.com, {line}}}]\n{entry}");
        let world = World::with(&org, &files);
        assert_eq!(world.plan().unmet(), [unmet]);
        world.run("apply --sandbox --yes --only-expired").exits(1);
    }
}

#[test]
fn pull_does_not_list_someone_whose_line_expired_under_the_earlier_name() {
    let files = "users:
  - {user: bo@example.com, roles: [{role: Ops, until: 2020-01-01}]}
roles:
  - {name: SRE, renamed_from: Ops, members: [ana@example.com]}
";
    let world = World::with(&Org::new().role("SRE", "view_a view_b", "ana bo"), files);
    world.run("pull --sandbox").exits(1).says("past the end");
    assert_eq!(world.read("roles.yaml"), files);
}

#[test]
fn pull_keeps_an_end_when_a_new_role_has_taken_the_old_name() {
    let org = Org::new()
        .role("Old Ops", "view_a view_b p1", "ana bo")
        .role("Ops", "view_a view_b", "cy");
    for until in ["2020-01-01", "2099-01-01"] {
        let files = format!(
            "watch: [roles]
roles:
  - {{name: Ops, members: [ana@example.com, {{user: bo@example.com, until: {until}}}]}}
"
        );
        let world = World::with(&org, &files);
        for _ in 0..2 {
            world.run("pull --sandbox").exits(1).says("past the end");
            assert!(!world.read("roles.yaml").contains("Old Ops"));
        }
    }
}

#[test]
fn pull_lists_an_unrelated_role_of_someone_whose_line_has_expired() {
    let org = Org::new().role("Ops", "view_a view_b p1", "ana").role(
        "Other",
        "view_a view_b p1",
        "ana bo",
    );
    let files = "watch: [roles]
roles:
  - {name: Ops, members: [ana@example.com, {user: bo@example.com, until: 2020-01-01}]}
";
    let world = World::with(&org, files);
    world.run("pull --sandbox").exits(0);
    assert!(world.read("roles.yaml").contains("name: Other"));
}

const NEW_WITH_AN_EXCEPTION: &str = "members: [group:all], except_members: [cy@example.com]}]
groups: {all: [bo@example.com, cy@example.com]}";

#[test]
fn something_new_with_an_exception_is_not_taken_for_what_clearly_differs() {
    let org = Org::new().role("Billing", "p1", "bo cy").team("pay", "cy");
    for start in [
        "roles: [{name: Keys, permissions: [p2]",
        "teams: [{handle: keys",
    ] {
        World::with(&org, &format!("{start}, {NEW_WITH_AN_EXCEPTION}")).converge();
    }
}

#[test]
fn the_advice_never_deletes_an_exception() {
    let org = Org::new().team("pay", "bo cy");
    let world = World::with(
        &org,
        &format!("teams: [{{handle: keys, {NEW_WITH_AN_EXCEPTION}"),
    );
    world
        .run("apply --sandbox --yes")
        .exits(1)
        .says("otherwise keep this line");
    world.run("apply --sandbox --yes").exits(0);
}

#[test]
fn a_small_new_team_is_not_taken_for_a_larger_one() {
    let org = Org::new().team("ops", "ana bo");
    World::with(
        &org,
        "teams: [{handle: oncall, members: [ana@example.com]}]",
    )
    .run("plan --sandbox --strict")
    .exits(0);
}

#[test]
fn a_built_in_role_is_never_a_custom_one_renamed() {
    let members = "membership: additive, members: [bo@example.com]";
    let files = format!("roles: [{{name: Datadog Admin Role, {members}}}]");
    let world = World::with(&Org::usual(), &files);
    world.write("base.yaml", format!("roles: [{{name: Gone, {members}}}]"));
    assert_eq!(
        world.run(APPLY).exits(0).changes(),
        ["add Datadog Admin Role bo@example.com"]
    );
}

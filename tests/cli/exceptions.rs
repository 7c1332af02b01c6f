//! `except_members`, for roles and teams alike.

use serde_json::json;

use crate::support::{Org, World};

const GROUPS: &str = "groups: {staff: [ana@example.com, bo@example.com, olga.brown@example.com], leads: [ana@example.com]}\nignore: {members: group:leads}\n";

/// One world for a role and one for a team, each named ops, with ana and bo in it.
fn worlds(keys: &str) -> [World; 2] {
    let org = Org::new()
        .role("ops", "view_a view_b", "ana bo")
        .team("ops", "ana bo")
        .people("olga.brown");
    ["roles: [{name: ops", "teams: [{handle: ops"]
        .map(|start| World::with(&org, &format!("{GROUPS}{start}, {keys}}}]\n")))
}

#[test]
fn an_exception_wins_over_a_group_also_under_additive() {
    for membership in ["exact", "additive"] {
        for world in worlds(&format!(
            "members: [group:staff], membership: {membership}, except_members: [bo@example.com, olga.brown@example.com]"
        )) {
            assert_eq!(world.plan().changes(), ["remove ops bo@example.com"]);
            world.converge().says("in `except_members`");
        }
    }
}

#[test]
fn a_mistyped_exception_lets_nobody_in_and_is_unmet_for_someone_who_is() {
    for world in worlds("members: [group:staff], except_members: [olga.brwon@example.com]") {
        world
            .writes_nothing(1)
            .says("did you mean `olga.brown@example.com`?");
    }
    for world in worlds("members: [group:staff], except_members: [boo@example.com]") {
        assert_eq!(world.plan().unmet(), ["out boo@example.com ops"]);
        world.run("apply --sandbox --yes").exits(1);
    }
}

#[test]
fn a_guess_at_an_address_lets_nobody_in_and_an_unrelated_one_holds_nothing_up() {
    for guess in ["olga", "obrown", "brown.olga"] {
        for world in worlds(&format!(
            "members: [group:staff], except_members: [{guess}@example.com]"
        )) {
            world
                .writes_nothing(1)
                .says("did you mean `olga.brown@example.com`?");
        }
    }
    for world in worlds("members: [group:staff], except_members: [gone@example.com]") {
        assert_eq!(
            world.plan().exits(0).changes(),
            ["add ops olga.brown@example.com"]
        );
    }
}

const BO_IS_EXCEPTED: &str = "groups: {staff: [ana@example.com, bo@example.com]}
roles: [{name: Ops, members: [group:staff], except_members: [bo@example.com]}]";

#[test]
fn a_disabled_account_is_not_asked_in_and_its_exception_is_not_called_stale() {
    let org = Org::new()
        .account("bo", json!({"status": "disabled"}))
        .role("Ops", "view_a view_b", "ana");
    let world = World::with(&org, BO_IS_EXCEPTED);
    assert_eq!(world.plan().unmet(), [""; 0]);
    world
        .run("plan --sandbox")
        .exits(0)
        .never_says("roles.yaml:2");
}

#[test]
fn an_exception_that_fits_twins_keeps_neither_in_an_exact_list() {
    let org = Org::new()
        .people("bo")
        .account("twin", json!({"email": "bo@example.com", "handle": "bo2"}))
        .role("Ops", "view_a view_b", "ana twin");
    let world = World::with(&org, BO_IS_EXCEPTED);
    world.run("pull --sandbox").exits(1);
    assert_eq!(world.read("roles.yaml"), BO_IS_EXCEPTED);
    let plan = world.plan();
    assert_eq!(plan.changes(), ["remove Ops bo2"]);
    assert_eq!(plan.unmet(), [""; 0]);
}

#[test]
fn an_exception_that_ignore_covers_is_unmet_and_is_no_expiry() {
    for world in worlds("members: [group:staff], except_members: [group:leads]") {
        assert_eq!(world.plan().unmet(), ["out ana@example.com ops"]);
        world.run("apply --sandbox --yes --only-expired").exits(0);
    }
}

#[test]
fn listing_and_excepting_one_person_shows_both_lines() {
    for world in worlds("members: [group:staff, bo@example.com], except_members: [BO@example.com]")
    {
        world
            .writes_nothing(1)
            .says("is both listed for")
            .says("listed here");
    }
}

#[test]
fn pull_excepts_someone_whom_a_shared_group_lists() {
    let files = "groups: {web: [ana@example.com, bo@example.com]}\nusers: [group:web]\nteams: [{handle: web, members: [group:web]}]\nroles:\n  - name: Web\n    members: [group:web]\n";
    let world = World::with(
        &Org::new()
            .role("Web", "view_a view_b", "ana")
            .team("web", "ana bo"),
        files,
    );
    world.run("pull --sandbox").exits(0);
    assert_eq!(
        world.read("roles.yaml"),
        format!("{files}    except_members: [bo@example.com]\n")
    );
}

#[test]
fn a_person_under_except_is_an_error_that_names_the_right_key() {
    for who in ["bo@example.com", "group:leads", "service:Bot"] {
        let files = format!(
            "{GROUPS}roles: [{{name: Ops, permissions: [p1], except: [{who}], members: [group:staff]}}]"
        );
        World::with(&Org::usual(), &files)
            .writes_nothing(1)
            .says("under `except_members`");
    }
}

#[test]
fn an_edit_that_gives_an_exception_an_end_is_shown() {
    let for_good = "olga.brown@example.com]}]";
    for world in worlds("members: [group:staff], except_members: [olga.brown@example.com]") {
        let base = world.read("roles.yaml");
        world.write(
            "roles.yaml",
            base.replace(
                for_good,
                "{user: olga.brown@example.com, until: 2099-01-01}]}]",
            ),
        );
        world.write("base.yaml", base);
        let plan = "plan --sandbox --base base.yaml";
        world
            .run(plan)
            .exits(0)
            .says("only until 2099-01-01 (was: no end)");
        let later = world.run(&format!("{plan} --format json")).json()["later"].clone();
        assert_eq!(later[0]["member"], "olga.brown@example.com");
        assert_eq!(later[0]["exception"], true);
    }
}

#[test]
fn tidy_deletes_an_exception_that_has_ended() {
    for world in worlds(
        "members: [group:staff], except_members: [{user: bo@example.com, until: 2020-01-01}, olga.brown@example.com]",
    ) {
        world
            .run("tidy --sandbox")
            .exits(0)
            .says("bo@example.com (expired)");
        assert!(
            world
                .read("roles.yaml")
                .contains("except_members: [olga.brown@example.com]")
        );
    }
}

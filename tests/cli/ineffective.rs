//! An edit takes effect, or the plan says that it does not.

use serde_json::json;

use crate::support::org::{addresses, numbered};
use crate::support::*;

const PLAN: &str = "plan --sandbox --base base.yaml";

/// Ops (ana, bo) and Billing (cy). `@` is short for `@example.com`.
fn edited(base: &str, files: &str) -> World {
    edited_in(&Org::usual(), base, files)
}

fn edited_in(org: &Org, base: &str, files: &str) -> World {
    let world = World::with(org, &files.replace('@', "@example.com"));
    world.write("base.yaml", base.replace('@', "@example.com"));
    world
}

/// Returns each ineffective edit as "in bo Ops".
fn ineffective(world: &World) -> Vec<String> {
    let plan = world.run(&format!("{PLAN} --format json")).json();
    let one = |edit: &serde_json::Value| {
        let parts = ["wants", "member", "permission", "role", "team"].map(|key| edit[key].as_str());
        Vec::from_iter(parts.into_iter().flatten())
            .join(" ")
            .replace("@example.com", "")
    };
    plan["ineffective_edits"]
        .as_array()
        .unwrap()
        .iter()
        .map(one)
        .collect()
}

fn ops(keys: &str) -> String {
    format!("groups: {{g: [bo@]}}\npermission_sets: {{s: [p1]}}\nroles: [{{name: Ops, {keys}}}]")
}

#[test]
fn each_kind_of_edit_that_changes_nothing_is_named() {
    for (base, files, wanted) in [
        (
            "membership: watch, members: [ana@, bo@]",
            "membership: watch, members: [ana@, bo@, {user: cy@, until: 2099-01-01}]",
            "in cy Ops",
        ),
        (
            "members: [ana@], except_members: group:g",
            "members: [ana@, bo@], except_members: group:g",
            "in bo Ops",
        ),
        (
            "members: [ana@, bo@, group:g]",
            "members: [ana@, group:g]",
            "out bo Ops",
        ),
        (
            "members: [ana@, bo@, group:g]",
            "members: [ana@, {user: bo@, until: 2099-01-01}, group:g]",
            "out bo Ops",
        ),
        (
            "members: [ana@, bo@, group:g]",
            "members: [ana@, {user: bo@, until: 2020-01-01}, group:g]",
            "out bo Ops",
        ),
        (
            "members: [ana@, bo@, group:g]",
            "members: [ana@, bo@, {user: group:g, until: 2099-01-01}]",
            "out bo Ops",
        ),
        (
            "membership: additive, members: [ana@], except_members: cy@",
            "membership: additive, members: [ana@]",
            "in cy Ops",
        ),
        (
            "permissions: [p1], except: p3",
            "permissions: [p1, p3], except: p3",
            "in p3 Ops",
        ),
        (
            "permissions: [p1, set:s]",
            "permissions: [set:s]",
            "out p1 Ops",
        ),
        (
            "permissions: [p1, 'p*']",
            "permissions: ['p*']",
            "out p1 Ops",
        ),
        (
            "permissions: [p1, view_a]",
            "permissions: [p1]",
            "out view_a Ops",
        ),
        (
            "permissions: [set:s], except: [p1, 'p*']",
            "permissions: [set:s], except: ['p*']",
            "in p1 Ops",
        ),
    ] {
        assert_eq!(
            ineffective(&edited(&ops(base), &ops(files))),
            [wanted],
            "{files}"
        );
    }
}

#[test]
fn moves_and_lines_that_did_not_count_are_not_named() {
    for (base, files) in [
        ("members: [ana@, bo@]", "members: [ana@, group:g]"),
        ("members: [ana@, bo@]", "members: [BO@, ana@]"),
        (
            "members: [ana@, {user: bo@, until: 2020-01-01}, group:g]",
            "members: [ana@, group:g]",
        ),
        (
            "members: [ana@]",
            "members: [ana@, group:g], except_members: bo@",
        ),
        ("members: [ana@], except_members: cy@", "members: [ana@]"),
        ("permissions: [p1]", "permissions: [set:s]"),
        (
            "permissions: [p1], except: p3",
            "permissions: [p1, 'p*'], except: p3",
        ),
    ] {
        assert_eq!(
            ineffective(&edited(&ops(base), &ops(files))),
            [""; 0],
            "{files}"
        );
    }
    let mover = |g: &str| {
        format!(
            "groups: {{g: [{g}]}}\nroles: [{{name: Ops, members: [ana@, bo@, group:g]}}, {{name: Billing, members: [cy@, group:g]}}]"
        )
    };
    assert_eq!(ineffective(&edited(&mover("bo@"), &mover(""))), [""; 0]);
    assert!(edited("", "roles: []").plan().json()["ineffective_edits"].is_null());
}

#[test]
fn a_rehire_is_told_how_near_the_top() {
    let org = Org::usual().account("gone", json!({"status": "disabled"}));
    let files = |g: &str| {
        format!(
            "users: [{{user: gone@, disabled: true}}]\ngroups:\n  g: [{g}]\nroles: [{{name: Ops, members: [ana@, bo@, group:g]}}, {{name: Billing, members: [cy@, group:g]}}]"
        )
    };
    let world = edited_in(&org, &files(""), &files("gone@"));
    snapshot!(
        "ineffective_rehire",
        world.run(&format!("{PLAN} --strict")).exits(0)
    );
}

#[test]
fn deleting_a_watched_or_temporary_line_fails_the_plan_and_the_advice_works() {
    for (base, files) in [
        (
            "membership: watch, members: [ana@, bo@]",
            "membership: watch, members: [ana@]",
        ),
        (
            "membership: additive, members: [{user: bo@, until: 2099-01-01}]",
            "membership: additive, members: []",
        ),
        (
            "membership: additive, members: [{user: bo@, until: 2099-01-01}]",
            "",
        ),
    ] {
        let world = edited(&ops(base), &ops(files));
        let plan = world.run(&format!("{PLAN} --format json")).exits(1);
        assert_eq!(
            (plan.unmet().len(), ineffective(&world).len()),
            (1, 0),
            "{files}"
        );
        world.run(&format!("{PLAN} --detailed-exitcode")).exits(2);
        world.run("apply --sandbox --yes --base base.yaml").exits(1);

        let advice = plan.json()["unmet"][0]["advice"]
            .as_str()
            .unwrap()
            .to_owned();
        world.write(
            "roles.yaml",
            format!(
                "roles: [{{name: Ops, membership: watch, members: [{}]}}]",
                advice.split('`').nth(1).unwrap()
            ),
        );
        world.run("apply --sandbox --yes").exits(0);
        assert!(!world.org().describe("Ops").contains("bo"));
    }
    let temporary = "users: [{user: bo@, until: 2099-01-01, roles: [Ops]}]";
    edited(temporary, "users: []")
        .run(PLAN)
        .exits(1)
        .says("should be out of \"Ops\"");
}

#[test]
fn drift_offers_the_lasting_edit_for_someone_privileged() {
    let world = edited(
        "",
        "roles: [{name: Datadog Admin Role, membership: watch, members: [root@]}]",
    );
    world
        .run("drift --sandbox")
        .exits(2)
        .says("add a line such as `{user: boss@example.com, until: ");
}

#[test]
fn only_an_unmet_that_this_edit_adds_fails_the_plan() {
    let org = Org::usual().people("olga.brown");
    let leaver = "users: [{user: olga.brwon@, disabled: true}]";
    edited_in(&org, "users: []", leaver).run(PLAN).exits(1);
    edited_in(&org, leaver, &format!("{leaver}\nroles: [{{name: New}}]"))
        .run(PLAN)
        .exits(0);
    edited_in(&org, "", leaver).run("plan --sandbox").exits(0);
}

#[test]
fn a_mistyped_delete_is_a_warning_and_tidy_keeps_it() {
    let world = edited("roles: []", "roles: [{name: Biling, delete: true}]");
    assert_eq!(ineffective(&world), ["out Biling"]);
    world
        .run("plan --sandbox --strict")
        .exits(1)
        .says("no file lists \"Billing\"");
    world.run("tidy --sandbox").exits(0).says("Nothing to tidy");
}

#[test]
fn an_until_in_a_disabled_group_is_a_warning_and_tidy_keeps_it() {
    let world = edited(
        "",
        "groups: {leavers: [{user: bo@, until: 2020-01-01}]}\nusers: [bo@, {user: group:leavers, disabled: true}]",
    );
    world
        .run("validate --strict")
        .exits(1)
        .says("`{user: bo@example.com, until: 2020-01-01}` under `users`");
    world.run("tidy --sandbox").exits(0).says("Nothing to tidy");
}

#[test]
fn lines_that_contradict_each_other_get_a_note_with_both() {
    let files = "groups:\n  g: [bo@]\n  h: [ana@]\nroles:\n- name: Ops\n  permissions: [p1]\n  except: [p1]\n  members:\n  - ana@\n  - {user: bo@, until: 2099-01-01}\n  - group:g\n  except_members: [group:h]\n";
    edited("", files)
        .run("plan --sandbox --strict --format json")
        .exits(0)
        .says("(roles.yaml:6, overruled by roles.yaml:7)")
        .says("(roles.yaml:9, overruled by roles.yaml:12)")
        .says("(roles.yaml:10, outlasted by roles.yaml:2)");
}

#[test]
fn dropping_a_key_that_managed_something_is_unmanaged() {
    let org = Org::usual().team("web", "ana* bo");
    for (base, files) in [
        (
            "teams: [{handle: web, admins: [ana@]}]",
            "teams: [{handle: web}]",
        ),
        (
            "teams: [{handle: web, manage_membership: organization}]",
            "teams: [{handle: web}]",
        ),
        (
            "roles: [{name: Ops, receives_permissions_from: Datadog Admin Role}]",
            "roles: [{name: Ops}]",
        ),
    ] {
        edited_in(&org, base, files)
            .run(PLAN)
            .exits(0)
            .says("warning[unmanaged]")
            .never_says("matches the files");
    }
}

#[test]
fn an_expired_line_removes_someone_who_is_also_excepted() {
    let world = edited(
        "",
        "groups: {g: [{user: bo@, until: 2020-01-01}]}\nroles: [{name: Ops, members: [ana@, group:g], except_members: bo@}]",
    );
    assert_eq!(
        world
            .run("apply --sandbox --yes --only-expired --format json")
            .exits(0)
            .changes(),
        ["remove Ops bo@example.com"]
    );
}

#[test]
fn a_roles_file_that_is_not_read_is_named() {
    let world = edited("users: []", "roles: [{name: Ops}]");
    world.write("policy.yaml", "policy: {max_members: {Ops: 1}}");
    world.write("codecov.yml", "ignore: [a]\ncoverage: {}");
    world
        .run(&format!("{PLAN} --strict"))
        .exits(0)
        .says("only roles.yaml is read, and not policy.yaml;");
    world.run("validate").exits(0).says("policy.yaml");
    world
        .run("plan --sandbox -f roles.yaml")
        .never_says("policy.yaml");
}

#[test]
fn an_exported_file_refuses_to_empty_one_role() {
    let (all, few) = (numbered("u", 0..100), numbered("u", 0..14));
    let world = World::with(
        &Org::new().role("All", "p1", &all).role("Few", "p2", &few),
        "",
    );
    world
        .run("export --sandbox --out roles.yaml --overwrite")
        .exits(0);
    let exported = world.read("roles.yaml");
    let emptied = format!(
        "{} []\n",
        &exported[..exported.rfind("members:").unwrap() + 8]
    );
    world.write("roles.yaml", &emptied);
    world
        .writes_nothing(3)
        .says("\"Few\" would shrink by 14 of its 14 members");
    world.write("roles.yaml", emptied.replace("limits", "x-limits"));
    world.run("plan --sandbox").exits(0);
    let expired = format!(
        "limits: {{max_removed_percent_each: 50, max_removed_percent: 100}}\ngroups: {{g: {}}}\nroles: [{{name: Few, members: [{{user: group:g, until: 2020-01-01}}]}}]",
        addresses(&few)
    );
    world.write("roles.yaml", expired);
    world.run("plan --sandbox").exits(0);
}

#[test]
fn people_without_an_account_are_matched_by_address_in_later() {
    let world = edited(
        &ops(
            "members: [ana@, bo@], except_members: [{user: x@, until: 2098-01-01}, {user: yolanda@, until: 2099-01-01}]",
        ),
        &ops("members: [ana@, bo@], except_members: [{user: yolanda@, until: 2098-01-01}]"),
    );
    let later = &world.run(&format!("{PLAN} --format json")).json()["later"][0];
    assert_eq!(
        [&later["member"], &later["was"]],
        ["yolanda@example.com", "2099-01-01"]
    );
}

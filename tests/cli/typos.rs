//! A slip changes nobody's access, and a stale line holds up no removal.

use serde_json::json;

use crate::support::org::{MANAGE, numbered};
use crate::support::proxy::{always, first};
use crate::support::{Fault, Org, World};

fn world(roles: &str) -> World {
    World::with(&Org::usual(), roles)
}

#[test]
fn an_entry_without_the_form_of_a_member_is_an_error_with_or_without_an_org() {
    for members in [
        "[groups:sre]",
        "${OPS}",
        "[user:ana@example.com]",
        "[ana@example]",
        "[\"{{ ops }}\"]",
        "[group/sre]",
    ] {
        let world = world(&format!(
            "groups: {{sre: [ana@example.com]}}\nroles:\n  - name: Ops\n    members: {members}"
        ));
        world
            .writes_nothing(1)
            .says("roles.yaml:4")
            .says("is not an address");
        world.run("validate").exits(1);
    }
    world("roles: [{name: Ops, members: [groups:sre]}]")
        .writes_nothing(1)
        .says("did you mean `group:sre`?");
}

#[test]
fn a_bare_word_is_a_live_handle_or_an_error_that_suggests_the_address() {
    let org = Org::usual()
        .service("bot", "", "bot@example.com")
        .account("odd", json!({"handle": "legacy"}));
    World::with(&org, "roles: [{name: Ops, members: [bo]}]")
        .writes_nothing(1)
        .says("did you mean bo@example.com?");
    World::with(&org, "roles: [{name: Billing, members: [legacy]}]").converge();
}

#[test]
fn entries_that_yaml_runs_together_are_errors() {
    for members in [
        "- service:Bot\n        - bo@example.com",
        "- service:Bot\n        bo@example.com",
        "- user: ana@example.com\n        reason: cover\n          - bo@example.com",
    ] {
        world(&format!(
            "roles:\n  - name: Ops\n    members:\n      {members}"
        ))
        .writes_nothing(1);
    }
}

#[test]
fn a_near_address_beside_a_removal_is_refused_until_approved() {
    let world = world("roles: [{name: Ops, members: [ana@example.com, boo@example.com]}]");
    snapshot!("guard_likely_typo", world.writes_nothing(3));
    world
        .run(&format!(
            "apply --sandbox --yes --approve {}",
            world.plan().fingerprint()
        ))
        .exits(0);
    self::world("roles: [{name: Ops, members: [ana@example.com, newcomer@example.com]}]")
        .converge();
}

#[test]
fn a_misspelt_role_is_not_created_while_its_original_is_pruned() {
    world("{prune: true, roles: [{name: Ops}, {name: Biling}]}")
        .writes_nothing(3)
        .says("likely_typo");
}

#[test]
fn an_ignore_entry_that_misses_what_goes_is_an_error() {
    for ignored in [
        "\"Billing, Break Glass\"",
        "[Biling]",
        "[\"Bilx*\"]",
        "[\"Bi*l\"]",
    ] {
        world(&format!(
            "{{prune: true, ignore: {{roles: {ignored}}}, roles: [{{name: Ops}}]}}"
        ))
        .writes_nothing(1)
        .says("did you mean `Billing`?");
    }
    for ignored in ["boo@example.com", "\"*@exmple.com\"", "bo"] {
        world(&format!(
            "{{ignore: {{members: {ignored}}}, roles: [{{name: Ops, members: []}}]}}"
        ))
        .writes_nothing(1);
    }
    world("{prune: true, ignore: {roles: [Long Gone]}, roles: [{name: Ops}]}").converge();
}

#[test]
fn nothing_in_a_folder_that_could_hold_roles_is_passed_over() {
    let world = world("");
    world.write("d/main.yaml", "{prune: true, roles: [{name: Ops}]}");
    world.write("d/billing.json", r#"{"roles": [{"name": "Billing"}]}"#);
    world.write("d/README.md", "roles:\n  - name: An example");
    world.write("d/schema.json", world.run("schema").stdout);
    world.run("snapshot --sandbox --out d/org.json").exits(0);
    world.run("plan --sandbox -f d --out d/plan.json").exits(0);
    world
        .run("plan --sandbox -f d --detailed-exitcode")
        .exits(0);
    for name in [
        "d/more.yaml.bak",
        "d/.more.yaml",
        "d/more",
        "d/.old/more.yml",
    ] {
        world.write(name, "roles: [{name: More}]");
        world.run("plan --sandbox -f d").exits(1).says(name);
        std::fs::remove_file(world.path(name)).unwrap();
    }
}

#[test]
fn a_near_miss_of_a_built_in_role_suggests_it() {
    for entry in [
        "name: Datadog Standard, members: [ana@example.com]",
        "name: A, extends: Datadog Standard",
        "name: A, clone_from: Standard Role",
    ] {
        World::new(&format!("roles: [{{{entry}}}]"))
            .run("plan --sandbox")
            .exits(1)
            .says("Datadog Standard Role");
    }
    World::new("roles: [{name: Standard, permissions: [cases_read]}]").converge();
}

#[test]
fn a_deletion_whose_id_and_name_disagree_is_an_error() {
    for id in ["nowhere", "r-2"] {
        world(&format!("roles: [{{name: Ops, id: {id}, delete: true}}]"))
            .writes_nothing(1)
            .says("exists under another id: r-1");
    }
}

#[test]
fn a_listed_parent_lends_what_the_files_give_it() {
    let org = Org::new().role("Ops", "view_a view_b p1", "ana").role(
        "Billing",
        &format!("view_a view_b p1 {MANAGE}"),
        "",
    );
    let world = World::with(
        &org,
        "roles: [{name: Ops, extends: Billing}, {name: Billing, permissions: [p1]}]",
    );
    world
        .run("plan --sandbox --role Ops --detailed-exitcode")
        .exits(0);
}

#[test]
fn an_address_that_fits_two_accounts_by_any_key_changes_neither() {
    for status in ["active", "disabled"] {
        let org = Org::usual()
            .account(
                "sam",
                json!({"email": "samuel@example.com", "status": status}),
            )
            .account("other", json!({"email": "sam@example.com"}));
        let plan = World::with(
            &org,
            "roles: [{name: Ops, membership: additive, members: [sam@example.com]}]",
        )
        .plan();
        assert_eq!(
            (plan.codes("warnings"), plan.changes()),
            (vec!["ambiguous_member".to_owned()], vec![])
        );
    }
    let org = Org::usual().service("bot", "Bot", "cy@example.com");
    assert_eq!(
        World::with(
            &org,
            "roles: [{name: Ops, membership: additive, members: [cy@example.com]}]"
        )
        .plan()
        .changes_with("member_id"),
        ["add Ops cy@example.com u-cy"]
    );
}

#[test]
fn a_retired_permission_holds_up_no_removal() {
    let roles = "ignore: {permissions: [retired_one, \"gone_*\"]}
roles: [{name: Ops, permissions: [p1, p2], except: [retired_two], members: [ana@example.com, {user: bo@example.com, until: 2020-01-01}]}]";
    assert_eq!(
        world(roles).plan().exits(0).codes("warnings"),
        ["unknown_permission"; 3]
    );
    world(roles).run("plan --sandbox --strict").exits(1);
    world(roles)
        .run("plan --sandbox --strict --allow unknown_permission")
        .exits(0);
    world(roles)
        .run("plan --sandbox --allow unknown_permision")
        .exits(1)
        .says("did you mean `unknown_permission`?");
    let world = world(roles);
    world
        .run("apply --sandbox --yes --only-expired --strict")
        .exits(0);
    assert_eq!(world.org().describe("Ops"), "p1 p2 view_a view_b | ana");
    world.run("pull --sandbox").exits(0);
}

#[test]
fn an_invitation_is_no_last_admin() {
    let org = Org::new()
        .service("bot", "Bot", "bot@example.com")
        .account("invited", json!({"status": "pending"}));
    let org = org
        .role("Automation", MANAGE, "bot invited")
        .set("/state/caller_id", json!("u-bot"));
    World::with(&org, "roles: [{name: Datadog Admin Role, members: []}]")
        .writes_nothing(3)
        .says("lockout");
}

#[test]
fn defaults_count_on_neither_side_of_a_large_removal() {
    let defaults = numbered("d", 0..12);
    let org = defaults.split(' ').fold(Org::new(), |org, name| {
        org.permission(name, json!({"default": true}))
    });
    let org = (0..20).fold(org, |org, number| {
        org.role(
            &format!("R{number}"),
            &format!("view_a view_b {defaults} p1 p2 p3"),
            "",
        )
    });
    let emptied: Vec<_> = (0..20)
        .map(|number| json!({"name": format!("R{number}"), "permissions": []}))
        .collect();
    World::with(&org, &json!({"roles": emptied}).to_string())
        .writes_nothing(3)
        .says("60 of 60 managed grants");
    World::with(
        &org,
        "roles: [{name: R0, permissions: [p1, p2, p3], default_permissions: false}]",
    )
    .converge();
}

#[test]
fn an_unknown_caller_takes_nobodys_power_to_manage_access() {
    let world = world("roles: [{name: Datadog Admin Role, members: [boss@example.com]}]");
    let proxy = world.behind(always(
        |call| call.is("GET", "/current_user"),
        || Fault::error(403, "Forbidden"),
    ));
    let plan = world
        .through(&proxy, "plan --format json")
        .exits(3)
        .says("answered 403")
        .says("user_self_profile_read");
    assert_eq!(plan.codes("blocks"), ["unknown_caller"]);
    world.write("roles.yaml", "{org: Acme, roles: []}");
    world
        .through(&proxy, "plan")
        .exits(3)
        .says("answered 403")
        .says("user_self_profile_read");
}

#[test]
fn the_hint_of_a_refusal_can_be_pasted() {
    let people = numbered("x", 0..12);
    let entries: Vec<_> = people
        .split(' ')
        .map(|name| json!({"user": format!("{name}@example.com"), "until": "2020-01-01"}))
        .collect();
    let world = World::with(&Org::usual().role("On Call", "", &people), "");
    world.write(
        "all.yaml",
        json!({"roles": [{"name": "On Call", "members": entries}, {"name": "Ops", "members": []}]})
            .to_string(),
    );
    let refused = world
        .run("apply --sandbox --yes -f all.yaml --only-expired --role On␣Call")
        .exits(3);
    let hint = refused.hint();
    world
        .run(&hint.replace("'On Call'", "On␣Call"))
        .exits(0)
        .says("Applied 12 changes");
}

#[test]
fn a_role_that_a_team_or_a_dataset_uses_is_not_deleted() {
    let linked = Org::new().role_with("Ops", "", "ana", json!({"team_count": 2}));
    World::with(&linked, "roles: [{name: Ops, delete: true}]")
        .writes_nothing(3)
        .says("linked to 2 teams");
    assert_eq!(
        World::with(&linked, "roles: [{name: Ops, members: []}]")
            .plan()
            .codes("notes"),
        ["no_active_member", "team_linked"]
    );
    let mut org = Org::usual();
    org.0["datasets"] = json!([{"name": "Audit", "role_ids": ["r-1"]}]);
    World::with(&org, "roles: [{name: Ops, delete: true}]")
        .writes_nothing(3)
        .says("the dataset \"Audit\"");
}

#[test]
fn a_clone_whose_defaults_were_not_taken_gets_no_member_until_they_are() {
    let world = World::with(
        &Org::usual().people("dee"),
        "roles: [{name: SRE, clone_from: Ops, default_permissions: false, members: [dee@example.com]}]",
    );
    let proxy = world.behind(first(
        1,
        |call| call.method == "PATCH",
        || Fault::error(400, "no"),
    ));
    world.through(&proxy, "apply --yes").exits(1);
    assert_eq!(world.org().describe("SRE"), "p1 p2 view_a view_b | ");
    world.through(&proxy, "apply --yes").exits(0);
    assert_eq!(world.org().describe("SRE"), "p1 p2 | dee");
}

#[test]
fn a_source_outlives_a_copy_that_is_made_from_its_list() {
    let world = world(
        "{ignore: {permissions: [p2]}, roles: [{name: SRE, clone_from: Ops}, {name: Ops, delete: true}]}",
    );
    let proxy = world.behind(first(
        1,
        |call| call.is("POST", "/roles"),
        || Fault::error(400, "no"),
    ));
    assert_eq!(
        world
            .through(&proxy, "apply --yes --format json")
            .changes_with("status"),
        ["create SRE failed", "delete Ops skipped"]
    );
}

#[test]
fn a_role_that_the_policy_names_is_not_pruned() {
    world("{prune: true, policy: {max_members: {Billing: 3}}, roles: [{name: Ops}]}")
        .writes_nothing(3)
        .says("which prune would delete");
}

#[test]
fn a_rename_that_opts_out_lists_what_minimal_access_would_drop() {
    let world = World::with(
        &Org::new().role("Kiosk", "p1 hidden", ""),
        "roles: [{name: Wall, renamed_from: Kiosk}]",
    );
    let call =
        &world.run("apply --sandbox --dry-run --format json").json()["calls"][0]["body"]["data"];
    assert_eq!(call["attributes"]["default_permissions_opt_out"], true);
    assert!(call["relationships"].to_string().contains("p-hidden"));
}

#[test]
fn keys_for_anchors_are_ignored_unless_they_swallow_a_real_one() {
    world("x-people: &people [ana@example.com, bo@example.com]\n.more: 1\nroles: [{name: Ops, members: *people}]").run("plan --sandbox --strict --detailed-exitcode").exits(0);
    world("x-lists:\n  a: &a []\n  ignore: {roles: [Ops]}\nprune: true\nroles: []")
        .writes_nothing(1);
}

#[test]
fn the_sandbox_knows_every_recorded_permission() {
    let world = World::new("roles: [{name: DBA, permissions: [dbm_read, Manage Downtimes]}]");
    world.converge();
    assert_eq!(
        world
            .run("permissions --sandbox --format json")
            .json()
            .as_array()
            .unwrap()
            .len(),
        325
    );
}

#[test]
fn a_misspelt_ignore_lets_no_change_through_to_that_role() {
    let org = Org::usual()
        .account("off", json!({"status": "disabled", "role_ids": ["r-2"]}))
        .mapping("finance", "Billing");
    for rest in [
        "roles: [{name: Billing, permissions: [p3, p4]}]",
        "roles: [{name: Billing, membership: additive, members: [ana@example.com]}]",
        "roles: [{name: Billing, saml: {}}]",
        "users: [{user: off@example.com, disabled: true}]",
    ] {
        World::with(&org, &format!("ignore: {{roles: [Biling]}}\n{rest}"))
            .writes_nothing(1)
            .says("did you mean `Billing`?");
    }
}

#[test]
fn a_typo_in_a_list_that_only_keeps_people_from_pruning_disables_nobody() {
    let kept = "prune: [users]\nusers: [boss@example.com, ana@example.com, bo@example.com]\n";
    for rest in [
        "ignore: {roles: [Billing]}\nroles: [{name: Billing, members: [cyy@example.com]}]",
        "groups: {spare: [cyy@example.com]}",
    ] {
        world(&format!("{kept}{rest}"))
            .writes_nothing(3)
            .says("likely_typo");
    }
}

#[test]
fn a_misspelt_parent_changes_no_role_that_extends_it() {
    world("roles: [{name: Billign, permissions: [p1, p2]}, {name: Ops, extends: Billing}]")
        .writes_nothing(3)
        .says("which extends the unlisted \"Billing\"");
}

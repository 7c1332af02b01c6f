//! Refusals, warnings and the order of writes.

use serde_json::json;

use crate::support::org::{MANAGE, addresses, numbered};
use crate::support::proxy::always;
use crate::support::{Fault, Org, World};

/// Checks that `plan` and `apply` both exit 3 with this block and that nothing is written. Gives the fingerprint.
fn refused(world: &World, code: &str) -> String {
    let proxy = world.behind(|_| Fault::None);
    let plan = world.through(&proxy, "plan --format json").exits(3);
    assert_eq!(plan.codes("blocks"), [code]);
    world
        .through(&proxy, "apply --yes")
        .exits(3)
        .says("Nothing was written");
    assert_eq!(proxy.writes().len(), 0);
    plan.json()["fingerprint"].as_str().unwrap().to_owned()
}

#[test]
fn wrong_org() {
    let world = World::with(
        &Org::new(),
        "org: Acme Staging\nroles: [{name: A, permissions: [only_in_staging]}]",
    );
    refused(&world, "wrong_org");
    snapshot!("guard_wrong_org", world.run("plan --sandbox"));
    world.run("drift --sandbox").exits(1).says("wrong_org");
    world.run("pull --sandbox").exits(1).says("wrong_org");
    world.write("roles.yaml", "org: acme01\nroles: []");
    world.run("plan --sandbox").exits(0);
}

#[test]
fn an_unidentified_caller_is_a_warning_and_with_a_pinned_org_a_refusal() {
    let org = Org::new().set("/state/caller_id", json!(null));
    let world = World::with(&org, "roles: [{name: A}]");
    assert_eq!(world.plan().exits(0).codes("warnings"), ["unknown_caller"]);
    world.write("roles.yaml", "org: Acme\nroles: [{name: A}]");
    refused(&world, "wrong_org");
}

#[test]
fn lockout_of_the_caller_cannot_be_approved() {
    let world = World::with(
        &Org::new(),
        "roles: [{name: Datadog Admin Role, members: [boss@example.com]}]",
    );
    let fingerprint = refused(&world, "lockout");
    snapshot!(
        "guard_lockout",
        world
            .run(&format!("apply --sandbox --yes --approve {fingerprint}"))
            .exits(3)
    );
}

#[test]
fn lockout_of_the_last_person_counts_neither_services_nor_disabled_accounts() {
    let org = Org::new()
        .service("bot", "Bot", "bot@example.com")
        .account("gone", json!({"status": "disabled"}));
    let org = org
        .role("Automation", MANAGE, "bot gone")
        .set("/state/caller_id", json!("u-bot"));
    refused(
        &World::with(&org, "roles: [{name: Datadog Admin Role, members: []}]"),
        "lockout",
    );
}

#[test]
fn a_caller_that_only_reads_can_plan() {
    let org = Org::new()
        .role("Readers", "p1", "reader")
        .set("/state/caller_id", json!("u-reader"));
    World::with(
        &org,
        "roles: [{name: Datadog Admin Role, members: [boss@example.com]}]",
    )
    .plan()
    .exits(0);
}

fn keeping(people: usize, of: usize, limit: usize) -> World {
    let roles = format!(
        "limits: {{max_removed_percent: {limit}}}\nroles: [{{name: Team, members: {}}}]",
        addresses(&numbered("x", 0..people))
    );
    World::with(
        &Org::new().role("Team", "p1", &numbered("x", 0..of)).role(
            "Floor",
            "p1",
            &numbered("x", 0..of),
        ),
        &roles,
    )
}

#[test]
fn large_removal_needs_both_the_share_and_the_count() {
    keeping(0, 10, 25).plan().exits(0);
    keeping(33, 44, 25).plan().exits(0);
    keeping(1, 12, 100).plan().exits(0);
    let world = keeping(32, 43, 25);
    let fingerprint = refused(&world, "large_removal");
    snapshot!("guard_large_removal", world.run("plan --sandbox"));
    world
        .run("apply --sandbox --yes --approve 0123456789abcdef")
        .exits(3)
        .says("stale_plan");
    world
        .run(&format!("apply --sandbox --yes --approve {fingerprint}"))
        .exits(0);
}

#[test]
fn large_removal_covers_grants_pruning_and_deleted_roles_members() {
    let many = numbered("q", 0..11);
    let org = many
        .split(' ')
        .fold(Org::new(), |org, name| org.permission(name, json!({})));
    refused(
        &World::with(
            &org.role("Team", &format!("view_a view_b {many}"), ""),
            "roles: [{name: Team, permissions: []}]",
        ),
        "large_removal",
    );
    let two = Org::new().role("A", "", "").role("B", "", "");
    World::with(&two, "{prune: true, roles: []}")
        .plan()
        .exits(0);
    refused(
        &World::with(&two.role("C", "", ""), "{prune: true, roles: []}"),
        "large_removal",
    );
    refused(
        &World::with(
            &Org::new().role("A", "", &many),
            "roles: [{name: A, delete: true}]",
        ),
        "large_removal",
    );
}

#[test]
fn role_in_use() {
    let org = Org::new()
        .role("Mapped", "p1", "")
        .set("/saml/mapped_role_ids", json!(["r-1"]));
    let world = World::with(&org, "roles: [{name: Mapped, delete: true}]");
    let fingerprint = refused(&world, "role_in_use");
    snapshot!("guard_role_in_use", world.run("plan --sandbox"));
    world
        .run(&format!("apply --sandbox --yes --approve {fingerprint}"))
        .exits(0);
}

#[test]
fn saml_settings_are_read_only_when_needed_and_closed_ones_do_not_stop_a_plan() {
    let world = World::with(
        &Org::new()
            .role("A", "view_a view_b", "ana")
            .role("B", "", ""),
        "roles: [{name: A, permissions: [p1]}]",
    );
    let proxy = world.behind(always(
        |call| call.path.contains("authn") || call.path.contains("preferences"),
        || Fault::error(403, "Forbidden"),
    ));
    world.through(&proxy, "plan").exits(0);
    assert_eq!(proxy.calls().len(), 4);
    world.write(
        "roles.yaml",
        "roles: [{name: A, members: []}, {name: B, delete: true}]",
    );
    assert_eq!(
        world
            .through(&proxy, "plan --format json")
            .exits(0)
            .codes("warnings"),
        ["saml_unknown"]
    );
}

#[test]
fn enforced_saml_warns_whichever_field_holds_the_value() {
    let world = World::with(
        &Org::new()
            .role("A", "", "ana")
            .set("/saml/enforced", json!(true)),
        "roles: [{name: A, members: []}]",
    );
    assert_eq!(world.plan().codes("warnings"), ["saml_enforced"]);
    let swapped =
        json!({"data": {"attributes": {"preference_data": "saml_authn_mapping_roles", "preference_type": true}}})
            .to_string();
    let proxy = world.behind(always(
        |call| call.is("GET", "org_preferences"),
        move || Fault::raw(200, "", &swapped),
    ));
    assert_eq!(
        world
            .through(&proxy, "plan --format json")
            .codes("warnings"),
        ["saml_enforced"]
    );
}

#[test]
fn a_new_role_that_looks_like_a_renamed_one_warns_and_strict_stops_it() {
    let world = World::with(
        &Org::new().role("Platform", "view_a view_b p1 p2", "ana bo"),
        &format!(
            "roles: [{{name: SRE, permissions: [p1, p2], members: {}}}]",
            addresses("ana bo")
        ),
    );
    snapshot!(
        "warning_possible_rename",
        world.run("apply --sandbox --yes --strict").exits(1)
    );
    assert!(world.org().named("SRE").is_empty());
}

#[test]
fn taking_a_default_from_a_role_with_scopable_grants_warns() {
    let org = Org::new()
        .permission("logs_read_index_data", json!({}))
        .role("Logs", "view_a view_b logs_read_index_data", "");
    let world = World::with(
        &org,
        "roles: [{name: Logs, permissions: [logs_read_index_data], except: view_b}]",
    );
    assert_eq!(world.plan().codes("warnings"), ["scoped_grants"]);
}

#[test]
fn a_saved_plan_allows_fewer_changes_but_no_new_one() {
    let org = Org::new().role("Team", "view_a view_b", "ana bo");
    let world = World::with(
        &org,
        "roles: [{name: Team, members: []}, {name: New, members: [ana@example.com]}]",
    );
    world
        .run("plan --sandbox --out plan.json --detailed-exitcode")
        .exits(2);
    {
        let proxy = world.behind(always(
            |call| call.is("POST", "/users"),
            || Fault::error(400, "no"),
        ));
        world
            .through(&proxy, "apply --yes --plan plan.json")
            .exits(1);
    }
    world
        .run("apply --sandbox --yes --plan plan.json")
        .exits(0)
        .says("more changes that these files no longer call for");
    world.write(
        "org.json",
        org.role("Unrelated", "", "")
            .set("/state/accounts/1/role_ids", json!(["r-0", "r-1"]))
            .0
            .to_string(),
    );
    world.run("sandbox reset --from org.json");
    world
        .run("apply --sandbox --yes --plan plan.json")
        .exits(3)
        .says("lacks: remove boss@example.com from \"Team\"");
}

#[test]
fn an_approval_survives_a_broken_run_only_with_its_unedited_saved_plan() {
    let world = keeping(0, 30, 25);
    let fingerprint = world
        .run("plan --sandbox --out plan.json --format json")
        .exits(3)
        .json()["fingerprint"]
        .as_str()
        .unwrap()
        .to_owned();
    let command = format!("apply --yes --plan plan.json --approve {fingerprint}");
    let proxy = world.behind(always(
        |call| call.is_write() && call.subject().len() == "u-x10".len(),
        || Fault::error(400, "no"),
    ));
    world.through(&proxy, &command).exits(1);
    drop(proxy);
    world.write(
        "edited.json",
        world.read("plan.json").replace("x0@", "x00@"),
    );
    world
        .run(&format!(
            "apply --sandbox --yes --plan edited.json --approve {fingerprint}"
        ))
        .exits(3);
    world
        .run(&format!("apply --sandbox --yes --approve {fingerprint}"))
        .exits(3);
    world.run(&format!("{command} --sandbox")).exits(0);
}

#[test]
fn role_narrows_a_run_and_prunes_nothing_else() {
    let org = Org::new()
        .role("Team A", "", "ana")
        .role("Team B", "", "")
        .role("Other", "", "bo")
        .role("Stray", "", "");
    let world = World::with(
        &org,
        "{prune: true, roles: [{name: Team A, members: []}, {name: Other, members: [], permissions: [typo]}]}",
    );
    assert_eq!(
        world
            .run("plan --sandbox --format json --role team*")
            .changes(),
        ["remove Team A ana@example.com", "delete Team B"]
    );
}

#[test]
fn a_leaver_goes_before_a_grant_and_a_mover_arrives_before_leaving() {
    let org = Org::new()
        .role("From", "view_a view_b p1", "leaver mover")
        .role("To", "view_a view_b p1", "");
    let world = World::with(
        &org,
        "roles: [{name: From, permissions: [p1, p2], members: []}, {name: To, members: [mover@example.com]}]",
    );
    let expected = [
        "add To mover@example.com 1",
        "remove From leaver@example.com 1",
        "remove From mover@example.com 2",
        "grant From p2 3",
    ];
    assert_eq!(world.plan().changes_with("step"), expected);
}

/// Ana and Bo swap roles while the roles swap permissions, so neither can move first.
fn circle(shared: &str, mover: &str) -> World {
    let org = Org::new()
        .role("A", &format!("view_a view_b p1 {shared}"), mover)
        .role("B", "view_a view_b p2", "bo");
    let roles = format!(
        "roles: [{{name: A, permissions: [p2], members: [bo@example.com]}}, {{name: B, permissions: [p1, {shared}], members: [{mover}@example.com]}}]"
    );
    World::with(
        &org.set("/state/caller_id", json!(format!("u-{mover}"))),
        &roles,
    )
}

#[test]
fn a_circle_opens_with_an_announced_gap() {
    let world = circle("p3", "ana");
    snapshot!("warning_brief_gap", world.run("plan --sandbox"));
    world.converge();
}

#[test]
fn a_circle_that_would_cut_the_caller_off_opens_with_an_addition_for_the_caller() {
    let world = circle(MANAGE, "ana");
    snapshot!("warning_brief_excess", world.run("plan --sandbox"));
    world.converge();
}

#[test]
fn nobody_else_is_lent_a_permission_to_spare_the_caller() {
    let org = Org::new()
        .role("A", "view_a view_b p1 user_access_manage", "ana")
        .role("B", "view_a view_b p1", "ana bo");
    let roles = "roles:
  - {name: A, permissions: [p1], members: [ana@example.com, bo@example.com]}
  - {name: B, permissions: [p1, user_access_manage], members: [ana@example.com]}";
    let world = World::with(&org.set("/state/caller_id", json!("u-ana")), roles);
    assert_eq!(
        world
            .plan()
            .says("bo@example.com will briefly be without p1")
            .codes("warnings"),
        ["brief_gap"]
    );
    world.converge();
}

#[test]
fn the_unlisted_holders_of_an_additive_role_do_not_dilute_a_large_removal() {
    let org = Org::new().role("Team", "", &numbered("x", 0..11)).role(
        "Everyone",
        "p1",
        &numbered("x", 0..100),
    );
    let roles = "roles: [{name: Team, members: []}, {name: Everyone, membership: additive, members: [x0@example.com]}]";
    World::with(&org, roles)
        .run("plan --sandbox")
        .exits(3)
        .says("11 of 12 managed memberships");
}

#[test]
fn a_saved_plan_does_not_cover_a_role_of_the_same_name_that_someone_else_made() {
    let org = Org::new().people("bo");
    let world = World::with(&org, "roles: [{name: New, members: [bo@example.com]}]");
    world.run("plan --sandbox --out plan.json").exits(0);
    world.write("org.json", org.role("New", MANAGE, "").0.to_string());
    world
        .run("apply --snapshot org.json --dry-run --plan plan.json")
        .exits(3)
        .says("stale_plan");
}

#[test]
fn role_neither_prunes_what_another_entry_may_mean_nor_changes_what_a_parent_lends() {
    let org = Org::new()
        .role("Old", "", "")
        .role("Old", "", "")
        .role("Parent", "view_a view_b p1", "")
        .role("Child", "view_a view_b", "");
    let world = World::with(
        &org,
        "{prune: true, roles: [{name: New, renamed_from: Old}, {name: Parent, permissions: [p2]}, {name: Child, extends: Parent}]}",
    );
    world
        .run("plan --sandbox --role Old")
        .exits(1)
        .says("fits 2 roles");
    assert_eq!(
        world
            .run("plan --sandbox --role Child --format json")
            .changes(),
        ["grant Child p2"]
    );
}

#[test]
fn a_stale_renamed_from_that_would_take_the_role_which_reused_the_name_warns() {
    let org = Org::new().role("Ops", "view_a view_b p1", "ana").role(
        "SRE Team",
        "view_a view_b p2 p3",
        "bo",
    );
    let world = World::with(
        &org,
        "roles: [{name: SRE, renamed_from: Ops, permissions: [p2, p3], members: [bo@example.com]}, {name: Ops}]",
    );
    assert_eq!(
        world
            .plan()
            .says("looks like the unlisted \\\"SRE Team")
            .codes("warnings"),
        ["possible_rename"]
    );
}

#[test]
fn trimming_a_copy_that_nobody_holds_yet_is_no_large_removal() {
    let files =
        "roles: [{name: Copy, clone_from: Datadog Standard Role, permissions: [dashboards_write]}]";
    let world = World::new("roles: [{name: Copy, clone_from: Datadog Standard Role}]");
    world.converge();
    world.write("roles.yaml", files);
    world.plan().exits(0);
}

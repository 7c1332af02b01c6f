//! SAML mappings, as members of their roles.

use serde_json::json;

use crate::support::org::numbered;
use crate::support::proxy::always;
use crate::support::{Fault, Org, World};

fn org() -> Org {
    Org::usual()
        .mapping("ops", "Ops")
        .mapping("ops", "Ops")
        .mapping("admins", "Datadog Admin Role")
}

#[test]
fn the_example_says_in_words_what_changes_and_settles() {
    let world = World::new(include_str!("../../examples/sso.yaml"));
    snapshot!("sso_plan", world.run("plan --sandbox"));
    snapshot!("sso_diff", world.run("plan --sandbox --format diff").stdout);
    world.converge();
}

#[test]
fn a_mapping_is_added_before_the_one_it_replaces_goes_with_its_twin() {
    let world = World::with(&org(), "roles: [{name: Ops, saml: {memberOf: Ops}}]");
    let proxy = world.behind(always(
        |call| call.is("POST", "/authn_mappings"),
        || Fault::error(400, "no"),
    ));
    assert_eq!(
        world
            .through(&proxy, "apply --yes --format json")
            .changes_with("status"),
        ["map Ops Ops failed", "unmap Ops ops skipped"]
    );
    drop(proxy);
    let proxy = world.behind(always(
        |call| call.is("POST", "/authn_mappings"),
        || Fault::LoseReply,
    ));
    world.through(&proxy, "apply --yes").exits(0);
    assert_eq!(
        Vec::from_iter(
            world
                .org()
                .extra("mappings")
                .iter()
                .map(|mapping| mapping["value"].clone())
        ),
        ["admins", "Ops"]
    );
}

#[test]
fn a_deleted_role_is_in_use_unless_it_loses_its_mappings_first() {
    World::with(
        &org(),
        "roles: [{name: Ops, delete: true}, {name: Billing, saml: {}}]",
    )
    .writes_nothing(3)
    .says("role_in_use");
    assert_eq!(
        World::with(&org(), "roles: [{name: Ops, delete: true, saml: {}}]")
            .plan()
            .exits(0)
            .changes_with("step"),
        ["unmap Ops ops 1", "delete Ops 2"]
    );
}

#[test]
fn what_the_next_login_would_do_counts_where_mappings_are_or_may_be_enforced() {
    for (enforced, is_on) in [
        (json!(true), true),
        (json!(null), true),
        (json!(false), false),
    ] {
        let org = org().set("/saml/enforced", enforced);
        assert_eq!(
            World::with(&org, "roles: [{name: Ops, saml: {}}]")
                .plan()
                .codes("warnings")
                == ["saml_no_role"],
            is_on
        );
        assert_eq!(
            World::with(&org, "roles: [{name: Datadog Admin Role, saml: {}}]")
                .plan()
                .codes("blocks")
                == ["lockout"],
            is_on
        );
    }
}

#[test]
fn the_guards_and_the_policy_cover_mappings() {
    let many = numbered("g", 0..11)
        .split(' ')
        .fold(Org::usual(), |org, value| org.mapping(value, "Ops"));
    World::with(&many, "roles: [{name: Ops, saml: {}}]")
        .writes_nothing(3)
        .says("11 of 11 managed SAML mappings");
    World::with(&many, "roles: [{name: Ops, saml: {memberOf: 'g0, g1'}}]")
        .writes_nothing(1)
        .says("several values");
    World::with(&org(), "{policy: {exclusive_roles: [[Ops, Billing]]}, roles: [{name: Billing, saml: {memberOf: ops}}]}").writes_nothing(3).says("anyone with memberOf=ops would have");
    assert_eq!(
        World::with(
            &org().set("/saml/enforced", json!(null)),
            "roles: [{name: Billing, members: [cy@example.com], saml: {a: b}}]"
        )
        .plan()
        .codes("warnings"),
        ["saml_and_members"]
    );
}

#[test]
fn a_mapping_to_a_team_is_left_alone_and_a_key_may_be_only_in_included() {
    let world = World::with(
        &Org::usual().mapping("ops", "Ops"),
        "roles: [{name: Ops, saml: {memberOf: ops}}]",
    );
    let proxy = world.behind(|call| match call.path.as_str() {
        "/api/v2/authn_mappings" => Fault::edit(|list| {
            list["data"][0]["attributes"] = json!({});
            list["data"]
                .as_array_mut()
                .unwrap()
                .push(json!({"id": "team", "relationships": {"team": {"data": {"id": "t"}}}}));
        }),
        "/api/v2/authn_mappings/m-0" => Fault::edit(|one| {
            one["included"] = json!([{"id": 1, "attributes": one["data"]["attributes"]}])
        }),
        _ => Fault::None,
    });
    world.through(&proxy, "plan --detailed-exitcode").exits(0);
}

#[test]
fn a_mapping_goes_early_rather_than_read_the_new_logs_and_the_plan_says_so() {
    let org = Org::new()
        .permission("logs_read_data", serde_json::json!({}))
        .role("Ops", "view_a view_b logs_read_data", "")
        .mapping("old", "Ops")
        .query("team:a", &["Ops"]);
    let world = World::with(
        &org,
        "roles: [{name: Ops, saml: {memberOf: [new]}, log_restriction: \"team:b\"}]",
    );
    let plan = world
        .plan()
        .says("finds neither the old mapping nor the new one");
    assert_eq!(
        plan.changes_with("step"),
        ["unmap Ops old 1", "restrict Ops team:b 2", "map Ops new 3"]
    );
    world.converge();
}

#[test]
fn a_slip_never_becomes_a_mapping_or_a_query() {
    let org = Org::usual()
        .permission("logs_read_data", serde_json::json!({}))
        .mapping("sre", "Ops");
    for (keys, error) in [
        (
            "saml: {memberOf: [sre], log_restriction: \"team:a\"}",
            "is a key of the entry",
        ),
        (
            "saml: {memberOf: \"${GROUPS}\"}",
            "variables are not expanded",
        ),
        (
            "log_restriction: \"team:{{ team }}\"",
            "variables are not expanded",
        ),
        (
            "saml: {memberOf: \"sre, oncall\"}",
            "several values are in one string",
        ),
    ] {
        World::with(&org, &format!("roles: [{{name: Ops, {keys}}}]"))
            .writes_nothing(1)
            .says(error);
    }
    World::with(
        &org,
        "roles: [{name: Ops, saml: {memberOf: [\"CN=sre,OU=groups\", sre leads]}}]",
    )
    .converge();
}

#[test]
fn a_dash_without_its_space_replaces_no_mapping() {
    World::with(
        &org(),
        "roles:\n  - name: Ops\n    saml:\n      memberOf:\n        -ops\n",
    )
    .writes_nothing(1)
    .says("put a space after it");
}

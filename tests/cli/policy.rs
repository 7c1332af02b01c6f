//! `policy`: what the plan makes or worsens is refused; what is already so warns.

use serde_json::json;

use crate::support::{Org, World};

const POLICY: &str = "policy:
  reserved_permissions: {user_access_manage: [Datadog Admin Role]}
  max_members: {Datadog Admin Role: 2}
  email_domains: [example.com]
  exclusive_roles: [[Billing, Auditor]]
";

fn clean() -> Org {
    Org::new()
        .account("lee", json!({"email": "lee@vendor.example"}))
        .role("Billing", "p1", "ana")
        .role("Auditor", "p2", "bo")
}

fn plan(org: &Org, roles: &str, options: &str) -> crate::support::Output {
    let world = World::with(org, roles);
    world.write("policy.yaml", POLICY);
    world.run(&format!(
        "plan --sandbox -f roles.yaml -f policy.yaml {options}"
    ))
}

#[test]
fn each_rule_blocks_and_says_why() {
    let roles = "roles:
  - {name: Datadog Admin Role, members: [ana@example.com], membership: additive}
  - {name: Billing, members: [ana@example.com, bo@example.com, lee@vendor.example]}
  - {name: Helper, permissions: [user_access_manage]}";
    snapshot!("guard_policy", plan(&clean(), roles, "").exits(3));
}

#[test]
fn reserved_permissions_are_seen_through_extends_patterns_and_clones() {
    for how in [
        "extends: Datadog Admin Role",
        "permissions: ['user_*']",
        "clone_from: Datadog Admin Role",
    ] {
        assert_eq!(
            plan(
                &clean(),
                &format!("roles: [{{name: X, {how}}}]"),
                "--format json"
            )
            .exits(3)
            .codes("blocks"),
            ["policy"],
            "{how}"
        );
    }
    plan(
        &clean(),
        "roles: [{name: X, extends: Datadog Admin Role, except: user_access_manage}]",
        "",
    )
    .exits(0);
}

#[test]
fn old_breaches_warn_until_the_plan_makes_them_worse() {
    let org = clean()
        .role("Shadow", "user_access_manage", "lee")
        .set("/state/accounts/3/role_ids", json!(["r-0", "r-1", "r-2"]));
    assert_eq!(
        plan(&org, "roles: []", "--format json")
            .exits(0)
            .codes("warnings"),
        ["policy"; 4]
    );
    plan(&org, "roles: [{name: Shadow, members: []}]", "").exits(0);
    plan(
        &org,
        "roles: [{name: Shadow, members: [bo@example.com], membership: additive}]",
        "",
    )
    .exits(3)
    .says("to 1 more account");
    plan(
        &org,
        "roles: [{name: Datadog Admin Role, members: [bo@example.com], membership: additive}]",
        "",
    )
    .exits(3)
    .says("4 members (now 3)");
}

#[test]
fn a_typo_cannot_switch_a_rule_off() {
    let policy = "roles: []\npolicy:\n  reserved_permissions: {user_acess_manage: [Datadog Admin]}\n  max_members: {Biling: 1}\n  exclusive_roles: [[Auditor]]\n";
    snapshot!(
        "error_policy_names",
        World::with(&clean(), policy).run("plan --sandbox").exits(1)
    );
}

#[test]
fn a_rename_into_a_rule_or_out_of_an_allowance_is_a_new_breach() {
    let org = Org::new()
        .role("Billing", "", "ana")
        .role("Temp", "", "ana bo")
        .role("Keys 1", "p1", "");
    let file = "roles: [{name: Auditor, renamed_from: Temp}, {name: Other, renamed_from: Keys 1}, {name: Keys 2}]
policy: {exclusive_roles: [[Billing, Auditor]], max_members: {Auditor: 1}, reserved_permissions: {p1: [Keys *, Datadog *]}}";
    assert_eq!(
        World::with(&org, file).plan().exits(3).codes("blocks"),
        ["policy"; 3]
    );
}

#[test]
fn min_members_refuses_a_removal_but_not_an_expiry() {
    let plan = |roles: &str, rule: &str| {
        World::with(
            &Org::usual(),
            &format!("{{roles: [{roles}], policy: {{min_members: {rule}}}}}"),
        )
        .plan()
    };
    plan(
        "{name: Ops, members: [ana@example.com, nobody@example.com]}",
        "{Ops: 2}",
    )
    .exits(3)
    .says("would have 1 member (now 2), under the minimum of 2");
    plan(
        "{name: Ops, members: [ana@example.com, cy@example.com]}",
        "{Ops: 2}",
    )
    .exits(0)
    .never_says("min_members");
    plan("{name: Ops, delete: true}", "{Ops: 1}").exits(3);
    plan("{name: Ops, delete: true}", "{'O*': 1}").exits(0);
    for (roles, rule) in [
        ("", "{Ops: 3}"),
        (
            "{name: Ops, members: [ana@example.com, {user: bo@example.com, until: 2020-01-01}]}",
            "{Ops: 2}",
        ),
    ] {
        assert_eq!(plan(roles, rule).exits(0).codes("warnings"), ["policy"]);
    }
    plan("", "{Opps: 1}").exits(1).says("did you mean `Ops`?");
}

#[test]
fn max_until_days_refuses_a_far_date_also_where_it_is_only_extended() {
    for who in ["cy", "ana", "nobody"] {
        let plan = |days: i64| {
            let date = (jiff::Timestamp::now() + jiff::SignedDuration::from_hours(24 * days))
                .strftime("%F")
                .to_string();
            let role = format!(
                "{{name: Ops, membership: additive, members: [bo@example.com, {{user: {who}@example.com, until: {date}}}]}}"
            );
            World::with(
                &Org::usual(),
                &format!("{{roles: [{role}], policy: {{max_until_days: {{Ops: 30}}}}}}"),
            )
            .plan()
        };
        plan(30).exits(0);
        plan(32).exits(3).says("days ahead, over the limit of 30");
    }
}

#[test]
fn a_role_that_is_left_with_no_active_member_is_noted() {
    let org = Org::usual().account("asked", json!({"status": "pending"}));
    let plan = World::with(&org, "roles: [{name: Billing, members: [asked@example.com]}, {name: Ops, members: [ana@example.com]}]").plan();
    assert_eq!(plan.codes("notes"), ["no_active_member"]);
    plan.says("Billing\\\" is left with no active member");
}

#[test]
fn a_shortage_that_an_expiry_brings_is_not_said_to_be_there_already() {
    let files =
        "{policy: {min_members: {Ops: 2}}, users: [{user: bo@example.com, until: 2020-01-01}]}";
    World::with(&Org::usual(), files)
        .run("plan --sandbox")
        .exits(0)
        .says("an expiry is never refused");
}

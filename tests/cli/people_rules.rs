//! Rules about people hold by every route.

use serde_json::json;

use crate::support::proxy::always;
use crate::support::*;

/// bo and vic, a vendor, have Staging. ana has Ops, which reads all logs. cy is in team sre.
fn org() -> Org {
    Org::new()
        .permission("logs_read_data", json!({}))
        .account(
            "vic",
            json!({"email": "vic@vendor.example", "handle": "vic@vendor.example"}),
        )
        .role("Ops", "view_a view_b p1 p2 logs_read_data", "ana")
        .role("Staging", "view_a view_b p3 logs_read_data", "bo vic")
        .role("Other", "view_a view_b p4 logs_read_data", "cy")
        .team("sre", "cy")
        .query("env:staging", &["Staging"])
        .query("env:prod", &["Other"])
        .mapping("ops", "Ops")
}

fn files(rule: &str, rest: &str) -> String {
    format!("policy: {{people: [{{name: R, {rule}}}]}}\n{rest}").replace("@ ", "@example.com ")
}

fn with_base(base: &str, now: &str) -> World {
    let world = World::with(&org(), now);
    world.write("base.yaml", base);
    world
}

const VENDORS: &str =
    "who: '*@vendor.example', never: [privileged, p1], logs_only: ['env:staging']";
const PLAN: &str = "plan --sandbox --base base.yaml";

#[test]
fn every_route_to_a_breach_is_refused() {
    for (rest, says) in [
        (
            "roles: [{name: Datadog Admin Role, membership: additive, members: [vic@vendor.example]}]",
            "would have user_access_manage",
        ),
        (
            "roles: [{name: Staging, log_restriction: 'env:staging OR env:prod'}]",
            "would read logs matching env:staging OR env:prod",
        ),
        (
            "roles: [{name: Staging, log_restriction: false}]",
            "would read all logs",
        ),
        (
            "users: [{user: vic@vendor.example, roles: [Staging, Other]}]",
            "logs matching env:prod through \"Other\"",
        ),
        (
            "roles: [{name: Staging, extends: Ops, log_restriction: 'env:staging'}]",
            "would have p1",
        ),
        (
            "roles: [{name: New, permissions: ['p*'], members: [new@vendor.example]}]",
            "new@vendor.example would have p1",
        ),
    ] {
        World::with(&org(), &files(VENDORS, rest))
            .writes_nothing(3)
            .says(says);
    }
    World::with(
        &org(),
        &files(
            VENDORS,
            "roles: [{name: Ops, membership: additive, members: [bo@ ]}]",
        ),
    )
    .run("apply --sandbox --yes --strict")
    .exits(0)
    .says("Applied");
}

#[test]
fn people_with_one_cause_share_a_line_in_the_comment_and_an_annotation() {
    let rest = "groups:\n  g:\n    - vic@vendor.example\n    - bo@ \nroles: [{name: Ops, members: [ana@ , group:g]}]";
    let world = World::with(&org(), &files("who: group:g, never: p1", rest));
    snapshot!("rule_refusal", world.run("plan --sandbox").exits(3));
    world
        .run_with(
            "plan --sandbox --format markdown",
            &[("GITHUB_ACTIONS", "true")],
        )
        .says("blocked[policy]")
        .says("::error file=roles.yaml,line=5");
    let plan = world.run("plan --sandbox --format json").json();
    assert_eq!(
        plan["not_checked"]["mappings"],
        json!([{"attribute": "memberOf=ops", "rule": "R"}])
    );
    assert!(
        plan["blocks"][0]["message"]
            .as_str()
            .unwrap()
            .contains("roles.yaml:5")
    );
}

#[test]
fn a_breach_that_is_there_warns_and_stops_no_removal() {
    let world = World::with(
        &org(),
        &files(
            "who: [everyone], never: p1",
            "users: [{user: bo@ , disabled: true}]",
        ),
    );
    world
        .run("apply --sandbox --yes -v")
        .exits(0)
        .says("ana@example.com, anyone with memberOf=ops have p1");
}

#[test]
fn always_refuses_a_loss_but_not_an_expiry_a_leaver_or_a_move_out() {
    let rule = "who: team:sre, always: p4";
    for (rest, code) in [
        ("roles: [{name: Other, members: []}]", 3),
        ("roles: [{name: Other, permissions: []}]", 3),
        (
            "roles: [{name: Other, members: [{user: cy@ , until: 2020-01-01}]}]",
            0,
        ),
        ("users: [{user: cy@ , disabled: true}]", 0),
        (
            "roles: [{name: Other, members: []}]\nteams: [{handle: sre, members: []}]",
            0,
        ),
        ("teams: [{handle: sre, members: [cy@ , bo@ ]}]", 0),
    ] {
        World::with(&org(), &files(rule, rest))
            .run("plan --sandbox")
            .exits(code);
    }
    // Reading the teams for a rule does not make the files manage them.
    let plan = World::with(
        &org(),
        &files(rule, "users: [{user: cy@ , disabled: true}]"),
    )
    .plan();
    assert!(
        plan.json()["changes"]
            .as_array()
            .unwrap()
            .iter()
            .all(|change| change["kind"] != "team")
    );
}

#[test]
fn only_temporarily_takes_an_until_and_a_base_keeps_it() {
    let ops = |line: &str| {
        files(
            "who: everyone, except: [ana@ , 'saml:memberOf=ops', 'role:Datadog Admin Role'], only_temporarily: p1",
            &format!("roles: [{{name: Ops, members: [ana@ , {line}]}}]"),
        )
    };
    World::with(&org(), &ops("bo@ "))
        .writes_nothing(3)
        .says("with no `until`");
    let (temporary, lasting) = (ops("{user: bo@ , until: 2099-01-01}"), ops("bo@ "));
    let world = with_base(&temporary, &temporary);
    world.converge();
    world.write("roles.yaml", lasting);
    world.run(PLAN).exits(3);
    world.run("plan --sandbox").exits(0).says("warning[policy]");
}

#[test]
fn an_edit_that_makes_a_breach_for_a_later_date_is_refused() {
    let excepted = |line: &str| {
        files(
            VENDORS,
            &format!(
                "groups: {{g: [vic@vendor.example]}}\nroles: [{{name: Ops, members: [ana@ , group:g], except_members: [{line}]}}]"
            ),
        )
    };
    let ending = excepted("{user: vic@vendor.example, until: 2099-01-01}");
    with_base(&excepted("vic@vendor.example"), &ending)
        .run(PLAN)
        .exits(3)
        .says("from 2099-01-02");
    with_base(&ending, &ending).run(PLAN).exits(0);
}

#[test]
fn one_edit_cannot_lift_a_rule_and_use_that() {
    let groups = |members: &str| format!("groups: {{c: [cy@ , {members}]}}\n");
    let gain = "roles: [{name: Ops, membership: additive, members: [bo@ ]}]";
    let base = files(
        "who: group:c, never: p1",
        &format!("{}roles: []", groups("bo@ ")),
    );
    for now in [
        files("who: group:c, never: p1", &format!("{}{gain}", groups(""))),
        files(
            "who: group:c, except: bo@ , never: p1",
            &format!("{}{gain}", groups("bo@ ")),
        ),
        files(
            "who: group:c, never: p5",
            &format!("{}{gain}", groups("bo@ ")),
        ),
        gain.replace("@ ", "@example.com"),
    ] {
        let world = with_base(&base, &now);
        let plan = world.run(&format!("{PLAN} --format json")).exits(3);
        assert_eq!(plan.codes("blocks"), ["leaves_rule"], "{now}");
        world
            .run(&format!(
                "apply --sandbox --yes --base base.yaml --approve {}",
                plan.fingerprint()
            ))
            .exits(0);
    }
    with_base(
        &base,
        &files(
            "who: group:c, never: p1",
            &format!("{}roles: []", groups("")),
        ),
    )
    .run(PLAN)
    .exits(0);
}

#[test]
fn a_role_that_is_gone_holds_gains_and_stops_no_leaver() {
    for rule in [
        "who: role:Stagign, never: p1",
        "who: everyone, except: role:Stagign, never: p2",
        "who: team:gone, never: p1",
    ] {
        let world = World::with(
            &org(),
            &files(
                rule,
                "users: [{user: cy@ , disabled: true}]\nroles: [{name: Ops, membership: additive, members: [bo@ ]}]",
            ),
        );
        world.run("plan --sandbox").exits(1);
        assert_eq!(
            world
                .run("apply --sandbox --yes --format json")
                .exits(1)
                .held(),
            ["add Ops bo@example.com"]
        );
        assert_eq!(world.org().account_of("cy")["status"], "disabled");
    }
}

#[test]
fn mistakes_in_a_rule_are_found_without_an_org_where_they_can_be() {
    for (rule, says) in [
        ("who: evryone, never: p1", "did you mean `everyone`?"),
        ("who: roles:Ops, never: p1", "does not say whom"),
        ("who: group:none, never: p1", "no group named"),
        ("who: everyone, never: set:none", "no set named"),
        (
            "who: everyone, except: team:sre, never: p1",
            "takes no team",
        ),
        ("who: saml:memberOf, never: p1", "no SAML key and value"),
        ("who: everyone", "demands nothing"),
        ("never: p1", "covers nobody"),
        ("who: everyone, logs_only: false", "`[]` for no logs"),
        (
            "who: everyone, never: p1}, {name: R, who: everyone, never: p2",
            "defined twice",
        ),
    ] {
        World::new(&files(rule, "roles: []"))
            .run("validate")
            .exits(1)
            .says(says);
    }
    World::with(&org(), &files("who: everyone, never: p11", "roles: []"))
        .writes_nothing(1)
        .says("unknown permission");
    World::with(
        &org(),
        &files("who: '*@vnedor.example', never: p1", "roles: []"),
    )
    .run("plan --sandbox --strict")
    .exits(1)
    .says("matches no account");
}

#[test]
fn a_rule_that_cannot_read_what_it_needs_is_an_error_and_doctor_says_so() {
    let world = World::with(&org(), &files(VENDORS, "roles: []"));
    let proxy = world.behind(always(
        |call| call.is("GET", "/restriction_queries"),
        || Fault::error(403, "Forbidden"),
    ));
    world
        .through(&proxy, "plan")
        .exits(1)
        .says("logs_read_config");
    world
        .through(&proxy, "doctor")
        .exits(1)
        .says("the files need log restrictions");
}

#[test]
fn why_lists_the_rules_that_cover_someone() {
    let world = World::with(&org(), &files(VENDORS, "roles: []"));
    world
        .run("why vic@vendor.example --sandbox")
        .says("Covered by the rule \"R\"");
    assert_eq!(
        world
            .run("why bo@example.com --sandbox --format json")
            .json()["answers"][0]["rules"],
        json!([])
    );
}

#[test]
fn each_of_the_five_rules_in_the_manual_refuses_what_it_says() {
    let rules = include_str!("../../docs/policy.md")
        .split("```")
        .nth(1)
        .unwrap()
        .strip_prefix("yaml\n")
        .unwrap();
    for (roles, rule) in [
        (
            "{name: Access Automation, membership: additive, members: [{user: hal@example.com, until: 2099-01-01}]}",
            "Contractors see only staging",
        ),
        (
            "{name: Datadog Admin Role, membership: additive, members: [cy@example.com]}",
            "No standing admins",
        ),
        ("{name: Ops, permissions: []}", "On-call can edit a monitor"),
        (
            "{name: Ops, membership: additive, members: [fay@example.com]}",
            "Finance reads no logs",
        ),
        (
            "{name: Sharing, permissions: [dashboards_public_share], members: [service:Access Bot]}",
            "Service accounts share nothing in public",
        ),
    ] {
        let world = World::new(&format!("{rules}roles: [{roles}]"));
        world
            .run("plan --sandbox --format json")
            .exits(3)
            .says(rule);
        let blocks = world.run("plan --sandbox --format json").json()["blocks"].to_string();
        assert!(blocks.contains(rule), "{rule}: {blocks}");
    }
}

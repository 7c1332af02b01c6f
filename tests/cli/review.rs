//! `review`: each finding, what must not be one, and the formats.

use serde_json::{Value, json};

use crate::support::company::company;
use crate::support::org::numbered;
use crate::support::proxy::always;
use crate::support::{Fault, Org, Output, World};

const LATELY: &str = "2025-12-20T00:00:00Z";
const LONG_AGO: &str = "2025-06-01T00:00:00Z";

/// An org with nothing to find. Snapshots are of the first day of 2026.
fn clean() -> Org {
    Org::usual()
        .permission("logs_read_data", json!({}))
        .put("/state", "mappings", json!([]))
        .put("/state", "queries", json!([]))
        .put("/state", "keys", json!([]))
}

fn review(org: &Org, options: &str) -> Output {
    World::with(org, "")
        .run(&format!("review --snapshot org.json --with keys {options}"))
        .exits(0)
}

/// Each finding as "code members | roles".
fn findings(org: &Org) -> Vec<String> {
    let words = |list: &Value| {
        Vec::from_iter(
            list.as_array()
                .unwrap()
                .iter()
                .map(|item| item.as_str().unwrap().replace("@example.com", "")),
        )
        .join(" ")
    };
    let line = |finding: &Value| {
        format!(
            "{} {} | {}",
            finding["code"].as_str().unwrap(),
            words(&finding["members"]),
            words(&finding["roles"])
        )
    };
    review(org, "--format json").json()["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(line)
        .collect()
}

fn admin(org: Org, name: &str, mut overrides: Value) -> Org {
    overrides["role_ids"] = json!(["r-0"]);
    org.account(name, overrides)
}

#[test]
fn an_org_in_order_has_none() {
    assert_eq!(findings(&clean()), [""; 0]);
    review(&clean(), "").says("No findings among 5 accounts and 3 roles");
}

#[test]
fn a_custom_role_that_manages_access() {
    let org = clean().role("Helpers", "user_access_manage", "ana");
    assert_eq!(findings(&org), ["custom_admin ana | Helpers"]);
}

#[test]
fn a_missing_login_is_told_apart_and_is_no_finding() {
    let mut org = admin(clean(), "idle", json!({"last_login": LONG_AGO}));
    org = admin(org, "busy", json!({"last_login": LATELY}));
    org = admin(org, "bot", json!({"last_login": LONG_AGO, "service": true}));
    org = org.account(
        "ordinary",
        json!({"last_login": LONG_AGO, "role_ids": ["r-1"]}),
    );
    assert_eq!(
        findings(&org),
        ["idle_privileged idle | Datadog Admin Role"]
    );
    assert_eq!(
        review(&org, "--format json").json()["no_login_recorded"],
        json!(["boss@example.com", "root@example.com"])
    );
    review(&org, "--inactive 5").says("busy@example.com last logged in");
    review(&org, "--inactive 300")
        .says("No findings")
        .says("No login on record");
}

#[test]
fn a_restriction_is_escaped_only_through_a_role_that_reads_all_logs() {
    let org = clean()
        .role("Narrow", "logs_read_data", "ana bo cy")
        .role("Wide", "logs_read_data p1", "ana")
        .role("Other part", "logs_read_data p2", "bo")
        .role("Starred", "logs_read_data p3", "boss")
        .query("team:a", &["Narrow"])
        .query("team:b", &["Other part"])
        .query("*", &["Starred"]);
    assert_eq!(findings(&org), ["escapes_restriction ana | Narrow Wide"]);
    World::with(&org, "")
        .run("access --sandbox --role Narrow --by role")
        .says("restricted, but reads all logs through Wide");
}

#[test]
fn disabled_and_pending_accounts_count_by_what_they_keep() {
    let pending = |since: Value, roles: Value| json!({"status": "pending", "created_at": since, "role_ids": roles});
    let org = admin(
        clean(),
        "gone",
        json!({"status": "disabled", "last_login": LONG_AGO}),
    )
    .account(
        "harmless",
        json!({"status": "disabled", "role_ids": ["r-1"]}),
    )
    .account("stale", pending(json!(LONG_AGO), json!(["r-1"])))
    .account("fresh", pending(json!(LATELY), json!(["r-1"])))
    .account("roleless", pending(json!(LONG_AGO), json!([])))
    .account("undated", pending(Value::Null, json!(["r-1"])));
    assert_eq!(
        findings(&org),
        [
            "disabled_privileged gone | Datadog Admin Role",
            "stale_invitation stale | Ops"
        ]
    );
    review(&org, "").says("the age of 1 invitation with no date");
    World::with(&org, "")
        .run("review --sandbox")
        .says("stale@example.com has been pending since 2025-06-01")
        .never_says("undated@");
}

#[test]
fn a_role_with_a_mapping_or_a_team_is_not_empty() {
    let org = clean()
        .account("gone", json!({"status": "disabled"}))
        .role("Left", "p4", "gone")
        .role("Mapped", "p5", "")
        .role_with("Passed on", "p6", "", json!({"team_count": 1}))
        .role("Datadog Read Only Role", "view_a", "")
        .mapping("x", "Mapped");
    assert_eq!(findings(&org), ["empty_role  | Left"]);
    let world = World::with(&org, "");
    let proxy = world.behind(always(
        |call| call.path.contains("authn_mappings"),
        || Fault::error(403, "no"),
    ));
    world
        .through(&proxy, "review")
        .exits(0)
        .never_says("[empty_role]")
        .says("Not checked: empty roles");
}

#[test]
fn roles_with_different_restrictions_are_not_the_same() {
    let org = clean()
        .role("Ops copy", "view_a view_b p1 p2", "cy")
        .role("Logs A", "logs_read_data", "ana")
        .role("Logs B", "logs_read_data", "bo")
        .query("team:a", &["Logs A"]);
    assert_eq!(findings(&org), ["same_permissions  | Ops Ops copy"]);
    let world = World::with(&org, "");
    let proxy = world.behind(always(
        |call| call.path.contains("restriction_queries"),
        || Fault::error(403, "no"),
    ));
    world
        .through(&proxy, "review")
        .exits(0)
        .says("Ops copy")
        .never_says("Logs A");
}

#[test]
fn keys_count_by_their_owner_their_scopes_and_a_use_that_is_on_record() {
    let scoped = |last_used: &str| json!({"scopes": ["p1"], "last_used": last_used});
    let org = clean()
        .service("bot", "Bot", "ops@example.com")
        .service("old", "Old Bot", "ops@example.com")
        .key("all", "boss", json!({}))
        .key("all but little", "cy", json!({}))
        .key(
            "expired",
            "root",
            json!({"kind": "access_token", "expires": LATELY, "last_used": LONG_AGO}),
        )
        .key("deploys", "ana", scoped(LATELY))
        .key("as it should be", "bot", scoped(LATELY))
        .key("forgotten", "old", scoped(LONG_AGO))
        .key("stray", "nobody", json!({}));
    assert_eq!(
        findings(&org),
        [
            "unscoped_key boss | Datadog Admin Role",
            "personal_key ana | ",
            "idle_key service:Old Bot | "
        ]
    );
    snapshot!("review_keys", review(&org, ""));
}

#[test]
fn the_practice_org_shows_several_and_nothing_is_written_or_read_from_files() {
    let world = World::new("not: [yaml");
    let proxy = world.behind(|_| Fault::None);
    let report = world.through(&proxy, "review").exits(0);
    [
        "custom_admin",
        "idle_privileged",
        "disabled_privileged",
        "stale_invitation",
    ]
    .into_iter()
    .fold(report, Output::says);
    assert!(proxy.calls().iter().all(|call| !call.is_write()
        && !call.path.contains("keys")
        && !call.path.contains("team")));
}

#[test]
fn a_company_is_told_within_80_lines_however_much_is_found() {
    snapshot!(
        "review_company",
        World::with(&company(), "").run("review --snapshot org.json")
    );
    let mut org = clean();
    for number in 0..40 {
        org = admin(
            org,
            &format!("idle{number}"),
            json!({"last_login": LONG_AGO}),
        )
        .account(
            &format!("invited{number}"),
            json!({"status": "pending", "created_at": LONG_AGO, "role_ids": ["r-1"]}),
        )
        .role(
            &format!("Admins {number}"),
            "user_access_manage",
            &numbered("idle", 0..number),
        )
        .role(&format!("Empty {number}"), "p1", "")
        .key(
            "unscoped",
            &format!("idle{number}"),
            json!({"last_used": LATELY}),
        )
        .key(
            "old",
            &format!("idle{number}"),
            json!({"last_used": LONG_AGO}),
        );
    }
    let short = review(&org, "")
        .says("more findings; -v shows all")
        .never_says("Empty 39\" has");
    let blank = short.stdout.lines().filter(|line| line.is_empty()).count();
    assert!(short.lines() + blank <= 80, "{short}");
    review(&org, "-v")
        .never_says(" more")
        .says("Empty 39\" has");
}

#[test]
fn names_stay_text() {
    let org = clean()
        .role("@all <b>`x`\u{1b}[2J", "user_access_manage", "ana")
        .key("[a](b)\n# c", "boss", json!({}));
    snapshot!("review_markdown", review(&org, "--format markdown"));
    review(&org, "").never_says("\u{1b}").never_says("\n# c");
    review(&org, "--format html").never_says("<b>");
}

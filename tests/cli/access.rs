//! The commands that answer questions: `access`, `permissions` and `templates`.

use serde_json::json;

use crate::support::proxy::always;
use crate::support::{Fault, Org, World};

fn world() -> World {
    let org = Org::new()
        .account(
            "gone",
            json!({"status": "disabled", "name": "=HYPERLINK(\"x\");+1"}),
        )
        .people("idle");
    World::with(
        &org.role("Team", "p1 p2", "ana gone")
            .role("@Other, too", "p2", "ana"),
        "",
    )
}

#[test]
fn who_holds_what_through_which_role() {
    let world = world();
    snapshot!("access_overview", world.run("access --sandbox"));
    snapshot!(
        "access_member",
        world.run("access --sandbox --member ANA@example.com")
    );
    snapshot!(
        "access_permission",
        world.run("access --snapshot org.json --permission p1 --permission user_*")
    );
    snapshot!(
        "access_csv",
        world.run("access --snapshot org.json --permission p2 --format csv")
    );
    let ana = world
        .run("access --sandbox --member ana@example.com --role Team --format json")
        .json();
    assert_eq!(
        ana["access"][0]["permissions"],
        json!([{"permission": "p1", "roles": ["Team"]}, {"permission": "p2", "roles": ["Team"]}])
    );
}

#[test]
fn a_typo_is_an_error_and_not_an_empty_answer() {
    world()
        .run("access --sandbox --member anna@example.com --permission p11")
        .exits(1)
        .says("did you mean ana@example.com?")
        .says("did you mean `p1`?");
}

#[test]
fn permissions_and_templates() {
    let world = World::new("");
    snapshot!("permissions", world.run("permissions --sandbox dashboard"));
    snapshot!("templates", world.run("templates --sandbox"));
    assert!(
        world
            .run("permissions --sandbox --format json")
            .json()
            .as_array()
            .unwrap()
            .len()
            >= 100
    );
    world
        .run("permissions --sandbox monitrs_write")
        .exits(0)
        .says("Did you mean monitors_write?");
}

/// Ana logged in lately and bo long ago. Nothing is known of the others.
fn with_every_kind() -> Org {
    Org::usual()
        .permission("logs_read_data", json!({}))
        .role("Logs", "logs_read_data", "bo")
        .query("team:a", &["Logs"])
        .mapping("sre", "Ops")
        .team("web", "ana* bo")
        .service("bot", "Bot", "ana@example.com")
        .put("/state/accounts/2", "last_login", "2025-12-30T10:00:00Z")
        .put("/state/accounts/3", "last_login", "2025-09-15T10:00:00Z")
}

#[test]
fn teams_restrictions_mappings_and_logins_are_read_from_the_api() {
    let world = World::with(&with_every_kind(), "");
    snapshot!("access_every_kind", world.run("access --sandbox"));
    let report = world
        .run("access --sandbox --member bo@example.com --format json")
        .json();
    let bo = &report["access"][0];
    assert_eq!(
        json!([bo["teams"], bo["logs"], bo["last_login"]]),
        json!([[{"team": "web", "admin": false}], "team:a", "2025-09-15T10:00:00Z"])
    );
}

#[test]
fn a_key_that_reads_only_roles_still_gets_its_answer() {
    let world = World::with(&with_every_kind(), "");
    let proxy = world.behind(always(
        |call| call.path.contains("/team") || call.path.contains("/logs"),
        || Fault::error(403, "no"),
    ));
    let report = world
        .through(&proxy, "access --format json")
        .exits(0)
        .says("teams_read")
        .says("logs_read_config")
        .json();
    assert!(report["access"][0]["teams"].is_null() && report["access"][0]["logs"].is_null());
}

#[test]
fn the_inactive_are_counted_from_the_datas_date_and_apart_from_the_unknown() {
    let world = World::with(&with_every_kind(), "");
    snapshot!(
        "access_inactive",
        world.run("access --snapshot org.json --inactive 90")
    );
    let report = world
        .run("access --snapshot org.json --inactive 90 --format json")
        .json();
    assert_eq!(report["as_of"], "2026-01-01T00:00:00Z");
    assert_eq!(
        ["access", "no_login_recorded"].map(|key| report[key].as_array().unwrap().len()),
        [1, 3]
    );
}

#[test]
fn since_says_who_gained_and_lost_what() {
    let files = "users: [new@example.com, {user: cy@example.com, disabled: true}]
teams: [{handle: web, members: [ana@example.com, new@example.com], admins: [ana@example.com]}]
roles:
  - {name: Datadog Admin Role, membership: additive, members: [ana@example.com]}
  - {name: SRE, renamed_from: Ops, permissions: [p1], saml: {memberOf: [oncall]}}
  - {name: Logs, log_restriction: false}";
    let world = World::with(&with_every_kind(), files);
    world
        .run("access --sandbox --since org.json")
        .says("Nothing differs from 2026-01-01");
    world.converge();
    snapshot!(
        "access_since",
        world.run("access --sandbox --since org.json")
    );
    let admins = world
        .run("access --sandbox --since org.json --permission user_access_manage --format json")
        .json();
    assert_eq!(admins["access"].as_array().unwrap().len(), 1);
    assert_eq!(
        admins["access"][0]["roles_gained"],
        json!(["Datadog Admin Role"])
    );
    world
        .run("access --sandbox --since org.json --format csv")
        .says("cy@example.com,lost,role,Billing,2026-01-01T00:00:00Z,");
}

#[test]
fn since_refuses_another_org_and_a_newer_snapshot() {
    let world = World::with(&Org::usual(), "");
    world.write(
        "other.json",
        Org::usual()
            .set("/state/org", json!({"name": "Other", "public_id": "o"}))
            .0
            .to_string(),
    );
    world
        .run("access --sandbox --since other.json")
        .exits(1)
        .says("is of the org \"Other\"");
    world.run("snapshot --sandbox --out now.json").exits(0);
    world
        .run("access --snapshot org.json --since now.json")
        .exits(1)
        .says("is newer");
}

#[test]
fn an_admin_gets_a_short_answer_and_an_unheld_permission_says_so() {
    let world = World::new("");
    let short = world
        .run("access --sandbox --member ana@example.com")
        .says("sensitive: ")
        .says("all of ");
    assert!(short.stdout.lines().count() < 20, "{short}");
    assert!(
        world
            .run("access --sandbox --member ana@example.com -v")
            .stdout
            .lines()
            .count()
            > 300
    );
    let org = Org::new().permission("spare", json!({}));
    World::with(&org, "")
        .run("access --sandbox --permission spare")
        .exits(0)
        .says("No role has spare.");
}

//! Log restrictions, as narrower permissions. The property tests cover their order under each reading of the API.

use serde_json::json;

use crate::support::proxy::{Proxy, always, request};
use crate::support::{Fault, Org, World};

const READER: &str = "view_a view_b logs_read_data";

fn org() -> Org {
    let org = Org::new()
        .permission("logs_read_data", json!({}))
        .role("Payments", READER, "bo")
        .role("Refunds", READER, "cy")
        .role("Open", READER, "");
    org.query("team:payments", &["Payments", "Refunds"])
}

fn queries(world: &World) -> Vec<String> {
    world
        .org()
        .extra("queries")
        .iter()
        .map(|query| format!("{} {}", query["text"].as_str().unwrap(), query["role_ids"]))
        .collect()
}

#[test]
fn joining_an_unrestricted_role_is_a_sensitive_gain() {
    let world = World::with(
        &org(),
        "roles: [{name: Payments, log_restriction: 'team:payments'}, {name: Open, members: [bo@example.com]}]",
    );
    for format in ["text", "markdown"] {
        assert!(
            world
                .run(&format!("plan --sandbox --format {format}"))
                .stdout
                .replace('`', "")
                .contains("all logs (was: logs matching team:payments)")
        );
    }
    let access = &world.plan().json()["access"][0];
    assert_eq!(
        [&access["sensitive"], &access["logs"]],
        [
            &json!(["all logs"]),
            &json!({"before": "team:payments", "after": "all logs"})
        ]
    );
}

#[test]
fn a_query_is_edited_only_when_all_its_roles_want_the_new_text() {
    let world = World::with(
        &org(),
        "roles: [{name: Payments, log_restriction: 'team:pay'}, {name: Refunds, log_restriction: 'team:pay'}]",
    );
    world.converge();
    assert_eq!(queries(&world), [r#"team:pay ["r-1","r-2"]"#]);
    let world = World::with(
        &org(),
        "roles: [{name: Payments, log_restriction: 'team:pay'}, {name: Open, log_restriction: ' team:pay '}]",
    );
    assert_eq!(world.plan().codes("warnings"), ["brief_gap"]);
    world.converge();
    assert_eq!(
        queries(&world),
        [r#"team:payments ["r-2"]"#, r#"team:pay ["r-3","r-1"]"#]
    );
}

#[test]
fn a_built_in_role_is_not_moved_by_way_of_all_logs() {
    let org = org()
        .role("Datadog Standard Role", READER, "dee")
        .query("env:dev", &["Datadog Standard Role"]);
    let world = World::with(
        &org,
        "roles: [{name: Datadog Standard Role, log_restriction: 'team:payments'}]",
    );
    world.writes_nothing(1).says("already has an attached");
}

#[test]
fn the_list_is_read_whole_without_totals_and_a_closed_one_names_its_permission() {
    let org = (0..12).fold(
        Org::usual()
            .permission("logs_read_data", json!({}))
            .role("Logs", READER, ""),
        |org, number| org.query(&format!("n:{number}"), &[]),
    );
    let world = World::with(
        &org.query("z:last", &["Logs"]),
        "roles: [{name: Logs, log_restriction: 'z:last'}]",
    );
    let proxy = world.behind(|call| Fault::page_size(call, 5));
    world.through(&proxy, "plan --detailed-exitcode").exits(0);
    drop(proxy);
    let proxy = world.behind(always(
        |call| call.path.contains("/logs/"),
        || Fault::error(403, "Forbidden"),
    ));
    world
        .through(&proxy, "plan")
        .exits(1)
        .says("logs_read_config");
}

#[test]
fn a_querys_text_stays_text() {
    let world = World::with(
        &org(),
        r#"roles: [{name: Open, members: [bo@example.com], log_restriction: "@all <b>\e[2J\n::error::x"}]"#,
    );
    for format in ["text", "markdown", "json", "diff"] {
        world
            .run(&format!("plan --sandbox --format {format}"))
            .never_says("\u{1b}")
            .never_says("\n::error");
    }
    world.converge();
}

#[test]
fn another_query_is_not_told_as_a_loss_and_one_that_reads_as_a_switch_is_not_exported() {
    let org = Org::new()
        .permission("logs_read_data", serde_json::json!({}))
        .role("Logs", "view_a view_b logs_read_data", "bo")
        .query("false", &["Logs"]);
    let world = World::with(&org, "roles: [{name: Logs, log_restriction: 'env:x'}]");
    world
        .run("plan --sandbox")
        .says("env:x")
        .never_says("loses");
    world
        .run("export --sandbox --with logs --out roles.yaml --overwrite")
        .exits(0);
    world.run("drift --sandbox").exits(0);
}

#[test]
fn a_role_keeps_its_query_where_an_update_detaches_it() {
    for (permissions, text) in [
        (READER, "team:a"),
        (READER, "team:b"),
        (READER, "team:spare"),
        ("view_a view_b", "team:a"),
    ] {
        let org = Org::new()
            .permission("logs_read_data", json!({}))
            .role("Pay", permissions, "bo")
            .query("team:a", &["Pay"])
            .query("team:spare", &[]);
        let files =
            format!("roles: [{{name: Paid, renamed_from: Pay, log_restriction: '{text}'}}]");
        let world = World::with(&org, &files);
        let server = world.serve("");
        let url = server.url.clone();
        let proxy = Proxy::start(Some(server), move |call| {
            for query in ["q-0", "q-1"]
                .iter()
                .filter(|_| call.is("PATCH", "/roles/r-1"))
            {
                let path = format!("/api/v2/logs/config/restriction_queries/{query}/roles");
                request(
                    &url,
                    "DELETE",
                    &path,
                    json!({"data": {"type": "roles", "id": "r-1"}}),
                );
            }
            Fault::None
        });
        world.through(&proxy, "apply --yes").exits(0);
        assert_eq!(proxy.count("PATCH", "/roles/r-1"), 1);
        drop(proxy);
        assert!(
            queries(&world).contains(&format!(r#"{text} ["r-1"]"#)),
            "{:?}",
            queries(&world)
        );
    }
}

#[test]
fn nobody_joins_a_role_whose_query_was_accepted_and_not_stored() {
    let files = "roles: [{name: New, permissions: [logs_read_data], log_restriction: 'team:payments', members: [bo@example.com]}]";
    let world = World::with(&org(), files);
    let proxy = world.behind(always(
        |call| call.is("POST", "/q-0/roles"),
        || Fault::raw(204, "", ""),
    ));
    world.through(&proxy, "apply --yes").exits(1);
    drop(proxy);
    assert!(!world.org().describe("New").contains("bo"));
}

#[test]
fn a_new_role_that_builds_on_a_reader_says_that_restrictions_were_not_read() {
    let org = Org::new()
        .permission("logs_read_data", serde_json::json!({}))
        .role("Ops", "logs_read_data", "ana")
        .query("team:a", &["Ops"]);
    World::with(&org, "roles: [{name: Kid, extends: Ops}]")
        .run("plan --sandbox")
        .says("\"Kid\" will read all logs, even if \"Ops\" is restricted");
}

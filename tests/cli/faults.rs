//! Nothing is lost or doubled by a fault, and the same command again finishes the job.

use serde_json::json;

use crate::support::org::{addresses, numbered};
use crate::support::proxy::{Reply, always, first, request};
use crate::support::{Call, Fault, Org, Output, Proxy, World};

const ROLES: &str = "roles:
  - {name: New, permissions: [p4], members: [cy@example.com]}
  - {name: Copy, clone_from: Other}
  - {name: Team, permissions: [p1, p3], members: [ana@example.com, cy@example.com]}
  - {name: Doomed, delete: true}";

fn world() -> World {
    World::with(
        &Org::new()
            .role("Team", "view_a view_b p1 p2", "ana leaver")
            .role("Other", "view_a view_b p5", "cy")
            .role("Doomed", "", ""),
        ROLES,
    )
}

#[track_caller]
fn assert_finished(world: &World) {
    let org = world.org();
    let described = ["New", "Copy", "Team"].map(|name| org.describe(name));
    assert_eq!(
        described,
        [
            "p4 view_a view_b | cy",
            "p5 view_a view_b | ",
            "p1 p3 view_a view_b | ana cy"
        ]
    );
    assert!(org.named("Doomed").is_empty());
}

#[track_caller]
fn survives(rule: impl FnMut(&Call) -> Fault + Send + 'static) -> (Output, Proxy) {
    let world = world();
    let proxy = world.behind(rule);
    let output = world.through(&proxy, "apply --yes --timeout 2").exits(0);
    assert_finished(&world);
    (output, proxy)
}

fn creates(call: &Call) -> bool {
    call.is("POST", "/roles") || call.is("POST", "/clone")
}

pub fn reply(status: u16, body: &str) -> Reply {
    Reply {
        status,
        headers: String::new(),
        body: body.to_owned(),
    }
}

#[test]
fn a_create_or_clone_whose_reply_is_lost_is_found_and_not_sent_again() {
    let faults: [fn() -> Fault; 3] = [
        || Fault::LoseReply,
        || Fault::CutBody,
        || Fault::Replace(reply(502, "<html>")),
    ];
    for fault in faults {
        let (_, proxy) = survives(always(creates, fault));
        assert_eq!(proxy.calls().iter().filter(|call| creates(call)).count(), 2);
    }
}

#[test]
fn a_lost_create_is_found_even_when_the_list_lags() {
    let (mut created, mut stale_lists) = (false, 2);
    let (_, proxy) = survives(move |call| match call {
        _ if call.is("POST", "/roles") => {
            created = true;
            Fault::LoseReply
        }
        _ if created && stale_lists > 0 && call.is("GET", "/roles") => {
            stale_lists -= 1;
            Fault::raw(200, "", r#"{"data": []}"#)
        }
        _ => Fault::None,
    });
    assert_eq!(proxy.count("POST", "/roles"), 1);
}

#[test]
fn a_create_that_never_landed_is_sent_again() {
    survives(first(2, creates, || Fault::error(503, "down")));
}

#[test]
fn a_new_role_may_answer_404_for_a_moment() {
    let world = world();
    // More often than any other call is tried again.
    let is_to_the_new_role = |call: &Call| call.path.contains("/roles/5a0db0c5");
    let proxy = world.behind(first(7, is_to_the_new_role, || {
        Fault::error(404, "not found")
    }));
    world
        .through(&proxy, "apply --yes --concurrency 1")
        .exits(0)
        .says("for \"New\" to be found");
    assert_finished(&world);
}

#[test]
fn what_is_already_gone_or_already_there_counts_as_done() {
    survives(|call| match call.method.as_str() {
        "DELETE" => Fault::Replace(reply(404, r#"{"errors": ["not found"]}"#)),
        "POST" if !creates(call) => Fault::Replace(reply(409, r#"{"errors": ["already there"]}"#)),
        _ => Fault::None,
    });
}

#[test]
fn a_404_on_a_removal_that_did_not_happen_is_a_failure() {
    let world = world();
    let proxy = world.behind(always(
        |call| call.is("DELETE", "/users"),
        || Fault::error(404, "not found"),
    ));
    assert!(
        world
            .through(&proxy, "apply --yes --format json")
            .exits(1)
            .changes_with("status")
            .contains(&"remove Team leaver@example.com failed".into())
    );
}

#[test]
fn bursts_of_429_5xx_html_and_cut_bodies_are_retried_and_the_waits_shown() {
    let mut tries = std::collections::HashMap::<String, usize>::new();
    let (output, _) = survives(move |call| {
        let tried = tries
            .entry(format!("{} {} {}", call.method, call.path, call.body))
            .or_default();
        *tried += 1;
        match (*tried, creates(call), call.is_write()) {
            (1, ..) => Fault::raw(429, "X-RateLimit-Reset: 0\r\n", ""),
            (2, false, true) => Fault::CutBody,
            (2, false, false) => Fault::raw(200, "", "<html><title>Sign in</title></html>"),
            (3, false, _) => Fault::raw(502, "", "<html>Bad gateway</html>"),
            _ => Fault::None,
        }
    });
    output
        .says("to retry (1 of 12)")
        .says("an HTML page, perhaps from a proxy (Sign in)");
}

#[test]
fn a_server_that_hangs_is_given_up_on_and_tried_again() {
    survives(first(1, |call| call.is("DELETE", "/users"), || Fault::Hang))
        .0
        .says("timed out after 2 s");
}

#[test]
fn a_server_that_always_hangs_ends_the_run() {
    let proxy = Proxy::start(None, |_| Fault::Hang);
    world()
        .through(&proxy, "plan --timeout 1")
        .exits(1)
        .says("raise --timeout");
    assert_eq!(proxy.count("GET", "/permissions"), 3);
}

#[test]
fn a_wait_beyond_reason_is_refused() {
    let proxy = Proxy::start(None, |_| Fault::raw(429, "X-RateLimit-Reset: 3600\r\n", ""));
    world()
        .through(&proxy, "plan")
        .exits(1)
        .says("too long to wait");
}

#[test]
fn a_redirect_is_not_followed() {
    let elsewhere = Proxy::start(None, |_| Fault::error(400, "followed"));
    let location = format!("Location: {}/api/v2/roles\r\n", elsewhere.url);
    let proxy = Proxy::start(None, move |_| Fault::raw(307, &location, ""));
    world()
        .through(&proxy, "apply --yes")
        .exits(1)
        .says("redirects are not followed");
    assert_eq!(elsewhere.calls().len(), 0);
}

#[test]
fn after_a_failure_the_safe_rest_runs_and_a_second_run_finishes() {
    let org = Org::new()
        .role("From", "view_a view_b p1", "leaver mover")
        .role("To", "view_a view_b p1", "");
    let world = World::with(
        &org,
        "roles: [{name: From, permissions: [p1, p2], members: []}, {name: To, members: [mover@example.com]}]",
    );
    let proxy = world.behind(first(
        2,
        |call| call.is("POST", "/users"),
        || Fault::error(400, "The user is locked"),
    ));
    snapshot!(
        "record_failure",
        world.through(&proxy, "apply --yes -q").exits(1)
    );
    assert_eq!(world.org().describe("From"), "p1 view_a view_b | mover");
    snapshot!(
        "record_failure_markdown",
        world
            .through(&proxy, "apply --yes -q --format markdown")
            .exits(1)
    );
    world.through(&proxy, "apply --yes").exits(0);
}

#[test]
fn a_key_that_cannot_write_is_reported_once() {
    let people = numbered("x", 0..40);
    let world = World::with(
        &Org::new().people(&people).role("Team", "", "leaver"),
        &format!("roles: [{{name: Team, members: {}}}]", addresses(&people)),
    );
    let proxy = world.behind(always(Call::is_write, || Fault::error(403, "Go away")));
    let output = world
        .through(&proxy, "apply --yes --concurrency 2")
        .exits(1)
        .to_string();
    assert_eq!(
        [
            output.matches("Go away").count(),
            output.matches("user_access_manage").count()
        ],
        [1, 1],
        "{output}"
    );
    assert!(proxy.writes().len() <= 5);
}

#[test]
fn a_leavers_removal_runs_even_when_every_other_write_is_denied() {
    let people = numbered("x", 0..10);
    let world = World::with(
        &Org::new().people(&people).role("Team", "", "leaver"),
        &format!("roles: [{{name: Team, members: {}}}]", addresses(&people)),
    );
    let proxy = world.behind(always(
        |call| call.method == "POST",
        || Fault::error(403, "Go away"),
    ));
    world
        .through(&proxy, "apply --yes --concurrency 1")
        .exits(1);
    assert_eq!(world.org().describe("Team"), " | ");
}

#[test]
fn a_write_that_stores_something_else_is_named() {
    let world = World::new(
        "roles: [{name: Billing, permissions: [admin, billing_read, usage_read, cloud_cost_management_read]}]",
    );
    snapshot!(
        "record_stored_otherwise",
        world.run("apply --sandbox --yes -q").exits(1)
    );
}

#[test]
fn nobody_is_added_to_a_new_role_that_came_out_with_more_than_was_asked() {
    let world =
        World::new("roles: [{name: Old Style, permissions: [admin], members: [ida@example.com]}]");
    let output = world.run("apply --sandbox --yes --format json").exits(1);
    assert_eq!(
        output.changes_with("status"),
        [
            "create Old Style done",
            "add Old Style ida@example.com skipped"
        ]
    );
}

#[test]
fn nobody_is_added_after_a_grant_that_stored_more_than_was_asked() {
    let world = World::new(
        "roles: [{name: Billing, permissions: [admin], members: [fay@example.com, ida@example.com]}]",
    );
    let output = world
        .run("apply --sandbox --yes --format json")
        .exits(1)
        .says("as planned");
    assert_eq!(
        output.changes_with("status").last().unwrap(),
        "add Billing ida@example.com skipped"
    );
}

#[test]
fn nothing_relies_on_a_grant_that_was_silently_dropped() {
    let org = Org::new()
        .role("From", "view_a view_b p1", "ana")
        .role("To", "view_a view_b", "ana");
    let world = World::with(
        &org,
        "roles: [{name: From, permissions: []}, {name: To, permissions: [p1]}]",
    );
    let proxy = world.behind(always(
        |call| call.is("POST", "/permissions"),
        || Fault::raw(200, "", r#"{"data": []}"#),
    ));
    assert_eq!(
        world
            .through(&proxy, "apply --yes --format json")
            .exits(1)
            .changes_with("status"),
        ["grant To p1 failed", "revoke From p1 skipped"]
    );
}

#[test]
fn reading_back_allows_for_lag_and_catches_a_write_that_was_undone() {
    let world = World::with(
        &Org::new().role("Team", "", "ana"),
        "roles: [{name: Team, members: []}]",
    );
    let stale = || {
        Fault::edit(|list| {
            *list = json!({"data": [{"id": "u-ana"}], "meta": {"page": {"total_count": 1}}})
        })
    };
    let proxy = world.behind(first(2, |call| call.is("GET", "/r-1/users"), stale));
    world
        .through(&proxy, "apply --yes")
        .exits(0)
        .says("for Datadog to show the changes");
    request(
        &proxy.url,
        "POST",
        "/api/v2/roles/r-1/users",
        json!({"data": {"type": "users", "id": "u-ana"}}),
    );
    drop(proxy);
    let proxy = world.behind(always(|call| call.is("GET", "/r-1/users"), stale));
    world
        .through(&proxy, "apply --yes")
        .exits(1)
        .says("accepted it but did not store it");
}

#[test]
fn a_clones_source_stays_as_it_is_until_the_clone_is_made() {
    let world = World::with(
        &Org::new().role("Old", "p1", ""),
        "roles: [{name: New, clone_from: Old}, {name: Old, delete: true}]",
    );
    let proxy = world.behind(first(1, creates, || Fault::error(400, "no")));
    assert_eq!(
        world
            .through(&proxy, "apply --yes --format json")
            .changes_with("status"),
        ["create New failed", "delete Old skipped"]
    );
    world.through(&proxy, "apply --yes").exits(0);
    assert_eq!(world.org().describe("New"), "p1 | ");
}

#[test]
fn a_role_that_is_slow_to_show_is_not_taken_for_gone() {
    let roles = "roles: [{name: Team, permissions: [], members: [bo@example.com]}]";
    for (lagging_calls, code, after) in
        [(4, 0, "view_a view_b | bo"), (8, 1, "p1 view_a view_b | ")]
    {
        let world = World::with(
            &Org::new().people("bo").role("Team", "view_a view_b p1", ""),
            roles,
        );
        let proxy = world.behind(first(
            lagging_calls,
            |call| call.path.contains("/r-1"),
            || Fault::error(404, "not found"),
        ));
        world.through(&proxy, "apply --yes").exits(code);
        assert_eq!(world.org().describe("Team"), after);
    }
}

#[test]
fn a_twin_from_a_create_that_landed_late_is_named() {
    let world = World::with(&Org::new(), "roles: [{name: New}]");
    let server = world.serve("");
    let (url, mut attempts) = (server.url.clone(), 0);
    let proxy = Proxy::start(Some(server), move |call| {
        attempts += usize::from(creates(call));
        match (creates(call), attempts) {
            (true, 1) => return Fault::error(504, "timeout"),
            (true, _) => drop(request(&url, "POST", &call.path, call.body.clone())),
            _ => {}
        }
        Fault::None
    });
    world
        .through(&proxy, "apply --yes")
        .exits(1)
        .says("a second role named \"New\"");
}

#[test]
fn members_are_read_back_by_email_since_names_tie() {
    let world = World::with(
        &Org::new().role("Team", "", "ana"),
        "roles: [{name: Team, members: []}]",
    );
    let proxy = world.behind(|_| Fault::None);
    world.through(&proxy, "apply --yes").exits(0);
    let read = proxy
        .calls()
        .into_iter()
        .find(|call| call.is("GET", "/r-1/users"))
        .unwrap();
    assert!(read.query.contains("sort=email"), "{}", read.query);
}

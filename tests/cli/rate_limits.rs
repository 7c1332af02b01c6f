//! Staying within the limits that Datadog announces.

use crate::faults::reply;
use crate::support::org::{addresses, numbered};
use crate::support::proxy::{Reply, always};
use crate::support::{Fault, Org, Proxy, World};

#[test]
fn the_rate_limit_is_honoured_before_it_is_hit() {
    let people = numbered("x", 0..60);
    let world = World::with(
        &Org::new().people(&people).role("Team", "", ""),
        &format!("roles: [{{name: Team, members: {}}}]", addresses(&people)),
    );
    let proxy = Proxy::start(Some(world.serve("--rate-limit 20/2")), |_| Fault::None);
    world
        .through(&proxy, "apply --yes")
        .exits(0)
        .says("for Datadog's rate limit to reset");
    assert!(
        proxy
            .calls()
            .iter()
            .filter(|call| call.status == 429)
            .count()
            <= 1
    );
}

#[test]
fn an_empty_bucket_holds_up_only_its_own_calls() {
    let people = numbered("x", 0..8);
    let org = Org::new()
        .people(&people)
        .role("Team", "", "")
        .role("Other", "", "leaver");
    let world = World::with(
        &org,
        &format!(
            "roles: [{{name: Team, members: {}}}, {{name: Other, members: []}}]",
            addresses(&people)
        ),
    );
    let headers = |name: &str, left: usize| {
        format!(
            "X-RateLimit-Name: {name}\r\nX-RateLimit-Remaining: {left}\r\nX-RateLimit-Reset: 3600\r\n"
        )
    };
    let proxy = world.behind(move |call| match call.method.as_str() {
        "POST" => Fault::Replace(Reply {
            headers: headers("adds", 0),
            ..reply(200, "{}")
        }),
        "DELETE" => Fault::Replace(Reply {
            headers: headers("removes", 50),
            ..reply(200, "{}")
        }),
        _ => Fault::None,
    });
    world
        .through(&proxy, "apply --yes --concurrency 1")
        .exits(1);
    assert_eq!(proxy.count("POST", "/users"), 1);
    assert_eq!(world.org().describe("Other"), " | ");
}

#[test]
fn the_last_calls_of_a_long_window_are_used() {
    let headers =
        "X-RateLimit-Limit: 1000\r\nX-RateLimit-Remaining: 30\r\nX-RateLimit-Reset: 3000\r\n";
    let people = numbered("x", 0..3);
    let world = World::with(
        &Org::new().people(&people),
        &format!("roles: [{{name: New, members: {}}}]", addresses(&people)),
    );
    let proxy = world.behind(always(
        |call| call.is("POST", "/users"),
        || {
            Fault::Replace(Reply {
                headers: headers.to_owned(),
                ..reply(200, "{}")
            })
        },
    ));
    world
        .through(&proxy, "apply --yes --concurrency 1")
        .exits(0);
}

#[test]
fn a_plan_that_the_limit_will_make_long_says_how_long() {
    let people = numbered("x", 0..190);
    let world = World::with(
        &Org::new().people(&people),
        &format!("roles: [{{name: All, members: {}}}]", addresses(&people)),
    );
    let server = world.serve("--rate-limit 40/60");
    for format in ["text", "markdown", "json"] {
        world
            .run(&format!("plan --format {format} --api-url {}", server.url))
            .says("40 calls in 60 s here, so the apply will take about 6 minutes");
    }
    world.write("roles.yaml", "roles: [{name: Few}]");
    world
        .run(&format!("plan --api-url {}", server.url))
        .never_says("will take");
}

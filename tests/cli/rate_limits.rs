//! Staying within the limits that Datadog announces.

use std::io::{BufRead, BufReader};

use crate::faults::reply;
use crate::support::org::{addresses, numbered};
use crate::support::proxy::{Reply, always};
use crate::support::{Fault, Org, World};

fn adding(people: usize) -> World {
    let people = numbered("x", 0..people);
    World::with(
        &Org::new().people(&people).role("Team", "", ""),
        &format!("roles: [{{name: Team, members: {}}}]", addresses(&people)),
    )
}

/// Lets a write land, and answers that so many calls remain for so many seconds.
fn leaving(remaining: usize, seconds: f64) -> Fault {
    Fault::Replace(Reply {
        headers: format!(
            "X-RateLimit-Name: adds\r\nX-RateLimit-Limit: 20\r\nX-RateLimit-Remaining: {remaining}\r\nX-RateLimit-Reset: {seconds}\r\n"
        ),
        ..reply(200, "{}")
    })
}

#[test]
fn the_rate_limit_is_honoured_before_it_is_hit() {
    let (world, mut remaining) = (adding(60), 20_usize);
    let proxy = world.behind(move |call| {
        if !call.is_write() {
            return Fault::None;
        }
        remaining = remaining.saturating_sub(1);
        leaving(remaining, 100.0)
    });
    let mut apply = world
        .command(&format!(
            "apply --yes --concurrency 1 --api-url {}",
            proxy.url
        ))
        .spawn()
        .unwrap();
    let mut log = BufReader::new(apply.stderr.take().unwrap()).lines();
    let waits = log.any(|line| line.unwrap().contains("for Datadog's rate limit to reset"));
    apply.kill().unwrap();
    apply.wait().unwrap();
    // One call in twenty is left to the org's other automation.
    assert_eq!((waits, proxy.writes().len()), (true, 19));
}

#[test]
fn calls_go_on_after_each_reset() {
    let world = adding(4);
    let proxy = world.behind(always(|call| call.is_write(), || leaving(0, 0.02)));
    world.through(&proxy, "apply --yes").exits(0);
    assert_eq!(proxy.writes().len(), 4);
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

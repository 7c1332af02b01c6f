//! Credentials, proxies, paging and error shapes.

use serde_json::{Value, json};

use crate::support::org::numbered;
use crate::support::proxy::{always, first};
use crate::support::{API_KEY, APP_KEY, Call, EXAMPLE, Fault, Org, Output, Proxy, World};

#[test]
fn keys_or_a_token_are_sent_with_a_user_agent_and_never_logged() {
    let world = World::new(EXAMPLE);
    let proxy = world.behind(|_| Fault::None);
    let headers_with = |variables: &[(&str, &str)]| {
        let mut command = world.command("templates -v");
        Output::of(
            command
                .env("DD_API_URL", &proxy.url)
                .envs(variables.iter().copied())
                .spawn()
                .unwrap(),
        )
        .exits(0)
        .says("/roles/templates -> 200");
        let headers = proxy.calls().pop().unwrap().headers;
        assert_eq!(
            headers["user-agent"],
            concat!("ddroles/", env!("CARGO_PKG_VERSION"))
        );
        ["dd-api-key", "dd-application-key", "authorization"]
            .map(|name| headers.get(name).cloned().unwrap_or_default())
    };
    assert_eq!(
        headers_with(&[
            ("DD_API_KEY", &format!("{API_KEY}\n")),
            ("DD_APPLICATION_KEY", APP_KEY)
        ]),
        [API_KEY, APP_KEY, ""]
    );
    assert_eq!(
        headers_with(&[
            ("DD_API_KEY", ""),
            ("DATADOG_API_KEY", API_KEY),
            ("DATADOG_APP_KEY", APP_KEY)
        ]),
        [API_KEY, APP_KEY, ""]
    );
    assert_eq!(
        headers_with(&[("DD_BEARER_TOKEN", APP_KEY), ("DD_API_KEY", API_KEY)]),
        ["", "", &format!("Bearer {APP_KEY}")]
    );
    world
        .run_with(
            "plan --help",
            &[("DD_API_KEY", API_KEY), ("DD_SITE", APP_KEY)],
        )
        .exits(0);
}

#[test]
fn a_key_that_the_server_echoes_is_redacted() {
    let proxy = Proxy::start(None, |_| Fault::error(403, &format!("bad key {API_KEY}")));
    snapshot!(
        "error_forbidden",
        World::new(EXAMPLE).through(&proxy, "plan").exits(1)
    );
}

#[test]
fn every_shape_of_error_is_read() {
    for body in [
        r#"{"errors":["the words"]}"#,
        r#"{"errors":[{"title":"T","detail":"the words"}]}"#,
        r#"{"title":"T","detail":"the words"}"#,
        "the words",
    ] {
        let proxy = Proxy::start(None, move |_| Fault::raw(400, "", body));
        World::new("")
            .through(&proxy, "templates")
            .exits(1)
            .says("GET /api/v2/roles/templates answered 400")
            .says("the words\n");
    }
}

#[test]
fn https_goes_through_the_environments_proxy() {
    let proxy = Proxy::start(None, |_| Fault::raw(403, "", ""));
    let target = proxy.url.replace("http://", "");
    World::new("")
        .run_with(
            &format!("templates -q --api-url https://{target}"),
            &[("HTTPS_PROXY", &proxy.url)],
        )
        .exits(1);
    assert!(
        proxy
            .calls()
            .iter()
            .all(|call| call.is("CONNECT", &target) && !call.headers.contains_key("dd-api-key"))
            && !proxy.calls().is_empty()
    );
}

#[test]
fn the_sandbox_needs_no_certificates_and_ignores_proxies_and_real_settings() {
    let trap = Proxy::start(None, |_| Fault::error(400, "trap"));
    let url = trap.url.as_str();
    let environment = [
        ("HTTP_PROXY", url),
        ("ALL_PROXY", url),
        ("DD_API_URL", url),
        ("DD_API_KEY", "not a key"),
        ("SSL_CERT_FILE", "/nowhere"),
        ("SSL_CERT_DIR", "/nowhere"),
    ];
    World::new(EXAMPLE)
        .run_with("plan --sandbox", &environment)
        .exits(0);
    assert_eq!(trap.calls().len(), 0);
}

/// 27 accounts and 13 roles, all of which a plan must see.
fn crowd() -> World {
    let org = (0..12).fold(Org::new(), |org, number| {
        org.role(&format!("R{number}"), "", &numbered("x", 0..25))
    });
    let world = World::with(&org, "");
    world
        .run("export --sandbox --out roles.yaml --overwrite")
        .exits(0);
    world
}

#[track_caller]
fn sees_everything(rule: impl FnMut(&Call) -> Fault + Send + 'static) -> Proxy {
    let world = crowd();
    let proxy = world.behind(rule);
    assert_eq!(
        world.through(&proxy, "export").exits(0).stdout,
        world.read("roles.yaml")
    );
    proxy
}

/// Pages of five, cut from the sandbox's whole list after `change` has had its way with it.
fn paged(
    call: &Call,
    change: impl FnOnce(&mut Vec<Value>, usize) + Send + 'static,
    with_totals: bool,
) -> Fault {
    let Some(number) = call.number("page[number]") else {
        return Fault::None;
    };
    let size = call.number("page[size]").unwrap().min(5);
    Fault::Reshape(Box::new(move |list| {
        let mut rows = list["data"].as_array().unwrap().clone();
        change(&mut rows, number);
        let meta = if with_totals {
            json!({"page": {"total_count": rows.len()}})
        } else {
            Value::Null
        };
        *list = json!({"data": rows.chunks(size).nth(number).unwrap_or_default(), "meta": meta});
    }))
}

#[test]
fn lists_are_whole_whether_a_page_size_is_honoured_cut_down_or_refused() {
    assert_eq!(sees_everything(|_| Fault::None).calls().len(), 4);
    assert_eq!(
        sees_everything(|call| Fault::page_size(call, 10))
            .calls()
            .len(),
        2 + 2 + 3
    );
    sees_everything(always(
        |call| call.number("page[size]") > Some(10),
        || Fault::error(400, "too large"),
    ));
    sees_everything(|call| paged(call, |_, _| {}, false));
}

#[test]
fn a_page_that_fails_is_tried_again_and_one_that_keeps_failing_stops_the_run() {
    let mut once = first(
        1,
        |call| call.number("page[number]") == Some(1),
        || Fault::error(500, "oops"),
    );
    sees_everything(move |call| {
        if let fault @ Fault::Answer(_) = once(call) {
            fault
        } else {
            Fault::page_size(call, 5)
        }
    });
    let world = crowd();
    let proxy = world.behind(|call| {
        if call.number("page[number]") == Some(2) {
            Fault::error(400, "oops")
        } else {
            Fault::page_size(call, 5)
        }
    });
    assert_eq!(world.through(&proxy, "plan").exits(1).stdout, "");
}

#[test]
fn a_list_that_shifts_while_it_is_read_is_read_again() {
    // Rows change places, so that one is seen twice and another never.
    let mut passes = 0;
    sees_everything(move |call| {
        passes += usize::from(call.is("GET", "/users") && call.number("page[number]") == Some(0));
        let shifts = passes == 1 && call.is("GET", "/users");
        paged(
            call,
            move |rows, page| {
                if shifts && page > 0 {
                    rows.swap(0, 7)
                }
            },
            true,
        )
    });
    // A role is deleted after the first page: it would fill the count for the one that slid past.
    let mut is_first = true;
    sees_everything(move |call| {
        let has_ghost = call.is("GET", "/roles") && std::mem::take(&mut is_first);
        paged(
            call,
            move |rows, _| {
                if has_ghost {
                    rows.insert(0, json!({"id": "ghost", "attributes": {"name": "A ghost"}}))
                }
            },
            true,
        )
    });
}

#[test]
fn a_list_that_stays_short_is_never_planned_from() {
    let world = crowd();
    let proxy = world.behind(always(
        |call| call.is("GET", "/users"),
        || Fault::edit(|list| list["meta"]["page"]["total_filtered_count"] = json!(28)),
    ));
    world
        .through(&proxy, "apply --yes")
        .exits(1)
        .says("gave only 27 of 28 entries");
    assert_eq!(proxy.writes().len(), 0);
}

#[test]
fn unknown_fields_and_nulls_are_read() {
    sees_everything(|_| {
        Fault::edit(|document| {
            document["novel"] = json!({"a": [1]});
            for row in document["data"].as_array_mut().into_iter().flatten() {
                for key in [
                    "name_aliases",
                    "description",
                    "created_at",
                    "managed",
                    "receives_permissions_from",
                    "user_count",
                    "status",
                    "novel",
                ] {
                    row["attributes"][key] = Value::Null;
                }
                row["relationships"]["org"] = json!({"data": null});
            }
        })
    });
}

#[test]
fn an_answer_beyond_the_size_limit_is_refused() {
    let proxy = Proxy::start(None, |_| Fault::raw(200, "", &" ".repeat((128 << 20) + 1)));
    World::new("")
        .through(&proxy, "templates")
        .exits(1)
        .says("over the limit of 128 MiB");
}

#[test]
fn an_id_from_the_api_cannot_reach_another_path() {
    let world = World::with(
        &Org::new().role_with("Odd", "", "", json!({"id": "../users?x=#"})),
        "roles: [{name: Odd, delete: true}]",
    );
    let proxy = world.behind(always(Call::is_write, || Fault::error(403, "no")));
    world.through(&proxy, "apply --yes").exits(1);
    assert_eq!(proxy.writes()[0].path, "/api/v2/roles/..%2Fusers%3Fx=%23");
}

#[test]
fn a_socks_proxy_is_spoken_to_in_socks() {
    use std::io::Read;
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let greeting = std::thread::spawn(move || {
        let mut version = [0];
        listener
            .accept()
            .unwrap()
            .0
            .read_exact(&mut version)
            .unwrap();
        version[0]
    });
    let environment = [("ALL_PROXY", &*format!("socks5://{address}"))];
    World::new("")
        .run_with(
            &format!("templates -q --api-url https://{address}"),
            &environment,
        )
        .exits(1)
        .never_says("unsupported scheme");
    assert_eq!(greeting.join().unwrap(), 5);
}

//! How keys are read: only when asked for, only from the two lists, and with no part of a secret.

use serde_json::json;

use crate::support::proxy::always;
use crate::support::{Call, Fault, Org, World};

fn is_about_keys(call: &Call) -> bool {
    call.path.contains("_keys") || call.path.contains("_tokens")
}

fn world() -> World {
    let token =
        json!({"kind": "access_token", "scopes": ["p1"], "expires": "2099-01-01T00:00:00Z"});
    let org = Org::usual()
        .key(
            "=cmd()",
            "ana",
            json!({"last_used": "2025-12-01T00:00:00Z"}),
        )
        .key("cli", "ana", token);
    World::with(&org, "users: [{user: ana@example.com, disabled: true}]")
}

#[test]
fn nothing_reads_them_unasked() {
    let world = world();
    let proxy = world.behind(|_| Fault::None);
    world
        .through(&proxy, "plan")
        .says("their app keys stop working");
    for command in [
        "access",
        "review",
        "snapshot --out now.json",
        "why ana@example.com",
        "export --with all",
    ] {
        world.through(&proxy, command).exits(0).never_says("cmd()");
    }
    assert!(!proxy.calls().iter().any(is_about_keys));
    world
        .run("review --snapshot now.json --with keys")
        .exits(1)
        .says("ddroles snapshot --with keys");
    world.run("access --snapshot org.json").never_says("cmd()");
}

#[test]
fn both_lists_are_read_whole_in_the_order_of_creation() {
    let org = (0..230).fold(Org::usual(), |org, _| org.key("same name", "bo", json!({})));
    let world = World::with(&org, "");
    let proxy = world.behind(|_| Fault::None);
    let report = world
        .through(
            &proxy,
            "access --with keys --member bo@example.com --format json",
        )
        .json();
    assert_eq!(report["access"][0]["keys"].as_array().unwrap().len(), 230);
    for call in proxy.calls().iter().filter(|call| is_about_keys(call)) {
        assert!(
            ["/api/v2/application_keys", "/api/v2/personal_access_tokens"]
                .contains(&call.path.as_str())
        );
        assert!(call.query.contains("sort=created_at") && call.number("page[size]") == Some(100));
    }
}

#[test]
fn no_part_of_a_secret_is_kept_even_if_datadog_sends_it() {
    let world = world();
    let leak = || {
        Fault::edit(|page| {
            for field in ["key", "last4", "public_portion"] {
                page["data"][0]["attributes"][field] = json!("hunter2");
            }
        })
    };
    let proxy = world.behind(always(is_about_keys, leak));
    for command in [
        "access --format json",
        "access --format csv",
        "review --format html",
        "review -v",
        "snapshot --out now.json",
    ] {
        world
            .through(&proxy, &format!("{command} --with keys"))
            .exits(0)
            .never_says("hunter2");
    }
    assert!(!world.read("now.json").contains("hunter2"));
    let report = world.run("access --snapshot now.json --with keys --member ana@example.com --by role --format json").json();
    snapshot!(
        "access_keys",
        serde_json::to_string_pretty(&report["access"][0]["keys"]).unwrap()
    );
}

#[test]
fn a_refusal_names_the_permission_and_a_site_without_tokens_says_so() {
    let world = world();
    let proxy = world.behind(always(is_about_keys, || Fault::error(403, "no")));
    world
        .through(&proxy, "review --with keys")
        .exits(1)
        .says("org_app_keys_read");
    drop(proxy);
    let proxy = world.behind(always(
        |call| call.path.contains("_tokens"),
        || Fault::error(404, "no"),
    ));
    world
        .through(&proxy, "access --with keys")
        .exits(0)
        .says("only application keys are read")
        .says("cmd()");
}

#[test]
fn a_leavers_keys_go_with_the_account() {
    let world = world();
    world.run("access --sandbox --with keys").says("cmd()");
    world.converge();
    world
        .run("access --sandbox --with keys --member ana@example.com")
        .never_says("cmd()");
}

//! Apply converges, access is told truly, and a partial read plans like a whole one.

use std::cell::Cell;

use proptest::prelude::*;
use serde_json::{Value, json};

use super::cases::{access, cases, people, state_of};
use super::for_all;
use crate::support::org::numbered;
use crate::support::{Fault, World};

#[test]
fn apply_gives_the_wanted_org_changes_nothing_unlisted_and_then_plans_to_nothing() {
    for_all(60, cases(), |case| {
        let world = World::with(&case.org(), &case.file().to_string());
        let plan = world.plan().json();
        for person in people() {
            let (before, after) = (
                access(&case.before(), person),
                access(&case.after(), person),
            );
            let told = plan["access"]
                .as_array()
                .unwrap()
                .iter()
                .find(|entry| entry["member"] == format!("{person}@example.com"));
            let told = told.map_or(json!([[], []]), |entry| {
                json!([entry["gains"], entry["loses"]])
            });
            assert_eq!(told, json!([&after - &before, &before - &after]));
        }
        world.converge();
        assert_eq!(state_of(&world.org()), case.after());
        assert_eq!(
            world.org().describe("Datadog Admin Role"),
            case.org().describe("Datadog Admin Role")
        );
    });
}

#[test]
fn the_plan_is_the_same_whichever_way_the_org_is_read() {
    let (partial, all) = (Cell::new(0), Cell::new(0));
    for_all(
        60,
        (cases(), 0..12_u8, 0..2_usize, prop::bool::ANY),
        |(mut case, twist, many_roles, admins_listed)| {
            case.prune = false;
            let mut org = case
                .org()
                .people(&numbered("y", 0..90))
                .role("Unlisted", "p1 p5", "x1 x2 y1");
            org = (0..many_roles * 45).fold(org, |org, number| {
                org.role(&format!("Z{number}"), "p6", &format!("x{}", number % 40))
            });
            let mut file = case.file();
            let mut list = |member: &str| {
                file["roles"]
                    .as_array_mut()
                    .unwrap()
                    .push(json!({"name": "Unlisted", "members": [member]}))
            };
            // The fourth account is x1.
            match twist {
                0 => {
                    org = org
                        .set("/state/accounts/3/handle", json!("other"))
                        .account("copy", json!({"handle": "copy", "email": "x1@example.com"}))
                }
                1 => org = org.set("/state/accounts/3/status", json!("disabled")),
                2 => org = org.set("/state/accounts/3/email", json!("x2@example.com")),
                3 => list("nobody@example.com"),
                4 | 5 => {
                    org = org.service("bot", "Bot", "y7@example.com").service(
                        "bot2",
                        if twist == 4 { "Bot" } else { "Robot" },
                        "bot@example.com",
                    );
                    org = org.set("/state/roles/1/modified_at", json!(null));
                    list("service:Bot");
                }
                6 => {
                    org = org.service("editor", "Editor", "e@example.com").role_with(
                        "Edited",
                        "",
                        "y3",
                        json!({"modified_by": "u-editor"}),
                    )
                }
                _ => {}
            }
            let roles = file["roles"].as_array_mut().unwrap();
            roles.extend((twist == 6).then(|| json!({"name": "Edited", "members": []})));
            roles.extend(
                admins_listed
                    .then(|| json!({"name": "Datadog Admin Role", "members": []}))
                    .filter(|_| twist > 8),
            );
            let world = World::with(&org, &file.to_string());
            let whole = world.run("drift --sandbox --format json");
            let proxy = world.behind(|call| Fault::page_size(call, 3));
            let read = world.through(&proxy, "drift --format json");
            let comparable = |mut plan: Value| {
                plan.as_object_mut()
                    .map(|plan| plan.shift_remove("sandbox"))
                    .map(|_| plan)
            };
            assert_eq!(
                (read.code, comparable(read.json())),
                (whole.code, comparable(whole.json()))
            );
            partial.set(
                partial.get()
                    + usize::from(
                        proxy
                            .calls()
                            .iter()
                            .all(|call| call.number("page[number]") < Some(20)),
                    ),
            );
            all.set(all.get() + 1);
        },
    );
    assert!(
        partial.get() > all.get() / 5 && partial.get() < all.get(),
        "{partial:?} of {all:?} were read in part"
    );
}

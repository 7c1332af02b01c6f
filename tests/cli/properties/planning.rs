//! Apply converges, and access is told truly.

use serde_json::json;

use super::cases::{access, cases, people, state_of};
use super::for_all;
use crate::support::World;

#[test]
fn apply_gives_the_wanted_org_changes_nothing_unlisted_and_then_plans_to_nothing() {
    for_all(15, cases(), |case| {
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

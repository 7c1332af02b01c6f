//! The commands that answer questions: `access`, `permissions` and `templates`.

use serde_json::json;

use crate::support::{Org, World};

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
        world.run("access --sandbox --permission p2 --format csv")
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

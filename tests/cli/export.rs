//! `export`, as one file and split.

use serde_json::json;

use crate::support::{Org, World};

fn awkward() -> Org {
    let org = Org::new()
        .account("gone", json!({"status": "disabled"}))
        .account(
            "t1",
            json!({"handle": "twin-one", "email": "twins@example.com"}),
        )
        .account(
            "t2",
            json!({"handle": "twin-two", "email": "twins@example.com"}),
        )
        .service("b1", "Bot", "ana@example.com")
        .service("b2", "Bot", "ana@example.com")
        .service("b3", "Deploy: prod", "ana@example.com")
        .role("no", "view_a view_b p2 p1 hidden", "ana gone t1 b1 b3")
        .role_with(
            "[prod] SRE",
            "view_a p1",
            "",
            json!({"receives_from": ["Datadog Admin Role"]}),
        );
    ["1.10", "null", "Twin", "Twin", "twin", "../CON", "日本"]
        .iter()
        .fold(org, |org, name| org.role(name, "view_a view_b", ""))
}

#[test]
fn an_export_reads_as_a_person_would_write_it_and_plans_to_nothing() {
    let world = World::with(&awkward(), "");
    snapshot!("export", world.run("export --sandbox"));
    for options in ["", "--ids"] {
        world
            .run(&format!(
                "export --sandbox --out roles.yaml --overwrite {options}"
            ))
            .exits(0);
        world
            .run("plan --sandbox --strict --detailed-exitcode")
            .exits(0);
    }
    assert_eq!(world.read("roles.yaml").matches("id: r-").count(), 10);
}

#[test]
fn split_gives_safe_names_that_do_not_collide() {
    let world = World::with(&awkward(), "");
    world.run("export --sandbox --split out").exits(0);
    let mut names: Vec<String> = std::fs::read_dir(world.path("out"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    assert_eq!(
        names.join(" ").replace(".yaml", ""),
        "1-10 _org con-role datadog-admin-role no null prod-sre role twin twin_2 twin_3"
    );
    world
        .run("plan --sandbox -f out --strict --detailed-exitcode")
        .exits(0);
}

#[test]
fn nothing_is_overwritten_unasked() {
    let world = World::with(&awkward(), "# mine");
    world
        .run("export --sandbox --out roles.yaml")
        .exits(1)
        .says("--overwrite");
    assert_eq!(world.read("roles.yaml"), "# mine");
    for existing in ["a/twin.yaml", "b/stale.yaml"] {
        world.write(existing, "# mine");
        world
            .run(&format!("export --sandbox --split {}", &existing[..1]))
            .exits(1)
            .says(existing);
        assert_eq!(
            std::fs::read_dir(world.path(&existing[..1]))
                .unwrap()
                .count(),
            1
        );
    }
}

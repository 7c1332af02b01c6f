//! `export --compact`: a file that a person would keep.

use serde_json::json;

use crate::support::company::{Company, company};
use crate::support::{Org, World};

#[test]
fn a_company_comes_out_short_and_a_new_hire_is_one_line() {
    let mut company = Company::new();
    let (plain, compact) = (
        company.world.read("base.yaml"),
        company.run("export --with all --compact").exits(0).stdout,
    );
    assert!(
        compact.lines().count() <= 1700 && compact.len() * 10 <= plain.len() * 3,
        "{} lines",
        compact.lines().count()
    );
    assert_eq!(compact, company.run("export --with all --compact").stdout);
    assert!(!compact.contains("extends") && compact.contains("# From \"Datadog Standard Role\""));
    let start = compact.find("  - name: Payments Engineer").unwrap();
    snapshot!(
        "compact_role",
        compact[start..].split("\n\n").next().unwrap()
    );

    company.file = serde_yaml::from_str(&compact).unwrap();
    company
        .run("drift --strict")
        .exits(0)
        .says("Datadog matches the files");
    company.file["groups"]["web"]
        .as_array_mut()
        .unwrap()
        .push(json!("nina@example.com"));
    assert_eq!(
        company.run("plan --format json").changes(),
        [
            "create nina@example.com",
            "add Web Engineer nina@example.com",
            "add web nina@example.com",
            "invite nina@example.com"
        ]
    );
}

#[test]
fn it_splits_and_goes_without_teams_and_users() {
    let world = World::with(&company(), "");
    world
        .run("export --sandbox --compact --with all --split all")
        .exits(0)
        .says("18 groups");
    world.run("drift --sandbox --strict -f all").exits(0);
    world
        .run("export --sandbox --compact --out only.yaml")
        .exits(0)
        .says("2 permission sets");
    world.run("drift --sandbox --strict -f only.yaml").exits(0);
}

#[test]
fn a_small_org_comes_out_as_plain_as_ever() {
    for world in [
        World::new(""),
        World::with(&Org::usual().team("sre", "ana bo"), ""),
    ] {
        assert_eq!(
            world.run("export --sandbox --with all --compact").stdout,
            world.run("export --sandbox --with all").stdout
        );
    }
}

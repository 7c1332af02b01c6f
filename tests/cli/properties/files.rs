//! Export and pull round-trip, and no input panics.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

use super::cases::cases;
use super::for_all;
use crate::support::{Org, World};

fn awkward_text() -> impl Strategy<Value = String> {
    let pieces = "no|null|~|1.10|0x1F|1e3|2027-01-31|12:30|on|[|]|{|}|,|: |:| #|- |? |*|&|!|%|@|`|'|\"|\\| |\u{a0}|\t|\n|\u{85}|\u{2028}|\u{feff}|é|e\u{301}|İ|😀|<<|<|>|=|a|B|group:|service:|---";
    prop::collection::vec(select(pieces.split('|').collect::<Vec<_>>()), 1..4)
        .prop_map(|pieces| pieces.concat())
}

#[test]
fn any_org_exports_to_a_file_that_plans_to_nothing_and_that_another_parser_reads_alike() {
    let address = prop_oneof![
        select(vec!["a@example.com", "A@example.com", "b@example.com"]).prop_map(str::to_owned),
        awkward_text()
    ];
    let account = (
        address.clone(),
        address,
        awkward_text(),
        any::<bool>(),
        select(vec!["active", "pending", "disabled"]),
    );
    let role = (
        awkward_text(),
        select(vec!["", "view_a", "view_a view_b p1", "p2 hidden"]),
        select(vec!["", "k0 k1", "k0 k2 k3 k4"]),
    );
    for_all(
        25,
        (
            prop::collection::vec(account, 5),
            prop::collection::vec(role, 1..7),
            awkward_text(),
        ),
        |(accounts, roles, org_name)| {
            let mut org = Org::new().set("/state/org/name", json!(org_name));
            for (number, (handle, email, name, service, status)) in accounts.into_iter().enumerate()
            {
                org = org.account(
                    &format!("k{number}"),
                    json!({"handle": handle, "email": email, "name": name, "service": service, "status": status}),
                );
            }
            let is_blank = |name: &str| {
                name.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
                    .is_empty()
            };
            let org = roles
                .iter()
                .filter(|(name, ..)| !is_blank(name))
                .fold(org, |org, (name, permissions, members)| {
                    org.role(name, permissions, members)
                });
            let world = World::new("");
            world.write("org.json", org.0.to_string());
            let exported = world.run("export --snapshot org.json").exits(0).stdout;
            world.write("roles.yaml", &exported);
            world
                .run("plan --snapshot org.json --strict --detailed-exitcode")
                .exits(0)
                .says("No changes");

            let second: Value = serde_yaml::from_str(&exported).unwrap();
            let names = |roles: &[Value]| {
                let mut names: Vec<String> = roles
                    .iter()
                    .map(|role| role["name"].as_str().unwrap().to_owned())
                    .collect();
                names.sort();
                names
            };
            assert_eq!(
                names(second["roles"].as_array().unwrap()),
                names(org.list("roles"))
            );
            let members = second["roles"]
                .as_array()
                .unwrap()
                .iter()
                .flat_map(|role| role["members"].as_array().unwrap());
            assert!(members.chain([&second["org"]]).all(Value::is_string));
            world.write("roles.yaml", second.to_string());
            world
                .run("plan --snapshot org.json --strict --detailed-exitcode")
                .exits(0);
        },
    );
}

#[test]
fn pull_accepts_any_drift_in_any_style_and_keeps_comments() {
    for_all(24, (cases(), 0..3), |(case, style)| {
        let text = match style {
            0 => serde_yaml::to_string(&case.file()).unwrap(),
            1 => serde_json::to_string_pretty(&case.file()).unwrap(),
            _ => case.file().to_string(),
        };
        let world = World::new(&format!("# first\n{text}\n# last\n"));
        world.write("org.json", case.org().0.to_string());
        let pulled = world.run("pull --snapshot org.json");
        if pulled.code == 0 {
            world
                .run("plan --snapshot org.json --detailed-exitcode")
                .exits(0);
        } else {
            pulled.exits(1).says("it may have been renamed");
        }
        let after = world.read("roles.yaml");
        let inner = after
            .strip_prefix("# first\n")
            .and_then(|rest| rest.strip_suffix("\n# last\n"))
            .expect(&after);
        if style == 0 {
            drop(serde_yaml::from_str::<Value>(inner).expect(inner))
        } else {
            drop(serde_json::from_str::<Value>(inner).expect(inner))
        }
    });
}

#[test]
fn no_input_panics() {
    const SEED: &str = "\
version: 1
ignore: {members: [\"*@vendor.example\"]}
permission_sets: {s: &s [p1, \"p*\"]}
groups:
  g: [ana@example.com, service:Bot]
roles:
  - &base
    name: Équipe
    permissions: [set:s, *s]
    except:
      - p2
    members:
      - group:g
      - {user: Bo <bo@example.com>, until: 2027-01-31, reason: cover}
  - {<<: *base, name: B, extends: Équipe}
policy: {max_members: {B: 3}}
";
    let mutation = (
        any::<Index>(),
        0..6_usize,
        prop_oneof![3 => awkward_text().prop_map(String::into_bytes), 1 => prop::collection::vec(any::<u8>(), 0..3)],
    );
    let org = Org::new().role("Équipe", "p2", "ana cy").0.to_string();
    for_all(
        64,
        (
            prop::collection::vec(mutation, 1..4),
            select(vec!["plan", "pull"]),
        ),
        |(mutations, command)| {
            let mut bytes = SEED.as_bytes().to_vec();
            for (at, removed, inserted) in mutations {
                let at = at.index(bytes.len());
                bytes.splice(at..(at + removed).min(bytes.len()), inserted);
            }
            let world = World::new("");
            world.write("roles.yaml", bytes);
            world.write("org.json", &org);
            let output = world.run(&format!("{command} --snapshot org.json"));
            assert!(
                matches!(output.code, 0 | 3)
                    || (output.code == 1 && output.stderr.contains("help: ")),
                "{output}"
            );
        },
    );
}

//! Property test: a compact export gives the same plans as a plain export.

use proptest::prelude::*;
use serde_json::{Value, json};
use test_support::for_all_relevant;
use test_support::org::{Org, numbered};

use crate::export::{Choice, Export};
use crate::model;
use crate::model::Saml;
use crate::resolve::AccountIndex;
use crate::testing::run::Run;
use crate::testing::scope;

const PEOPLE: usize = 36;
const PERMISSIONS: usize = 24;

/// Picks most numbers of a range at random, and formats them as "x0 x2 x3".
fn most_of(
    prefix: &str,
    range: std::ops::Range<usize>,
    dice: &mut impl Iterator<Item = u8>,
) -> String {
    Vec::from_iter(
        range
            .filter(|_| dice.next().unwrap() > 25)
            .map(|number| format!("{prefix}{number}")),
    )
    .join(" ")
}

/// Builds an org with three departments. Each has a role and a team with nearly the same members, and the three roles
/// have nearly the same permissions.
fn org(dice: &mut impl Iterator<Item = u8>) -> Org {
    let mut org = Org::new().people(&numbered("x", 0..PEOPLE));
    for number in 0..PERMISSIONS {
        org = org.permission(&format!("q{number}"), json!({"created_at": if number < 2 { "2025-01-01T00:00:00Z" } else { "2020-01-01T00:00:00Z" }}));
    }
    org = org.role(
        "Datadog Standard Role",
        &format!("view_a view_b {}", numbered("q", 0..PERMISSIONS - 2)),
        "",
    );
    for department in 0..3 {
        let people = department * 12..department * 12 + 12;
        let sources =
            Vec::from_iter((dice.next().unwrap() < 80).then_some("Datadog Standard Role"));
        let permissions = format!(
            "{} view_b {}",
            if dice.next().unwrap() < 40 {
                ""
            } else {
                "view_a"
            },
            most_of("q", 0..PERMISSIONS, dice)
        );
        org = org.role_with(
            &format!("Role {department}"),
            &permissions,
            &most_of("x", people.clone(), dice),
            json!({"receives_from": sources}),
        );
        org = org.team(
            &format!("team-{department}"),
            &most_of("x", people, dice).replacen(' ', "* ", 1),
        );
    }
    org
}

/// Makes one random change: toggles a role member, a team member or a role's permission, or disables an account.
fn disturb(org: &mut Org, dice: &mut impl Iterator<Item = u8>) {
    let [kind, department, number] = [(); 3].map(|()| usize::from(dice.next().unwrap()));
    let (department, person, state) = (department % 3, 2 + number % PEOPLE, &mut org.0["state"]);
    let toggle = |list: &mut Value, item: Value| {
        let list = list.as_array_mut().unwrap();
        match list.iter().position(|other| {
            *other == item || (item.is_object() && other["account_id"] == item["account_id"])
        }) {
            Some(position) => drop(list.remove(position)),
            None => list.push(item),
        }
    };
    let account_id = state["accounts"][person]["id"].clone();
    match kind % 4 {
        0 => toggle(
            &mut state["accounts"][person]["role_ids"],
            json!(format!("r-{}", 2 + department)),
        ),
        1 => toggle(
            &mut state["teams"][department]["members"],
            json!({"account_id": account_id}),
        ),
        2 => toggle(
            &mut state["roles"][2 + department]["permission_ids"],
            json!(format!("p-q{}", number % PERMISSIONS)),
        ),
        _ => state["accounts"][person]["status"] = json!("disabled"),
    }
}

#[test]
fn after_any_change_in_the_org_both_exports_give_the_same_plan() {
    for_all_relevant(40, prop::collection::vec(any::<u8>(), 200), |dice| {
        let dice = &mut dice.into_iter().cycle();
        let mut org = org(dice);
        let live = model::LiveOrg::new(serde::Deserialize::deserialize(&org.0["state"]).unwrap());
        let account_index = AccountIndex::new(&live);
        let mut export = Export::plain(
            &account_index,
            &Choice {
                scope: &scope(),
                with_ids: false,
                with_users: true,
                saml: &Saml::default(),
            },
        );
        let plain: Value = serde_yaml::from_str(&export.as_one_file()).unwrap();
        export.compact(&account_index, &scope()).unwrap();
        let compact: Value = serde_yaml::from_str(&export.as_one_file()).unwrap();

        (0..12).for_each(|_| disturb(&mut org, dice));
        let result = |file| {
            let plan = Run::new(&org, file).plan().unwrap();
            (
                plan.json["fingerprint"].clone(),
                plan.json["access"].clone(),
                plan.drift_passes,
                plan.apply_passes,
            )
        };
        assert_eq!(result(&plain), result(&compact), "{compact}");
        (compact["groups"].is_object() && compact["permission_sets"].is_object()).then_some(())
    });
}

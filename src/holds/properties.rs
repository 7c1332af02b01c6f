//! Property tests for holds: whatever the base, an apply without approval corrects drift only by removing access.

use std::collections::BTreeSet;

use proptest::prelude::*;
use serde_json::{Value, json};
use test_support::language::{Case, cases};
use test_support::oracle::{Oracle, holdings, items};
use test_support::{DATES, for_all_relevant, simulate};

use crate::testing::run::{Outcome, Run};

/// Generates a case and a base. The base is the case's own files or another case's, sometimes with an error added.
fn with_bases() -> impl Strategy<Value = (Case, Value)> {
    (cases(), cases(), any::<bool>(), 0..8_u8).prop_map(|(case, other, is_same, flaw)| {
        let mut base = if is_same {
            case.file.clone()
        } else {
            other.file
        };
        let last = items(&base["roles"]).len() - 1;
        match flaw {
            0 => base["permission_sets"]["basics"]
                .as_array_mut()
                .unwrap()
                .push(json!("retired_read")),
            1 => base["roles"][last]["permissions"] = json!(["retired_read"]),
            2 => base["roles"][last]["extends"] = json!("Deleted Since"),
            3 => base["roles"][last]["mystery"] = json!(true),
            4 => base["mystery"] = json!(true),
            _ => {}
        }
        (case, base)
    })
}

/// Returns a key for each change that has one of these actions. The key omits the step and the origin.
fn keys(outcome: &Outcome, held: bool, actions: &[&str]) -> BTreeSet<String> {
    let fitting = outcome
        .changes(held)
        .into_iter()
        .filter(|change| actions.iter().any(|action| change["action"] == *action));
    // A rename may be held, so identify existing roles and teams by id.
    let key = |change: &Value| {
        let place = ["role_id", "team_id", "role", "team"]
            .iter()
            .find_map(|key| change[key].as_str());
        format!(
            "{} {place:?} {} {}",
            change["action"], change["permission"], change["member"]
        )
    };
    fitting
        .filter(|change| {
            ["role_id", "team_id", "member_id"]
                .iter()
                .any(|id| !change[id].is_null())
        })
        .map(key)
        .collect()
}

#[test]
fn nothing_that_a_base_asked_for_is_given_unapproved_and_only_a_removal_from_a_rename_waits() {
    for_all_relevant(400, with_bases(), |(case, base)| {
        let run = Run::new(&case.org, &case.file);
        let (whole, holding) = (
            run.plan()?,
            Run {
                base: Some(&base),
                ..run
            }
            .plan()
            .unwrap(),
        );
        let context = || format!("{}\nfiles {}\nbase {base}", holding.text, case.file);

        let after = holdings(&simulate::after(&case.org, &holding.changes(false)));
        let asked = Oracle {
            org: &case.org,
            file: &base,
            date: DATES[0],
        };
        let given_back = Vec::from_iter(
            asked
                .missing()
                .into_iter()
                .filter(|missing| after.contains(missing)),
        );
        assert!(
            given_back.is_empty() || base["ignore"] != case.file["ignore"],
            "{given_back:?} in {}",
            context()
        );

        let takes = ["remove", "revoke", "disable", "demote"];
        let deleted = Vec::from_iter(
            holding
                .changes(false)
                .into_iter()
                .filter(|change| change["action"] == "delete")
                .map(|change| format!("Some({})", change["role_id"])),
        );
        let mut waiting = &keys(&whole, false, &takes) - &keys(&holding, false, &takes);
        // A removal may wait only if a held creation lists that person: what they are in may be it, renamed.
        let held = holding.changes(true);
        let is_created = |change: &Value| {
            held.iter().any(|other| {
                other["action"] == "create"
                    && (&other["role"], &other["team"]) == (&change["role"], &change["team"])
            })
        };
        for addition in held.iter().filter(|change| {
            change["action"] == "add"
                && change["role_id"].is_null()
                && change["team_id"].is_null()
                && is_created(change)
        }) {
            waiting.retain(|change| {
                !(change.starts_with("\"remove")
                    && change.ends_with(&addition["member"].to_string()))
            });
        }
        assert!(
            waiting
                .iter()
                .all(|change| deleted.iter().any(|role| change.contains(role))),
            "{waiting:?} in {}",
            context()
        );

        for delete in holding
            .changes(false)
            .into_iter()
            .filter(|change| change["action"] == "delete")
        {
            let kind = delete["kind"].as_str().unwrap();
            let may_be_renamed = holding
                .changes(true)
                .iter()
                .any(|held| held["action"] == "create" && held["kind"] == kind);
            let is_listed = |file: &Value| {
                let section = format!("{kind}s");
                let on_users = items(&file["users"]).iter().map(|user| &user[&section]);
                on_users
                    .chain([&file[&section]])
                    .any(|list| list.to_string().contains(delete[kind].as_str().unwrap()))
            };
            assert!(
                !may_be_renamed || is_listed(&base) || is_listed(&case.file),
                "{}",
                context()
            );
        }
        (!holding.changes(true).is_empty()).then_some(())
    });
}

#[test]
fn approving_one_group_gives_only_that_group() {
    for_all_relevant(150, with_bases(), |(case, base)| {
        let run = Run {
            base: Some(&base),
            ..Run::new(&case.org, &case.file)
        };
        let holding = run.plan()?;
        let (first, others) = items(&holding.json["holds"]).split_first()?;
        let fingerprints = |groups: &[Value]| {
            Vec::from_iter(
                groups
                    .iter()
                    .map(|group| group["fingerprint"].as_str().unwrap().to_owned()),
            )
        };
        let approved = |groups: &[Value]| {
            Run {
                approvals: &fingerprints(groups),
                ..run
            }
            .plan()
            .unwrap()
        };
        let (with_first, with_others) = (approved(std::slice::from_ref(first)), approved(others));
        assert_eq!(items(&with_first.json["holds"]), others);

        let gives = [
            "add",
            "grant",
            "enable",
            "promote",
            "restrict",
            "unrestrict",
        ];
        let in_both = &keys(&with_first, false, &gives) & &keys(&with_others, false, &gives);
        assert_eq!(in_both, keys(&holding, false, &gives), "{}", holding.text);
        assert!(
            approved(items(&holding.json["holds"]))
                .changes(true)
                .is_empty()
        );
        Some(())
    });
}

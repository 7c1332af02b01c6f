//! Property tests: a plan is refused if and only if it leaves someone in a new breach of a rule about people.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use test_support::dice::{Dice, generated};
use test_support::oracle::{Oracle, items};
use test_support::org::Org;
use test_support::rules::{Breach, forbidden, people};
use test_support::{DATES, for_all_relevant, simulate};

use crate::testing::run::{Outcome, Run};

/// Returns the org after the plan, once the listed people without an account have logged in.
fn after(org: &Org, plan: &Outcome) -> Org {
    let mut org = simulate::after(org, &plan.changes(false));
    for waiting in items(&plan.json["waiting"]) {
        let id = format!("waiting-{}", waiting["member"]);
        if !org
            .list("accounts")
            .iter()
            .any(|account| account["id"] == *id)
        {
            org.0["state"]["accounts"].as_array_mut().unwrap().push(json!({"id": id, "email": waiting["member"], "handle": waiting["member"], "status": "pending"}));
        }
        let role = org
            .list("roles")
            .iter()
            .find(|role| role["name"] == waiting["role"])
            .unwrap()["id"]
            .clone();
        org = simulate::after(
            &org,
            &[&json!({"kind": "role", "action": "add", "role_id": role, "member_id": id})],
        );
    }
    org
}

/// Returns the org without the memberships and accounts that have expired by `date`.
fn without_expired(org: &Org, file: &Value, date: &str) -> Org {
    let files = Oracle { org, file, date };
    let removals = Vec::from_iter(files.expired().into_iter().map(|(member, role)| json!({"kind": "role", "action": "remove", "role_id": role, "member_id": member})));
    simulate::after(org, &Vec::from_iter(&removals))
}

fn new_breaches(org: &Org, file: &Value, plan: &Outcome) -> Option<BTreeSet<Breach>> {
    let (rule, at) = (&file["policy"]["people"][0], |org, date| Oracle {
        org,
        file,
        date,
    });
    // An ambiguous `until` ends nobody's account, which this checker does not model.
    if !rule["only_temporarily"].is_null()
        && plan.json["warnings"]
            .to_string()
            .contains("enables and disables nobody")
    {
        return None;
    }
    let (now, unexpired) = (after(org, plan), without_expired(org, file, DATES[0]));
    if let Some(permission) = rule["always"][0].as_str() {
        let (before, live, afterwards) = (people(&unexpired), people(org), people(&now));
        let lacking = afterwards.iter().filter(|person| {
            person.account["status"] == "active"
                && person.is_covered(rule, at(&now, DATES[0]))
                && !person.has(permission)
        });
        let was_covered = |id: &str| {
            before
                .iter()
                .chain(&live)
                .any(|old| old.id == id && old.is_covered(rule, at(org, DATES[0])))
        };
        let losing = lacking.filter(|person| {
            was_covered(&person.id)
                && before
                    .iter()
                    .any(|old| old.id == person.id && old.has(permission))
        });
        return Some(
            losing
                .map(|person| (person.id.clone(), "always", permission.to_owned()))
                .collect(),
        );
    }
    if rule["only_temporarily"].is_null() {
        // Someone whom only an expiry brings under the rule keeps what they had.
        let had = forbidden(
            &json!({"who": ["everyone"], "never": rule["never"], "logs_only": rule["logs_only"]}),
            at(org, DATES[0]),
        );
        let covered = Vec::from_iter(
            people(org)
                .into_iter()
                .chain(people(&unexpired))
                .filter(|person| person.is_covered(rule, at(org, DATES[0])))
                .map(|person| person.id),
        );
        return Some(
            forbidden(rule, at(&now, DATES[0]))
                .into_iter()
                .filter(|breach| !(had.contains(breach) && covered.contains(&breach.0)))
                .collect(),
        );
    }
    // A rule that selects by role may cover other people later. The tests of the binary have those cases.
    let is_simple = !rule.to_string().contains("role:");
    let later = after(
        org,
        &Run {
            date: DATES[1],
            ..Run::new(org, file)
        }
        .plan()?,
    );
    let lasting = without_expired(org, file, DATES[1]);
    is_simple
        .then(|| &forbidden(rule, at(&later, DATES[1])) - &forbidden(rule, at(&lasting, DATES[1])))
}

fn is_refused(plan: &Outcome) -> bool {
    items(&plan.json["blocks"])
        .iter()
        .any(|block| block["code"] == "policy")
}

#[test]
fn a_plan_is_refused_exactly_if_it_makes_a_new_breach() {
    for_all_relevant(500, generated(Dice::case_with_rule), |case| {
        let plan = Run::new(&case.org, &case.file).plan()?;
        let breaches = new_breaches(&case.org, &case.file, &plan)?;
        assert_eq!(
            is_refused(&plan),
            !breaches.is_empty(),
            "{breaches:?}\n{}",
            plan.text
        );
        is_refused(&plan).then_some(())
    });
}

#[test]
fn what_runs_while_changes_are_held_gives_nothing_forbidden_in_silence() {
    for_all_relevant(300, generated(Dice::case_with_rule), |case| {
        let plan = Run {
            base: Some(&case.file),
            ..Run::new(&case.org, &case.file)
        }
        .plan()?;
        let rule = &case.file["policy"]["people"][0];
        let is_judged_today = rule["only_temporarily"].is_null() && !plan.changes(true).is_empty();
        let breaches = new_breaches(&case.org, &case.file, &plan).filter(|_| is_judged_today)?;
        let warns = plan.json["warnings"]
            .to_string()
            .contains("while changes are held");
        assert!(
            breaches.is_empty() || is_refused(&plan) || warns,
            "{breaches:?}\n{}",
            plan.text
        );
        assert!(
            !plan.json["blocks"].to_string().contains("leaves_rule"),
            "{}",
            plan.text
        );
        Some(())
    });
}

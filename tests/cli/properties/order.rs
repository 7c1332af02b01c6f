//! The promise about order, checked after every single write.

use std::cell::Cell;

use proptest::prelude::*;
use serde_json::Value;

use super::cases::{CALLER, Case, Names, Role, State, access, cases, people, reshuffles, state_of};
use super::for_all;
use crate::support::org::MANAGE;
use crate::support::proxy::Reply;
use crate::support::{Call, Fault, World};

#[derive(Default)]
struct Breaches {
    excess: Vec<(&'static str, String)>,
    gaps: Vec<(&'static str, String)>,
}

impl Breaches {
    fn watch(&mut self, case: &Case, now: &State) {
        let (before, after) = (case.before(), case.after());
        for person in people() {
            let [before, after, now] = [&before, &after, now].map(|state| access(state, person));
            self.excess.extend(
                now.difference(&(&before | &after))
                    .map(|permission| (person, permission.clone())),
            );
            self.gaps.extend(
                (&before & &after)
                    .difference(&now)
                    .map(|permission| (person, permission.clone())),
            );
        }
    }

    /// Every breach must have been announced, for that person and that permission.
    fn assert_announced(&self, case: &Case, plan: &Value) {
        for (code, breaches) in [("brief_excess", &self.excess), ("brief_gap", &self.gaps)] {
            for (person, permission) in breaches {
                let announces = |warning: &Value| {
                    let claim = warning["message"]
                        .as_str()
                        .unwrap()
                        .split(':')
                        .next()
                        .unwrap();
                    warning["code"] == code
                        && claim.contains(&format!("{person}@"))
                        && claim.contains(permission)
                };
                assert!(
                    plan["warnings"].as_array().unwrap().iter().any(announces),
                    "{code} of {permission} for {person} in {plan:#}"
                );
            }
        }
        assert!(!case.caller_takes_part() || !self.gaps.contains(&(CALLER, MANAGE.to_owned())));
        assert!(
            self.excess
                .iter()
                .all(|&(person, _)| case.caller_takes_part() && person == CALLER)
        );
    }
}

fn carry_out(state: &mut State, change: &Value) {
    let text = |key: &str| change[key].as_str().unwrap().replace("@example.com", "");
    let name = text("role");
    match text("action").as_str() {
        "create" => drop(state.insert(
            name,
            Role {
                permissions: serde_json::from_value(change["permissions"].clone()).unwrap(),
                members: Names::new(),
            },
        )),
        "delete" => drop(state.remove(&name).unwrap()),
        "grant" => assert!(
            state
                .get_mut(&name)
                .unwrap()
                .permissions
                .insert(text("permission"))
        ),
        "revoke" => assert!(
            state
                .get_mut(&name)
                .unwrap()
                .permissions
                .remove(&text("permission"))
        ),
        "add" => assert!(state.get_mut(&name).unwrap().members.insert(text("member"))),
        "remove" => assert!(
            state
                .get_mut(&name)
                .unwrap()
                .members
                .remove(&text("member"))
        ),
        action => assert_eq!(action, "update"),
    }
}

fn walk<K: Ord>(case: &Case, plan: &Value, order: impl Fn(usize, &Value) -> K) -> Breaches {
    let mut changes: Vec<(usize, &Value)> = plan["changes"]
        .as_array()
        .unwrap()
        .iter()
        .enumerate()
        .collect();
    changes.sort_by_key(|&(position, change)| order(position, change));
    let (mut state, mut breaches) = (case.before(), Breaches::default());
    for (_, change) in changes {
        carry_out(&mut state, change);
        breaches.watch(case, &state);
    }
    assert_eq!(state, case.after());
    breaches
}

/// How many plans announce an excess, announce a gap, and in a fixed order have an excess or a gap.
fn check_interleavings(count: u32, cases: impl Strategy<Value = Case>) -> [usize; 4] {
    let [plans, with_gap, with_excess, fixed_excess, fixed_gap] = [(); 5].map(|()| Cell::new(0));
    let tally =
        |counter: &Cell<usize>, happened: bool| counter.set(counter.get() + usize::from(happened));
    for_all(
        count,
        (
            cases,
            prop::collection::vec(prop::array::uniform32(any::<u8>()), 6),
        ),
        |(case, shuffles)| {
            let world = World::new(&case.file().to_string());
            world.write("org.json", case.org().0.to_string());
            let output = world.run("plan --snapshot org.json --format json").exits(0);
            let plan = output.json();
            for shuffle in &shuffles {
                let breaches = walk(&case, &plan, |position, change| {
                    (change["step"].as_u64(), shuffle[position % 32])
                });
                breaches.assert_announced(&case, &plan);
                // And no false alarm.
                let announced = |code: &str| {
                    output
                        .codes("warnings")
                        .iter()
                        .any(|warning| warning == code)
                };
                assert_eq!(
                    [announced("brief_gap"), announced("brief_excess")],
                    [!breaches.gaps.is_empty(), !breaches.excess.is_empty()]
                );
            }
            let fixed = [
                "create", "update", "grant", "revoke", "add", "remove", "delete",
            ];
            let breaches = walk(&case, &plan, |_, change| {
                fixed.iter().position(|&action| change["action"] == action)
            });
            tally(&plans, true);
            tally(&with_gap, output.stdout.contains("brief_gap"));
            tally(&with_excess, output.stdout.contains("brief_excess"));
            tally(&fixed_excess, !breaches.excess.is_empty());
            tally(&fixed_gap, !breaches.gaps.is_empty());
        },
    );
    let [plans, with_gap, with_excess, fixed_excess, fixed_gap] =
        [plans, with_gap, with_excess, fixed_excess, fixed_gap].map(Cell::into_inner);
    println!(
        "{plans} plans. Steps: {with_excess} announced excesses, {with_gap} announced gaps. Fixed order: {fixed_excess} with excess, {fixed_gap} with gaps."
    );
    [with_excess, with_gap, fixed_excess, fixed_gap]
}

#[test]
fn steps_keep_the_promise_in_any_interleaving_and_a_fixed_order_does_not() {
    let [_, with_gap, fixed_excess, fixed_gap] = check_interleavings(100, cases());
    assert!(fixed_excess > 10 && fixed_gap > 10 && with_gap < fixed_gap / 5);
}

#[test]
fn circles_bend_the_promise_only_as_announced() {
    let [with_excess, with_gap, ..] = check_interleavings(50, reshuffles());
    assert!(with_excess > 1 && with_gap > 5);
}

/// What one HTTP call does to the org, as the API is documented.
fn replay(state: &mut State, call: &Call, name_of: impl Fn(&str) -> String) {
    let (data, path) = (
        &call.body["data"],
        call.path.split('/').skip(4).collect::<Vec<_>>(),
    );
    let subject = call.subject().get(2..).unwrap_or_default().to_owned();
    let toggle = |set: &mut Names| {
        if call.method == "POST" {
            set.insert(subject.clone())
        } else {
            set.remove(&subject)
        }
    };
    let name = path.first().map_or_else(
        || data["attributes"]["name"].as_str().unwrap().to_owned(),
        |id| name_of(id),
    );
    let role = state.entry(name.clone()).or_default();
    match (call.method.as_str(), path.get(1)) {
        (_, Some(&"permissions")) => drop(toggle(&mut role.permissions)),
        (_, Some(_)) => drop(toggle(&mut role.members)),
        ("DELETE", None) => drop(state.remove(&name)),
        (_, None) => {
            if let Some(listed) = data["relationships"]["permissions"]["data"].as_array() {
                role.permissions = listed
                    .iter()
                    .map(|permission| permission["id"].as_str().unwrap()[2..].to_owned())
                    .collect();
            }
            if data["attributes"]["default_permissions_opt_out"] != true {
                role.permissions
                    .extend(["view_a", "view_b"].map(str::to_owned));
            }
        }
    }
}

#[test]
fn the_real_executor_keeps_the_promise_through_failures_and_a_second_run_finishes() {
    // Out of ten writes, two are refused, and one lands but is answered with an error.
    for_all(
        15,
        (
            prop_oneof![2 => cases(), 1 => reshuffles()],
            prop::array::uniform32(0..10_u8),
        ),
        |(case, fates)| {
            let world = World::with(&case.org(), &case.file().to_string());
            let mut fates = fates.into_iter().cycle();
            let proxy =
                world.behind(
                    move |call| match call.is_write().then(|| fates.next()).flatten() {
                        Some(0 | 1) => Fault::error(400, "refused"),
                        Some(2) if call.path.matches('/').count() > 4 => Fault::Replace(Reply {
                            status: 418,
                            headers: String::new(),
                            body: String::new(),
                        }),
                        _ => Fault::None,
                    },
                );
            let output = world.through(&proxy, "apply --yes --format json");
            let (record, (initial, now)) = (output.json(), (case.org(), world.org()));
            let name_of = |id: &str| {
                let role = initial
                    .list("roles")
                    .iter()
                    .chain(now.list("roles"))
                    .find(|role| role["id"] == id)
                    .unwrap();
                role["name"].as_str().unwrap().replace("Old ", "")
            };
            let (mut state, mut breaches) = (case.before(), Breaches::default());
            for call in proxy.writes().iter().filter(|call| call.status != 400) {
                replay(&mut state, call, name_of);
                breaches.watch(&case, &state);
            }
            breaches.assert_announced(&case, &record);
            assert_eq!(
                state,
                state_of(&now)
                    .into_iter()
                    .map(|(name, role)| (name.replace("Old ", ""), role))
                    .collect()
            );

            let changes = record["changes"].as_array().unwrap();
            assert_eq!(
                output.code,
                i32::from(changes.iter().any(|change| change["status"] != "done")),
                "{output}"
            );
            for removal in changes.iter().filter(|change| change["action"] == "remove") {
                let is_leaver =
                    access(&case.after(), &removal["member"].as_str().unwrap()[..2]).is_empty();
                assert!(!is_leaver || removal["status"] != "skipped", "{output}");
            }
            drop(proxy);
            world.converge();
            assert_eq!(state_of(&world.org()), case.after());
        },
    );
}

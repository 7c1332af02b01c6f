//! What holds for any file in the whole language.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::{Value, json};

use super::for_all;
use super::observed::{Names, access, described};
use crate::support::language::{Case, cases};
use crate::support::proxy::{Reply, request};
use crate::support::{Call, Fault, Org, Proxy, World};

const QUERIES: &str = "/api/v2/logs/config/restriction_queries";

fn world(case: &Case) -> World {
    World::with(&case.org, &serde_yaml::to_string(&case.file).unwrap())
}

/// The command that applies the case, with its plan saved and approved. A few random files contradict themselves.
fn approved(world: &World, case: &Case) -> Option<(String, Value)> {
    let plan = world.run(&format!(
        "plan --sandbox --format json --out plan.json {}",
        case.options
    ));
    if plan.code == 1 {
        assert!(
            plan.stderr.contains("--> roles.yaml") || plan.stderr.contains("matches no role"),
            "{plan}"
        );
        return None;
    }
    Some((
        format!(
            "apply --yes --plan plan.json --approve {} {}",
            plan.fingerprint(),
            case.options
        ),
        plan.json(),
    ))
}

/// Whether the plan leaves someone in who is marked as out, which no exit code passes over.
fn leaves_someone_in(plan: &Value) -> bool {
    plan["unmet"]
        .as_array()
        .unwrap()
        .iter()
        .any(|unmet| unmet["wants"] == "out")
}

#[test]
fn after_an_apply_the_next_plan_is_empty_and_nothing_has_a_twin() {
    let applied = Cell::new(0);
    let all = for_all(16, cases(), |case| {
        let world = world(&case);
        let Some((command, plan)) = approved(&world, &case) else {
            return;
        };
        world
            .run(&format!("{command} --sandbox"))
            .exits(leaves_someone_in(&plan).into());
        assert_nothing_is_left(&world, &case);
        let org = world.org();
        let names = Vec::from_iter(
            org.list("roles")
                .iter()
                .map(|role| role["name"].to_string()),
        );
        assert_eq!(names.len(), BTreeSet::from_iter(&names).len());
        assert_eq!(
            described(&org).len(),
            BTreeSet::from_iter(described(&org)).len()
        );
        if case.options.is_empty() && plan["unmet"] == json!([]) {
            assert_users_as_listed(&case, &org);
        }
        applied.set(applied.get() + 1);
    });
    assert!(applied.get() * 2 > all);
}

#[track_caller]
fn assert_nothing_is_left(world: &World, case: &Case) {
    let plan = world.run(&format!("plan --sandbox --format json {}", case.options));
    assert_eq!(plan.changes(), [""; 0]);
}

fn assert_users_as_listed(case: &Case, org: &Org) {
    for user in case.file["users"].as_array().into_iter().flatten() {
        let fitting = Vec::from_iter(
            org.list("accounts")
                .iter()
                .filter(|account| account["email"] == user["user"] && account["service"] != true),
        );
        assert!(
            !user["user"].as_str().is_some_and(|text| text.contains('@')) || !fitting.is_empty(),
            "{user}"
        );
        if let [account] = fitting[..]
            && (user["disabled"] == true || user["until"] == "2020-01-01")
        {
            assert_eq!(account["status"], "disabled");
            assert!(account["role_ids"] == json!([]) || !case.file["ignore"]["roles"].is_null());
        }
    }
}

/// How Datadog treats a role's query, where that is unknown. The sandbox does neither.
#[derive(Debug, Clone, Copy)]
struct Reading {
    attach_replaces: bool,
    revoke_detaches: bool,
}

impl Reading {
    /// Does to the sandbox what this reading of Datadog would do beside the call.
    fn act(self, call: &Call, org: &Org, url: &str) {
        let detach = |role: &str| {
            for query in org.extra("queries") {
                request(
                    url,
                    "DELETE",
                    &format!("{QUERIES}/{}/roles", query["id"].as_str().unwrap()),
                    json!({"data": {"type": "roles", "id": role}}),
                );
            }
        };
        if self.attach_replaces
            && call.method == "POST"
            && call.path.starts_with(QUERIES)
            && call.path.ends_with("/roles")
        {
            detach(call.subject());
        }
        if self.revoke_detaches
            && call.is("DELETE", "/permissions")
            && call.subject() == "p-logs_read_data"
        {
            request(url, "DELETE", &call.path, call.body.clone());
            detach(call.path.split('/').nth(4).unwrap());
        }
    }
}

/// Runs one write at a time, with each given its fate, and gives the org as it was before each and at the end.
///
/// A fate of 0 refuses the write, 1 lets it land and answers with an error, and 2 lets nothing further through, as a kill would.
fn run_broken(world: &World, command: &str, reading: Reading, fates: [u8; 32]) -> Vec<Org> {
    let (server, states) = (world.serve(""), Arc::new(Mutex::new(Vec::new())));
    let (url, path, seen) = (
        server.url.clone(),
        world.path(".ddroles/sandbox.json"),
        states.clone(),
    );
    let (mut fates, mut is_killed) = (fates.into_iter().cycle(), false);
    let proxy = Proxy::start(Some(server), move |call| {
        if !call.is_write() {
            return Fault::None;
        }
        let org = Org(serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap());
        seen.lock().unwrap().push(org.clone());
        let fate = fates.next().unwrap();
        is_killed |= fate == 2;
        if is_killed || fate == 0 {
            return Fault::error(418, "refused");
        }
        reading.act(call, &org, &url);
        if fate == 1 {
            Fault::Replace(Reply {
                status: 418,
                headers: String::new(),
                body: String::new(),
            })
        } else {
            Fault::None
        }
    });
    let output = world.through(&proxy, &format!("{command} --concurrency 1"));
    assert!(output.code <= 1, "{output}");
    states
        .lock()
        .unwrap()
        .iter()
        .cloned()
        .chain([world.org()])
        .collect()
}

#[test]
fn nobody_holds_too_much_or_too_little_at_any_moment_and_the_same_command_finishes_a_broken_run() {
    let reading = any::<(bool, bool)>().prop_map(|(attach_replaces, revoke_detaches)| Reading {
        attach_replaces,
        revoke_detaches,
    });
    for_all(
        8,
        (cases(), reading, prop::array::uniform32(0..16_u8)),
        |(case, reading, fates)| {
            let (unbroken, broken) = (world(&case), world(&case));
            let Some((command, plan)) = approved(&broken, &case) else {
                return;
            };
            unbroken.write("plan.json", broken.read("plan.json"));
            let mut states = run_broken(&unbroken, &command, reading, [9; 32]);
            states.extend(run_broken(&broken, &command, reading, fates));

            let access = |org: &Org| access(org, case.uses("log_restriction"), case.uses("saml"));
            let (before, after, none) = (access(&case.org), access(&unbroken.org()), Names::new());
            let announces_gap = plan["warnings"].to_string().contains("brief_gap");
            for now in states.iter().map(access) {
                for who in now.keys().chain(before.keys()) {
                    let [before, after, now] =
                        [&before, &after, &now].map(|access| access.get(who).unwrap_or(&none));
                    assert!(
                        now.is_subset(&(before | after)),
                        "{who} holds {now:?} between {before:?} and {after:?}"
                    );
                    assert!(
                        announces_gap || (before & after).is_subset(now),
                        "{who} holds only {now:?} between {before:?} and {after:?}"
                    );
                }
            }
            run_broken(&broken, &command, reading, [9; 32]);
            // A pruned account that was disabled first keeps what it had, and the plan names that.
            let prunes_users = case.file["prune"].to_string().contains("users");
            let settled = |world: &World| {
                Vec::from_iter(
                    described(&world.org())
                        .into_iter()
                        .filter(|line| !(prunes_users && line.contains("\"disabled\""))),
                )
            };
            assert_eq!(settled(&broken), settled(&unbroken));
            assert!(broken.org().0["invitations"].as_array().unwrap().len() <= 1);
        },
    );
}

#[test]
fn when_all_is_drift_an_apply_with_a_base_gives_nobody_anything_and_its_hint_finishes_it() {
    let held = Cell::new(0);
    let all = for_all(12, cases(), |case| {
        let world = world(&case);
        if approved(&world, &case).is_none() {
            return;
        }
        let command = format!(
            "apply --sandbox --yes --base roles.yaml --format json {}",
            case.options
        );
        let applied = world.run(&command);
        let access = |org: &Org| access(org, case.uses("log_restriction"), true);
        let before = access(&case.org);
        for (who, now) in access(&world.org()) {
            assert!(
                before.get(&who).is_some_and(|before| now.is_subset(before)),
                "{who} holds {now:?} after {applied}"
            );
        }
        if let Some(fingerprint) = applied.json()["held_fingerprint"].as_str() {
            held.set(held.get() + 1);
            let mut finished = world.run(&format!("{command} --approve {fingerprint}"));
            // A held copy of a role that this run has changed is another change by now, and needs a new look.
            if finished.code == 3 && case.uses("clone_from") {
                finished = world.run(&format!("{command} --approve {}", finished.fingerprint()));
            }
            assert_eq!(
                finished.code,
                i32::from(leaves_someone_in(&finished.json())),
                "{finished}"
            );
            assert_nothing_is_left(&world, &case);
        }
    });
    assert!(held.get() * 3 > all);
}

/// One slip in one line, or `None` where the line has no room for that slip.
fn slipped(lines: &[&str], at: usize, kind: u8, place: Index) -> Option<String> {
    let (line, mut edited): (&str, Vec<String>) = (
        lines[at],
        lines.iter().map(|&line| line.to_owned()).collect(),
    );
    let letters = Vec::from_iter(
        line.char_indices()
            .filter(|(_, c)| c.is_ascii_alphabetic())
            .map(|(at, _)| at),
    );
    let is_plain_entry = |line: &str| line.trim_start().starts_with("- ") && !line.contains(": ");
    match kind {
        0 => edited[at] = line.contains("- ").then(|| line.replacen("- ", "  ", 1))?,
        1 => edited[at] = format!("  {line}"),
        2 if is_plain_entry(line) && is_plain_entry(lines.get(at + 1)?) => {
            let next = edited.remove(at + 1);
            edited[at] = format!("{line}, {}", &next.trim_start()[2..]);
        }
        3 | 4 if !letters.is_empty() => {
            let at_letter = *place.get(&letters);
            let letter = edited[at].remove(at_letter);
            if kind == 4 {
                edited[at].insert((at_letter + 1).min(line.len() - 1), letter);
            }
        }
        _ => return None,
    }
    Some(edited.join("\n") + "\n")
}

/// No tool can tell a mistyped SAML attribute or query from a new one. docs/safety.md says so.
fn is_free_text(line: &str) -> bool {
    [
        "memberOf",
        "staff",
        "oncall",
        "Contractors",
        "log_restriction:",
    ]
    .iter()
    .any(|word| line.contains(word))
}

#[test]
fn one_slip_in_a_converged_file_takes_nothing_from_anyone() {
    for_all(
        5,
        (
            cases(),
            prop::collection::vec((any::<Index>(), 0..5_u8, any::<Index>()), 40),
        ),
        |(mut case, slips)| {
            case.options.clear();
            let world = world(&case);
            let Some((command, _)) = approved(&world, &case) else {
                return;
            };
            assert!(world.run(&format!("{command} --sandbox")).code <= 1);
            world.run("snapshot --sandbox --out org.json").exits(0);
            let text = world.read("roles.yaml");
            let lines = Vec::from_iter(text.lines());
            for (line, kind, place) in slips {
                let at = line.index(lines.len());
                let Some(slipped) = slipped(&lines, at, kind, place)
                    .filter(|_| kind < 3 || !is_free_text(lines[at]))
                else {
                    continue;
                };
                world.write("slip.yaml", &slipped);
                let plan = world.run("plan --snapshot org.json -f slip.yaml --format json");
                if plan.code != 0 {
                    continue;
                }
                let takes = |change: &serde_json::Value| {
                    // What a new copy loses, nobody has yet.
                    let is_to_new_role = change["kind"] == "role" && change["role_id"].is_null();
                    let verbs = ["revoke", "remove", "delete", "disable", "unmap", "demote"];
                    !is_to_new_role && verbs.iter().any(|verb| change["action"] == *verb)
                };
                assert!(
                    !plan.json()["changes"].as_array().unwrap().iter().any(takes),
                    "{:?} after a slip of kind {kind} in {:?}:\n{slipped}",
                    plan.changes(),
                    lines[at]
                );
            }
        },
    );
}

#[test]
fn pull_loses_no_comment_and_the_files_then_plan_to_nothing_or_it_says_what_is_left() {
    let settled = Cell::new(0);
    let all = for_all(14, (cases(), any::<bool>()), |(case, as_json)| {
        let text = if as_json {
            format!("{:#}", case.file)
        } else {
            serde_yaml::to_string(&case.file).unwrap()
        };
        let commented: String = text
            .lines()
            .enumerate()
            .map(|(number, line)| format!("# note {number}.\n{line}\n"))
            .collect();
        let world = World::with(&case.org, &commented);
        if approved(&world, &case).is_none() {
            return;
        }
        let pulled = world.run(&format!("pull --sandbox {}", case.options));
        let after = world.read("roles.yaml");
        for number in 0..text.lines().count() {
            assert_eq!(
                after.matches(&format!("# note {number}.")).count(),
                1,
                "note {number} in\n{after}"
            );
        }
        let drift = world.run(&format!("drift --sandbox {}", case.options));
        if pulled.code == 0 {
            settled.set(settled.get() + 1);
            assert!(
                drift.code == 0 || drift.stderr.contains("--role"),
                "{pulled}\n{drift}"
            );
        } else {
            let pulled = pulled.exits(1).says("help: ");
            let is_about_logs = pulled.stderr.contains("but not its restriction");
            assert!(
                is_about_logs || !pulled.stderr.contains("would not plan"),
                "{pulled}"
            );
            drift.exits(2);
        }
    });
    assert!(settled.get() * 15 > all);
}

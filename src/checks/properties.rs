//! Property tests: a command reports success only if the org is as the files ask, and letter case changes no result.

use serde_json::Value;
use test_support::language::cases;
use test_support::oracle::Oracle;
use test_support::{DATES, for_all_relevant, simulate};

use crate::testing::run::Run;

#[test]
fn no_command_passes_while_someone_who_is_marked_as_out_is_in_and_a_match_is_a_match() {
    for_all_relevant(900, (cases(), 0..2_usize), |(case, date)| {
        let (file, date) = (&case.file, DATES[date]);
        let first = Run {
            date,
            ..Run::new(&case.org, file)
        }
        .plan()?;
        let still_in = Oracle {
            org: &case.org,
            file,
            date,
        }
        .still_in();
        assert!(
            still_in.is_empty() || !first.drift_passes,
            "{still_in:?} under {file}"
        );

        let org = &simulate::after(&case.org, &first.changes(false));
        let (second, oracle) = (
            Run {
                date,
                ..Run::new(org, file)
            }
            .plan()
            .unwrap(),
            Oracle { org, file, date },
        );
        assert!(
            second.changes(false).is_empty(),
            "{} is left under {file}",
            second.text
        );
        if !oracle.still_in().is_empty() {
            assert!(
                !first.apply_passes && !second.apply_passes && !second.drift_passes,
                "{:?} under {file}",
                oracle.still_in()
            );
        }
        if second.text.contains("matches the files") {
            assert_eq!(oracle.mismatches(), [], "under {file}");
        }
        (!still_in.is_empty()).then_some(())
    });
}

/// Returns the file in upper case wherever letter case should not matter.
fn shouted(key: &str, value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(|item| shouted(key, item)).collect(),
        Value::Object(map) if key == "ignore" => map
            .iter()
            .map(|(key, value)| (key, shouted("permissions", value)))
            .collect(),
        Value::Object(map) if key != "policy" => map
            .iter()
            .map(|(key, value)| (key, shouted(key, value)))
            .collect(),
        Value::String(text) => match text.split_once(':') {
            Some((prefix @ ("group" | "set" | "service"), name)) if key != "log_restriction" => {
                format!("{}:{name}", prefix.to_uppercase()).into()
            }
            _ if text.contains('@')
                || [
                    "id",
                    "permissions",
                    "except",
                    "basics",
                    "membership",
                    "prune",
                    "watch",
                ]
                .contains(&key) =>
            {
                text.to_uppercase().into()
            }
            _ => value.clone(),
        },
        other => other.clone(),
    }
}

#[test]
fn another_letter_case_changes_no_result() {
    for_all_relevant(300, cases(), |case| {
        let result = |file| {
            let json = Run::new(&case.org, file).plan()?.json;
            Some(["fingerprint", "unmet", "blocks", "unlisted"].map(|key| json[key].clone()))
        };
        let in_capitals = shouted("", &case.file);
        let usual = result(&case.file);
        assert_eq!(usual, result(&in_capitals), "{in_capitals}");
        usual.map(drop)
    });
}

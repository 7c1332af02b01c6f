//! Property tests: `pull` and `tidy` never lengthen access, and `tidy` changes no plan.

use serde_json::Value;
use test_support::language::{Case, cases};
use test_support::oracle::Oracle;
use test_support::{DATES, for_all_relevant};

use crate::config::Sources;
use crate::testing::run::Run;

fn parsed(sources: &Sources) -> Value {
    serde_yaml::from_str(&sources.files[0].text).unwrap()
}

/// Asserts that on each date, applying the `edited` file removes all the access that applying the old file removes.
fn assert_nothing_lasts_longer(case: &Case, edited: &Value) {
    for date in DATES {
        let left_by = |file| {
            let org = &Run {
                date,
                ..Run::new(&case.org, file)
            }
            .apply()?;
            Some(
                Oracle {
                    org,
                    file: &case.file,
                    date,
                }
                .still_in(),
            )
        };
        if let Some((old, new)) = left_by(&case.file).zip(left_by(edited)) {
            assert!(
                new.is_subset(&old),
                "on {date}: {:?}\nfrom {}\nto {edited}",
                &new - &old,
                case.file
            );
        }
    }
}

#[test]
fn after_a_pull_nobody_holds_at_any_date_what_the_old_files_had_ended() {
    for_all_relevant(100, cases(), |case| {
        let pulled = Run::new(&case.org, &case.file).with_changes(|changes, files| {
            crate::pull::pull(files, changes, &crate::model::Saml::default()).unwrap()
        })?;
        assert_nothing_lasts_longer(&case, &parsed(&pulled.sources?));
        Some(())
    });
}

#[test]
fn tidy_changes_no_plan_today_or_later() {
    for_all_relevant(150, cases(), |case| {
        let case = Case {
            org: Run::new(&case.org, &case.file).apply()?,
            ..case
        };
        let tidied = Run::new(&case.org, &case.file).with_changes(|changes, files| {
            crate::pull::tidy(files, changes, &crate::config::load(files).diagnostics)
        })?;
        let edited = parsed(&tidied.sources?);
        for date in DATES {
            let fingerprint = |file| {
                Some(
                    Run {
                        date,
                        ..Run::new(&case.org, file)
                    }
                    .plan()?
                    .json["fingerprint"]
                        .clone(),
                )
            };
            assert_eq!(
                fingerprint(&case.file),
                fingerprint(&edited),
                "from {}\nto {edited}",
                case.file
            );
        }
        assert_nothing_lasts_longer(&case, &edited);
        Some(())
    });
}

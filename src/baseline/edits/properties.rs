//! Property tests: an edit takes effect or the plan names the person, and an edit that works is never called ineffective.

use serde_json::Value;
use test_support::dice::{Dice, generated};
use test_support::edits::{Edit, Reads};
use test_support::language::cases;
use test_support::oracle::{Oracle, holdings, items};
use test_support::org::Org;
use test_support::{DATES, for_all_relevant};

use crate::config::{Sources, load};
use crate::model::Saml;
use crate::testing::run::Run;

/// Returns the name of the edited role or team, and its id in `org`.
fn target<'a>(edit: &'a Edit, org: &'a Org) -> Option<(&'a Value, &'a str)> {
    let key = if edit.section == "roles" {
        "name"
    } else {
        "handle"
    };
    let name = &edit.file[edit.section][edit.position][key];
    Some((
        name,
        org.extra(edit.section)
            .iter()
            .find(|live| live[key] == *name)?["id"]
            .as_str()?,
    ))
}

#[test]
fn an_edit_takes_effect_or_the_plan_names_the_person_and_never_both() {
    for_all_relevant(700, generated(Dice::edited_case), |(case, edit)| {
        let (edit, org) = (edit?, Run::new(&case.org, &case.file).apply()?);
        let ((name, id), account) = (
            target(&edit, &org)?,
            org.list("accounts")
                .iter()
                .find(|account| account["email"] == *edit.person && account["service"] != true)?,
        );
        let run = Run::new(&org, &edit.file);
        let plan = Run {
            base: Some(&case.file),
            ..run
        }
        .plan()?;
        let context = format!("{edit:?}\n{}", plan.text);
        let names_them = |key: &str| {
            items(&plan.json[key]).iter().any(|item| {
                item["member"] == *edit.person && item[edit.section.trim_end_matches('s')] == *name
            })
        };
        if edit.reads == Reads::Same {
            assert_eq!(
                plan.json["ineffective_edits"],
                serde_json::json!([]),
                "{context}"
            );
            return Some(());
        }
        let after = Run {
            date: DATES[usize::from(edit.reads == Reads::OutLater)],
            ..run
        }
        .apply()?;
        let is_in = holdings(&after).contains(&(account["id"].as_str()?.to_owned(), id.to_owned()));
        if is_in == (edit.reads == Reads::In) {
            assert!(!names_them("ineffective_edits"), "{context}");
            return Some(());
        }
        let base = Oracle {
            org: &org,
            file: &case.file,
            date: DATES[0],
        };
        let has_counted = edit
            .deleted
            .as_ref()
            .is_none_or(|(line, is_exception)| base.counts(id, account, line, *is_exception));
        let is_unmanaged = items(&plan.json["notes"])
            .iter()
            .chain(items(&plan.json["warnings"]))
            .any(|said| {
                said["code"] == "unmanaged"
                    && said["message"].as_str().unwrap().contains(&edit.person)
            });
        assert!(
            !has_counted || names_them("ineffective_edits") || names_them("unmet") || is_unmanaged,
            "{context}"
        );
        Some(())
    });
}

#[test]
fn what_pull_and_tidy_write_is_never_called_ineffective() {
    for_all_relevant(100, cases(), |case| {
        let applied = Run::new(&case.org, &case.file).apply()?;
        let pulled = Run::new(&case.org, &case.file).with_changes(|changes, files| {
            crate::pull::pull(files, changes, &Saml::default())
                .unwrap()
                .sources
        })?;
        let tidied = Run::new(&applied, &case.file).with_changes(|changes, files| {
            crate::pull::tidy(files, changes, &load(files).diagnostics).sources
        })?;
        let check = |org: &Org, sources: Sources| {
            let edited: Value = serde_yaml::from_str(&sources.files[0].text).unwrap();
            let plan = Run {
                base: Some(&case.file),
                ..Run::new(org, &edited)
            }
            .plan()
            .unwrap();
            assert_eq!(
                plan.json["ineffective_edits"],
                serde_json::json!([]),
                "to {edited}\n{}",
                plan.text
            );
        };
        pulled
            .into_iter()
            .for_each(|sources| check(&case.org, sources));
        tidied
            .into_iter()
            .for_each(|sources| check(&applied, sources));
        Some(())
    });
}

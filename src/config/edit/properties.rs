//! Property test: in every YAML style, an edit gives the wanted value and keeps the other bytes, or is declined.
//!
//! The result is read with another YAML parser than the product's.

use std::cell::Cell;

use serde_yaml::Value as Yaml;
use test_support::dice::{Dice, generated};
use test_support::for_all;

use super::index::items;
use super::{Editor, NewValue};
use crate::testing::sources;

const WORDS: [&str; 4] = ["ana", "bo", "cy", "dee"];
const NEW_TEXTS: [&str; 10] = [
    "eve",
    "a: b",
    "it's",
    "two\nlines\n",
    "# no comment",
    "true",
    "*star",
    " padded ",
    "",
    "é, [x]",
];
const KEYS: [&str; 3] = ["first", "second", "third"];

#[derive(Debug, Clone)]
enum Edit {
    Set(&'static str, &'static str),
    Append(&'static str, &'static str),
    RemoveItem(&'static str, usize),
    RemoveKey(&'static str),
}

fn comment(dice: &mut Dice) -> &'static str {
    dice.one(&["", "", " # beside"])
}

/// Returns a scalar in a random style. `indent` is that of its key or dash, or `None` inside a flow collection.
fn scalar(dice: &mut Dice, indent: Option<&str>) -> String {
    let (word, properties) = (
        dice.one(&WORDS),
        dice.one(&["", "", "", "", "!!str ", "&unused "]),
    );
    let written = match (dice.below(8), indent) {
        (0, _) => format!("'{word} # it''s'"),
        (1, _) => format!("\"{word}\\t\""),
        (2, Some(indent)) => format!("{word}\n{indent}  continued"),
        (3, Some(indent)) => format!("\"{word}\n{indent}  continued\""),
        (4 | 5, Some(indent)) => {
            let header = dice.one(&["|", ">", "|-", ">-", "|+", "|2"]);
            return format!(
                "{properties}{header}{}\n{indent}  {word}\n{indent}  - more # text",
                comment(dice)
            );
        }
        _ => word.to_owned(),
    };
    format!(
        "{properties}{written}{}",
        indent.map_or("", |_| comment(dice))
    )
}

fn flow_items(dice: &mut Dice) -> Vec<String> {
    (0..dice.below(4))
        .map(|_| {
            if dice.chance(20) {
                "{user: ana}".to_owned()
            } else {
                scalar(dice, None)
            }
        })
        .collect()
}

/// Returns what follows the colon of a key in a block map.
fn value(dice: &mut Dice) -> String {
    match dice.below(7) {
        0 => format!(
            " [{}]{}",
            flow_items(dice).join(dice.one(&[", ", ","])),
            comment(dice)
        ),
        1 => {
            let lines = String::from_iter(
                flow_items(dice)
                    .into_iter()
                    .map(|item| format!("\n      {item},{}", comment(dice))),
            );
            format!(" [{lines}\n    ]")
        }
        2 | 3 => {
            let indent = dice.one(&["    ", "      "]);
            let item = |dice: &mut Dice| match dice.below(8) {
                0 => format!("\n{indent}- user: ana\n{indent}  until: later"),
                1 => format!("\n{indent}# above\n{indent}- *shared"),
                _ => format!("\n{indent}- {}", scalar(dice, Some(indent))),
            };
            let lead = comment(dice).to_owned();
            (0..=dice.below(3)).fold(lead, |text, _| text + &item(dice))
        }
        4 if dice.chance(30) => " *shared".to_owned(),
        _ => format!(" {}", scalar(dice, Some("    "))),
    }
}

fn case(dice: &mut Dice) -> (String, Edit) {
    let entry = match dice.chance(20) {
        true => format!(
            "{{first: {}, second: [{}]}}",
            scalar(dice, None),
            flow_items(dice).join(", ")
        ),
        false => format!("first:{}\n    second:{}", value(dice), value(dice)),
    };
    // Parsers disagree about a block scalar that ends the file without a line break.
    let tail = dice.one(&[
        "\n  - other: [x]  # tail\n",
        "\n",
        if entry.ends_with("# text") { "\n" } else { "" },
    ]);
    let text = format!("# head\nx-anchors: &shared zed\nroles:\n  - {entry}{tail}")
        .replace('\n', dice.one(&["\n", "\n", "\r\n"]));
    let key = dice.one(&KEYS);
    let edit = match dice.below(4) {
        0 => Edit::Set(key, dice.one(&NEW_TEXTS)),
        1 => Edit::Append(key, dice.one(&NEW_TEXTS)),
        2 => Edit::RemoveItem(dice.one(&KEYS[..2]), dice.below(3)),
        _ => Edit::RemoveKey(dice.one(&KEYS[..2])),
    };
    (text, edit)
}

fn as_list(value: &Yaml) -> Vec<Yaml> {
    match value {
        Yaml::Null => Vec::new(),
        Yaml::Sequence(items) => items.clone(),
        one => vec![one.clone()],
    }
}

/// Returns the edited text, or `None` if the editor declines.
fn edited(text: &str, edit: &Edit) -> Option<String> {
    let sources = sources(text);
    let mut editor = Editor::new(&sources);
    let owner = items(&editor.index().sections("roles")[0].1.value)[0].span;
    match *edit {
        Edit::Set(key, new) => editor.set(owner, key, NewValue::text(new)),
        Edit::Append(key, new) => editor.append(owner, key, vec![NewValue::text(new)]),
        Edit::RemoveKey(key) => editor.remove_key(owner, key),
        Edit::RemoveItem(key, position) => {
            let list = editor.index().find(owner, key).ok()?.1?.value;
            editor.remove_items(&[items(&list).get(position % items(&list).len().max(1))?.span])
        }
    }
    .ok()?;
    Some(editor.finish().ok()??.sources.files.remove(0).text)
}

#[test]
fn an_edit_gives_the_wanted_value_and_keeps_the_other_bytes_or_is_declined() {
    let made = Cell::new(0);
    let cases = for_all(3000, generated(case), |(text, edit)| {
        let Some(new_text) = edited(&text, &edit) else {
            return;
        };
        made.set(made.get() + 1);
        let [mut wanted, mut found] = [&text, &new_text].map(|text| {
            serde_yaml::from_str::<Yaml>(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
        });
        let (entry, actual) = (&mut wanted["roles"][0], &mut found["roles"][0]);
        match edit {
            Edit::Set(key, new) => entry[key] = new.into(),
            Edit::RemoveKey(key) => drop(entry.as_mapping_mut().unwrap().remove(key)),
            Edit::Append(key, new) => {
                let position = as_list(&actual[key])
                    .iter()
                    .rposition(|item| item == new)
                    .unwrap();
                let mut list = as_list(&entry[key]);
                list.insert(position, new.into());
                entry[key] = list.into();
            }
            Edit::RemoveItem(key, position) => {
                let mut list = as_list(&entry[key]);
                list.remove(position % list.len());
                entry[key] = list.into();
            }
        }
        assert_eq!(found, wanted, "{new_text}");
        let (head, _) = text.split_once("  - ").unwrap();
        assert!(
            new_text.starts_with(head)
                && (!text.contains("# tail") || new_text.contains("  - other: [x]  # tail")),
            "{new_text}"
        );
        assert_eq!(
            new_text.matches('\r').count(),
            if text.contains('\r') {
                new_text.matches('\n').count()
            } else {
                0
            },
            "{new_text}"
        );
        assert_eq!(
            new_text.matches("# above").count(),
            text.matches("# above").count(),
            "{new_text}"
        );
        match edit {
            // The edit may rewrite a lone value as a list, or add a comma. It deletes no line of a list.
            Edit::Append(key, _)
                if !text.contains('[')
                    && !text.contains(&format!("{key}: "))
                    && !text.contains('{') =>
            {
                assert!(
                    text.lines()
                        .all(|line| new_text.lines().any(|new| new == line)),
                    "{new_text}"
                );
            }
            Edit::Append(..) | Edit::Set(..) => assert_eq!(
                new_text.matches("# beside").count(),
                text.matches("# beside").count(),
                "{new_text}"
            ),
            Edit::RemoveItem(..) | Edit::RemoveKey(_) => {
                assert!(new_text.len() <= text.len() + 8, "{new_text}")
            }
        }
    });
    assert!(
        made.get() * 4 > cases * 3,
        "only {} of {cases} edits were made",
        made.get()
    );
}

#[test]
fn a_block_scalar_is_replaced_whole_and_its_comment_stays() {
    for header in ["|", ">", "|-", ">+", "|2"] {
        let text =
            format!("roles:\n  - first: {header} # why\n      old\n      text\n    second: x\n");
        assert_eq!(
            edited(&text, &Edit::Set("first", "a: b")).unwrap(),
            "roles:\n  # why\n  - first: \"a: b\"\n    second: x\n"
        );
    }
}

//! Collects one step's edits for all people, so that each list is edited once.

use std::collections::{BTreeMap, BTreeSet};

use super::Job;
use super::request::{Subject, Target};
use super::view::View;
use crate::config::edit::{Declined, Editor, NewValue};
use crate::config::{MemberRef, Sources, Who, parse_who};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::Kind;
use crate::text::phrase;

/// Keys of a line, with their values.
pub type Keys = Vec<(&'static str, NewValue)>;

/// A list that gets new items.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum List {
    Users,
    Group(String),
    /// A key of the entry at this position.
    Key(Span, &'static str),
    /// A key of a role or team that has no entry yet.
    NewEntry(Kind, String, &'static str),
}

#[derive(Default)]
pub struct Batch {
    pub removed_lines: BTreeSet<Span>,
    /// At most one key for each line, since two removals in one map may overlap.
    pub removed_keys: BTreeMap<Span, &'static str>,
    /// For each line or entry, the key that names its subject if it is plain text, and the keys to set.
    pub set: BTreeMap<Span, (&'static str, Keys)>,
    pub appended: BTreeMap<List, Vec<NewValue>>,
}

/// Returns a line: plain text if it has no keys, and otherwise a map with the text under `first_key`.
pub fn line(first_key: &str, text: String, keys: Keys) -> NewValue {
    if keys.is_empty() {
        return NewValue::Text(text);
    }
    let pairs = [(first_key, NewValue::Text(text))].into_iter().chain(keys);
    NewValue::Map(pairs.map(|(key, value)| (key.to_owned(), value)).collect())
}

impl Job<'_> {
    pub fn until_key(&self) -> Keys {
        Vec::from_iter(
            self.request
                .until
                .iter()
                .map(|until| ("until", NewValue::Time(until.written.clone()))),
        )
    }

    pub fn reason_key(&self) -> Keys {
        Vec::from_iter(
            self.request
                .reason
                .iter()
                .map(|reason| ("reason", NewValue::text(reason))),
        )
    }

    /// Returns the line for a person. It has their name if that was typed, or if most of its `neighbours` have one.
    pub fn person_line<'n>(
        &self,
        subject: &Subject,
        neighbours: impl IntoIterator<Item = &'n MemberRef>,
        keys: Keys,
    ) -> NewValue {
        let people = neighbours
            .into_iter()
            .filter(|line| matches!(line.who, Who::Account(_)));
        let has_names = people
            .map(|line| if line.name().is_some() { 1 } else { -1 })
            .sum::<i64>()
            > 0;
        let in_files = self
            .before
            .lines_of(&subject.key)
            .iter()
            .find_map(|line| line.member.name())
            .map(|name| name.value.as_str());
        let in_org = subject
            .account
            .map(|account| self.facts.account_index.org.accounts[account].name.as_str());
        // The name on a line is also what a new account is created with.
        let known = in_files
            .or(in_org)
            .filter(|name| !name.is_empty() && (has_names || subject.account.is_none()));
        let named = subject
            .name
            .as_deref()
            .or(known)
            .map(|name| format!("{name} <{}>", subject.label));
        let means_the_same =
            |text: &String| parse_who(text, false) == parse_who(&subject.label, false);
        line(
            "user",
            named
                .filter(means_the_same)
                .unwrap_or_else(|| subject.label.clone()),
            keys,
        )
    }
}

impl Batch {
    pub fn append(&mut self, list: List, value: NewValue) {
        self.appended.entry(list).or_default().push(value);
    }

    /// Adds to a key of a role or team, and gives that an entry if it has none.
    pub fn append_to(
        &mut self,
        view: &View<'_>,
        target: &Target,
        key: &'static str,
        value: NewValue,
    ) {
        let list = match (target, view.entry(target)) {
            (Target::Group(group), _) => List::Group(group.clone()),
            (_, Some(entry)) => List::Key(entry.at, key),
            (Target::RoleOrTeam(kind, name), None) => List::NewEntry(*kind, name.clone(), key),
        };
        self.append(list, value);
    }

    /// Returns the edited files, or `None` if there is nothing to edit.
    pub fn apply(self, sources: &Sources) -> Result<Option<Sources>, Diagnostic> {
        let declined = |at: Option<Span>| {
            move |why: Declined| Diagnostic {
                at,
                ..Diagnostic::new(
                    phrase!("cannot make this edit, because {}", why.reason()),
                    "edit the file by hand",
                )
            }
        };
        let mut editor = Editor::new(sources).keeping_short_lists_sorted();
        for &at in &self.removed_lines {
            editor.remove_items(&[at]).map_err(declined(Some(at)))?;
        }
        for (&at, key) in &self.removed_keys {
            editor.remove_key(at, key).map_err(declined(Some(at)))?;
        }
        for (at, (first_key, keys)) in self.set {
            editor
                .set_on_item(at, first_key, keys)
                .map_err(declined(Some(at)))?;
        }
        let mut new_entries: BTreeMap<Kind, Vec<NewValue>> = BTreeMap::new();
        for (list, values) in self.appended {
            match list {
                List::Users => editor
                    .append_to_section("users", values)
                    .map_err(declined(None))?,
                List::Group(group) => editor
                    .append_to_group(&group, values)
                    .map_err(declined(None))?,
                List::Key(at, key) => editor.append(at, key, values).map_err(declined(Some(at)))?,
                List::NewEntry(kind, name, key) => {
                    let additive =
                        (key == "members").then(|| ("membership", NewValue::text("additive")));
                    let keys = additive.into_iter().chain([(key, NewValue::List(values))]);
                    new_entries.entry(kind).or_default().push(line(
                        if kind == Kind::Team { "handle" } else { "name" },
                        name,
                        keys.collect(),
                    ));
                }
            }
        }
        for (kind, entries) in new_entries {
            editor
                .append_to_section(kind.section(), entries)
                .map_err(declined(None))?;
        }
        Ok(editor
            .finish()
            .map_err(declined(None))?
            .map(|edited| edited.sources))
    }
}

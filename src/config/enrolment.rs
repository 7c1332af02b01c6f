//! `roles` and `teams` on a user. They become ordinary lines of those roles and teams as soon as the files are read.

use std::collections::HashMap;

use schemars::{JsonSchema, json_schema};

use super::fields::Field;
use super::members::until;
use super::shapes::inline_schema;
use super::tree::Value;
use super::{Description, MemberRef, Membership, RoleEntry, TeamEntry, Text, Until};
use crate::model::Kind;
use crate::problem::{Problem, Problems, Span};

/// One item of `roles` or `teams` on a user.
#[derive(Debug, Clone)]
pub struct PlaceRef {
    pub name: Text,
    /// The whole list item.
    pub at: Span,
    pub until: Option<Until>,
    pub reason: Option<Box<Text>>,
}

/// Two items are the same if they give the same for as long.
impl PartialEq for PlaceRef {
    fn eq(&self, other: &Self) -> bool {
        let ends = |item: &Self| item.until.as_ref().map(|until| until.ends);
        self.name.value == other.name.value && ends(self) == ends(other)
    }
}

/// What the entries of `users` add to one role or team.
#[derive(Debug, Default)]
pub struct Enrolment {
    pub lines: Vec<MemberRef>,
    /// No file has an entry of its own for it. It must exist, and nothing else about it is managed.
    pub is_whole_entry: bool,
}

/// Reads one item: a name, or a map with the name, `until` and `reason`.
pub fn place_ref(field: Field<'_>, kind: Kind, problems: &mut Problems) -> Option<PlaceRef> {
    let mut item = PlaceRef {
        name: Text::default(),
        at: field.at,
        until: None,
        reason: None,
    };
    if !matches!(field.value.value, Value::Map { .. }) {
        return Some(PlaceRef {
            name: field.text(problems)?,
            ..item
        });
    }
    let errors_before = problems.errors.len();
    for part in field.known_entries(&[kind.noun(), "until", "reason"], problems) {
        match part.key {
            "until" => item.until = until(part, problems),
            "reason" => item.reason = part.trimmed(problems).map(Box::new),
            _ => item.name = part.text(problems).unwrap_or_default(),
        }
    }
    if item.name.value.is_empty() && problems.errors.len() == errors_before {
        problems.error(Problem::at(
            field.at,
            format!("this item has no `{}`", kind.noun()),
            "add it, or remove a dash that splits one item in two",
        ));
    }
    (!item.name.value.is_empty()).then_some(item)
}

/// Gives each role and team the lines that users have for it, and an entry if it has none.
pub fn enrol(description: &mut Description, problems: &mut Problems) {
    for kind in [Kind::Role, Kind::Team] {
        let lines = lines_on_users(description, kind);
        if kind == Kind::Team && description.has_exact_users(kind) {
            description.teams.get_or_insert_default();
        }
        let mut positions: HashMap<String, Option<usize>> = HashMap::new();
        for (position, entry) in description
            .named(kind)
            .iter()
            .enumerate()
            .filter(|_| !lines.is_empty())
        {
            let name = kind.comparable(&entry.name.value).into_owned();
            positions
                .entry(name)
                .and_modify(|twin| *twin = None)
                .or_insert(Some(position));
        }
        for (name, line) in lines {
            let key = kind.comparable(&name.value).into_owned();
            match *positions
                .entry(key)
                .or_insert_with(|| Some(add_entry(description, kind, &name, line.at)))
            {
                Some(position) => enrolment(description, kind, position).lines.push(line),
                None => problems.error(Problem::at(
                    name.at,
                    format!("several {}s in the files have this name", kind.noun()),
                    "list the person under the one that you mean",
                )),
            }
        }
        refuse_idle_membership(description, kind, problems);
    }
}

fn lines_on_users(description: &Description, kind: Kind) -> Vec<(Text, MemberRef)> {
    let mut lines = Vec::new();
    for user in description.users.iter().flatten() {
        for item in user.places(kind).unwrap_or_default() {
            let line = MemberRef {
                until: item.until.clone().map(Box::new),
                reason: item.reason.clone(),
                is_on_user: true,
                ..MemberRef::new(user.member.who.clone(), item.at)
            };
            lines.push((item.name.clone(), line));
        }
    }
    lines
}

/// Adds an entry that has only a name, and gives its position.
fn add_entry(description: &mut Description, kind: Kind, name: &Text, at: Span) -> usize {
    let enrolment = Enrolment {
        lines: Vec::new(),
        is_whole_entry: true,
    };
    if kind == Kind::Role {
        description.roles.push(RoleEntry {
            name: name.clone(),
            at,
            enrolment,
            ..RoleEntry::default()
        });
        return description.roles.len() - 1;
    }
    let teams = description.teams.get_or_insert_default();
    teams.push(TeamEntry {
        handle: name.clone(),
        at,
        enrolment,
        ..TeamEntry::default()
    });
    teams.len() - 1
}

fn enrolment(description: &mut Description, kind: Kind, position: usize) -> &mut Enrolment {
    match kind {
        Kind::Team => &mut description.teams.get_or_insert_default()[position].enrolment,
        Kind::Role | Kind::User => &mut description.roles[position].enrolment,
    }
}

/// `membership` says something only of a list, or of the people whose own entries have one.
fn refuse_idle_membership(description: &Description, kind: Kind, problems: &mut Problems) {
    for entry in description
        .named(kind)
        .into_iter()
        .filter(|entry| entry.members.is_none() && entry.admins.is_none())
    {
        let exempts_from_users =
            entry.membership != Membership::Exact && description.has_exact_users(kind);
        if let Some(at) = entry
            .membership_at
            .filter(|_| !exempts_from_users && !entry.delete)
        {
            problems.error(Problem::at(
                at,
                "`membership` has no effect without `members`",
                "add `members`, or remove this key",
            ));
        }
    }
}

/// An item of a user's `roles`.
pub struct RoleItem;

/// An item of a user's `teams`.
pub struct TeamItem;

fn item_schema(kind: Kind) -> schemars::Schema {
    json_schema!({"anyOf": [{"type": "string"}, {
        "type": "object",
        "additionalProperties": false,
        "required": [kind.noun()],
        "properties": {kind.noun(): {"type": "string"}, "until": {"type": "string"}, "reason": {"type": "string"}},
    }]})
}

inline_schema!(RoleItem, |_| item_schema(Kind::Role));
inline_schema!(TeamItem, |_| item_schema(Kind::Team));

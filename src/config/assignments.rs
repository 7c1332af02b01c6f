//! Parses `roles` and `teams` on a user, and turns each assignment into a member line of that role or team.

use std::collections::HashMap;

use schemars::{JsonSchema, json_schema};

use super::fields::Field;
use super::members::{LineDetails, until};
use super::shapes::inline_schema;
use super::tree::Value;
use super::{Config, MemberRef, Membership, RoleEntry, TeamEntry, Text, Until};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::model::Kind;

/// One item of `roles` or `teams` on a user.
#[derive(Debug, Clone)]
pub struct Assignment {
    pub name: Text,
    /// The span of the whole list item.
    pub at: Span,
    pub until: Option<Until>,
    pub reason: Option<Box<Text>>,
}

/// Two assignments are equal if they have the same name and expiry.
impl PartialEq for Assignment {
    fn eq(&self, other: &Self) -> bool {
        let expires_at = |item: &Self| item.until.as_ref().map(|until| until.expires_at);
        self.name.value == other.name.value && expires_at(self) == expires_at(other)
    }
}

/// The member lines that the entries of `users` add to one role or team.
#[derive(Debug, Default)]
pub struct UserAssignments {
    pub lines: Vec<MemberRef>,
    /// True if only assignments name the role or team. It must exist, and nothing else about it is managed.
    pub is_implicit: bool,
}

/// Parses one assignment: a name, or a map with the name, `until` and `reason`.
pub fn assignment(
    field: Field<'_>,
    kind: Kind,
    diagnostics: &mut Diagnostics,
) -> Option<Assignment> {
    let mut item = Assignment {
        name: Text::default(),
        at: field.at,
        until: None,
        reason: None,
    };
    if !matches!(field.value.value, Value::Map { .. }) {
        return Some(Assignment {
            name: field.text(diagnostics)?,
            ..item
        });
    }
    let errors_before = diagnostics.errors.len();
    for part in field.known_entries(&[kind.noun(), "until", "reason"], diagnostics) {
        match part.key {
            "until" => item.until = until(part, diagnostics),
            "reason" => item.reason = part.trimmed(diagnostics).map(Box::new),
            _ => item.name = part.text(diagnostics).unwrap_or_default(),
        }
    }
    if item.name.value.is_empty() && diagnostics.errors.len() == errors_before {
        diagnostics.error(Diagnostic::at(
            field.at,
            format!("this item has no `{}`", kind.noun()),
            "add it, or remove a dash that splits one item in two",
        ));
    }
    (!item.name.value.is_empty()).then_some(item)
}

/// Adds each assignment as a member line to the entry of its role or team. Adds an implicit entry if there is none.
pub fn merge_into_entries(config: &mut Config, diagnostics: &mut Diagnostics) {
    for kind in [Kind::Role, Kind::Team] {
        let lines = lines_on_users(config, kind);
        if kind == Kind::Team && config.has_exact_users(kind) {
            config.teams.get_or_insert_default();
        }
        let mut positions: HashMap<String, Option<usize>> = HashMap::new();
        for (position, entry) in config
            .entries(kind)
            .iter()
            .enumerate()
            .filter(|_| !lines.is_empty())
        {
            let name = kind.comparable(&entry.name.value).into_owned();
            positions
                .entry(name)
                .and_modify(|duplicate| *duplicate = None)
                .or_insert(Some(position));
        }
        for (name, line) in lines {
            let key = kind.comparable(&name.value).into_owned();
            match *positions
                .entry(key)
                .or_insert_with(|| Some(add_entry(config, kind, &name, line.at)))
            {
                Some(position) => assignments(config, kind, position).lines.push(line),
                None => diagnostics.error(Diagnostic::at(
                    name.at,
                    format!("several {}s in the files have this name", kind.noun()),
                    "list the person under the one that you mean",
                )),
            }
        }
        check_membership_has_effect(config, kind, diagnostics);
    }
}

fn lines_on_users(config: &Config, kind: Kind) -> Vec<(Text, MemberRef)> {
    let mut lines = Vec::new();
    for user in config.users.iter().flatten() {
        for item in user.assignments(kind).unwrap_or_default() {
            let line = MemberRef {
                until: item.until.clone().map(Box::new),
                details: LineDetails {
                    reason: item.reason.as_deref().cloned(),
                    ..LineDetails::default()
                }
                .boxed(),
                is_on_user: true,
                ..MemberRef::new(user.member.who.clone(), item.at)
            };
            lines.push((item.name.clone(), line));
        }
    }
    lines
}

/// Adds an implicit entry, which has only a name, and returns its index.
fn add_entry(config: &mut Config, kind: Kind, name: &Text, at: Span) -> usize {
    let assignments = UserAssignments {
        lines: Vec::new(),
        is_implicit: true,
    };
    if kind == Kind::Role {
        config.roles.push(RoleEntry {
            name: name.clone(),
            at,
            assignments,
            ..RoleEntry::default()
        });
        return config.roles.len() - 1;
    }
    let teams = config.teams.get_or_insert_default();
    teams.push(TeamEntry {
        handle: name.clone(),
        at,
        assignments,
        ..TeamEntry::default()
    });
    teams.len() - 1
}

fn assignments(config: &mut Config, kind: Kind, position: usize) -> &mut UserAssignments {
    match kind {
        Kind::Team => &mut config.teams.get_or_insert_default()[position].assignments,
        Kind::Role | Kind::User => &mut config.roles[position].assignments,
    }
}

/// Reports a `membership` key that has no effect.
///
/// Without `members` or `admins`, the key's only use is to exempt the role or team from the exact lists on users.
fn check_membership_has_effect(config: &Config, kind: Kind, diagnostics: &mut Diagnostics) {
    for entry in config
        .entries(kind)
        .into_iter()
        .filter(|entry| entry.members.is_none() && entry.admins.is_none())
    {
        let exempts_from_users =
            entry.membership != Membership::Exact && config.has_exact_users(kind);
        if let Some(at) = entry
            .membership_at
            .filter(|_| !exempts_from_users && !entry.delete)
        {
            diagnostics.error(Diagnostic::at(
                at,
                "`membership` has no effect without `members`",
                "add `members`, or remove this key",
            ));
        }
    }
}

/// The JSON Schema of an item of a user's `roles`.
pub struct RoleItem;

/// The JSON Schema of an item of a user's `teams`.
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

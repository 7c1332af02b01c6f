//! Parses one entry of `users`. The doc comments on `UserEntry` are the descriptions in the JSON Schema.

use schemars::{JsonSchema, json_schema};

use super::assignments::{Assignment, RoleItem, TeamItem, assignment};
use super::fields::Field;
use super::members::{MEMBER_KEYS, is_address, member, member_from};
use super::shapes::{OneOrMany, inline_schema};
use super::tree::Value;
use super::{MemberRef, Text, Who};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::Kind;
use crate::text::{fold, trim};

const OWN_KEYS: [&str; 6] = ["name", "email", "invite", "disabled", "roles", "teams"];

/// Someone who must have an account, or must not.
#[derive(Debug, JsonSchema)]
#[schemars(rename = "User", deny_unknown_fields)]
pub struct UserEntry {
    /// An address, a handle, an id, `service:NAME` or `group:NAME`.
    #[schemars(rename = "user", with = "Text")]
    pub member: MemberRef,
    /// The person's name. It is used only when the account is created.
    pub name: Option<Box<Text>>,
    /// The address that a service account is created with.
    pub email: Option<Box<Text>>,
    /// Set to false to send no invitation, as with SSO.
    pub invite: Option<bool>,
    /// True takes them out of every role and team and disables the account. False enables a disabled one.
    pub disabled: Option<bool>,
    /// Their roles. With this key, they have only the roles that the files give them. `[]` for none.
    #[schemars(with = "OneOrMany<RoleItem>")]
    pub roles: Option<Box<[Assignment]>>,
    /// Their teams, by handle. With this key, they are only in the teams that the files give them. `[]` for none.
    #[schemars(with = "OneOrMany<TeamItem>")]
    pub teams: Option<Box<[Assignment]>>,
}

impl UserEntry {
    /// Returns the entry's `roles` or `teams`, depending on `kind`.
    pub fn assignments(&self, kind: Kind) -> Option<&[Assignment]> {
        match kind {
            Kind::Role => self.roles.as_deref(),
            Kind::Team => self.teams.as_deref(),
            Kind::User => None,
        }
    }

    /// True if the entry only says that the account must exist.
    pub fn is_bare(&self) -> bool {
        self.disabled.is_none()
            && self.member.until.is_none()
            && self.roles.is_none()
            && self.teams.is_none()
    }
}

/// Parses one entry of `users`.
pub fn user(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<UserEntry> {
    let plain = |member| UserEntry {
        member,
        name: None,
        email: None,
        invite: None,
        disabled: None,
        roles: None,
        teams: None,
    };
    let is_plain = match &field.value.value {
        Value::Map { entries, .. } => {
            matches!(&entries[..], [(key, _)] if matches!(key.text(), Some("group" | "service")))
        }
        _ => true,
    };
    if is_plain {
        return member(field, diagnostics).map(plain);
    }
    let errors_before = diagnostics.errors.len();
    let fields = field.known_entries(&[&MEMBER_KEYS[..], &OWN_KEYS].concat(), diagnostics);
    let mut entry = plain(member_from(field, &fields, errors_before, diagnostics)?);
    for part in fields {
        match part.key {
            "name" => entry.name = part.text(diagnostics).map(Box::new),
            "email" => entry.email = email(part, diagnostics).map(Box::new),
            "invite" => entry.invite = part.switch(diagnostics),
            "disabled" => entry.disabled = part.switch(diagnostics),
            "roles" => entry.roles = Some(assignments(part, Kind::Role, diagnostics)),
            "teams" => entry.teams = Some(assignments(part, Kind::Team, diagnostics)),
            _ => continue,
        }
        if let Some((message, help)) = invalid_key_error(part.key, &entry) {
            diagnostics.error(Diagnostic::at(part.at, message, help));
        }
    }
    Some(entry)
}

fn assignments(field: Field<'_>, kind: Kind, diagnostics: &mut Diagnostics) -> Box<[Assignment]> {
    field
        .list(diagnostics, |item, diagnostics| {
            assignment(item, kind, diagnostics)
        })
        .into()
}

fn email(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<Text> {
    field.parsed("one address", diagnostics, |text| {
        let value = fold(trim(text)).into_owned();
        is_address(&value).then_some(Text {
            value,
            at: field.value.span,
        })
    })
}

/// Returns an error message and its help text if `key` is not allowed in this entry.
fn invalid_key_error(key: &str, entry: &UserEntry) -> Option<(&'static str, &'static str)> {
    match (key, &entry.member.who) {
        ("name", Who::Group(_)) => Some((
            "a group cannot give its people one name",
            "give each an entry of their own",
        )),
        ("roles" | "teams", Who::Group(_)) => Some((
            "a group's entry takes no roles or teams",
            "list the group under the `members` of each",
        )),
        ("name", Who::Service(_)) => Some((
            "a service account has its name after `service:`",
            "remove this key",
        )),
        ("email", Who::Account(_) | Who::Group(_)) => Some((
            "only a service account takes `email`",
            "write a person's address as `user`",
        )),
        ("invite", Who::Service(_)) if entry.invite == Some(true) => {
            Some(("a service account cannot be invited", "remove this key"))
        }
        ("disabled", _) if entry.disabled == Some(true) && entry.member.until.is_some() => Some((
            "`disabled: true` contradicts `until`",
            "keep `until` to disable them after that day, or `disabled` to do so now",
        )),
        _ => None,
    }
}

/// The JSON Schema of an entry of `users`: a map, or a string that names the user.
pub struct UserOrName;

inline_schema!(
    UserOrName,
    |generator| json_schema!({"anyOf": [{"type": "string"}, generator.subschema_for::<UserEntry>()]})
);

//! Parses one entry of `teams`. The doc comments on `TeamEntry` are the descriptions in the JSON Schema.

use schemars::JsonSchema;

use super::assignments::UserAssignments;
use super::fields::Field;
use super::members::{member, membership};
use super::named::RoleOrTeamEntry;
use super::saml::{SamlEntry, saml};
use super::shapes::{MembershipSetting, OneOrMany};
use super::tree::Value;
use super::{MemberRef, Membership, Text};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::model::{Kind, MEMBERSHIP_SETTINGS, is_valid_handle};
use crate::text::fold;

const TEAM_KEYS: [&str; 12] = [
    "handle",
    "id",
    "name",
    "description",
    "renamed_from",
    "members",
    "admins",
    "except_members",
    "membership",
    "manage_membership",
    "saml",
    "delete",
];
const LONGEST_NAME: usize = 200;

/// One team.
#[derive(Debug, Default, JsonSchema)]
#[schemars(rename = "Team", deny_unknown_fields)]
pub struct TeamEntry {
    /// The team's handle, as in `team:` tags.
    pub handle: Text,
    /// The team's id. It undoes a change of handle made in the UI.
    pub id: Option<Text>,
    /// The name that people see. A new team without one is named after its handle.
    pub name: Option<Text>,
    /// What the team does.
    pub description: Option<String>,
    /// Earlier handles. The team gets its new handle and keeps its id.
    #[schemars(with = "OneOrMany<Text>")]
    pub renamed_from: Vec<Text>,
    /// Who is in the team. Without this key, members are not managed. `[]` for nobody.
    #[schemars(with = "OneOrMany<MemberRef>")]
    pub members: Option<Vec<MemberRef>>,
    /// Who manages the team. They are members too. Without this key, admins are not managed.
    #[schemars(with = "OneOrMany<MemberRef>")]
    pub admins: Option<Vec<MemberRef>>,
    /// Who must not be in the team, whatever group lists them.
    #[schemars(with = "OneOrMany<MemberRef>")]
    pub except_members: Vec<MemberRef>,
    /// `exact`, the default, removes whoever is not listed. `additive` lets others be in the team too. `watch` only reports differences.
    pub membership: Membership,
    /// Who may add and remove members. Without this key, anyone may join a new team.
    #[schemars(with = "MembershipSetting")]
    pub manage_membership: Option<&'static str>,
    /// The SAML attributes that lead into the team, as a map from a key to its values. `{}` for none.
    #[schemars(with = "std::collections::BTreeMap<String, OneOrMany<Text>>")]
    pub saml: Option<SamlEntry>,
    /// Delete the team.
    pub delete: bool,
    /// The whole entry.
    #[schemars(skip)]
    pub at: Span,
    #[schemars(skip)]
    pub assignments: UserAssignments,
    #[schemars(skip)]
    pub membership_at: Option<Span>,
}

impl TeamEntry {
    pub fn as_role_or_team(&self) -> RoleOrTeamEntry<'_> {
        RoleOrTeamEntry {
            kind: Kind::Team,
            name: &self.handle,
            id: self.id.as_ref(),
            renamed_from: &self.renamed_from,
            members: self.members.as_deref(),
            admins: self.admins.as_deref(),
            assignments: &self.assignments,
            except_members: &self.except_members,
            membership: self.membership,
            membership_at: self.membership_at,
            saml: self.saml.as_ref(),
            delete: self.delete,
            at: self.at,
        }
    }
}

/// Parses one entry of `teams`.
pub fn team(entry: Field<'_>, diagnostics: &mut Diagnostics) -> Option<TeamEntry> {
    if let Value::Text(handle) = &entry.value.value {
        diagnostics.error(Diagnostic::at(
            entry.at,
            "a team is a map, not just a handle",
            format!("write `- handle: {handle}`"),
        ));
        return None;
    }
    let errors_before = diagnostics.errors.len();
    let fields = entry.known_entries(&TEAM_KEYS, diagnostics);
    let mut team = TeamEntry {
        at: entry.value.span,
        ..TeamEntry::default()
    };
    for &field in &fields {
        match field.key {
            "handle" => team.handle = field.text(diagnostics).unwrap_or_default(),
            "id" => team.id = field.trimmed(diagnostics),
            "name" => team.name = field.text(diagnostics),
            "description" => {
                team.description =
                    field.parsed("some text, or \"\" for none", diagnostics, |text| {
                        Some(text.to_owned())
                    })
            }
            "renamed_from" => team.renamed_from = field.texts(diagnostics),
            "members" => team.members = Some(field.list(diagnostics, member)),
            "admins" => team.admins = Some(field.list(diagnostics, member)),
            "except_members" => team.except_members = field.list(diagnostics, member),
            "membership" => {
                (team.membership, team.membership_at) = (
                    membership(field, diagnostics).unwrap_or_default(),
                    Some(field.at),
                )
            }
            "saml" => team.saml = Some(saml(field, &TEAM_KEYS, diagnostics)),
            "manage_membership" => {
                let known = |text: &str| {
                    MEMBERSHIP_SETTINGS
                        .into_iter()
                        .find(|&setting| setting == fold(text))
                };
                team.manage_membership = field.parsed(
                    &format!("one of {}", MEMBERSHIP_SETTINGS.join(", ")),
                    diagnostics,
                    known,
                );
            }
            _ => team.delete = field.switch(diagnostics).unwrap_or_default(),
        }
    }
    // After a misspelt key, these checks would only report the same mistake again.
    if diagnostics.errors.len() == errors_before {
        check_keys_agree(&team, &fields, diagnostics);
    }
    (!team.handle.value.is_empty()).then_some(team)
}

fn check_keys_agree(team: &TeamEntry, fields: &[Field<'_>], diagnostics: &mut Diagnostics) {
    if team.handle.value.is_empty() {
        diagnostics.error(Diagnostic::at(
            team.at,
            "this team has no `handle`",
            "add one, or remove a dash that splits one team in two",
        ));
    } else if team.id.is_none() && !is_valid_handle(&team.handle.value) {
        diagnostics.error(invalid_handle(&team.handle));
    }
    for field in fields {
        let (message, help) = match field.key {
            "handle" | "id" | "delete" => continue,
            "saml" if !team.as_role_or_team().is_mapped() => continue,
            key if team.delete => (
                format!("`{key}` contradicts `delete: true`"),
                "a team to be deleted takes only its handle; remove one of the two",
            ),

            "name"
                if team
                    .name
                    .as_ref()
                    .is_some_and(|name| name.value.chars().count() > LONGEST_NAME) =>
            {
                (
                    format!("a team's name has at most {LONGEST_NAME} characters"),
                    "shorten it",
                )
            }
            _ => continue,
        };
        diagnostics.error(Diagnostic::at(field.at, message, help));
    }
}

/// Returns the error for a handle that Datadog might reject or rewrite.
pub fn invalid_handle(handle: &Text) -> Diagnostic {
    let help = "use up to 195 of a-z, 0-9 and ._-:/ with no _ at the end; `name` takes any text";
    Diagnostic::at(
        handle.at,
        format!("`{}` cannot be a team's handle", handle.value),
        help,
    )
}

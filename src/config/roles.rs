//! Parses one entry of `roles`. The doc comments on `RoleEntry` are the descriptions in the JSON Schema.

use schemars::JsonSchema;

use super::assignments::UserAssignments;
use super::fields::Field;
use super::logs::{Restriction, restriction};
use super::members::{member, membership};
use super::named::RoleOrTeamEntry;
use super::permissions::permission;
use super::saml::{SamlEntry, saml};
use super::shapes::{BuiltInRole, OneOrMany, QueryOrFalse};
use super::tree::Value;
use super::{MemberRef, Membership, PermissionRef, Text};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};
use crate::model::{BUILT_IN_ROLES, Kind};
use crate::text::fold;

/// One role.
#[derive(Debug, Default, JsonSchema)]
#[schemars(rename = "Role", deny_unknown_fields)]
pub struct RoleEntry {
    /// The role's exact name in Datadog.
    pub name: Text,
    /// The role's id. It tells roles with one name apart and undoes a rename made in the UI.
    pub id: Option<Text>,
    /// Earlier names. The role is renamed and keeps its id.
    #[schemars(with = "OneOrMany<Text>")]
    pub renamed_from: Vec<Text>,
    /// Roles whose permissions this one has too, as they are at each run.
    #[schemars(with = "OneOrMany<Text>")]
    pub extends: Vec<Text>,
    /// Names, patterns or `set:NAME`. Without this key or `extends`, permissions are not managed.
    #[schemars(with = "OneOrMany<PermissionRef>")]
    pub permissions: Option<Vec<PermissionRef>>,
    /// Permissions to leave out, wherever they come from.
    #[schemars(with = "OneOrMany<PermissionRef>")]
    pub except: Vec<PermissionRef>,
    /// Set to false to go without the permissions that Datadog gives every role.
    pub default_permissions: Option<bool>,
    /// The built-in role whose new permissions Datadog passes on to this one. `[]` for none.
    #[schemars(with = "OneOrMany<BuiltInRole>")]
    pub receives_permissions_from: Option<Vec<String>>,
    /// A role to copy once, when this one is created.
    pub clone_from: Option<Text>,
    /// Who has the role. Without this key, members are not managed. `[]` for nobody.
    #[schemars(with = "OneOrMany<MemberRef>")]
    pub members: Option<Vec<MemberRef>>,
    /// Who must not have the role, whatever group lists them.
    #[schemars(with = "OneOrMany<MemberRef>")]
    pub except_members: Vec<MemberRef>,
    /// `exact`, the default, removes whoever is not listed. `additive` lets others have the role too. `watch` only reports differences.
    pub membership: Membership,
    /// The SAML attributes that lead into the role, as a map from a key to its values. `{}` for none.
    #[schemars(with = "std::collections::BTreeMap<String, OneOrMany<Text>>")]
    pub saml: Option<SamlEntry>,
    /// The only logs that the role reads, as a query. It implies `logs_read_data`. `false` for no restriction.
    #[schemars(with = "QueryOrFalse")]
    pub log_restriction: Option<Restriction>,
    /// Delete the role.
    pub delete: bool,
    /// The whole entry.
    #[schemars(skip)]
    pub at: Span,
    #[schemars(skip)]
    pub assignments: UserAssignments,
    #[schemars(skip)]
    pub membership_at: Option<Span>,
    /// The first key that a built-in role cannot take.
    #[schemars(skip)]
    pub custom_only_key: Option<Text>,
}

impl RoleEntry {
    pub fn as_role_or_team(&self) -> RoleOrTeamEntry<'_> {
        RoleOrTeamEntry {
            kind: Kind::Role,
            name: &self.name,
            id: self.id.as_ref(),
            renamed_from: &self.renamed_from,
            members: self.members.as_deref(),
            admins: None,
            assignments: &self.assignments,
            except_members: &self.except_members,
            membership: self.membership,
            membership_at: self.membership_at,
            saml: self.saml.as_ref(),
            delete: self.delete,
            at: self.at,
        }
    }

    /// Returns the query in `log_restriction`, if there is one.
    pub fn query(&self) -> Option<&str> {
        self.log_restriction.as_ref()?.query.as_deref()
    }
    /// True if the entry says which permissions the role has.
    pub fn manages_permissions(&self) -> bool {
        self.permissions.is_some() || !self.extends.is_empty()
    }

    /// Returns an error if the entry has a key that only a custom role may have. Call it only for a built-in role.
    pub fn built_in_error(&self) -> Option<Diagnostic> {
        let key = self.custom_only_key.as_ref()?;
        let message = format!(
            "\"{}\" is built in, so it takes members only, not `{}`",
            self.name.value, key.value
        );
        Some(Diagnostic::at(
            key.at,
            message,
            "remove the key; for other permissions, make a custom role that `extends` this one",
        ))
    }
}

pub const ROLE_KEYS: [&str; 15] = [
    "name",
    "id",
    "renamed_from",
    "extends",
    "permissions",
    "except",
    "default_permissions",
    "receives_permissions_from",
    "clone_from",
    "members",
    "except_members",
    "membership",
    "saml",
    "log_restriction",
    "delete",
];

/// Parses one entry of `roles`.
pub fn role(entry: Field<'_>, diagnostics: &mut Diagnostics) -> Option<RoleEntry> {
    if let Some(diagnostic) = misshapen_role(entry) {
        diagnostics.error(diagnostic);
        return None;
    }
    let errors_before = diagnostics.errors.len();
    let fields = entry.known_entries(&ROLE_KEYS, diagnostics);
    let mut role = RoleEntry {
        at: entry.value.span,
        ..RoleEntry::default()
    };
    for &field in &fields {
        match field.key {
            "name" => role.name = field.text(diagnostics).unwrap_or_default(),
            "id" => role.id = field.trimmed(diagnostics),
            "renamed_from" => role.renamed_from = field.texts(diagnostics),
            "extends" => role.extends = field.texts(diagnostics),
            "permissions" => role.permissions = Some(field.list(diagnostics, permission)),
            "except" => role.except = field.list(diagnostics, permission),
            "default_permissions" => role.default_permissions = field.switch(diagnostics),
            "receives_permissions_from" => {
                role.receives_permissions_from = Some(field.list(diagnostics, built_in_role))
            }
            "saml" => role.saml = Some(saml(field, &ROLE_KEYS, diagnostics)),
            "log_restriction" => role.log_restriction = restriction(field, diagnostics),
            "clone_from" => role.clone_from = field.text(diagnostics),
            "members" => role.members = Some(field.list(diagnostics, member)),
            "except_members" => role.except_members = field.list(diagnostics, member),
            "membership" => {
                (role.membership, role.membership_at) = (
                    membership(field, diagnostics).unwrap_or_default(),
                    Some(field.at),
                )
            }
            _ => role.delete = field.switch(diagnostics).unwrap_or_default(),
        }
        let suits_built_in = matches!(
            field.key,
            "name"
                | "id"
                | "members"
                | "except_members"
                | "membership"
                | "saml"
                | "log_restriction"
        ) || (field.key == "delete" && !role.delete);
        if !suits_built_in && role.custom_only_key.is_none() {
            role.custom_only_key = Some(field.name());
        }
    }
    // After a misspelt key, these checks would only report the same mistake again.
    if diagnostics.errors.len() == errors_before {
        check_keys_agree(&role, &fields, diagnostics);
    }
    (!role.name.value.is_empty()).then_some(role)
}

/// Returns an error for two common mistakes: a role written as only its name, and `roles` written as a map.
fn misshapen_role(entry: Field<'_>) -> Option<Diagnostic> {
    match &entry.value.value {
        Value::Text(name) => Some(Diagnostic::at(
            entry.at,
            "a role is a map, not just a name",
            format!("write `- name: {name}`"),
        )),
        Value::Map { entries, .. } => {
            let (first, settings) = entries.first()?;
            let has_role_key = entries.iter().any(|(key, _)| {
                key.text()
                    .is_some_and(|key| ROLE_KEYS.contains(&&*fold(key)))
            });
            (!has_role_key && matches!(settings.value, Value::Map { .. } | Value::Null)).then(
                || {
                    let help = format!(
                        "`roles` is a list: start each role with a dash, as in `- name: {}`",
                        first.text().unwrap_or("SRE")
                    );
                    Diagnostic::at(first.span, "the roles are written as a map", help)
                },
            )
        }
        _ => None,
    }
}

fn check_keys_agree(role: &RoleEntry, fields: &[Field<'_>], diagnostics: &mut Diagnostics) {
    if role.name.value.is_empty() && fields.iter().all(|field| field.key != "name") {
        diagnostics.error(Diagnostic::at(
            role.at,
            "this role has no `name`",
            "add one, or remove a dash that splits one role in two",
        ));
    }
    for field in fields {
        let (message, help) = match field.key {
            "name" | "id" | "delete" => continue,
            "saml" if role.saml.as_ref().is_some_and(|saml| saml.pairs.is_empty()) => continue,
            key if role.delete => (
                format!("`{key}` contradicts `delete: true`"),
                "a role to be deleted takes only its name; remove one of the two",
            ),
            "except" if !role.manages_permissions() => (
                "`except` has nothing to take from".to_owned(),
                "add `permissions` or `extends`; without them, permissions are not managed",
            ),

            _ => continue,
        };
        diagnostics.error(Diagnostic::at(field.at, message, help));
    }
}

fn built_in_role(field: Field<'_>, diagnostics: &mut Diagnostics) -> Option<String> {
    field.parsed(
        &format!("a built-in role: {}", BUILT_IN_ROLES.join(", ")),
        diagnostics,
        |text| {
            BUILT_IN_ROLES
                .iter()
                .find(|name| fold(name) == fold(text))
                .map(|&name| name.to_owned())
        },
    )
}

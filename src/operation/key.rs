//! Defines [`ChangeKey`], which identifies a change so that changes can be compared between plans.

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::Sign;
use crate::model::Kind;

/// What a change does. A step lists its changes in the order of these variants.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, IntoStaticStr,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Verb {
    Create,
    Update,
    Restrict,
    Unrestrict,
    Grant,
    Revoke,
    Add,
    Map,
    Remove,
    Unmap,
    Promote,
    Demote,
    Enable,
    Invite,
    Disable,
    Delete,
}

impl Verb {
    /// Returns the word to use in reports.
    pub fn word(self) -> &'static str {
        self.into()
    }

    pub fn sign(self) -> Sign {
        match self {
            Self::Create
            | Self::Grant
            | Self::Add
            | Self::Map
            | Self::Unrestrict
            | Self::Promote
            | Self::Enable
            | Self::Invite => Sign::Gives,
            Self::Update | Self::Restrict => Sign::Alters,
            Self::Revoke
            | Self::Remove
            | Self::Unmap
            | Self::Demote
            | Self::Disable
            | Self::Delete => Sign::Takes,
        }
    }
}

/// Identifies a change by everything that it writes, without when or why. The JSON plan includes these fields.
///
/// Fingerprints hash the serialized form, so the order and the spelling of the fields must never change.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ChangeKey {
    #[serde(default)]
    pub kind: Kind,
    pub action: Verb,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub team: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub team_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permission: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permissions: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clone_from: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub receives_permissions_from: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub manage_membership: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub admin: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub saml_key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub saml_value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query: Option<String>,
}

impl ChangeKey {
    /// Returns a `ChangeKey` with every optional field unset.
    pub fn new(kind: Kind, action: Verb) -> Self {
        Self {
            kind,
            action,
            role: None,
            role_id: None,
            permission: None,
            member: None,
            member_id: None,
            permissions: None,
            clone_from: None,
            receives_permissions_from: None,
            name: None,
            team: None,
            team_id: None,
            description: None,
            manage_membership: None,
            admin: false,
            saml_key: None,
            saml_value: None,
            query: None,
            email: None,
        }
    }

    /// Returns a copy that targets the role or team with this name and id.
    pub fn with_role_or_team(&self, name: &str, id: Option<&str>) -> Self {
        let (name, id) = (Some(name.to_owned()), id.map(str::to_owned));
        match self.kind {
            Kind::Team => Self {
                team: name,
                team_id: id,
                ..self.clone()
            },
            Kind::Role | Kind::User => Self {
                role: name,
                role_id: id,
                ..self.clone()
            },
        }
    }

    /// Returns the text that a fingerprint hashes for this change.
    pub fn fingerprint_line(&self) -> String {
        // The `kind` of a role change is omitted, so that fingerprints from before that field existed stay valid.
        serde_json::to_string(self)
            .unwrap_or_default()
            .replacen("\"kind\":\"role\",", "", 1)
    }

    /// Returns the `ChangeKey` that this change had in an earlier plan, before that plan's `creations` were applied.
    ///
    /// `labels` are the names that the earlier plan may have used for this change's member.
    pub fn before_creation(&self, labels: &[&str], creations: &[&Self]) -> Self {
        let mut key = self.clone();
        for creation in creations {
            if creation
                .member
                .as_deref()
                .is_some_and(|member| labels.contains(&member))
            {
                (key.member, key.member_id) = (creation.member.clone(), None);
            }
            if creation.team.is_some() && creation.team == key.team {
                key.team_id = None;
                // Creating a team needs a second call for its settings. An interrupted apply leaves that as an update.
                if key.action == Verb::Update {
                    key.action = Verb::Create;
                }
            }
        }
        key
    }

    /// Returns a copy that says what differs but omits the desired values, because `pull` may be editing them.
    pub fn without_values(&self) -> Self {
        Self {
            role: self.role.clone().filter(|_| self.role_id.is_none()),
            role_id: self.role_id.clone(),
            team: self.team.clone().filter(|_| self.team_id.is_none()),
            team_id: self.team_id.clone(),
            permission: self.permission.clone(),
            saml_key: self.saml_key.clone(),
            saml_value: self.saml_value.clone(),
            member: self.member.clone(),
            ..Self::new(self.kind, self.action)
        }
    }

    /// Returns a copy that says only who is given what. It omits the details that an unrelated edit may change.
    pub fn what_it_gives(&self) -> Self {
        let is_update = self.action == Verb::Update;
        Self {
            query: self.query.clone(),
            manage_membership: self.manage_membership.clone().filter(|_| is_update),
            receives_permissions_from: self.receives_permissions_from.clone().filter(|_| is_update),
            ..self.without_values()
        }
    }

    /// Returns a copy that identifies a live role or team by id only, unless the change is an update.
    /// Drift is then still recognized as drift when the files rename the role or team.
    pub fn without_new_name(&self) -> Self {
        let mut key = self.clone();
        if key.action != Verb::Update {
            key.role.take_if(|_| self.role_id.is_some());
            key.team.take_if(|_| self.team_id.is_some());
        }
        key
    }
}

//! Finds the role, team or permission that `why` is asked about.

use super::{Audit, Origins};
use crate::model::{Kind, PermissionIx};
use crate::text::fold;

/// What the optional name given to `why` refers to. One name may match a role, a team and a permission at once.
pub struct Topic {
    pub permission: Option<PermissionIx>,
    pub roles_and_teams: Vec<(Kind, String)>,
}

impl Topic {
    pub(super) fn names(&self, kind: Kind, name: &str) -> bool {
        self.roles_and_teams
            .iter()
            .any(|role_or_team| role_or_team.0 == kind && role_or_team.1 == name)
    }

    /// Finds the roles, teams and permission named `typed` in Datadog or in the files, ignoring case. If nothing
    /// matches, the error lists every known name.
    pub fn find<'a>(
        typed: &str,
        audit: &Audit<'a>,
        origins: Origins<'a>,
    ) -> Result<Self, Vec<&'a str>> {
        let org = audit.org;
        let mut known: Vec<(&str, Kind, &str)> = Vec::new();
        for role_or_team in origins.desired.roles_and_teams() {
            known.extend(
                [role_or_team.name, role_or_team.name_now()]
                    .map(|alias| (alias, role_or_team.kind(), role_or_team.name_now())),
            );
        }
        for team in org.teams() {
            known.extend(
                [&team.handle, &team.name]
                    .map(|alias| (alias.as_str(), Kind::Team, team.handle.as_str())),
            );
        }
        let is_typed = |name: &str| fold(name) == fold(typed.trim());
        let roles_and_teams = Vec::from_iter(
            known
                .iter()
                .filter(|(alias, ..)| is_typed(alias))
                .map(|&(_, kind, name)| (kind, name.to_owned())),
        );
        let permission = org.permissions.position(|permission| {
            permission
                .aliases
                .iter()
                .chain([&permission.name])
                .any(|name| is_typed(name))
        });
        if roles_and_teams.is_empty() && permission.is_none() {
            let permissions = org
                .permissions
                .iter()
                .map(|permission| permission.name.as_str());
            return Err(known
                .iter()
                .map(|(alias, ..)| *alias)
                .chain(permissions)
                .collect());
        }
        Ok(Self {
            permission,
            roles_and_teams,
        })
    }
}

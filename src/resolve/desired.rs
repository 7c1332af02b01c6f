//! The org as the files want it.

use super::lifecycle::ManagementStatus;
use super::pairing::LiveName;
use super::policy::Rules;
use super::roles::DesiredRole;
use super::scope::Scope;
use super::teams::DesiredTeam;
use crate::config::{Config, Membership, RoleEntry, RoleOrTeamEntry, TeamEntry};
use crate::diagnostic::Diagnostic;
use crate::model::{
    Kind, LiveOrg, LogScopes, PermissionSet, Principal, Privileges, RoleIx, RoleOrTeam, Table,
    TeamIx,
};
use crate::resolve::accounts::principals::Principals;
use crate::resolve::accounts::users::DesiredUsers;
use crate::resolve::membership::desired::{DesiredMembers, Mappings};
use crate::text::Phrase;

/// The org as it should be, with the reasons that a plan shows.
#[derive(Clone)]
pub struct DesiredState<'a> {
    pub org: &'a LiveOrg,
    pub config: &'a Config,
    pub principals: Principals<'a>,
    pub roles: Table<RoleIx, DesiredRole<'a>>,
    /// There are none unless the run covers teams.
    pub teams: Table<TeamIx, DesiredTeam<'a>>,
    pub users: DesiredUsers<'a>,
    /// Marked `delete: true`, and not in the org.
    pub already_deleted: Vec<RoleOrTeamEntry<'a>>,
    pub rules: Rules,
    /// The logs that each query lets through, as permissions.
    pub log_scopes: LogScopes,
    pub scope: Scope,
    /// The credentials belong to another org, so nothing was compared.
    pub wrong_org: Option<Diagnostic>,
}

/// A role or a team, in what the two have in common.
#[derive(Clone, Copy)]
pub struct DesiredRoleOrTeam<'w> {
    pub reference: RoleOrTeam,
    /// The name or handle that it ends with.
    pub name: &'w str,
    /// `None` if it does not exist.
    pub live: Option<LiveName<'w>>,
    pub management: &'w ManagementStatus<'w>,
    /// Its entry, if the run follows that.
    pub entry: Option<RoleOrTeamEntry<'w>>,
    pub members: &'w DesiredMembers<'w>,
    pub mappings: &'w Mappings,
    /// Its enabled members now, in order.
    pub live_members: &'w [Principal],
    /// Those of them whom only an outside source can change.
    pub externally_managed: &'w [Principal],
}

impl<'w> DesiredRoleOrTeam<'w> {
    /// The name that it has in Datadog or, if it is not there yet, in the files.
    pub fn name_now(&self) -> &'w str {
        self.live.map_or(self.name, |live| live.name)
    }

    /// Whether it is a role or a team.
    pub fn kind(&self) -> Kind {
        self.reference.kind()
    }

    /// `"Ops"`, or `team sre`.
    pub fn display_name(&self) -> Phrase {
        self.kind().display_name(self.name)
    }

    /// Whether the plan creates it.
    pub fn is_created(&self) -> bool {
        self.live.is_none() && !self.management.is_deferred
    }

    /// Whether it exists, and no entry means it although one could.
    pub fn is_unpaired(&self) -> bool {
        self.live.is_some_and(|live| !live.is_externally_owned) && self.management.paired.is_none()
    }

    /// Whether the holder is in it now.
    pub fn has_now(&self, principal: Principal) -> bool {
        self.live_members.binary_search(&principal).is_ok()
    }
}

impl<'a> DesiredState<'a> {
    /// One role or team.
    pub fn role_or_team(&self, role_or_team: RoleOrTeam) -> DesiredRoleOrTeam<'_> {
        match role_or_team {
            RoleOrTeam::Role(reference) => {
                let role = &self.roles[reference];
                DesiredRoleOrTeam {
                    reference: role_or_team,
                    name: &role.name,
                    live: reference
                        .live()
                        .map(|live| LiveName::of_role(&self.org.roles[live])),
                    management: &role.management,
                    entry: role.entry.map(RoleEntry::as_role_or_team),
                    members: &role.members,
                    mappings: &role.mappings,
                    live_members: self.org.members_of(reference),
                    externally_managed: &[],
                }
            }
            RoleOrTeam::Team(reference) => {
                let team = &self.teams[reference];
                DesiredRoleOrTeam {
                    reference: role_or_team,
                    name: &team.handle,
                    live: reference
                        .live()
                        .map(|live| LiveName::of_team(&self.org.teams()[live])),
                    management: &team.management,
                    entry: team.entry.map(TeamEntry::as_role_or_team),
                    members: &team.members,
                    mappings: &team.mappings,
                    live_members: &team.live.enabled,
                    externally_managed: &team.live.externally_managed,
                }
            }
        }
    }

    /// Every role, then every team.
    pub fn roles_and_teams(&self) -> impl Iterator<Item = DesiredRoleOrTeam<'_>> + Clone {
        let roles = self.roles.iter().map(|(role, _)| RoleOrTeam::Role(role));
        roles
            .chain(self.teams.iter().map(|(team, _)| RoleOrTeam::Team(team)))
            .map(|role_or_team| self.role_or_team(role_or_team))
    }

    /// Who is to be in a role or a team.
    pub fn members_mut(&mut self, role_or_team: RoleOrTeam) -> &mut DesiredMembers<'a> {
        match role_or_team {
            RoleOrTeam::Role(role) => &mut self.roles[role].members,
            RoleOrTeam::Team(team) => &mut self.teams[team].members,
        }
    }

    /// Which SAML attributes are to lead into a role or a team.
    pub fn mappings_mut(&mut self, role_or_team: RoleOrTeam) -> &mut Mappings {
        match role_or_team {
            RoleOrTeam::Role(role) => &mut self.roles[role].mappings,
            RoleOrTeam::Team(team) => &mut self.teams[team].mappings,
        }
    }

    /// Whether the holder is in the role or team after the plan. A disabled account is out of everything.
    pub fn is_in_afterwards(
        &self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        principal: Principal,
    ) -> bool {
        // An account that is enabled again is back in the teams that the run cannot take it out of.
        let comes_back = || match role_or_team.reference {
            RoleOrTeam::Team(team) => {
                self.teams[team].live.disabled.contains(&principal)
                    && (role_or_team.management.is_ignored
                        || role_or_team.externally_managed.contains(&principal))
            }
            RoleOrTeam::Role(_) => false,
        };
        role_or_team.management.remains()
            && (role_or_team.members.has(principal) || comes_back())
            && self.principals.is_enabled_after(principal)
    }

    /// Whether the holder may be in the role or team only if a line lists them.
    pub fn is_exact_for(&self, role_or_team: &DesiredRoleOrTeam<'_>, principal: Principal) -> bool {
        role_or_team.members.membership == Some(Membership::Exact)
            || self.principals.own_entry_decides(
                role_or_team.kind(),
                role_or_team.management,
                principal,
            )
    }

    /// The permissions that deserve attention in this org, under this policy.
    pub fn privileges(&self) -> Privileges {
        Privileges::new(
            self.org,
            &PermissionSet::union(self.rules.reserved.iter().map(|rule| &rule.permissions)),
        )
    }
}

//! The desired state: the org as the files want it.

use super::lifecycle::ManagementStatus;
use super::pairing::LiveName;
use super::policy::Rules;
use super::roles::DesiredRole;
use super::scope::Scope;
use super::teams::DesiredTeam;
use crate::config::{Config, Membership, RoleEntry, RoleOrTeamEntry, TeamEntry};
use crate::diagnostic::Diagnostic;
use crate::model::{
    Kind, LiveOrg, LogScopes, PermissionSet, Principal, Privileges, Ref, RoleIx, RoleOrTeam, Table,
    TeamIx, TeamRef,
};
use crate::resolve::UnknownAssignment;
use crate::resolve::accounts::principals::Principals;
use crate::resolve::accounts::users::DesiredUsers;
use crate::resolve::membership::desired::{DesiredMembers, Mappings};
use crate::text::Phrase;

/// The org as it should be after the plan, with the reasons that the plan shows for its changes.
#[derive(Clone)]
pub struct DesiredState<'a> {
    pub org: &'a LiveOrg,
    pub config: &'a Config,
    pub principals: Principals<'a>,
    pub roles: Table<RoleIx, DesiredRole<'a>>,
    /// Empty unless the run manages teams.
    pub teams: Table<TeamIx, DesiredTeam<'a>>,
    pub users: DesiredUsers<'a>,
    /// The entries that have `delete: true` and match nothing in the org.
    pub already_deleted: Vec<RoleOrTeamEntry<'a>>,
    pub unknown_assignments: Vec<UnknownAssignment<'a>>,
    pub rules: Rules,
    /// The logs that each restriction query lets through, treated as permissions.
    pub log_scopes: LogScopes,
    pub scope: Scope,
    /// Set if the credentials belong to another org. Nothing else is resolved in that case.
    pub wrong_org: Option<Diagnostic>,
}

/// A view of the fields that a desired role and a desired team have in common.
#[derive(Clone, Copy)]
pub struct DesiredRoleOrTeam<'w> {
    pub reference: RoleOrTeam,
    /// The role's name or the team's handle after the plan.
    pub name: &'w str,
    /// `None` if the role or team does not exist in Datadog.
    pub live: Option<LiveName<'w>>,
    pub management: &'w ManagementStatus<'w>,
    /// The entry in the files, if this run manages the role or team.
    pub entry: Option<RoleOrTeamEntry<'w>>,
    pub members: &'w DesiredMembers<'w>,
    pub mappings: &'w Mappings,
    /// The enabled live members, sorted.
    pub live_members: &'w [Principal],
    /// The members that only an outside source, such as SCIM, can change.
    pub externally_managed: &'w [Principal],
}

impl<'w> DesiredRoleOrTeam<'w> {
    /// Returns the name in Datadog, or the name in the files if the role or team does not exist yet.
    pub fn name_now(&self) -> &'w str {
        self.live.map_or(self.name, |live| live.name)
    }

    pub fn kind(&self) -> Kind {
        self.reference.kind()
    }

    /// Returns the name for messages, such as `"Ops"` or `team sre`.
    pub fn display_name(&self) -> Phrase {
        self.kind().display_name(self.name)
    }

    /// True if the plan creates the role or team.
    pub fn is_created(&self) -> bool {
        self.live.is_none() && !self.management.is_deferred
    }

    /// True if the role or team exists, is not externally owned, and is paired with no entry.
    pub fn is_unpaired(&self) -> bool {
        self.live.is_some_and(|live| !live.is_externally_owned) && self.management.paired.is_none()
    }

    /// True if the principal is an enabled live member.
    pub fn has_now(&self, principal: Principal) -> bool {
        self.live_members.binary_search(&principal).is_ok()
    }
}

impl<'a> DesiredState<'a> {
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

    /// Iterates over all roles, then all teams.
    pub fn roles_and_teams(&self) -> impl Iterator<Item = DesiredRoleOrTeam<'_>> + Clone {
        let roles = self.roles.iter().map(|(role, _)| RoleOrTeam::Role(role));
        roles
            .chain(self.teams.iter().map(|(team, _)| RoleOrTeam::Team(team)))
            .map(|role_or_team| self.role_or_team(role_or_team))
    }

    pub fn members_mut(&mut self, role_or_team: RoleOrTeam) -> &mut DesiredMembers<'a> {
        match role_or_team {
            RoleOrTeam::Role(role) => &mut self.roles[role].members,
            RoleOrTeam::Team(team) => &mut self.teams[team].members,
        }
    }

    /// Returns the team as a list of its admins.
    pub fn admins_of(&self, team: TeamRef) -> DesiredRoleOrTeam<'_> {
        DesiredRoleOrTeam {
            members: &self.teams[team].admins,
            ..self.role_or_team(RoleOrTeam::Team(team))
        }
    }

    /// Returns the role or team that is the same as `theirs` in another desired state of the same org.
    pub fn counterpart(&self, theirs: &DesiredRoleOrTeam<'_>) -> Option<DesiredRoleOrTeam<'_>> {
        match theirs.reference {
            RoleOrTeam::Team(Ref::Live(team)) if self.teams.live.get(team).is_none() => None,
            reference if theirs.live.is_some() => Some(self.role_or_team(reference)),
            _ => self.roles_and_teams().find(|own| {
                own.live.is_none() && own.kind() == theirs.kind() && own.name == theirs.name
            }),
        }
    }

    /// Keeps a role or team that the plan would delete, because it may be a missing one under another name.
    ///
    /// Leavers still leave it. Anyone whom a missing role or team lists stays.
    pub fn cancel_deletion(&mut self, role_or_team: RoleOrTeam) {
        match role_or_team {
            RoleOrTeam::Team(team) => self.teams[team].management.deletion = None,
            RoleOrTeam::Role(reference) => {
                let (role, Some(live)) = (&mut self.roles[reference], reference.live()) else {
                    return;
                };
                role.management.deletion = None;
                role.permissions.clone_from(&self.org.grants[live]);
                role.members = DesiredMembers::unchanged(&self.org.members[live]);
                role.members.apply_user_entries(
                    Kind::Role,
                    &role.management,
                    &self.principals,
                    &[],
                );
            }
        }
        let kept = self.role_or_team(role_or_team);
        let missing = Vec::from_iter(
            self.roles_and_teams()
                .filter(|other| other.live.is_none() && other.kind() == kept.kind()),
        );
        let may_belong = |&principal: &Principal| {
            !self.principals.must_leave(principal)
                && missing.iter().any(|other| {
                    other
                        .members
                        .path_of(principal)
                        .is_some_and(|path| !path.has_expired(self.scope.now))
                })
        };
        for principal in Vec::from_iter(kept.live_members.iter().copied().filter(may_belong)) {
            self.members_mut(role_or_team).set(principal, true);
        }
    }

    pub fn mappings_mut(&mut self, role_or_team: RoleOrTeam) -> &mut Mappings {
        match role_or_team {
            RoleOrTeam::Role(role) => &mut self.roles[role].mappings,
            RoleOrTeam::Team(team) => &mut self.teams[team].mappings,
        }
    }

    /// True if the principal is a member after the plan. A disabled account counts as a member of nothing.
    pub fn is_in_afterwards(
        &self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        principal: Principal,
    ) -> bool {
        // A re-enabled account returns to the teams that this run cannot remove it from.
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

    /// True if the principal may be in the role or team only when a line lists them.
    pub fn is_exact_for(&self, role_or_team: &DesiredRoleOrTeam<'_>, principal: Principal) -> bool {
        role_or_team.members.membership == Some(Membership::Exact)
            || self.principals.own_entry_decides(
                role_or_team.kind(),
                role_or_team.management,
                principal,
            )
    }

    /// Returns the sensitive and privileged permissions of this org, taking the policy's reserved ones into account.
    pub fn privileges(&self) -> Privileges {
        Privileges::new(
            self.org,
            &PermissionSet::union(self.rules.reserved.iter().map(|rule| &rule.permissions)),
        )
    }
}

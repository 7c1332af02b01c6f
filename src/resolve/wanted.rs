//! The org as the files want it.

use super::holders::Holders;
use super::lifecycle::Standing;
use super::pairing::LiveName;
use super::policy::Rules;
use super::roles::WantedRole;
use super::roster::{Mappings, Roster};
use super::scope::Scope;
use super::teams::WantedTeam;
use super::users::WantedUsers;
use crate::config::{Description, Membership, Named, RoleEntry, TeamEntry};
use crate::model::{
    Holder, Kind, LogParts, Org, PermissionSet, Place, Privileges, RoleIx, Table, TeamIx,
};
use crate::problem::{Findings, Problem};
use crate::text::Phrase;

/// The org as it should be, with the reasons that a plan shows.
#[derive(Clone)]
pub struct Wanted<'a> {
    pub org: &'a Org,
    pub description: &'a Description,
    pub holders: Holders<'a>,
    pub roles: Table<RoleIx, WantedRole<'a>>,
    /// There are none unless the run covers teams.
    pub teams: Table<TeamIx, WantedTeam<'a>>,
    pub users: WantedUsers<'a>,
    /// Marked `delete: true`, and not in the org.
    pub already_deleted: Vec<Named<'a>>,
    pub rules: Rules,
    /// The logs that each query lets through, as permissions.
    pub log_parts: LogParts,
    pub scope: Scope,
    /// The credentials belong to another org, so nothing was compared.
    pub wrong_org: Option<Problem>,
    /// What was found in the files, apart from errors.
    pub findings: Findings,
}

/// A role or a team, in what the two have in common.
#[derive(Clone, Copy)]
pub struct WantedPlace<'w> {
    pub place: Place,
    /// The name or handle that it ends with.
    pub name: &'w str,
    /// `None` if it does not exist.
    pub live: Option<LiveName<'w>>,
    pub standing: &'w Standing<'w>,
    /// Its entry, if the run follows that.
    pub entry: Option<Named<'w>>,
    pub roster: &'w Roster<'w>,
    pub mappings: &'w Mappings,
    /// Its enabled members now, in order.
    pub live_members: &'w [Holder],
    /// Those of them whom only an outside source can change.
    pub fixed: &'w [Holder],
}

impl<'w> WantedPlace<'w> {
    /// The name that it has in Datadog or, if it is not there yet, in the files.
    pub fn name_now(&self) -> &'w str {
        self.live.map_or(self.name, |live| live.name)
    }

    /// Whether it is a role or a team.
    pub fn kind(&self) -> Kind {
        self.place.kind()
    }

    /// `"Ops"`, or `team sre`.
    pub fn mention(&self) -> Phrase {
        self.kind().mention(self.name)
    }

    /// Whether the plan creates it.
    pub fn is_created(&self) -> bool {
        self.live.is_none() && !self.standing.is_put_off
    }

    /// Whether it exists, and no entry means it although one could.
    pub fn is_unpaired(&self) -> bool {
        self.live.is_some_and(|live| !live.is_fixed) && self.standing.paired.is_none()
    }

    /// Whether the holder is in it now.
    pub fn has_now(&self, holder: Holder) -> bool {
        self.live_members.binary_search(&holder).is_ok()
    }
}

impl<'a> Wanted<'a> {
    /// One role or team.
    pub fn place(&self, place: Place) -> WantedPlace<'_> {
        match place {
            Place::Role(reference) => {
                let role = &self.roles[reference];
                WantedPlace {
                    place,
                    name: &role.name,
                    live: reference
                        .live()
                        .map(|live| LiveName::of_role(&self.org.roles[live])),
                    standing: &role.standing,
                    entry: role.entry.map(RoleEntry::named),
                    roster: &role.roster,
                    mappings: &role.mappings,
                    live_members: self.org.members_of(reference),
                    fixed: &[],
                }
            }
            Place::Team(reference) => {
                let team = &self.teams[reference];
                WantedPlace {
                    place,
                    name: &team.handle,
                    live: reference
                        .live()
                        .map(|live| LiveName::of_team(&self.org.teams()[live])),
                    standing: &team.standing,
                    entry: team.entry.map(TeamEntry::named),
                    roster: &team.roster,
                    mappings: &team.mappings,
                    live_members: &team.live.enabled,
                    fixed: &team.live.fixed,
                }
            }
        }
    }

    /// Every role, then every team.
    pub fn places(&self) -> impl Iterator<Item = WantedPlace<'_>> + Clone {
        let roles = self.roles.iter().map(|(role, _)| Place::Role(role));
        roles
            .chain(self.teams.iter().map(|(team, _)| Place::Team(team)))
            .map(|place| self.place(place))
    }

    /// Who is to be in a role or a team.
    pub fn roster_mut(&mut self, place: Place) -> &mut Roster<'a> {
        match place {
            Place::Role(role) => &mut self.roles[role].roster,
            Place::Team(team) => &mut self.teams[team].roster,
        }
    }

    /// Which SAML attributes are to lead into a role or a team.
    pub fn mappings_mut(&mut self, place: Place) -> &mut Mappings {
        match place {
            Place::Role(role) => &mut self.roles[role].mappings,
            Place::Team(team) => &mut self.teams[team].mappings,
        }
    }

    /// Whether the holder is in the role or team after the plan. A disabled account is out of everything.
    pub fn is_in_afterwards(&self, place: &WantedPlace<'_>, holder: Holder) -> bool {
        // An account that is enabled again is back in the teams that the run cannot take it out of.
        let comes_back = || match place.place {
            Place::Team(team) => {
                self.teams[team].live.disabled.contains(&holder)
                    && (place.standing.is_ignored || place.fixed.contains(&holder))
            }
            Place::Role(_) => false,
        };
        place.standing.remains()
            && (place.roster.has(holder) || comes_back())
            && self.holders.is_enabled_after(holder)
    }

    /// Whether the holder may be in the role or team only if a line lists them.
    pub fn is_exact_for(&self, place: &WantedPlace<'_>, holder: Holder) -> bool {
        place.roster.membership == Some(Membership::Exact)
            || self
                .holders
                .own_entry_decides(place.kind(), place.standing, holder)
    }

    /// The permissions that deserve attention in this org, under this policy.
    pub fn privileges(&self) -> Privileges {
        Privileges::new(
            self.org,
            &PermissionSet::union(self.rules.reserved.iter().map(|rule| &rule.permissions)),
        )
    }
}

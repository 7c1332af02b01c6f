//! The live members and the desired state of one team.

use std::collections::HashMap;

use crate::config::TeamEntry;
use crate::model::{AccountIx, LiveOrg, Principal, Team};
use crate::resolve::lifecycle::ManagementStatus;
use crate::resolve::membership::desired::{DesiredMembers, Mappings};

/// The live members of a team. Each list is sorted.
#[derive(Debug, Clone, Default)]
pub struct LiveMembers {
    pub enabled: Vec<Principal>,
    pub disabled: Vec<Principal>,
    /// Includes disabled admins.
    pub admins: Vec<Principal>,
    /// The members that an outside source added. Only that source can change them.
    pub externally_managed: Vec<Principal>,
}

/// Returns the members of each live team, in the order of the org's teams.
pub fn live_members(org: &LiveOrg) -> Vec<LiveMembers> {
    let by_id: HashMap<&str, AccountIx> = org
        .accounts
        .iter_enumerated()
        .map(|(ix, account)| (account.id.as_str(), ix))
        .collect();
    let of_team = |team: &Team| {
        let known = team
            .members
            .iter()
            .flatten()
            .filter_map(|member| Some((*by_id.get(member.account_id.as_str())?, member)));
        let mut members = Vec::from_iter(known);
        members.sort_by_key(|(account, _)| *account);
        let mut live = LiveMembers::default();
        for (account, member) in members {
            let principal = Principal::Account(account);
            if org.accounts[account].is_enabled() {
                live.enabled.push(principal)
            } else {
                live.disabled.push(principal)
            }
            live.admins.extend(member.admin.then_some(principal));
            live.externally_managed
                .extend((team.managed || member.from_saml).then_some(principal));
        }
        live
    };
    org.teams().iter().map(of_team).collect()
}

/// One team as it should be after the plan.
#[derive(Debug, Clone, Default)]
pub struct DesiredTeam<'a> {
    pub handle: String,
    pub name: String,
    pub management: ManagementStatus<'a>,
    /// The entry in the files, if this run manages the team.
    pub entry: Option<&'a TeamEntry>,
    /// `description` and `manage_membership` are `None` if they are not managed.
    pub description: Option<&'a str>,
    pub manage_membership: Option<&'static str>,
    pub live: LiveMembers,
    pub members: DesiredMembers<'a>,
    pub admins: DesiredMembers<'a>,
    pub mappings: Mappings,
}

impl<'a> DesiredTeam<'a> {
    /// Returns a desired team that equals the live team.
    pub fn as_live(team: &Team, live: LiveMembers, management: ManagementStatus<'a>) -> Self {
        Self {
            handle: team.handle.clone(),
            name: team.name.clone(),
            management,
            members: DesiredMembers::unchanged(&live.enabled),
            admins: DesiredMembers::unchanged(&live.admins),
            live,
            ..Self::default()
        }
    }

    /// Drops every change to the team's handle, name and settings.
    pub fn keep_settings(&mut self, live: &Team) {
        (self.handle, self.name) = (live.handle.clone(), live.name.clone());
        (self.description, self.manage_membership) = (None, None);
    }

    /// Defers the creation of a new team. The resolved lines of its lists are kept, to report them as unmet.
    pub fn defer(&mut self) {
        self.management.is_deferred = true;
        self.members.after.clear();
        self.members.waiting.clear();
        self.admins.after.clear();
        self.mappings.desired.clear();
    }
}

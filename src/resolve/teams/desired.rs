//! One team as it is, and as it should be.

use std::collections::HashMap;

use crate::config::TeamEntry;
use crate::model::{AccountIx, LiveOrg, Principal, Team};
use crate::resolve::lifecycle::ManagementStatus;
use crate::resolve::membership::desired::{DesiredMembers, Mappings};

/// Who is in a team now, each list in order.
#[derive(Debug, Clone, Default)]
pub struct LiveMembers {
    pub enabled: Vec<Principal>,
    pub disabled: Vec<Principal>,
    /// Disabled ones too.
    pub admins: Vec<Principal>,
    /// Those whom an outside source put there, and only it can change.
    pub externally_managed: Vec<Principal>,
}

/// Each live team's members, as holders.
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

/// One team as it should be.
#[derive(Debug, Clone, Default)]
pub struct DesiredTeam<'a> {
    pub handle: String,
    pub name: String,
    pub management: ManagementStatus<'a>,
    /// Its entry in the files, if the run follows that.
    pub entry: Option<&'a TeamEntry>,
    /// These two are `None` where they are not managed.
    pub description: Option<&'a str>,
    pub manage_membership: Option<&'static str>,
    pub live: LiveMembers,
    pub members: DesiredMembers<'a>,
    pub admins: DesiredMembers<'a>,
    pub mappings: Mappings,
}

impl<'a> DesiredTeam<'a> {
    /// A live team as it is.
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

    /// Drops every change to its handle, name and settings.
    pub fn keep_settings(&mut self, live: &Team) {
        (self.handle, self.name) = (live.handle.clone(), live.name.clone());
        (self.description, self.manage_membership) = (None, None);
    }

    /// Leaves a new team uncreated. What its lists ask for is kept, to see what is unmet.
    pub fn defer(&mut self) {
        self.management.is_deferred = true;
        self.members.after.clear();
        self.members.waiting.clear();
        self.admins.after.clear();
        self.mappings.desired.clear();
    }
}

//! One team as it is, and as it should be.

use std::collections::HashMap;

use crate::config::TeamEntry;
use crate::model::{AccountIx, Holder, Org, Team};
use crate::resolve::lifecycle::Standing;
use crate::resolve::roster::{Mappings, Roster};

/// Who is in a team now, each list in order.
#[derive(Debug, Clone, Default)]
pub struct LiveMembers {
    pub enabled: Vec<Holder>,
    pub disabled: Vec<Holder>,
    /// Disabled ones too.
    pub admins: Vec<Holder>,
    /// Those whom an outside source put there, and only it can change.
    pub fixed: Vec<Holder>,
}

/// Each live team's members, as holders.
pub fn live_members(org: &Org) -> Vec<LiveMembers> {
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
            let holder = Holder::Account(account);
            if org.accounts[account].is_enabled() {
                live.enabled.push(holder)
            } else {
                live.disabled.push(holder)
            }
            live.admins.extend(member.admin.then_some(holder));
            live.fixed
                .extend((team.managed || member.from_saml).then_some(holder));
        }
        live
    };
    org.teams().iter().map(of_team).collect()
}

/// One team as it should be.
#[derive(Debug, Clone, Default)]
pub struct WantedTeam<'a> {
    pub handle: String,
    pub name: String,
    pub standing: Standing<'a>,
    /// Its entry in the files, if the run follows that.
    pub entry: Option<&'a TeamEntry>,
    /// These two are `None` where they are not managed.
    pub description: Option<&'a str>,
    pub manage_membership: Option<&'static str>,
    pub live: LiveMembers,
    pub roster: Roster<'a>,
    pub admins: Roster<'a>,
    pub mappings: Mappings,
}

impl<'a> WantedTeam<'a> {
    /// A live team as it is.
    pub fn as_live(team: &Team, live: LiveMembers, standing: Standing<'a>) -> Self {
        Self {
            handle: team.handle.clone(),
            name: team.name.clone(),
            standing,
            roster: Roster::unchanged(&live.enabled),
            admins: Roster::unchanged(&live.admins),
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
    pub fn put_off(&mut self) {
        self.standing.is_put_off = true;
        self.roster.members.clear();
        self.roster.waiting.clear();
        self.admins.members.clear();
        self.mappings.wanted.clear();
    }
}

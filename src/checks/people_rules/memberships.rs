//! Indexes roles and teams by person, each with the time during which the person has it.

use std::ops::Range;

use indexmap::IndexMap;
use jiff::{SignedDuration, Timestamp};
use smallvec::SmallVec;
use typed_index_collections::TiVec;

use crate::model::{AccountIx, Principal, Ref, RoleOrTeam};
use crate::resolve::teams::live_members;
use crate::resolve::{DesiredState, end_of, periods};

type Held = (RoleOrTeam, Range<Timestamp>);

/// The roles and teams of every enabled account, listed person and SAML attribute.
pub struct Memberships {
    /// Indexed by account, because hashing every membership of a large org is slow.
    accounts: TiVec<AccountIx, SmallVec<[Held; 3]>>,
    others: IndexMap<Principal, SmallVec<[Held; 3]>>,
}

/// Returns a time by which every `until` has passed.
pub fn after_every_expiry() -> Timestamp {
    Timestamp::MAX - SignedDuration::from_secs(1)
}

impl Memberships {
    fn empty(desired: &DesiredState<'_>) -> Self {
        Self {
            accounts: desired
                .org
                .accounts
                .iter()
                .map(|_| SmallVec::new())
                .collect(),
            others: IndexMap::new(),
        }
    }

    /// Returns the live memberships. Each ends when the files say that it expires.
    pub fn live(desired: &DesiredState<'_>) -> Self {
        let mut memberships = Self::empty(desired);
        for list in desired.roles_and_teams() {
            for principal in list
                .live_members
                .iter()
                .copied()
                .chain(list.mappings.live.iter().copied().map(Principal::Attribute))
            {
                memberships.add(
                    principal,
                    list.reference,
                    Timestamp::MIN..end_of(desired, &list, principal),
                );
            }
        }
        memberships.with_unmanaged_teams(desired)
    }

    /// Returns the memberships after a plan of `state`, for the principals and roles of `desired`.
    pub fn planned(state: &DesiredState<'_>, desired: &DesiredState<'_>) -> Self {
        let (mut memberships, is_same) = (Self::empty(desired), std::ptr::eq(state, desired));
        for list in state
            .roles_and_teams()
            .filter(|list| list.management.remains())
        {
            let Some(reference) = (if is_same || list.live.is_some() {
                Some(list.reference)
            } else {
                desired.counterpart(&list).map(|same| same.reference)
            }) else {
                continue;
            };
            let mapped = list.mappings.desired.iter().map(|&attribute| {
                (
                    Principal::Attribute(attribute),
                    state.scope.now..Timestamp::MAX,
                )
            });
            for (principal, period) in periods(state, &list).chain(mapped) {
                if let Some(principal) = if is_same {
                    Some(principal)
                } else {
                    desired.principals.counterpart(principal, &state.principals)
                } {
                    memberships.add(principal, reference, period);
                }
            }
        }
        memberships.with_unmanaged_teams(state)
    }

    /// Adds the teams that were read only for a rule. No plan changes those.
    fn with_unmanaged_teams(mut self, state: &DesiredState<'_>) -> Self {
        if state.teams.live.is_empty() && !state.org.teams().is_empty() {
            for (team, members) in state.org.teams().keys().zip(live_members(state.org)) {
                members.enabled.into_iter().for_each(|principal| {
                    self.add(
                        principal,
                        RoleOrTeam::Team(Ref::Live(team)),
                        Timestamp::MIN..Timestamp::MAX,
                    )
                });
            }
        }
        self
    }

    fn add(&mut self, principal: Principal, role_or_team: RoleOrTeam, period: Range<Timestamp>) {
        match principal {
            Principal::Account(account) => self.accounts[account].push((role_or_team, period)),
            other => self
                .others
                .entry(other)
                .or_default()
                .push((role_or_team, period)),
        }
    }

    pub fn of(&self, principal: Principal) -> &[Held] {
        match principal {
            Principal::Account(account) => &self.accounts[account],
            other => self.others.get(&other).map_or(&[], |held| held),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Principal, &[Held])> {
        let accounts = self
            .accounts
            .iter_enumerated()
            .map(|(account, held)| (Principal::Account(account), &held[..]));
        accounts.filter(|(_, held)| !held.is_empty()).chain(
            self.others
                .iter()
                .map(|(principal, held)| (*principal, &held[..])),
        )
    }

    /// Returns the principal's roles and teams at `time`.
    pub fn at(&self, principal: Principal, time: Timestamp) -> impl Iterator<Item = RoleOrTeam> {
        self.of(principal)
            .iter()
            .filter(move |(_, period)| period.contains(&time))
            .map(|(role_or_team, _)| *role_or_team)
    }

    /// Returns the times at which the principal joins or leaves something.
    pub fn changes(&self, principal: Principal) -> impl Iterator<Item = Timestamp> {
        self.of(principal)
            .iter()
            .flat_map(|(_, period)| [period.start, period.end])
    }
}

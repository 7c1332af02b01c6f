//! Works out when each membership and account starts and ends, so that two versions of the files can be compared for
//! every later date at once.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::Timestamp;

use super::{DesiredRoleOrTeam, DesiredState};
use crate::config::Membership;
use crate::model::{Kind, Principal, RoleOrTeam};
use crate::resolve::MemberPath;
use crate::text::fold;

/// Something that a person can have for a time.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Access {
    Account,
    /// The kind and the name of a role or team.
    Member(Kind, String),
    /// The handle of a team.
    Admin(String),
}

/// For a person's folded label and an access, the time during which they have it. It starts no earlier than now.
pub type Timeline = BTreeMap<(String, Access), Range<Timestamp>>;

/// Returns the periods that `include` accepts. People without an account count as if they had one.
pub fn timeline(
    desired: &DesiredState<'_>,
    include: impl Fn(&Range<Timestamp>) -> bool,
) -> Timeline {
    let (principals, now) = (&desired.principals, desired.scope.now);
    let mut timeline = Timeline::new();
    let mut record = |principal: Principal, access: &Access, period: Range<Timestamp>| {
        if !period.is_empty() && principals.is_enabled_after(principal) && include(&period) {
            timeline.insert(
                (
                    fold(principals.label(principal)).into_owned(),
                    access.clone(),
                ),
                period,
            );
        }
    };
    for principal in desired
        .org
        .accounts
        .keys()
        .map(Principal::Account)
        .chain(principals.new_accounts.keys().map(Principal::NewAccount))
    {
        record(
            principal,
            &Access::Account,
            now..end_of_account(desired, principal),
        );
    }
    for list in desired
        .roles_and_teams()
        .filter(|list| list.management.remains())
    {
        let access = Access::Member(list.kind(), list.name.to_owned());
        periods(desired, &list).for_each(|(principal, period)| record(principal, &access, period));
        if let RoleOrTeam::Team(team) = list.reference {
            let (access, admins) = (Access::Admin(list.name.to_owned()), desired.admins_of(team));
            let of_members = periods(desired, &admins).filter(|(principal, period)| {
                period.start > now
                    || list.members.has(*principal)
                    || list.members.waiting.contains(principal)
            });
            of_members.for_each(|(principal, period)| record(principal, &access, period));
        }
    }
    timeline
}

fn end_of_account(desired: &DesiredState<'_>, principal: Principal) -> Timestamp {
    let unselected = || {
        desired
            .users
            .spec_of(principal)
            .filter(|_| !desired.scope.is_unfiltered() && !desired.principals.is_ignored(principal))
    };
    desired
        .users
        .entries
        .get(&principal)
        .or_else(unselected)
        .map_or(Timestamp::MAX, |spec| spec.path.expires_at())
}

/// Returns when an expiry, of a line or of the account, takes the principal out of the role or team.
pub fn end_of(
    desired: &DesiredState<'_>,
    list: &DesiredRoleOrTeam<'_>,
    principal: Principal,
) -> Timestamp {
    let last = list
        .members
        .paths_of(principal)
        .map(MemberPath::expires_at)
        .max();
    let end = last.filter(|&end| end < Timestamp::MAX && desired.stop(list, principal).is_none());
    end.unwrap_or(Timestamp::MAX)
        .min(end_of_account(desired, principal))
}

/// Returns everyone who is in the role or team after the plan or later, each with that period.
pub fn periods<'w>(
    desired: &'w DesiredState<'w>,
    list: &'w DesiredRoleOrTeam<'w>,
) -> impl Iterator<Item = (Principal, Range<Timestamp>)> + 'w {
    let (members, now) = (list.members, desired.scope.now);
    let current = members
        .after
        .iter()
        .chain(&members.waiting)
        .map(move |&principal| (principal, now));
    // An account that is enabled again returns to the teams that no apply can take it out of.
    let disabled = list
        .reference
        .team()
        .map_or(&[][..], |team| &desired.teams[team].live.disabled);
    let returning = disabled.iter().filter(move |&&principal| {
        !members.has(principal) && desired.is_in_afterwards(list, principal)
    });
    let current = current.chain(returning.map(move |&principal| (principal, now)));
    // Someone who is listed and excepted joins when the exception expires.
    let adds = members
        .membership
        .is_some_and(|membership| membership != Membership::Watch);
    let overruled = members
        .overridden
        .chunk_by(|a, b| a.0 == b.0)
        .map(|paths| paths[0].0)
        .filter(move |&principal| {
            adds && !members.has(principal)
                && desired.principals.may_join(principal)
                && !desired.principals.is_ignored(principal)
        });
    let later = overruled
        .filter_map(move |principal| Some((principal, members.exception(principal)?.expires_at())));
    let enabled = current
        .chain(later)
        .filter(move |&(principal, _)| desired.principals.is_enabled_after(principal));
    enabled
        .map(move |(principal, start)| (principal, start..end_of(desired, list, principal)))
        .filter(|(_, period)| !period.is_empty())
}

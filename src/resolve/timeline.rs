//! Works out when each membership and account starts and ends, so that two versions of the files can be compared for
//! every later date at once.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::Timestamp;

use super::{DesiredRoleOrTeam, DesiredState};
use crate::config::Membership;
use crate::model::{Kind, Principal, RoleOrTeam};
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
        let account_end = desired
            .users
            .entries
            .get(&principal)
            .map_or(Timestamp::MAX, |spec| spec.path.expires_at());
        let period = period.start..period.end.min(account_end);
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
        record(principal, &Access::Account, now..Timestamp::MAX);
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

fn periods<'w>(
    desired: &'w DesiredState<'w>,
    list: &'w DesiredRoleOrTeam<'w>,
) -> impl Iterator<Item = (Principal, Range<Timestamp>)> + 'w {
    let (members, now) = (list.members, desired.scope.now);
    let current = members
        .after
        .iter()
        .chain(&members.waiting)
        .map(move |&principal| {
            let end = members
                .path_of(principal)
                .filter(|path| path.until.is_some() && desired.stop(list, principal).is_none());
            (
                principal,
                now..end.map_or(Timestamp::MAX, |path| path.expires_at()),
            )
        });
    // Someone who is listed and excepted joins when the exception expires.
    let later = members
        .overridden
        .iter()
        .filter_map(move |&(principal, _)| {
            let start = members
                .exception(principal)
                .filter(|_| {
                    members
                        .membership
                        .is_some_and(|membership| membership != Membership::Watch)
                        && !members.has(principal)
                })?
                .expires_at();
            Some((
                principal,
                start
                    ..members
                        .paths_of(principal)
                        .map(|path| path.expires_at())
                        .max()?,
            ))
        });
    current.chain(later)
}

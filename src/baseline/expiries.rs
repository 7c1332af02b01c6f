//! Finds the expiries that an edit sets, moves or removes.
//! They need no write today, so no change in the plan shows them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::config::Until;
use crate::diagnostic::Span;
use crate::model::{Kind, Principal, RoleOrTeam};
use crate::resolve::{DesiredMembers, DesiredRoleOrTeam, DesiredState, MemberPath};
use crate::text::Phrase;

/// Returns the expiries that differ between the base and the current files, for exceptions and for people who keep
/// their access in this run.
pub fn expiry_changes(
    base_state: &DesiredState<'_>,
    desired: &DesiredState<'_>,
) -> Vec<ExpiryChange> {
    let mut expiry_changes = accounts(base_state, desired);
    let before: HashMap<RoleOrTeam, DesiredRoleOrTeam<'_>> = base_state
        .roles_and_teams()
        .map(|role_or_team| (role_or_team.reference, role_or_team))
        .collect();
    for role_or_team in desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.live.is_some() && role_or_team.entry.is_some())
    {
        let old = before.get(&role_or_team.reference).map(|old| old.members);
        let mut moved = members(
            old,
            role_or_team.members,
            role_or_team.live_members,
            &role_or_team,
            desired,
        );
        if let (RoleOrTeam::Team(team), Some(_)) = (role_or_team.reference, old) {
            let admins = &desired.teams[team];
            let mut as_admins = members(
                Some(&base_state.teams[team].admins),
                &admins.admins,
                &admins.live.admins,
                &role_or_team,
                desired,
            );
            as_admins.retain(|admin| !moved.iter().any(|member| member.at == admin.at));
            moved.extend(as_admins);
        }
        expiry_changes.extend(moved);
    }
    for role_or_team in desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.entry.is_some())
    {
        let old = base_state.counterpart(&role_or_team);
        expiry_changes.extend(exceptions(
            old.map(|old| old.members),
            &role_or_team,
            base_state,
            desired,
        ));
    }
    expiry_changes
}

/// Returns the change of expiry between two member paths, or `None` if both expire at the same time.
fn moved(
    principal: Principal,
    old: Option<MemberPath<'_>>,
    new: MemberPath<'_>,
    desired: &DesiredState<'_>,
) -> Option<ExpiryChange> {
    let was = old.and_then(|old| old.until);
    let written = |until: Option<&Until>| until.map(|until| until.written.clone());
    (was.map(|until| until.expires_at) != new.until.map(|until| until.expires_at)).then(|| {
        ExpiryChange {
            member: desired.principals.address(principal).to_owned(),
            role_or_team: None,
            until: written(new.until),
            was: written(was),
            is_exception: false,
            at: new.line.at,
            takes: Vec::new(),
            through: None,
        }
    })
}

fn members(
    old: Option<&DesiredMembers<'_>>,
    new: &DesiredMembers<'_>,
    live: &[Principal],
    role_or_team: &DesiredRoleOrTeam<'_>,
    desired: &DesiredState<'_>,
) -> Vec<ExpiryChange> {
    let stays = |principal: Principal| {
        live.binary_search(&principal).is_ok()
            && new.has(principal)
            && role_or_team.members.has(principal)
    };
    let staying = new.listed.iter().filter(|(principal, _)| stays(*principal));
    let moves = staying.filter_map(|&(principal, path)| {
        moved(
            principal,
            old.and_then(|old| old.path_of(principal)),
            path,
            desired,
        )
    });
    moves
        .map(|expiry_change| ExpiryChange {
            role_or_team: Some((role_or_team.kind(), role_or_team.name.to_owned())),
            ..expiry_change
        })
        .collect()
}

/// Finds the exceptions whose expiry changes.
/// When an exception expires, the person may be added with no further review.
fn exceptions(
    old: Option<&DesiredMembers<'_>>,
    role_or_team: &DesiredRoleOrTeam<'_>,
    base_state: &DesiredState<'_>,
    desired: &DesiredState<'_>,
) -> Vec<ExpiryChange> {
    let excepted = role_or_team
        .members
        .exceptions
        .iter()
        .filter_map(|(principal, _)| principal.as_ref().ok().copied());
    let moves = BTreeSet::from_iter(excepted)
        .into_iter()
        .filter_map(|principal| {
            moved(
                principal,
                old.zip(
                    base_state
                        .principals
                        .counterpart(principal, &desired.principals),
                )
                .and_then(|(old, same)| old.exception(same)),
                role_or_team.members.exception(principal)?,
                desired,
            )
        });
    moves
        .map(|expiry_change| ExpiryChange {
            role_or_team: Some((role_or_team.kind(), role_or_team.name.to_owned())),
            is_exception: true,
            ..expiry_change
        })
        .collect()
}

fn accounts(base_state: &DesiredState<'_>, desired: &DesiredState<'_>) -> Vec<ExpiryChange> {
    let mut expiry_changes = BTreeMap::new();
    for (&principal, spec) in &desired.users.entries {
        if principal.account().is_none()
            || !desired.principals.is_enabled_before(principal)
            || !desired.principals.is_enabled_after(principal)
        {
            continue;
        }
        let old = base_state
            .users
            .entries
            .get(&principal)
            .map(|spec| spec.path);
        let Some(moved) = moved(principal, old, spec.path, desired) else {
            continue;
        };
        let takes = desired
            .roles_and_teams()
            .filter(|role_or_team| desired.is_in_afterwards(role_or_team, principal))
            .map(|role_or_team| role_or_team.display_name());
        let through = spec
            .path
            .group()
            .filter(|_| spec.expires_with_group_line())
            .map(str::to_owned);
        expiry_changes.insert(
            principal,
            ExpiryChange {
                takes: takes.collect(),
                through,
                ..moved
            },
        );
    }
    expiry_changes.into_values().collect()
}

/// An expiry that an edit sets, moves or removes. It needs no write today.
#[derive(Clone)]
pub struct ExpiryChange {
    pub member: String,
    /// The kind and name of the role or team. `None` if the account itself expires.
    pub role_or_team: Option<(Kind, String)>,
    /// The expiry as written in the current files. `was` is the expiry as written in the base.
    pub until: Option<String>,
    pub was: Option<String>,
    /// True if an exception expires, so that the person may gain access at that time.
    pub is_exception: bool,
    /// The position of the line in the current files.
    pub at: Span,
    /// The roles and teams that the person loses when the account expires.
    pub takes: Vec<Phrase>,
    /// The group whose line sets the account's expiry. `None` if the person's entry in `users` sets it.
    pub through: Option<String>,
}

//! The `large_removal` guard: refuses a plan that takes away more than `limits` allows.

use super::CheckInput;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::teams::team_size;
use crate::diff::{roles, saml, teams, users};
use crate::model::{Principal, missing_from};
use crate::resolve::{Deletion, DesiredRoleOrTeam, DesiredState, Outcome};
use crate::text::{Phrase, phrase};

/// Up to this many removals are always allowed, whatever percentage of the total they are.
const FREE_REMOVALS: usize = 10;

/// Up to this many prunes are always allowed, whatever percentage of the total they are.
const FREE_PRUNES: usize = 2;
/// A role or team may always shrink by this many members.
const FREE_REMOVALS_EACH: usize = 5;

/// The count of one category of things that a plan removes, with the limit for that category.
#[derive(Debug, Clone)]
struct Removal {
    /// The text that follows "3 of 10" in the message.
    what: &'static str,
    going: usize,
    total: usize,
    /// Up to this many removals are always allowed, so that small orgs do not hit the percentage all the time.
    free: usize,
    /// The percentage of `total` that may be removed when `free` is exceeded. If `None`, `free` is the limit.
    percent: Option<usize>,
}

pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let desired = input.changes.desired;
    let mut removals = from_roles(desired);
    removals.extend([from_users(desired), from_mappings(desired)]);
    removals.extend(from_teams(desired));
    diagnostics.refusals.extend(large_removals(&removals));
    if let Some(percent) = desired.config.limits.max_removed_percent_each {
        diagnostics.refusals.extend(
            desired
                .roles_and_teams()
                .filter_map(|list| shrinks_too_much(&list, percent, desired)),
        );
    }
}

/// Returns a refusal if the role or team shrinks by more than `limits.max_removed_percent_each`.
fn shrinks_too_much(
    list: &DesiredRoleOrTeam<'_>,
    percent: usize,
    desired: &DesiredState<'_>,
) -> Option<Diagnostic> {
    let (now, total) = (desired.scope.now, list.live_members.len());
    let has_expired = |principal: Principal| {
        let is_expired = |path| {
            matches!(
                desired.outcome(list, &Ok(principal), path),
                Outcome::Expired
            )
        };
        list.members.paths_of(principal).any(is_expired)
            || desired
                .users
                .spec_of(principal)
                .is_some_and(|spec| spec.path.has_expired(now))
    };
    let removed = missing_from(&list.members.after, list.live_members)
        .filter(|&principal| !has_expired(principal))
        .count();
    let going =
        removed.saturating_sub(missing_from(list.live_members, &list.members.after).count());
    (!list.management.is_deleted() && going > FREE_REMOVALS_EACH && going * 100 > total * percent).then(|| {
        let message = phrase!("{} would shrink by {} of its {} members ({}%), over the limit of {}% and more than {}", list.display_name(), going, total, (going * 100).div_ceil(total), percent, FREE_REMOVALS_EACH);
        Diagnostic::coded(Code::LargeRemoval, message, "")
    })
}

/// Returns a refusal for each category that exceeds its limit.
fn large_removals(removals: &[Removal]) -> Vec<Diagnostic> {
    let refusal = |&Removal {
                       what,
                       going,
                       total,
                       free,
                       percent,
                   }: &Removal| {
        if going <= free || percent.is_some_and(|percent| going * 100 <= total * percent) {
            return None;
        }
        let share = (going * 100).div_ceil(total.max(1));
        let limit = percent.map_or(Phrase::count(free, "account"), |percent| {
            phrase!("{}% and more than {}", percent, free)
        });
        let message = phrase!(
            "{} of {} {} ({}%), over the limit of {}",
            going,
            total,
            what,
            share,
            &limit
        );
        Some(Diagnostic::coded(Code::LargeRemoval, message, ""))
    };
    removals.iter().filter_map(refusal).collect()
}

/// Counts the removed role memberships, the revoked permissions and the pruned roles.
fn from_roles(desired: &DesiredState<'_>) -> Vec<Removal> {
    let (org, roles) = (desired.org, &desired.roles);
    let (mut memberships, mut grants, mut pruned) = (0, 0, 0);
    for roles::RoleChange { role, action } in roles::changes(desired) {
        match action {
            roles::Action::Remove(principal) => {
                memberships += usize::from(desired.principals.is_enabled_before(principal))
            }
            roles::Action::Revoke(permission) => {
                // A cloned role with no members or mappings was left half made by a failed run, so its revokes do not
                // count.
                let is_bare_copy = roles[role]
                    .entry
                    .is_some_and(|entry| entry.clone_from.is_some())
                    && org.members_of(role).is_empty()
                    && roles[role].mappings.live.is_empty();
                grants += usize::from(
                    role.live().is_some() && !is_bare_copy && !org.defaults.contains(permission),
                )
            }
            roles::Action::Delete => {
                memberships += org.members_of(role).len();
                pruned += usize::from(roles[role].management.is_pruned());
            }
            roles::Action::Create
            | roles::Action::Update
            | roles::Action::Grant(_)
            | roles::Action::Add(_) => {}
        }
    }
    let percent = Some(desired.config.limits.max_removed_percent);
    let removal = |what, going, total, free| Removal {
        what,
        going,
        total,
        free,
        percent,
    };
    let managed_members = roles.values().map(|role| role.members.managed_count).sum();
    let managed_grants = roles.values().map(|role| role.managed_grants).sum();
    let custom_roles = org.roles.iter().filter(|role| !role.is_built_in()).count();
    vec![
        removal(
            "managed memberships would go",
            memberships,
            managed_members,
            FREE_REMOVALS,
        ),
        removal(
            "managed grants would go",
            grants,
            managed_grants,
            FREE_REMOVALS,
        ),
        removal(
            "custom roles would be pruned",
            pruned,
            custom_roles,
            FREE_PRUNES,
        ),
    ]
}

/// Counts the accounts that the plan disables.
fn from_users(desired: &DesiredState<'_>) -> Removal {
    Removal {
        what: "enabled accounts would be disabled",
        going: users::changes(desired)
            .iter()
            .filter(|(_, action)| *action == users::Action::Disable)
            .count(),
        total: desired
            .org
            .accounts
            .iter()
            .filter(|account| account.is_enabled())
            .count(),
        free: desired.config.limits.max_disabled,
        percent: None,
    }
}

/// Counts the SAML mappings that the plan removes.
fn from_mappings(desired: &DesiredState<'_>) -> Removal {
    let managed = desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.mappings.is_managed);
    Removal {
        what: "managed SAML mappings would go",
        going: saml::changes(desired)
            .iter()
            .filter(|change| !change.is_added)
            .count(),
        total: managed
            .map(|role_or_team| role_or_team.mappings.live.len())
            .sum(),
        free: FREE_REMOVALS,
        percent: Some(desired.config.limits.max_removed_percent),
    }
}

/// Counts the removed team memberships and the pruned teams.
fn from_teams(desired: &DesiredState<'_>) -> Vec<Removal> {
    let teams = &desired.teams;
    let mut total: usize = teams.values().map(|team| team.members.managed_count).sum();
    let (mut memberships, mut pruned) = (0, 0);
    for teams::TeamChange { team, action } in teams::changes(desired) {
        match action {
            teams::Action::Remove(principal) => {
                memberships += usize::from(desired.principals.is_enabled_before(principal))
            }
            teams::Action::Delete => {
                memberships += team_size(desired, team);
                total += team_size(desired, team);
                pruned += usize::from(teams[team].management.deletion == Some(Deletion::Pruned));
            }
            teams::Action::Create
            | teams::Action::Update
            | teams::Action::Add(_)
            | teams::Action::Promote(_)
            | teams::Action::Demote(_) => {}
        }
    }
    let percent = Some(desired.config.limits.max_removed_percent);
    vec![
        Removal {
            what: "managed team memberships would go",
            going: memberships,
            total,
            free: FREE_REMOVALS,
            percent,
        },
        Removal {
            what: "teams would be pruned",
            going: pruned,
            total: teams.live.len(),
            free: FREE_PRUNES,
            percent,
        },
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_removal_is_large_only_beyond_both_its_count_and_its_share() {
        let is_refused = |going, total| {
            !large_removals(&[Removal {
                what: "go",
                going,
                total,
                free: 10,
                percent: Some(25),
            }])
            .is_empty()
        };
        assert_eq!(
            [is_refused(10, 10), is_refused(11, 44), is_refused(11, 43)],
            [false, false, true]
        );
    }
}

//! Checks that an edit never lengthens access. Nobody may keep or regain access that an `until` or a `disabled: true`
//! would have removed.
//!
//! Time only removes access at an expiry, so comparing the expiries covers today and every later date.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use crate::config::Who;
use crate::diagnostic::Diagnostic;
use crate::model::{AccountIx, Kind, Principal, RoleOrTeam, TeamRef};
use crate::pull::search::Failure;
use crate::renames::RenameCandidates;
use crate::resolve::{DesiredMembers, DesiredState, meant_by_assignment};

/// Access that an account can have and that can expire.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum TimedAccess {
    Account,
    Member(RoleOrTeam),
    Admin(TeamRef),
    /// Membership in an unlisted role or team that may be a renamed listed one. The string is the listed name.
    MemberOfRenameCandidate(RoleOrTeam, String),
}

/// Every expiry in the files, by access and account.
pub struct Expiries {
    of_accounts: BTreeMap<(TimedAccess, AccountIx), Timestamp>,
    /// The people with an `until` under `users` and no account yet.
    of_joiners: Vec<(Who, Timestamp)>,
}

impl Expiries {
    /// Collects the expiries. Call this on the files as they are before any edit.
    pub fn of(desired: &DesiredState<'_>) -> Self {
        let mut accesses = BTreeSet::new();
        let with_expiry = desired
            .users
            .specs()
            .filter(|(_, spec)| spec.path.until.is_some() || spec.disabled == Some(true));
        accesses.extend(with_expiry.map(|(account, _)| (TimedAccess::Account, account)));
        for role_or_team in desired
            .roles_and_teams()
            .filter(|role_or_team| role_or_team.live.is_some())
        {
            accesses.extend(
                timed(role_or_team.members)
                    .map(|account| (TimedAccess::Member(role_or_team.reference), account)),
            );
            if let RoleOrTeam::Team(team) = role_or_team.reference {
                accesses.extend(
                    timed(&desired.teams[team].admins)
                        .map(|account| (TimedAccess::Admin(team), account)),
                );
            }
        }
        accesses.extend(perhaps_meant(desired));
        for missing in desired
            .roles_and_teams()
            .filter(|role_or_team| role_or_team.live.is_none())
        {
            let entry = missing.management.entry();
            let meant = entry.and_then(|entry| meant_by_assignment(entry, desired));
            if let Some(meant) = meant.filter(|meant| meant.live.is_some()) {
                let access = |account| (TimedAccess::Member(meant.reference), account);
                accesses.extend(timed(missing.members).map(access));
            }
        }
        let mut expiries = BTreeMap::from_iter(accesses.into_iter().map(|(access, account)| {
            let expiry = expiry_of(desired, &access, account);
            ((access, account), expiry)
        }));

        expiries.extend(under_other_names(desired));
        let joiners =
            desired.users.entries.iter().filter(|(principal, spec)| {
                principal.account().is_none() && spec.path.until.is_some()
            });
        Self {
            of_accounts: expiries,
            of_joiners: joiners
                .map(|(_, spec)| (spec.path.line.who.clone(), spec.path.expires_at()))
                .collect(),
        }
    }

    /// Returns a diagnostic for the first access that lasts longer under the `edited` files.
    pub fn lengthened_by(&self, edited: &DesiredState<'_>) -> Option<Failure> {
        self.lengthened_joiner(edited)
            .or_else(|| self.lengthened_account(edited))
    }

    /// Finds someone who would get their roles for good once they have an account.
    pub fn lengthened_joiner(&self, edited: &DesiredState<'_>) -> Option<Failure> {
        let has_lost_end = |(who, expiry): &&(Who, Timestamp)| {
            edited
                .principals
                .principal_without_account(who)
                .is_some_and(|principal| {
                    edited
                        .users
                        .spec_of(principal)
                        .is_none_or(|spec| spec.path.expires_at() > *expiry)
                })
        };
        let joiners = Vec::from_iter(
            self.of_joiners
                .iter()
                .filter(has_lost_end)
                .map(|(who, _)| who.to_string()),
        );
        let message = format!(
            "deleting the entry of {} would delete their `until`, and leave their other lines",
            joiners.first()?
        );
        Some(Failure {
            diagnostic: Diagnostic::new(
                message,
                "create the account with `ddroles apply`, or delete all their lines",
            ),
            suspects: joiners.into_iter().map(|who| (Kind::User, who)).collect(),
        })
    }

    fn lengthened_account(&self, edited: &DesiredState<'_>) -> Option<Failure> {
        let now = edited.scope.now;
        // An edit must not hide a possible rename either. The next pull would then list the members with no expiry.
        let carried_over = under_other_names(edited);
        let lasts_longer = |(key, expiry): &(&(TimedAccess, AccountIx), &Timestamp)| {
            let new_expiry = carried_over.get(key).copied();
            new_expiry.unwrap_or_else(|| expiry_of(edited, &key.0, key.1)) > now.max(**expiry)
        };
        let lengthened = Vec::from_iter(
            self.of_accounts
                .iter()
                .filter(lasts_longer)
                .map(|(key, _)| key),
        );
        let (access, account) = lengthened.first()?;
        let entry_of = |(access, account): &&(TimedAccess, AccountIx)| match *access {
            TimedAccess::Account => (
                Kind::User,
                edited.principals.account_index.label(*account).to_owned(),
            ),
            TimedAccess::Member(list) | TimedAccess::MemberOfRenameCandidate(list, _) => {
                (list.kind(), edited.role_or_team(list).name.to_owned())
            }
            TimedAccess::Admin(team) => (Kind::Team, edited.teams[team].handle.clone()),
        };
        let what = match access {
            TimedAccess::Account => "their account".to_owned(),
            TimedAccess::Member(role_or_team)
            | TimedAccess::MemberOfRenameCandidate(role_or_team, _) => edited
                .role_or_team(*role_or_team)
                .display_name()
                .to_string(),
            TimedAccess::Admin(team) => {
                format!("being an admin of team {}", edited.teams[*team].handle)
            }
        };
        let message = format!(
            "the edit would let {} keep {what} past the end that the files give it",
            edited.principals.account_index.label(*account)
        );
        let otherwise = match access {
            TimedAccess::MemberOfRenameCandidate(_, name) => {
                format!("if it is \"{name}\" under a new name, write that name in its entry")
            }
            _ => "otherwise check its spelling, and run `ddroles apply`".to_owned(),
        };
        let help = format!("if that is meant, edit the line that ends it yourself; {otherwise}");
        Some(Failure {
            diagnostic: Diagnostic::new(message, help),
            suspects: lengthened.iter().map(entry_of).collect(),
        })
    }
}

/// Finds the memberships that an unclear line may have been meant to remove: those of each account that an ambiguous
/// exception matches, and those of accounts whose address is similar to an unmatched line.
fn perhaps_meant(desired: &DesiredState<'_>) -> Vec<(TimedAccess, AccountIx)> {
    let principals = &desired.principals;
    let unmatched = |principal: Principal| match principal {
        Principal::Unmatched(line) => Some(&principals.unmatched[line].entry.who),
        _ => None,
    };
    let leavers = desired
        .users
        .entries
        .keys()
        .filter(|&&principal| principals.is_leaving(principal));
    let leavers = Vec::from_iter(leavers.filter_map(|&principal| unmatched(principal)));
    let mut accesses = Vec::new();
    for role_or_team in desired.roles_and_teams() {
        let duplicates = role_or_team.members.unclear_exceptions().flatten().copied();
        let inside =
            duplicates.filter(|&account| role_or_team.has_now(Principal::Account(account)));
        accesses
            .extend(inside.map(|account| (TimedAccess::Member(role_or_team.reference), account)));
        let own = role_or_team
            .members
            .kept_out()
            .filter_map(|(principal, _)| unmatched(principal));
        for who in own.chain(leavers.iter().copied()) {
            let going = role_or_team
                .live_members
                .iter()
                .filter(|&&member| !role_or_team.members.has(member));
            let near = going
                .filter_map(|member| member.account())
                .filter(|&account| principals.guesses.may_be_meant_by(account, who));
            accesses
                .extend(near.map(|account| (TimedAccess::Member(role_or_team.reference), account)));
        }
    }
    accesses
}

/// Copies the expiries in each listed role or team to the unlisted ones that it may have been renamed to.
fn under_other_names(desired: &DesiredState<'_>) -> BTreeMap<(TimedAccess, AccountIx), Timestamp> {
    let rename_candidates = RenameCandidates::new(desired);
    let mut expiries = BTreeMap::new();
    for listed in desired.roles_and_teams() {
        let possible_originals = LazyCell::new(|| rename_candidates.possible_originals(&listed));
        for (principal, expiry) in listed.members.kept_out() {
            let Some(account) = principal.account() else {
                continue;
            };
            let may_be_it = |other: &RoleOrTeam| {
                listed.live.is_none()
                    || (!listed.has_now(principal) && possible_originals.contains(other))
            };
            for other in rename_candidates
                .around(principal, listed.kind())
                .filter(may_be_it)
            {
                let access = TimedAccess::MemberOfRenameCandidate(other, listed.name.to_owned());
                expiries.insert((access, account), expiry);
            }
        }
    }
    expiries
}

fn timed<'r>(desired_members: &'r DesiredMembers<'_>) -> impl Iterator<Item = AccountIx> + 'r {
    desired_members
        .expiries()
        .filter_map(|(principal, _)| principal.account())
}

/// Returns the first instant at which the account no longer has this access under the files.
fn expiry_of(desired: &DesiredState<'_>, access: &TimedAccess, account: AccountIx) -> Timestamp {
    let principal = Principal::Account(account);
    let of_account = match desired.users.spec_of(principal) {
        Some(spec) if spec.disabled == Some(true) => Timestamp::MIN,
        Some(spec) => spec.path.expires_at(),
        None if desired.principals.is_enabled_after(principal) => Timestamp::MAX,
        None => Timestamp::MIN,
    };
    let in_list = |desired_members: &DesiredMembers<'_>| match desired_members.path_of(principal) {
        Some(path) => path.expires_at(),
        None if desired_members.has(principal) => Timestamp::MAX,
        None => Timestamp::MIN,
    };
    of_account.min(match access {
        TimedAccess::Account => Timestamp::MAX,
        TimedAccess::Member(role_or_team)
        | TimedAccess::MemberOfRenameCandidate(role_or_team, _) => {
            in_list(desired.role_or_team(*role_or_team).members)
        }
        TimedAccess::Admin(team) => in_list(&desired.teams[*team].admins),
    })
}

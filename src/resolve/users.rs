//! Works out which accounts are created, enabled and disabled.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::holders::{AccountFate, Holders, NewAccount};
use super::members::{Route, ignored_members, nobody_advice};
use super::{Deletion, Found, Scope};
use crate::config::{Description, MemberRef, UserEntry, Who, is_address};
use crate::model::{AccountIx, Holder, Status};
use crate::problem::{Code, Problem, Problems};
use crate::text::{Patterns, fold, some_of};

/// What `users` comes to, beside the fates that [`Holders`] keeps.
#[derive(Default)]
pub struct WantedUsers<'a> {
    /// For each holder that an entry covers, the entry that counts.
    pub entries: HashMap<Holder, Claim<'a>>,
    /// The listed people whom `--invite-pending` invites.
    pub reminded: Vec<AccountIx>,
    /// Enabled people whom no file names, and who stay.
    pub unlisted: Vec<AccountIx>,
}

/// What one entry says of one account.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub entry: &'a UserEntry,
    /// The line that names the account: the entry's own, or one in a group.
    pub line: &'a MemberRef,
    pub route: Route<'a>,
}

impl Claim<'_> {
    fn must_be_out(&self, scope: &Scope) -> bool {
        self.route.ends() <= scope.now || self.entry.disabled == Some(true)
    }

    fn is_own(&self) -> bool {
        self.route.group.is_none()
    }

    fn says(&self) -> (Option<bool>, bool, Option<&str>, Option<&str>) {
        let entry = self.entry;
        (
            entry.disabled,
            entry.invite != Some(false),
            entry.name.as_ref().map(|name| &*name.value),
            entry.email.as_ref().map(|email| &*email.value),
        )
    }
}

/// Whom claims are about. Two ways to write one account are the same subject.
#[derive(PartialEq, Eq, Hash)]
enum Subject {
    Account(AccountIx),
    Missing(String),
}

/// Decides each account's fate, before any list of members is resolved.
pub(super) fn resolve<'a>(
    description: &'a Description,
    holders: &mut Holders<'a>,
    scope: &Scope,
    problems: &mut Problems,
) -> WantedUsers<'a> {
    let mut users = WantedUsers::default();
    if !description.covers_users() {
        return users;
    }
    if !scope.roles.is_empty() {
        // Accounts are left alone, but a leaver must not be given one of the selected roles.
        for (subject, claim) in
            deciding_claims(description, holders, scope, &mut Problems::default())
        {
            if let Subject::Account(account) = subject
                && claim.must_be_out(scope)
            {
                holders.barred.insert(Holder::Account(account));
            }
        }
        return users;
    }
    let ignored = ignored_members(description);
    for (subject, claim) in deciding_claims(description, holders, scope, problems) {
        let is_ignored = match &subject {
            Subject::Account(account) => holders.people.fits(*account, &ignored),
            Subject::Missing(text) => ignored.matches(text),
        };
        let has_expired = claim.route.ends() <= scope.now;
        if is_ignored {
            let message = format!(
                "{} is left alone because `ignore.members` covers them",
                claim.line.who
            );
            let code = if has_expired && scope.only_expired {
                Code::ExpiryUnchecked
            } else {
                Code::Ignored
            };
            problems.warn(
                code,
                Problem::at(claim.line.at, message, "remove them from one of the two"),
            );
            continue;
        }
        if scope.only_expired && !has_expired {
            continue;
        }
        let must_be_out = claim.must_be_out(scope);
        let holder = match subject {
            Subject::Account(account) => {
                decide(account, claim, must_be_out, holders, scope, problems);
                let is_pending = holders.people.org.accounts[account].status == Status::Pending;
                let is_invited = scope.invites_pending
                    && is_pending
                    && !must_be_out
                    && claim.entry.invite != Some(false);
                users.reminded.extend(is_invited.then_some(account));
                Holder::Account(account)
            }
            Subject::Missing(_) => without_account(claim, must_be_out, holders, scope, problems),
        };
        users.entries.insert(holder, claim);
    }
    if !scope.only_expired {
        users.unlisted = prune(description, holders, &ignored);
    }
    users
}

fn decide(
    account: AccountIx,
    claim: Claim<'_>,
    must_be_out: bool,
    holders: &mut Holders<'_>,
    scope: &Scope,
    problems: &mut Problems,
) {
    let is_enabled = holders.people.org.accounts[account].is_enabled();
    let until_word = if claim.route.ends() <= scope.now {
        "expired"
    } else {
        "until"
    };
    let reason = claim.route.describe_account(until_word);
    if must_be_out {
        holders
            .fates
            .insert(account, AccountFate::Disabled(Deletion::Asked, reason));
    } else if !is_enabled && claim.entry.disabled == Some(false) {
        holders.fates.insert(account, AccountFate::Enabled(reason));
    } else if !is_enabled {
        let message = format!("{} is a disabled account, and is skipped", claim.line.who);
        let help = "remove the entry, or write `disabled: false` to enable it";
        problems.warn(
            Code::DisabledMember,
            Problem::at(claim.line.at, message, help),
        );
    }
}

fn without_account<'a>(
    claim: Claim<'a>,
    must_be_out: bool,
    holders: &mut Holders<'a>,
    scope: &Scope,
    problems: &mut Problems,
) -> Holder {
    let (line, people) = (claim.line, holders.people);
    let email = match &line.who {
        Who::Account(address) => Some(address).filter(|address| is_address(address)),
        Who::Service(_) | Who::Group(_) => claim.entry.email.as_ref().map(|email| &email.value),
    };
    if !line.who.is_well_formed() {
        problems.error(line.malformed());
    } else if must_be_out {
        let is_near = |account: AccountIx| {
            people.org.accounts[account].is_enabled() && people.is_nearly(account, &line.who)
        };
        let code = if scope.only_expired && people.org.accounts.keys().any(is_near) {
            Code::ExpiryUnchecked
        } else {
            Code::UnknownMember
        };
        let message = format!("no account matches {}, so nobody is disabled", line.who);
        let help = if people.fits_only_services(&line.who) {
            "an address here means a person; for the service account with that email, write `service:NAME`".to_owned()
        } else {
            nobody_advice(people, &line.who)
        };
        problems.warn(code, Problem::at(line.at, message, help));
        return holders.never_joining(line);
    } else if let Some(email) = email {
        let service_name = match &line.who {
            Who::Service(name) => Some(name),
            Who::Account(_) | Who::Group(_) => None,
        };
        let name = service_name.or(claim.entry.name.as_ref().map(|name| &name.value));
        return holders.create(NewAccount {
            entry: line,
            label: line.who.to_string(),
            email,
            name: name.map(String::as_str),
            is_service: service_name.is_some(),
            is_invited: service_name.is_none() && claim.entry.invite != Some(false),
        });
    } else {
        let message = format!(
            "no account matches {}, and one cannot be created from that",
            line.who
        );
        problems.error(Problem::at(
            line.at,
            message,
            "write a person's address, or give a service account an entry with `email`",
        ));
    }
    holders.without_account(line)
}

/// For each subject, the entry that counts: its own before a group's.
fn deciding_claims<'a>(
    description: &'a Description,
    holders: &Holders<'a>,
    scope: &Scope,
    problems: &mut Problems,
) -> IndexMap<Subject, Claim<'a>> {
    let people = holders.people;
    let mut claims: Vec<Claim<'a>> = description
        .users
        .iter()
        .flatten()
        .flat_map(|entry| claims_of(entry, description))
        .collect();
    claims.sort_by_key(|claim| !claim.is_own());
    let mut deciding: IndexMap<Subject, Claim<'a>> = IndexMap::new();
    for claim in claims {
        let who = &claim.line.who;
        // A service account often has its owner's email, and must not be enabled or disabled in their place.
        let found = if people.fits_only_services(who) {
            Found::Nobody
        } else {
            people.find(who)
        };
        let are_all_disabled = matches!(found, Found::Disabled(_));
        let subjects = match &found.accounts()[..] {
            [] => vec![Subject::Missing(fold(&who.to_string()).into_owned())],
            [only] => vec![Subject::Account(*only)],
            several if are_all_disabled && claim.entry.disabled != Some(false) => {
                several.iter().copied().map(Subject::Account).collect()
            }
            several => {
                let labels = several
                    .iter()
                    .map(|&account| people.label_under_users(account));
                let labels = some_of(labels, 10);
                let message = format!(
                    "{who} fits {} accounts, so none of them is enabled or disabled",
                    several.len()
                );
                let code = if scope.only_expired && claim.route.ends() <= scope.now {
                    Code::ExpiryUnchecked
                } else {
                    Code::AmbiguousMember
                };
                problems.warn(
                    code,
                    Problem::at(claim.line.at, message, format!("write one of {labels}")),
                );
                Vec::new()
            }
        };
        for subject in subjects {
            let first = deciding.entry(subject).or_insert(claim);
            let is_same_entry = std::ptr::eq(first.entry, claim.entry);
            let own_ends = [first.entry, claim.entry]
                .map(|entry| entry.member.until.as_ref().map(|until| until.ends));
            if first.is_own() != claim.is_own() {
                continue;
            }
            if !is_same_entry && (first.says() != claim.says() || own_ends[0] != own_ends[1]) {
                let problem = Problem::at(
                    claim.entry.member.at,
                    format!("two entries of `users` disagree about {who}"),
                    "make them agree, or give this person one entry of their own",
                );
                problems.error(Problem {
                    also: Some((first.entry.member.at, "the other entry")),
                    ..problem
                });
            } else if claim.route.ends() > first.route.ends() {
                *first = claim;
            }
        }
    }
    deciding
}

/// What an entry says of each account that it names, through groups too.
fn claims_of<'a>(entry: &'a UserEntry, description: &'a Description) -> Vec<Claim<'a>> {
    let (mut claims, mut groups_seen) = (Vec::new(), HashMap::new());
    let mut waiting = vec![(&entry.member, Route::default())];
    while let Some((line, route)) = waiting.pop() {
        let route = route.through(line);
        let Who::Group(name) = &line.who else {
            claims.push(Claim { entry, line, route });
            continue;
        };
        if groups_seen
            .get(name)
            .is_none_or(|&seen| seen < route.ends())
        {
            groups_seen.insert(name, route.ends());
            let items = description
                .groups
                .get(name)
                .into_iter()
                .flat_map(|group| group.items.iter().rev());
            waiting.extend(items.map(|item| {
                (
                    item,
                    Route {
                        group: route.group.or(Some(name)),
                        ..route
                    },
                )
            }));
        }
    }
    claims
}

/// Disables the people whom no file names, if `prune` says so. Otherwise gives them.
fn prune(
    description: &Description,
    holders: &mut Holders<'_>,
    ignored: &Patterns,
) -> Vec<AccountIx> {
    let (people, org) = (holders.people, holders.people.org);
    let named = people.named_in(description);
    let is_unlisted = |&account: &AccountIx| {
        let live = &org.accounts[account];
        let is_exempt =
            live.service || Some(account) == org.caller || people.fits(account, ignored);
        live.is_enabled() && !is_exempt && !named.contains(&account)
    };
    let unlisted = org.accounts.keys().filter(is_unlisted);
    if !description.prune.users {
        return unlisted.collect();
    }
    holders
        .fates
        .extend(unlisted.map(|account| (account, AccountFate::Disabled(Deletion::Pruned, None))));
    Vec::new()
}

/// Enabling brings every old role back, and one that is ignored cannot be removed first.
pub(super) fn keep_ignored_roles_away(
    description: &Description,
    holders: &mut Holders<'_>,
    users: &WantedUsers<'_>,
    problems: &mut Problems,
) {
    let org = holders.people.org;
    let ignored = description.ignore.role_patterns();
    holders.fates.retain(|&account, fate| {
        let mut old_roles = org.roles_of[account]
            .iter()
            .map(|&role| &org.roles[role].name);
        let Some(role) =
            old_roles.find(|name| matches!(fate, AccountFate::Enabled(_)) && ignored.matches(name))
        else {
            return true;
        };
        let line = users.entries[&Holder::Account(account)].line;
        let message = format!(
            "{} stays disabled: enabling would give back \"{role}\", which `ignore.roles` covers",
            line.who
        );
        problems.warn(
            Code::Ignored,
            Problem::at(
                line.at,
                message,
                "take them out of that role in Datadog first",
            ),
        );
        false
    });
}

#[cfg(test)]
mod tests {
    use crate::testing::{org, plan};

    const GROUP: &str = "groups: {g: [ana@example.com, bo@example.com]}\n";

    #[test]
    fn a_persons_own_entry_wins_over_a_groups() {
        let planned = plan(
            org(),
            &format!("{GROUP}users: [{{user: group:g, disabled: true}}, ana@example.com]"),
        );
        assert_eq!(
            planned.changes,
            [
                "1 remove bo@example.com from \"Ops\"",
                "2 disable bo@example.com"
            ]
        );
    }

    #[test]
    fn two_entries_of_equal_rank_must_agree() {
        let planned = plan(
            org(),
            "users: [{user: BO@example.com, disabled: true}, bo@example.com]",
        );
        assert!(planned.errors[0].contains("disagree about bo@example.com"));
    }
}

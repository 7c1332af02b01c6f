//! Works out which accounts are created, enabled and disabled.

use indexmap::IndexMap;

use super::claims::{Claim, Subject, claims};
use super::holders::{AccountFate, Holders, NewAccount};
use super::lifecycle::Deletion;
use super::people::Found;
use super::scope::Scope;
use crate::config::write::scalar;
use crate::config::{Description, Who, is_address};
use crate::model::{AccountIx, Holder, Kind, Org, Status};
use crate::problem::{Code, Problem, Problems};
use crate::text::{Phrase, name, phrase, quoted};

/// What `users` comes to, beside the fates that [`Holders`] keeps.
#[derive(Clone, Default)]
pub struct WantedUsers<'a> {
    /// The claims that the run follows.
    pub entries: IndexMap<Holder, Claim<'a>>,
    /// Those that it cannot follow, or does not: they are unclear or ignored, or `--role` leaves accounts alone.
    pub unfollowed: Vec<(Subject, Claim<'a>)>,
    /// The listed people whom `--invite-pending` invites.
    pub reminded: Vec<AccountIx>,
    /// Enabled people whom no file names, and who stay.
    pub unlisted: Vec<AccountIx>,
    /// Disabled people whom no file names.
    pub unlisted_disabled: Vec<AccountIx>,
}

impl<'a> WantedUsers<'a> {
    /// Each live account that a claim is about, whether or not the run follows it.
    pub fn claims(&self) -> impl Iterator<Item = (AccountIx, &Claim<'a>)> {
        let followed = self
            .entries
            .iter()
            .filter_map(|(holder, claim)| Some((holder.account()?, claim)));
        followed.chain(
            self.unfollowed
                .iter()
                .filter_map(|(subject, claim)| match subject {
                    Subject::Account(account) => Some((*account, claim)),
                    Subject::Missing(_) | Subject::Unclear(_) => None,
                }),
        )
    }

    /// What `users` says of the holder, whether or not the run follows it.
    pub fn claim_of(&self, holder: Holder) -> Option<&Claim<'a>> {
        let is_theirs = |(subject, _): &&(Subject, Claim<'a>)| {
            Some(subject) == holder.account().map(Subject::Account).as_ref()
        };
        self.entries.get(&holder).or_else(|| {
            self.unfollowed
                .iter()
                .find(is_theirs)
                .map(|(_, claim)| claim)
        })
    }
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
    // With `--role`, nothing under `users` may stop the run.
    let mut unheard = Problems::default();
    let problems = if scope.is_whole_org() {
        problems
    } else {
        &mut unheard
    };
    let claims = claims(description, holders, scope.now, problems);
    users.entries.reserve(claims.len());
    for (subject, claim) in claims {
        let has_expired = claim
            .contested_by
            .unwrap_or(claim.route)
            .has_expired(scope.now);
        if scope.only_expired && !has_expired {
            continue;
        }
        match follow(&subject, claim, description, holders, scope, problems) {
            Some(holder) => {
                let is_pending = |&account: &AccountIx| {
                    holders.people.org.accounts[account].status == Status::Pending
                };
                let is_reminded =
                    scope.invites_pending && claim.is_invited && holders.may_join(holder);
                users
                    .reminded
                    .extend(holder.account().filter(is_pending).filter(|_| is_reminded));
                users.entries.insert(holder, claim);
            }
            None => users.unfollowed.push((subject, claim)),
        }
    }
    if !scope.only_expired {
        find_exact(description, holders);
    }
    if scope.is_whole_org() && !scope.only_expired {
        find_unlisted(description, holders, &mut users);
    }
    users
}

/// Acts on a claim and gives its holder, unless the run cannot or does not follow it.
fn follow<'a>(
    subject: &Subject,
    claim: Claim<'a>,
    description: &Description,
    holders: &mut Holders<'a>,
    scope: &Scope,
    problems: &mut Problems,
) -> Option<Holder> {
    let (line, people) = (claim.route.line, holders.people);
    let is_ignored = match subject {
        Subject::Account(account) => holders.is_ignored(Holder::Account(*account)),
        Subject::Missing(text) => holders.ignores_text(text),
        Subject::Unclear(candidates) => {
            if candidates
                .iter()
                .any(|&account| holders.is_enabled_after(Holder::Account(account)))
                || claim.disabled == Some(false)
            {
                let message = phrase!(
                    "{}, so it enables and disables nobody",
                    people.ambiguity(&line.who, candidates)
                );
                problems.warn(
                    Code::AmbiguousMember,
                    Problem::at(line.at, message, people.how_to_choose(candidates)),
                );
            }
            return None;
        }
    };
    if is_ignored {
        let message = phrase!(
            "{} is left alone because `ignore.members` covers them",
            name(&line.who)
        );
        problems.warn(
            Code::Ignored,
            Problem::at(line.at, message, "remove them from one of the two"),
        );
        return None;
    }
    let &Subject::Account(account) = subject else {
        return scope
            .is_whole_org()
            .then(|| without_account(claim, holders, scope, problems));
    };
    let holder = Holder::Account(account);
    if claim.contested_by.is_some() {
        holders.contested.insert(holder);
    } else if scope.is_whole_org() {
        decide(account, claim, description, holders, scope, problems);
    } else if claim.is_out(scope.now) {
        holders.leaving_enabled.insert(holder);
    }
    scope.is_whole_org().then_some(holder)
}

fn decide(
    account: AccountIx,
    claim: Claim<'_>,
    description: &Description,
    holders: &mut Holders<'_>,
    scope: &Scope,
    problems: &mut Problems,
) {
    let (org, line) = (holders.people.org, claim.route.line);
    let reason = || claim.route.describe(scope.now, "");
    if claim.is_out(scope.now) {
        holders
            .fates
            .insert(account, AccountFate::Disabled(Deletion::Asked, reason()));
        return;
    }
    if org.accounts[account].is_enabled() {
        return;
    }
    if claim.disabled != Some(false) {
        let message = phrase!("{} is a disabled account, and is skipped", name(&line.who));
        let help = how_to_enable(account, Some(&claim), description, holders);
        problems.warn(Code::DisabledMember, Problem::at(line.at, message, help));
    } else if let Some(role) = ignored_role_of(account, description, org) {
        let message = phrase!(
            "{} stays disabled: enabling would give back {}, which `ignore.roles` covers",
            name(&line.who),
            quoted(role)
        );
        problems.warn(
            Code::Ignored,
            Problem::at(
                line.at,
                message,
                "take them out of that role in Datadog first",
            ),
        );
    } else {
        holders
            .fates
            .insert(account, AccountFate::Enabled(reason()));
    }
}

/// Enabling brings every old role back, and one that is ignored cannot be removed first.
fn ignored_role_of<'o>(
    account: AccountIx,
    description: &Description,
    org: &'o Org,
) -> Option<&'o str> {
    let ignored = description.ignore.patterns(Kind::Role);
    org.roles_of[account]
        .iter()
        .map(|&role| org.roles[role].name.as_str())
        .find(|name| ignored.matches(name))
}

/// The edit that brings a disabled account back, given what `users` says of it so far.
pub fn how_to_enable(
    account: AccountIx,
    claim: Option<&Claim<'_>>,
    description: &Description,
    holders: &Holders<'_>,
) -> Phrase {
    let label = holders.people.label_under_users(account);
    let edit = if holders.is_ignored(Holder::Account(account)) {
        phrase!("enable them in Datadog")
    } else if let Some(role) = ignored_role_of(account, description, holders.people.org) {
        phrase!(
            "enable them in Datadog, which also gives back {}",
            quoted(role)
        )
    } else if claim.is_some_and(|claim| claim.route.group().is_none() && claim.disabled.is_none()) {
        phrase!(
            "make their entry in `users` read {}",
            name(enabling_entry(label, claim))
        )
    } else {
        phrase!("add {} to `users`", name(enabling_entry(label, claim)))
    };
    phrase!("remove the line or, to bring them back, {}", edit)
}

/// An entry of their own would keep the account for good, so it repeats the end that they have.
fn enabling_entry(label: &str, claim: Option<&Claim<'_>>) -> String {
    let until = claim
        .and_then(|claim| claim.route.until)
        .map(|until| format!(", until: {}", until.written));
    format!(
        "{{user: {}, disabled: false{}}}",
        scalar(label),
        until.unwrap_or_default()
    )
}

fn without_account<'a>(
    claim: Claim<'a>,
    holders: &mut Holders<'a>,
    scope: &Scope,
    problems: &mut Problems,
) -> Holder {
    let (line, people) = (claim.route.line, holders.people);
    let (email, service_name) = match &line.who {
        Who::Service(name) => (
            claim.email.map(|email| email.value.as_str()),
            Some(name.as_str()),
        ),
        Who::Account(text) | Who::Group(text) => {
            (Some(text.as_str()).filter(|text| is_address(text)), None)
        }
    };
    if !line.who.is_well_formed() {
        problems.error(line.malformed());
    } else if claim.is_out(scope.now) || claim.contested_by.is_some() {
        let message = phrase!(
            "no account matches {}, so nobody is disabled",
            name(&line.who)
        );
        problems.warn(
            Code::UnknownMember,
            Problem::at(line.at, message, people.advice_for_nobody(&line.who)),
        );
        return holders.never_joining(line);
    } else if let Some(alike) = service_name.and_then(|name| people.service_alike(name)) {
        let message = phrase!(
            "{} differs from the live {} only by spacing",
            name(&line.who),
            name(people.label(alike))
        );
        problems.error(Problem::at(
            line.at,
            message,
            phrase!("write {}", name(people.label(alike))),
        ));
    } else if let Some(email) = email {
        return holders.create(NewAccount {
            entry: line,
            label: line.who.to_string(),
            email,
            name: service_name.or(claim.name.map(|name| name.value.as_str())),
            is_service: service_name.is_some(),
            is_invited: service_name.is_none() && claim.is_invited,
            is_put_off: false,
        });
    } else {
        let message = phrase!(
            "no account matches {}, and one cannot be created from that",
            name(&line.who)
        );
        problems.error(Problem::at(
            line.at,
            message,
            "write a person's address, or give a service account an entry with `email`",
        ));
    }
    holders.without_account(line)
}

/// Finds the people whom no file names, and disables them if `prune` says so.
fn find_unlisted(
    description: &Description,
    holders: &mut Holders<'_>,
    users: &mut WantedUsers<'_>,
) {
    let org = holders.people.org;
    let unclaimed = org
        .accounts
        .keys()
        .filter(|&account| !users.entries.contains_key(&Holder::Account(account)));
    for ix in holders.people.unnamed(unclaimed, description) {
        let account = &org.accounts[ix];
        let is_exempt =
            account.service || Some(ix) == org.caller || holders.is_ignored(Holder::Account(ix));
        if is_exempt {
            continue;
        }
        if !account.is_enabled() {
            users.unlisted_disabled.push(ix);
        } else if description.prune.users {
            holders
                .fates
                .insert(ix, AccountFate::Disabled(Deletion::Pruned, None));
        } else {
            users.unlisted.push(ix);
        }
    }
}

/// Finds the accounts whose entries have `roles` or `teams`. Under `--role` too, since that is about roles.
fn find_exact(description: &Description, holders: &mut Holders<'_>) {
    for user in description
        .users
        .iter()
        .flatten()
        .filter(|user| user.roles.is_some() || user.teams.is_some())
    {
        let who = &user.member.who;
        let Found::One(account) = holders.find(who) else {
            continue;
        };
        if holders.people.find_user(who) == Found::Nobody
            || holders.is_ignored(Holder::Account(account))
        {
            continue;
        }
        let kinds = [Kind::Role, Kind::Team]
            .into_iter()
            .filter(|&kind| user.places(kind).is_some());
        holders
            .exact
            .extend(kinds.map(|kind| (kind, Holder::Account(account))));
    }
}

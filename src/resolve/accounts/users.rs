//! Decides which accounts are created, enabled and disabled.

use indexmap::IndexMap;

use crate::config::write::scalar;
use crate::config::{Config, Who, is_address};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::model::{AccountIx, Kind, LiveOrg, Principal, Status};
use crate::resolve::accounts::index::AccountMatch;
use crate::resolve::accounts::principals::{DesiredStatus, NewAccount, Principals};
use crate::resolve::accounts::specs::{Subject, UserSpec, specs};
use crate::resolve::lifecycle::Deletion;
use crate::resolve::scope::Scope;
use crate::text::{Phrase, name, phrase, quoted};

/// The result of resolving `users`, except for the desired statuses, which are in [`Principals`].
#[derive(Clone, Default)]
pub struct DesiredUsers<'a> {
    /// The user specs that this run manages.
    pub entries: IndexMap<Principal, UserSpec<'a>>,
    /// The specs that this run does not manage, because they are ambiguous or ignored, or because `--role` was given.
    pub unmanaged: Vec<(Subject, UserSpec<'a>)>,
    /// The listed people whom `--invite-pending` invites.
    pub to_invite: Vec<AccountIx>,
    /// Enabled people whom no file names and who are not pruned.
    pub unlisted: Vec<AccountIx>,
    /// Disabled people whom no file names.
    pub unlisted_disabled: Vec<AccountIx>,
}

impl<'a> DesiredUsers<'a> {
    /// Iterates over the live accounts that have a user spec, whether or not this run manages them.
    pub fn specs(&self) -> impl Iterator<Item = (AccountIx, &UserSpec<'a>)> {
        let followed = self
            .entries
            .iter()
            .filter_map(|(principal, spec)| Some((principal.account()?, spec)));
        followed.chain(
            self.unmanaged
                .iter()
                .filter_map(|(subject, spec)| match subject {
                    Subject::Account(account) => Some((*account, spec)),
                    Subject::Missing(_) | Subject::Unclear(_) => None,
                }),
        )
    }

    /// Returns the principal's user spec, whether or not this run manages it.
    pub fn spec_of(&self, principal: Principal) -> Option<&UserSpec<'a>> {
        let is_theirs = |(subject, _): &&(Subject, UserSpec<'a>)| {
            Some(subject) == principal.account().map(Subject::Account).as_ref()
        };
        self.entries
            .get(&principal)
            .or_else(|| self.unmanaged.iter().find(is_theirs).map(|(_, spec)| spec))
    }
}

/// Decides each account's desired status. Must run before any list of members is resolved.
pub fn resolve<'a>(
    config: &'a Config,
    principals: &mut Principals<'a>,
    scope: &Scope,
    diagnostics: &mut Diagnostics,
) -> DesiredUsers<'a> {
    let mut users = DesiredUsers::default();
    if !config.covers_users() {
        return users;
    }
    // With `--role`, nothing under `users` may stop the run.
    let mut unheard = Diagnostics::default();
    let diagnostics = if scope.is_unfiltered() {
        diagnostics
    } else {
        &mut unheard
    };
    let specs = specs(config, principals, scope.now, diagnostics);
    users.entries.reserve(specs.len());
    for (subject, spec) in specs {
        let has_expired = spec
            .contested_by
            .unwrap_or(spec.path)
            .has_expired(scope.now);
        if scope.only_expired && !has_expired {
            continue;
        }
        match apply_spec(&subject, spec, config, principals, scope, diagnostics) {
            Some(principal) => {
                let is_pending = |&account: &AccountIx| {
                    principals.account_index.org.accounts[account].status == Status::Pending
                };
                let is_reminded =
                    scope.invites_pending && spec.is_invited && principals.may_join(principal);
                users.to_invite.extend(
                    principal
                        .account()
                        .filter(is_pending)
                        .filter(|_| is_reminded),
                );
                users.entries.insert(principal, spec);
            }
            None => users.unmanaged.push((subject, spec)),
        }
    }
    if !scope.only_expired {
        find_exact(config, principals);
    }
    if scope.is_unfiltered() && !scope.only_expired {
        find_unlisted(config, principals, &mut users);
    }
    users
}

/// Records a user spec in `principals` and returns its principal, or `None` if this run does not manage the spec.
fn apply_spec<'a>(
    subject: &Subject,
    spec: UserSpec<'a>,
    config: &Config,
    principals: &mut Principals<'a>,
    scope: &Scope,
    diagnostics: &mut Diagnostics,
) -> Option<Principal> {
    let (line, account_index) = (spec.path.line, principals.account_index);
    let is_ignored = match subject {
        Subject::Account(account) => principals.is_ignored(Principal::Account(*account)),
        Subject::Missing(text) => principals.ignores_text(text),
        Subject::Unclear(candidates) => {
            if candidates
                .iter()
                .any(|&account| principals.is_enabled_after(Principal::Account(account)))
                || spec.disabled == Some(false)
            {
                let message = phrase!(
                    "{}, so it enables and disables nobody",
                    account_index.ambiguity(&line.who, candidates)
                );
                diagnostics.warn_once(
                    Code::AmbiguousMember,
                    Diagnostic::at(line.at, message, account_index.how_to_choose(candidates)),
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
        diagnostics.warn_once(
            Code::Ignored,
            Diagnostic::at(line.at, message, "remove them from one of the two"),
        );
        return None;
    }
    let &Subject::Account(account) = subject else {
        return scope
            .is_unfiltered()
            .then(|| without_account(spec, principals, scope, diagnostics));
    };
    let principal = Principal::Account(account);
    if spec.contested_by.is_some() {
        principals.contested.insert(principal);
    } else if scope.is_unfiltered() {
        decide(account, spec, config, principals, scope, diagnostics);
    } else if spec.is_out(scope.now) {
        principals.leavers_left_enabled.insert(principal);
    }
    scope.is_unfiltered().then_some(principal)
}

fn decide(
    account: AccountIx,
    spec: UserSpec<'_>,
    config: &Config,
    principals: &mut Principals<'_>,
    scope: &Scope,
    diagnostics: &mut Diagnostics,
) {
    let (org, line) = (principals.account_index.org, spec.path.line);
    let reason = || spec.path.describe(scope.now, "");
    if spec.is_out(scope.now) {
        principals
            .desired_statuses
            .insert(account, DesiredStatus::Disabled(Deletion::Asked, reason()));
        return;
    }
    if org.accounts[account].is_enabled() {
        return;
    }
    if spec.disabled != Some(false) {
        let message = phrase!("{} is a disabled account, and is skipped", name(&line.who));
        let help = how_to_enable(account, Some(&spec), config, principals);
        diagnostics.warn_once(Code::DisabledMember, Diagnostic::at(line.at, message, help));
    } else if let Some(role) = ignored_role_of(account, config, org) {
        let message = phrase!(
            "{} stays disabled: enabling would give back {}, which `ignore.roles` covers",
            name(&line.who),
            quoted(role)
        );
        diagnostics.warn_once(
            Code::Ignored,
            Diagnostic::at(
                line.at,
                message,
                "take them out of that role in Datadog first",
            ),
        );
    } else {
        principals
            .desired_statuses
            .insert(account, DesiredStatus::Enabled(reason()));
    }
}

/// Finds a role of the account that `ignore.roles` covers.
///
/// Enabling an account restores all its old roles, and an ignored role cannot be removed beforehand.
fn ignored_role_of<'o>(account: AccountIx, config: &Config, org: &'o LiveOrg) -> Option<&'o str> {
    let ignored = config.ignore.patterns(Kind::Role);
    org.roles_of[account]
        .iter()
        .map(|&role| org.roles[role].name.as_str())
        .find(|name| ignored.matches(name))
}

/// Returns help text with the edit that re-enables a disabled account, given its current user spec.
pub fn how_to_enable(
    account: AccountIx,
    spec: Option<&UserSpec<'_>>,
    config: &Config,
    principals: &Principals<'_>,
) -> Phrase {
    let label = principals.account_index.label_under_users(account);
    let edit = if principals.is_ignored(Principal::Account(account)) {
        phrase!("enable them in Datadog")
    } else if let Some(role) = ignored_role_of(account, config, principals.account_index.org) {
        phrase!(
            "enable them in Datadog, which also gives back {}",
            quoted(role)
        )
    } else if spec.is_some_and(|spec| spec.path.group().is_none() && spec.disabled.is_none()) {
        phrase!(
            "make their entry in `users` read {}",
            name(enabling_entry(label, spec))
        )
    } else {
        phrase!("add {} to `users`", name(enabling_entry(label, spec)))
    };
    phrase!("remove the line or, to bring them back, {}", edit)
}

/// Returns an entry of `users` that enables the account. It repeats any existing expiry, because a person's own entry
/// without one would keep the account enabled forever.
fn enabling_entry(label: &str, spec: Option<&UserSpec<'_>>) -> String {
    let until = spec
        .and_then(|spec| spec.path.until)
        .map(|until| format!(", until: {}", until.written));
    format!(
        "{{user: {}, disabled: false{}}}",
        scalar(label),
        until.unwrap_or_default()
    )
}

fn without_account<'a>(
    spec: UserSpec<'a>,
    principals: &mut Principals<'a>,
    scope: &Scope,
    diagnostics: &mut Diagnostics,
) -> Principal {
    let (line, account_index) = (spec.path.line, principals.account_index);
    let (email, service_name) = match &line.who {
        Who::Service(name) => (
            spec.email.map(|email| email.value.as_str()),
            Some(name.as_str()),
        ),
        Who::Account(text) | Who::Group(text) => {
            (Some(text.as_str()).filter(|text| is_address(text)), None)
        }
    };
    if !line.who.is_well_formed() {
        diagnostics.error(line.malformed());
    } else if spec.is_out(scope.now) || spec.contested_by.is_some() {
        let message = phrase!(
            "no account matches {}, so nobody is disabled",
            name(&line.who)
        );
        diagnostics.warn_once(
            Code::UnknownMember,
            Diagnostic::at(
                line.at,
                message,
                principals.guesses.advice_for_nobody(&line.who),
            ),
        );
        return principals.record_leaver_without_account(line);
    } else if let Some(alike) = service_name.and_then(|name| account_index.service_alike(name)) {
        let message = phrase!(
            "{} differs from the live {} only by spacing",
            name(&line.who),
            name(account_index.label(alike))
        );
        diagnostics.error(Diagnostic::at(
            line.at,
            message,
            phrase!("write {}", name(account_index.label(alike))),
        ));
    } else if let Some(email) = email {
        return principals.create(NewAccount {
            entry: line,
            label: line.who.to_string(),
            email,
            name: service_name.or(spec.name.map(|name| name.value.as_str())),
            is_service: service_name.is_some(),
            is_invited: service_name.is_none() && spec.is_invited,
            is_deferred: false,
        });
    } else {
        let message = phrase!(
            "no account matches {}, and one cannot be created from that",
            name(&line.who)
        );
        diagnostics.error(Diagnostic::at(
            line.at,
            message,
            "write a person's address, or give a service account an entry with `email`",
        ));
    }
    principals.without_account(line)
}

/// Finds the people whom no file names, and disables them if `prune` says so.
fn find_unlisted(config: &Config, principals: &mut Principals<'_>, users: &mut DesiredUsers<'_>) {
    let org = principals.account_index.org;
    let unpaired = org
        .accounts
        .keys()
        .filter(|&account| !users.entries.contains_key(&Principal::Account(account)));
    for ix in principals.account_index.unnamed(unpaired, config) {
        let account = &org.accounts[ix];
        let is_exempt = account.service
            || Some(ix) == org.caller
            || principals.is_ignored(Principal::Account(ix));
        if is_exempt {
            continue;
        }
        if !account.is_enabled() {
            users.unlisted_disabled.push(ix);
        } else if config.prune.users {
            principals
                .desired_statuses
                .insert(ix, DesiredStatus::Disabled(Deletion::Pruned, None));
        } else {
            users.unlisted.push(ix);
        }
    }
}

/// Records the accounts whose entries have `roles` or `teams`. This also runs with `--role`, as it affects roles.
fn find_exact(config: &Config, principals: &mut Principals<'_>) {
    for user in config
        .users
        .iter()
        .flatten()
        .filter(|user| user.roles.is_some() || user.teams.is_some())
    {
        let who = &user.member.who;
        let AccountMatch::One(account) = principals.find(who) else {
            continue;
        };
        if principals.account_index.find_user(who) == AccountMatch::Nobody
            || principals.is_ignored(Principal::Account(account))
        {
            continue;
        }
        let kinds = [Kind::Role, Kind::Team]
            .into_iter()
            .filter(|&kind| user.assignments(kind).is_some());
        principals
            .exact
            .extend(kinds.map(|kind| (kind, Principal::Account(account))));
    }
}

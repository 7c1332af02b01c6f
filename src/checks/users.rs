//! Reports the refusals, warnings and notes about accounts.

use std::collections::{BTreeMap, HashSet};

use super::CheckInput;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::model::{AccountIx, LONGEST_NAME, Principal, is_valid_name};
use crate::renames::may_be_renamed_service_account;
use crate::resolve::{DesiredRoleOrTeam, DesiredState, NewAccount, UserSpec, how_to_distinguish};
use crate::similar_names::is_address_typo;
use crate::text::{Phrase, fold, name, phrase, quoted, wildcard_match};

pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let desired = input.changes.desired;
    if !desired.principals.new_accounts.is_empty() {
        refuse_new_domains(desired, diagnostics);
        let unnamed = Vec::from_iter(
            desired
                .principals
                .account_index
                .unnamed(desired.org.accounts.keys(), desired.config),
        );
        for (new, account) in desired.principals.new_accounts.iter_enumerated() {
            warn_of_name(account, diagnostics);
            warn_of_similar_account(
                Principal::NewAccount(new),
                account,
                &unnamed,
                desired,
                diagnostics,
            );
        }
    }
    let noteworthy = desired
        .users
        .entries
        .iter()
        .filter(|(principal, spec)| spec.path.until.is_some() || principal.account().is_none());
    for (&principal, spec) in BTreeMap::from_iter(noteworthy) {
        note_spec(principal, spec, desired, diagnostics);
    }
    note_roles_of_pruned(desired, diagnostics);
}

fn note_spec(
    principal: Principal,
    spec: &UserSpec<'_>,
    desired: &DesiredState<'_>,
    diagnostics: &mut Diagnostics,
) {
    let (principals, who) = (&desired.principals, desired.principals.label(principal));
    if principal.account().is_none() && principals.is_leaving(principal) {
        diagnostics.note(
            Code::UnknownLeaver,
            phrase!("{} is to be disabled, and matches no account", name(who)),
        );
    }
    let Some(until) = spec
        .path
        .until
        .filter(|_| principals.is_enabled_after(principal))
    else {
        return;
    };
    if until.expires_soon(desired.scope.now) {
        diagnostics.note(
            Code::ExpiresSoon,
            phrase!(
                "the account of {} expires within a week, on {}",
                name(who),
                name(&until.written)
            ),
        );
    }
    // Someone who adds a colleague to a group temporarily rarely intends the colleague's account to expire too.
    let joins_through_it = |role_or_team: DesiredRoleOrTeam<'_>| {
        !role_or_team.has_now(principal)
            && role_or_team
                .members
                .path_of(principal)
                .is_some_and(|path| path.line.at == spec.path.line.at)
    };
    let is_temporary_group_member = spec.expires_with_group_line()
        && principal.account().is_some()
        && desired.roles_and_teams().any(joins_through_it);
    if let Some(group) = spec.path.group().filter(|_| is_temporary_group_member) {
        let message = phrase!(
            "the account of {} will itself be disabled after {}, since only {} keeps it in `users`",
            name(who),
            name(&until.written),
            name(format!("group:{group}"))
        );
        let help = "to end only what the group gives, list them under `users` too";
        diagnostics
            .notes
            .push(Diagnostic::coded(Code::AccountEnds, message, help).with_span(spec.path.line.at));
    }
}

/// Under `prune.users`, adds a note for each unlisted, disabled account that still has roles.
/// The account has no access now, but gets those roles back if someone enables it in Datadog.
fn note_roles_of_pruned(desired: &DesiredState<'_>, diagnostics: &mut Diagnostics) {
    let org = desired.org;
    for &account in desired
        .users
        .unlisted_disabled
        .iter()
        .filter(|_| desired.config.prune.users)
    {
        let roles = org.roles_of[account]
            .iter()
            .map(|&role| &desired.roles.live[role]);
        let kept = Vec::from_iter(
            roles
                .filter(|role| role.management.may_change() && role.management.remains())
                .map(|role| quoted(&role.name)),
        );
        if !kept.is_empty() {
            diagnostics.note(Code::StillHolds, phrase!("{} is disabled and still has {}, which would come back with the account; to take that away, list them with `disabled: true`", name(desired.principals.account_index.label(account)), Phrase::some_of(kept, 5)));
        }
    }
}

fn warn_of_name(account: &NewAccount<'_>, diagnostics: &mut Diagnostics) {
    if account.name.is_some_and(|name| !is_valid_name(name)) {
        let message = phrase!(
            "Datadog may refuse to create {}: a name has at most {} characters, and no `<` or `>`",
            name(&account.label),
            LONGEST_NAME
        );
        diagnostics.warnings.push(Diagnostic {
            at: Some(account.entry.at),
            ..Diagnostic::coded(
                Code::InvalidName,
                message,
                "shorten the name, or take those out",
            )
        });
    }
}

/// Warns if a new account resembles an unlisted account.
/// A mistyped address would invite a stranger, and a service account that was renamed in Datadog would get a duplicate.
fn warn_of_similar_account(
    principal: Principal,
    new: &NewAccount<'_>,
    unnamed: &[AccountIx],
    desired: &DesiredState<'_>,
    diagnostics: &mut Diagnostics,
) {
    let account_index = desired.principals.account_index;
    let may_be_it = |&&old: &&AccountIx| may_be_renamed_service_account(desired, principal, old);
    if !new.is_service
        && let Some(&near) = unnamed.iter().find(|&&account| {
            desired
                .principals
                .guesses
                .may_be_typo_for(account, &new.entry.who)
        })
    {
        let message = phrase!(
            "{} is created although {}, whom no file names, has nearly that address",
            name(&new.label),
            name(account_index.label(near))
        );
        let help = phrase!(
            "correct the address if it is a typo; {}",
            how_to_distinguish(account_index.label(near))
        );
        let live = &desired.org.accounts[near];
        // Another form of the same name is weaker evidence than a typo, so it does not fail `--strict`.
        let is_typo = [&live.email, &live.handle]
            .iter()
            .any(|real| is_address_typo(new.email, &fold(real)));
        let level = if is_typo {
            &mut diagnostics.warnings
        } else {
            &mut diagnostics.notes
        };
        level.push(Diagnostic::coded(Code::NearAddress, message, help));
    }
    if new.is_service
        && let Some(&old) = unnamed.iter().find(may_be_it)
    {
        let message = phrase!(
            "the new {} looks like the unlisted {}, which may be it, renamed in Datadog",
            name(&new.label),
            name(account_index.label(old))
        );
        diagnostics.warn(
            Code::PossibleRename,
            message,
            "if so, write that name to keep the account and its keys",
        );
    }
}

fn domain_of(email: &str) -> String {
    fold(email.rsplit_once('@').map_or("", |(_, domain)| domain)).into_owned()
}

fn refuse_new_domains(desired: &DesiredState<'_>, diagnostics: &mut Diagnostics) {
    let enabled = desired
        .org
        .accounts
        .iter()
        .filter(|account| account.is_enabled());
    let in_use: HashSet<String> = enabled.map(|account| domain_of(&account.email)).collect();
    for account in &desired.principals.new_accounts {
        let domain = domain_of(account.email);
        let is_named = desired
            .config
            .policy
            .email_domains
            .iter()
            .any(|allowed| wildcard_match(&allowed.value, &domain));
        if !is_named && !in_use.contains(&domain) {
            let message = phrase!(
                "{} would be the first account in the domain {}",
                name(&account.label),
                name(&domain)
            );
            diagnostics.refuse(
                Code::NewDomain,
                message,
                "correct the address, or name the domain in `policy.email_domains`",
            );
        }
    }
}

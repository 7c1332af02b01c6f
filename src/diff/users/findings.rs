//! What a plan has to say about accounts beside its changes.

use std::collections::{BTreeMap, HashSet};

use super::changes::{Action, changes};
use crate::diff::members::ends_soon;
use crate::model::{AccountIx, Holder, Kind, LONGEST_NAME, is_valid_name};
use crate::operation::{Removal, Unlisted};
use crate::problem::{Code, Findings, Problem};
use crate::resolve::{Claim, NewAccount, Wanted, WantedPlace};
use crate::text::{Phrase, fold, name, phrase, quoted, wildcard_match};

/// The refusals, warnings and notes about accounts.
pub fn findings(wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    if !wanted.holders.new_accounts.is_empty() {
        refuse_new_domains(wanted, &mut findings);
        let unnamed = Vec::from_iter(
            wanted
                .holders
                .people
                .unnamed(wanted.org.accounts.keys(), wanted.description),
        );
        for (new, account) in wanted.holders.new_accounts.iter_enumerated() {
            warn_of_name(account, &mut findings);
            warn_of_lookalike(
                Holder::NewAccount(new),
                account,
                &unnamed,
                wanted,
                &mut findings,
            );
        }
    }
    let noteworthy = wanted
        .users
        .entries
        .iter()
        .filter(|(holder, claim)| claim.route.until.is_some() || holder.account().is_none());
    for (&holder, claim) in BTreeMap::from_iter(noteworthy) {
        note_claim(holder, claim, wanted, &mut findings);
    }
    note_roles_of_pruned(wanted, &mut findings);
    findings
}

fn note_claim(holder: Holder, claim: &Claim<'_>, wanted: &Wanted<'_>, findings: &mut Findings) {
    let (holders, who) = (&wanted.holders, wanted.holders.label(holder));
    if holder.account().is_none() && holders.is_leaving(holder) {
        findings.note(
            Code::UnknownLeaver,
            phrase!("{} is to be disabled, and matches no account", name(who)),
        );
    }
    let Some(until) = claim
        .route
        .until
        .filter(|_| holders.is_enabled_after(holder))
    else {
        return;
    };
    if ends_soon(until, wanted.scope.now) {
        findings.note(
            Code::ExpiresSoon,
            phrase!(
                "the account of {} expires within a week, on {}",
                name(who),
                name(&until.written)
            ),
        );
    }
    // Whoever lends a colleague to a group for a while seldom means to end their account.
    let joins_through_it = |place: WantedPlace<'_>| {
        !place.has_now(holder)
            && place
                .roster
                .route(holder)
                .is_some_and(|route| route.line.at == claim.route.line.at)
    };
    let is_lent = claim.ends_with_group_line()
        && holder.account().is_some()
        && wanted.places().any(joins_through_it);
    if let Some(group) = claim.route.group().filter(|_| is_lent) {
        let message = phrase!(
            "the account of {} will itself be disabled after {}, since only {} keeps it in `users`",
            name(who),
            name(&until.written),
            name(format!("group:{group}"))
        );
        let help = "to end only what the group gives, list them under `users` too";
        findings
            .notes
            .push(Problem::coded(Code::AccountEnds, message, help).placed(claim.route.line.at));
    }
}

/// A disabled account is out of everything, but gets its roles back if someone enables it in Datadog.
fn note_roles_of_pruned(wanted: &Wanted<'_>, findings: &mut Findings) {
    let org = wanted.org;
    for &account in wanted
        .users
        .unlisted_disabled
        .iter()
        .filter(|_| wanted.description.prune.users)
    {
        let roles = org.roles_of[account]
            .iter()
            .map(|&role| &wanted.roles.live[role]);
        let kept = Vec::from_iter(
            roles
                .filter(|role| role.standing.may_change() && role.standing.remains())
                .map(|role| quoted(&role.name)),
        );
        if !kept.is_empty() {
            findings.note(Code::StillHolds, phrase!("{} is disabled and still has {}, which would come back with the account; to take that away, list them with `disabled: true`", name(wanted.holders.people.label(account)), Phrase::some_of(kept, 5)));
        }
    }
}

fn warn_of_name(account: &NewAccount<'_>, findings: &mut Findings) {
    if account.name.is_some_and(|name| !is_valid_name(name)) {
        let message = phrase!(
            "Datadog may refuse to create {}: a name has at most {} characters, and no `<` or `>`",
            name(&account.label),
            LONGEST_NAME
        );
        findings.warnings.push(Problem {
            at: Some(account.entry.at),
            ..Problem::coded(
                Code::InvalidName,
                message,
                "shorten the name, or take those out",
            )
        });
    }
}

/// A mistyped address would invite a stranger, and a service account that was renamed in Datadog would get a twin.
fn warn_of_lookalike(
    holder: Holder,
    new: &NewAccount<'_>,
    unnamed: &[AccountIx],
    wanted: &Wanted<'_>,
    findings: &mut Findings,
) {
    let (people, org) = (wanted.holders.people, wanted.org);
    let may_be_it = |&&account: &&AccountIx| {
        let live = &org.accounts[account];
        let has_its_roles = !org.roles_of[account].is_empty()
            && org.roles_of[account]
                .iter()
                .all(|&role| wanted.roles.live[role].roster.has(holder));
        live.service && live.is_enabled() && fold(&live.email) == new.email && has_its_roles
    };
    if !new.is_service
        && let Some(&near) = unnamed
            .iter()
            .find(|&&account| people.is_nearly(account, &new.entry.who))
    {
        let message = phrase!(
            "{} is created although {}, whom no file names, has nearly that address",
            name(&new.label),
            name(people.label(near))
        );
        findings.warn(
            Code::NearAddress,
            message,
            "correct the address if it is a slip; `--allow near_address` accepts it under --strict",
        );
    }
    if new.is_service
        && let Some(&old) = unnamed.iter().find(may_be_it)
    {
        let message = phrase!(
            "the new {} looks like the unlisted {}, which may be it, renamed in Datadog",
            name(&new.label),
            name(people.label(old))
        );
        findings.warn(
            Code::PossibleRename,
            message,
            "if so, write that name to keep the account and its keys",
        );
    }
}

fn domain_of(email: &str) -> String {
    fold(email.rsplit_once('@').map_or("", |(_, domain)| domain)).into_owned()
}

fn refuse_new_domains(wanted: &Wanted<'_>, findings: &mut Findings) {
    let enabled = wanted
        .org
        .accounts
        .iter()
        .filter(|account| account.is_enabled());
    let in_use: HashSet<String> = enabled.map(|account| domain_of(&account.email)).collect();
    for account in &wanted.holders.new_accounts {
        let domain = domain_of(account.email);
        let is_named = wanted
            .description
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
            findings.block(
                Code::NewDomain,
                message,
                "correct the address, or name the domain in `policy.email_domains`",
            );
        }
    }
}

/// How many accounts are disabled.
pub fn removal(wanted: &Wanted<'_>) -> Removal {
    Removal {
        what: "enabled accounts would be disabled",
        going: changes(wanted)
            .iter()
            .filter(|(_, action)| *action == Action::Disable)
            .count(),
        total: wanted
            .org
            .accounts
            .iter()
            .filter(|account| account.is_enabled())
            .count(),
        free: wanted.description.limits.max_disabled,
        percent: None,
    }
}

/// The enabled people whom no file names.
pub fn unlisted(wanted: &Wanted<'_>) -> Vec<Unlisted> {
    let org = wanted.org;
    let sensitive = wanted.privileges().privileged;
    let one = |&account: &AccountIx| {
        let theirs = org.roles_of[account]
            .iter()
            .map(|&role| &wanted.roles.live[role]);
        let kept: Vec<_> = theirs
            .filter(|role| role.roster.has(Holder::Account(account)))
            .collect();
        Unlisted {
            kind: Kind::User,
            name: wanted.holders.people.label(account).to_owned(),
            access: (!kept.is_empty()).then(|| {
                phrase!(
                    "holds {}",
                    Phrase::some_of(kept.iter().map(|role| quoted(&role.name)), 5)
                )
            }),
            if_idle: if org.roles_of[account].is_empty() {
                "holds no role"
            } else {
                "holds only roles that the files take away"
            },
            is_privileged: kept
                .iter()
                .any(|role| !role.permissions.is_disjoint(&sensitive)),
            is_watched: wanted.description.watch.users,
        }
    };
    wanted.users.unlisted.iter().map(one).collect()
}

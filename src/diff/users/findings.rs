//! What a plan has to say about accounts beside its changes.

use std::collections::{BTreeSet, HashSet};

use super::{Action, changes};
use crate::model::Holder;
use crate::operation::{Kind, Removal, Unlisted};
use crate::problem::{Code, Findings};
use crate::resolve::{EXPIRY_NOTICE, Wanted};
use crate::text::{fold, is_near_address, some_of, wildcard_match};

/// The refusals, warnings and notes about accounts.
pub fn findings(wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    if !wanted.holders.new_accounts.is_empty() {
        refuse_new_domains(wanted, &mut findings);
        compare_new_addresses(wanted, &mut findings);
        refuse_borrowed_addresses(wanted, &mut findings);
    }
    let is_unknown_leaver =
        |holder: &&Holder| holder.account().is_none() && wanted.holders.is_leaving(**holder);
    for &holder in BTreeSet::from_iter(wanted.users.entries.keys().filter(is_unknown_leaver)) {
        findings.note(
            Code::UnknownLeaver,
            format!(
                "{} is to be disabled, and matches no account",
                wanted.holders.label(holder)
            ),
        );
    }
    let mut claims: Vec<_> = wanted
        .users
        .entries
        .iter()
        .filter(|(holder, _)| wanted.holders.is_enabled_after(**holder))
        .collect();
    claims.sort_by_key(|(holder, _)| **holder);
    for (&holder, claim) in claims {
        if let Some(until) = claim
            .route
            .until
            .filter(|until| wanted.scope.now.duration_until(until.ends) <= EXPIRY_NOTICE)
        {
            findings.note(
                Code::ExpiresSoon,
                format!(
                    "the account of {} expires within a week, on {}",
                    wanted.holders.label(holder),
                    until.written
                ),
            );
        }
    }
    findings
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
            let message = format!(
                "{} would be the first account in the domain {domain}",
                account.label
            );
            findings.block(
                Code::NewDomain,
                message,
                "correct the address, or name the domain in `policy.email_domains`",
            );
        }
    }
}

/// A mistyped address would invite a stranger.
fn compare_new_addresses(wanted: &Wanted<'_>, findings: &mut Findings) {
    let (people, org) = (wanted.holders.people, wanted.org);
    let named = people.named_in(wanted.description);
    for new in wanted
        .holders
        .new_accounts
        .iter()
        .filter(|new| !new.is_service)
    {
        if let Some(other) = wanted
            .holders
            .unmatched
            .iter()
            .find(|other| is_near_address(new.email, &other.text))
        {
            let message = format!(
                "{} would be created, and {} is listed and has no account",
                new.label, other.text
            );
            findings.block(Code::LikelyTypo, message, "correct one of the two");
        }
        let mut unnamed = org
            .accounts
            .keys()
            .filter(|account| !named.contains(account));
        if let Some(near) = unnamed.find(|&account| people.is_nearly(account, &new.entry.who)) {
            findings.warn(
                Code::NearAddress,
                format!(
                    "{} is created although {}, whom no file names, has nearly that address",
                    new.label,
                    people.label(near)
                ),
                "correct the address if it is a slip; `--allow near_address` accepts it under --strict",
            );
        }
    }
}

/// An address that only a service account has names it in a list of members, so the next plan would add it.
fn refuse_borrowed_addresses(wanted: &Wanted<'_>, findings: &mut Findings) {
    let holders = &wanted.holders;
    let waiting = wanted
        .roles
        .table
        .values()
        .map(|role| &role.roster)
        .chain(wanted.teams.table.values().map(|team| &team.roster));
    let waiting: HashSet<&str> = waiting
        .flat_map(|roster| &roster.waiting)
        .map(|&holder| holders.label(holder))
        .collect();
    for new in holders.new_accounts.iter().filter(|new| new.is_service) {
        if waiting.contains(&*fold(new.email)) {
            let message = format!(
                "{} is listed and has no account, so that entry would come to mean {}, which is created with that email",
                new.email, new.label
            );
            findings.block(
                Code::LikelyTypo,
                message,
                "list that person under `users`, or give the service account another email",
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
    let sensitive = org.sensitive();
    let one = |&account: &crate::model::AccountIx| {
        let theirs = org.roles_of[account]
            .iter()
            .map(|&role| &wanted.roles.table.live[role]);
        let kept: Vec<_> = theirs
            .filter(|role| role.roster.has(Holder::Account(account)))
            .collect();
        Unlisted {
            kind: Kind::User,
            name: wanted.holders.people.label(account).to_owned(),
            access: (!kept.is_empty()).then(|| {
                format!(
                    "holds {}",
                    some_of(kept.iter().map(|role| format!("\"{}\"", role.name)), 5)
                )
            }),
            if_idle: if org.roles_of[account].is_empty() {
                "holds no role"
            } else {
                "holds only roles that the files take away"
            },
            is_sensitive: kept
                .iter()
                .any(|role| !role.permissions.is_disjoint(&sensitive)),
            is_watched: wanted.description.watch.users,
        }
    };
    wanted.users.unlisted.iter().map(one).collect()
}

/// Deleting a person's entry disables nobody, and deleting its end date keeps them for good.
pub fn no_longer_managed(earlier: &Wanted<'_>, wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    let mut claims: Vec<_> = earlier
        .users
        .entries
        .iter()
        .filter(|(holder, _)| holder.account().is_some())
        .collect();
    claims.sort_by_key(|(holder, _)| **holder);
    for (holder, claim) in claims {
        let is_open_ended = wanted
            .users
            .entries
            .get(holder)
            .is_some_and(|now| now.route.until.is_none());
        if let Some(until) = claim
            .route
            .until
            .filter(|_| is_open_ended && wanted.holders.is_enabled_after(*holder))
        {
            findings.note(
                Code::Unmanaged,
                format!(
                    "the account of {} was to end on {}, and now has no end date",
                    wanted.holders.label(*holder),
                    until.written
                ),
            );
        }
        if wanted.holders.is_enabled_after(*holder) && !wanted.users.entries.contains_key(holder) {
            let message = format!(
                "{} is no longer in `users`, which does not disable the account",
                wanted.holders.label(*holder)
            );
            findings.warn(
                Code::Unmanaged,
                message,
                "to disable it, list them with `disabled: true`",
            );
        }
    }
    findings
}

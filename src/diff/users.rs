//! The changes to accounts: creating, inviting, enabling and disabling.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::config::Until;

use super::members::{aside, heading};
use crate::config::write::{EntryText, UserText};
use crate::datadog::{AccountTarget, Write, create_account};
use crate::model::Holder;
use crate::operation::{
    ChangeKey, Effect, Kind, Line, Milestone, Now, Operation, Removal, Sides, Thing, Unlisted, Verb,
};
use crate::problem::{Code, Findings};
use crate::resolve::{AccountFate, Deletion, EXPIRY_NOTICE, Wanted};
use crate::text::{fold, is_near_address, some_of, wildcard_match};

const INVITE_AGAIN: &str = "a second run sends no invitation by itself: `ddroles apply --invite-pending` invites every listed person who is pending";

/// What can happen to an account.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Create,
    Invite,
    Enable,
    Disable,
}

/// Every difference in an account.
pub fn changes(wanted: &Wanted<'_>) -> Vec<(Holder, Action)> {
    let mut changes = Vec::new();
    for (new, account) in wanted.holders.new_accounts.iter_enumerated() {
        changes.push((Holder::NewAccount(new), Action::Create));
        changes.extend(
            account
                .is_invited
                .then_some((Holder::NewAccount(new), Action::Invite)),
        );
    }
    changes.extend(
        wanted
            .users
            .reminded
            .iter()
            .map(|&account| (Holder::Account(account), Action::Invite)),
    );
    for (&account, fate) in &wanted.holders.fates {
        match fate {
            AccountFate::Enabled(_) => changes.push((Holder::Account(account), Action::Enable)),
            AccountFate::Disabled(..) if wanted.org.accounts[account].is_enabled() => {
                changes.push((Holder::Account(account), Action::Disable))
            }
            AccountFate::Disabled(..) => {}
        }
    }
    changes.sort_by_key(|&(holder, _)| wanted.holders.label(holder));
    changes
}

/// An operation for each difference.
pub(super) fn operations<'a>(wanted: &'a Wanted<'a>) -> Vec<Operation<'a>> {
    changes(wanted)
        .into_iter()
        .map(|(holder, action)| operation(wanted, holder, action))
        .collect()
}

fn operation<'a>(wanted: &'a Wanted<'a>, holder: Holder, action: Action) -> Operation<'a> {
    let (holders, thing) = (&wanted.holders, Thing::Account(holder));
    let verb = match action {
        Action::Create => Verb::Create,
        Action::Invite => Verb::Invite,
        Action::Enable => Verb::Enable,
        Action::Disable => Verb::Disable,
    };
    let key = ChangeKey {
        member: Some(holders.address(holder).to_owned()),
        member_id: holders.id(holder).map(str::to_owned),
        ..ChangeKey::new(Kind::User, verb)
    };
    let call = vec![crate::operation::Call::new(move |now| {
        write(wanted, holder, action, now)
    })];
    let mut operation =
        Operation::new(key, thing.clone(), line(wanted, holder, action, verb), call);
    operation.holder = Some(holder);
    match (action, holder) {
        (Action::Create, Holder::NewAccount(new)) => {
            let account = &holders.new_accounts[new];
            operation.key.name = account
                .name
                .filter(|_| !account.is_service)
                .map(str::to_owned);
            operation.key.email = account.is_service.then(|| account.email.to_owned());
        }
        (Action::Create, _) => {}
        (Action::Invite, _) => {
            operation.needs.push(Milestone::HasRoles(holder));
            operation.if_undone = Some(INVITE_AGAIN);
        }
        (Action::Enable, _) => {
            operation.effects.push(Effect::Enable(holder));
            operation.needs.push(Milestone::Left(holder));
            operation.makes.push(Milestone::Exists(thing));
        }
        (Action::Disable, _) => {
            operation.effects.push(Effect::Disable(holder));
            operation.follows.push(Milestone::Left(holder));
        }
    }
    operation
}

fn write(wanted: &Wanted<'_>, holder: Holder, action: Action, now: &Now<'_>) -> Write {
    let id = now.id(&Thing::Account(holder), wanted.holders.id(holder));
    match (action, holder) {
        (Action::Create, Holder::NewAccount(new)) => {
            let account = &wanted.holders.new_accounts[new];
            create_account(
                id,
                account.email,
                account.name,
                account.is_service,
                Vec::new(),
            )
        }
        (Action::Create | Action::Enable, _) => AccountTarget(id).enable(),
        (Action::Invite, _) => AccountTarget(id).invite(),
        (Action::Disable, _) => AccountTarget(id).disable(!wanted.holders.is_person(holder)),
    }
}

fn line(wanted: &Wanted<'_>, holder: Holder, action: Action, verb: Verb) -> Line {
    let label = wanted.holders.label(holder);
    let reason = match holder
        .account()
        .and_then(|account| wanted.holders.fates.get(&account))
    {
        Some(AccountFate::Disabled(Deletion::Pruned, _)) => {
            Some(Deletion::Pruned.reason().to_owned())
        }
        Some(AccountFate::Disabled(_, reason) | AccountFate::Enabled(reason)) => reason.clone(),
        None => wanted
            .users
            .entries
            .get(&holder)
            .and_then(|claim| claim.route.describe_account("until")),
    };
    let why = aside(reason.as_deref());
    let mut line = Line::new(
        heading(holder, &wanted.holders),
        format!("{} {label}", verb.word()),
    );
    let what = match action {
        Action::Create => "create the account",
        Action::Invite => "by email",
        Action::Enable => "enable the account",
        Action::Disable => "disable the account",
    };
    line.difference = match action {
        Action::Create => Some(format!("{label} is listed but has no account{why}")),
        Action::Invite => None,
        Action::Enable => Some(format!(
            "{label} is disabled, and the files say `disabled: false`"
        )),
        Action::Disable => Some(format!("{label} is enabled, and should be disabled{why}")),
    };
    if action == Action::Invite {
        line.subject = Some(what.to_owned());
    } else {
        line.remark = reason
            .as_ref()
            .map_or(what.to_owned(), |reason| format!("{what}; {reason}"));
    }
    Line { reason, ..line }
}

/// When each account ends whose entry has an end.
pub(super) fn ends<'a>(wanted: &Wanted<'a>) -> HashMap<Holder, &'a Until> {
    let claims = wanted.users.entries.iter();
    claims
        .filter_map(|(&holder, claim)| Some((holder, claim.route.until?)))
        .collect()
}

/// The refusals and notes about accounts.
pub(super) fn findings(wanted: &Wanted<'_>) -> Findings {
    let mut findings = Findings::default();
    if !wanted.holders.new_accounts.is_empty() {
        refuse_new_domains(wanted, &mut findings);
        compare_new_addresses(wanted, &mut findings);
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
            findings.note(
                Code::NearAddress,
                format!(
                    "{} is created although {}, whom no file names, has nearly that address",
                    new.label,
                    people.label(near)
                ),
            );
        }
    }
}

/// How many accounts are disabled.
pub(super) fn removal(wanted: &Wanted<'_>) -> Removal {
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
pub(super) fn unlisted(wanted: &Wanted<'_>) -> Vec<Unlisted> {
    let org = wanted.org;
    let sensitive = org.sensitive();
    let one = |&account: &crate::model::AccountIx| {
        let held = org.held[account]
            .iter()
            .map(|&role| &wanted.roles.table.live[role]);
        let kept: Vec<_> = held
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
            if_idle: if org.held[account].is_empty() {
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

/// Each changed account as it is and as it should be.
pub(super) fn sides(wanted: &Wanted<'_>) -> Vec<Sides> {
    let one = |(holder, action): (Holder, Action)| {
        let user = wanted.holders.label(holder);
        let text = |disabled| UserText { user, disabled }.block();
        let (live, after) = match action {
            Action::Create => (String::new(), text(false)),
            Action::Enable => (text(true), text(false)),
            Action::Disable => (text(false), text(true)),
            Action::Invite => return None,
        };
        Some(Sides {
            live_name: format!("users/{user}"),
            live,
            wanted_name: format!("users/{user}"),
            wanted: after,
        })
    };
    changes(wanted).into_iter().filter_map(one).collect()
}

/// Deleting a person's entry disables nobody, and deleting its end date keeps them for good.
pub(super) fn no_longer_managed(earlier: &Wanted<'_>, wanted: &Wanted<'_>) -> Findings {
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

#[cfg(test)]
mod tests {
    use crate::model::Status;
    use crate::testing::{codes, org, plan};

    #[test]
    fn a_joiner_is_created_then_added_then_invited() {
        let planned = plan(
            org(),
            "{users: [new@example.com], roles: [{name: Billing, members: [cy@example.com, new@example.com]}]}",
        );
        assert_eq!(
            planned.changes,
            [
                "1 create new@example.com",
                "2 add new@example.com to \"Billing\"",
                "3 invite new@example.com"
            ]
        );
    }

    #[test]
    fn a_returning_person_loses_old_roles_before_and_gains_new_ones_after() {
        let mut org = org();
        org.accounts[2].status = Status::Disabled;
        let planned = plan(
            org,
            "{users: [{user: bo@example.com, disabled: false}], roles: [{name: Billing, membership: additive, members: bo@example.com}]}",
        );
        assert_eq!(
            planned.changes,
            [
                "1 remove bo@example.com from \"Ops\"",
                "2 enable bo@example.com",
                "3 add bo@example.com to \"Billing\""
            ]
        );
    }

    #[test]
    fn a_first_account_in_a_domain_is_refused() {
        assert_eq!(
            codes(&plan(org(), "users: [new@other.example]").findings.blocks),
            ["new_domain"]
        );
    }
}

//! The changes to accounts: creating, inviting, enabling and disabling.

mod changes;
mod findings;

use std::collections::HashMap;

use super::members::{aside, heading};
use crate::config::Until;
use crate::config::write::{EntryText, UserText};
use crate::datadog::{AccountTarget, Write, create_account};
use crate::diff::members::terms;
use crate::model::{Holder, Kind};
use crate::operation::{
    Call, ChangeKey, Effect, Line, Milestone, Now, Operation, Sides, Thing, Verb,
};
use crate::resolve::{AccountFate, Deletion, Wanted};
use crate::text::{Phrase, name, phrase};

pub use changes::{Action, changes};
pub use findings::{findings, removal, unlisted};

const INVITE_AGAIN: &str = "a second run sends no invitation by itself: `ddroles apply --invite-pending` invites every listed person who is pending";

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
    let call = vec![Call::new(move |now| write(wanted, holder, action, now))];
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
        Some(AccountFate::NotYetEnabled) | None => wanted
            .users
            .entries
            .get(&holder)
            .and_then(|claim| claim.route.describe(wanted.scope.now, "")),
    };
    let why = aside(reason.as_deref());
    let mut line = Line::new(
        heading(holder, &wanted.holders),
        phrase!("{} {}", verb.word(), name(label)),
    );
    let claim = wanted.users.entries.get(&holder);
    let terms = match claim {
        Some(claim) => terms(Some(claim.route), wanted.scope.now),
        None => " (no file lists them)".into(),
    };
    let (gist, found): (Phrase, Phrase) = match action {
        Action::Create => (phrase!("new{}", terms), "has no account".into()),
        Action::Invite => ("invited".into(), Phrase::default()),
        Action::Enable => (phrase!("enabled again{}", terms), "is disabled".into()),
        Action::Disable => (
            phrase!("disabled{}", &terms),
            phrase!("is enabled, and should be disabled{}", terms),
        ),
    };
    (line.gist, line.found) = (gist, Some(found));
    line.difference = match action {
        Action::Create => Some(format!("{label} is listed but has no account{why}")),
        Action::Invite => None,
        Action::Enable => Some(format!(
            "{label} is disabled, and the files say `disabled: false`"
        )),
        Action::Disable => Some(format!("{label} is enabled, and should be disabled{why}")),
    };
    Line { reason, ..line }
}

/// When each account ends whose entry has an end.
pub(super) fn ends<'a>(wanted: &Wanted<'a>) -> HashMap<Holder, &'a Until> {
    let claims = wanted.users.entries.iter();
    claims
        .filter_map(|(&holder, claim)| Some((holder, claim.route.until?)))
        .collect()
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

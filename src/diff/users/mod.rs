//! Builds the operations that create, invite, enable and disable accounts.

mod changes;

use std::collections::HashMap;

use super::members::{aside, heading};
use crate::config::Until;
use crate::config::write::{EntryText, UserText};
use crate::datadog::{AccountTarget, Write, create_account};
use crate::diff::members::expiry_and_reason;
use crate::model::{Kind, Principal};
use crate::operation::{
    Call, ChangeKey, CurrentState, Effect, Milestone, Operation, Resource, Verb, Wording, YamlPair,
};
use crate::resolve::{Deletion, DesiredState, DesiredStatus};
use crate::text::{Phrase, name, phrase};

pub use changes::{Action, changes};

const INVITE_AGAIN: &str = "a second run sends no invitation by itself: `ddroles apply --invite-pending` invites every listed person who is pending";

pub(super) fn operations<'a>(desired: &'a DesiredState<'a>) -> Vec<Operation<'a>> {
    changes(desired)
        .into_iter()
        .map(|(principal, action)| operation(desired, principal, action))
        .collect()
}

fn operation<'a>(
    desired: &'a DesiredState<'a>,
    principal: Principal,
    action: Action,
) -> Operation<'a> {
    let (principals, resource) = (&desired.principals, Resource::Account(principal));
    let verb = match action {
        Action::Create => Verb::Create,
        Action::Invite => Verb::Invite,
        Action::Enable => Verb::Enable,
        Action::Disable => Verb::Disable,
    };
    let key = ChangeKey {
        member: Some(principals.address(principal).to_owned()),
        member_id: principals.id(principal).map(str::to_owned),
        ..ChangeKey::new(Kind::User, verb)
    };
    let call = vec![Call::new(move |current| {
        write(desired, principal, action, current)
    })];
    let mut operation = Operation::new(
        key,
        resource.clone(),
        wording(desired, principal, action, verb),
        call,
    );
    operation.principal = Some(principal);
    match (action, principal) {
        (Action::Create, Principal::NewAccount(new)) => {
            let account = &principals.new_accounts[new];
            operation.key.name = account
                .name
                .filter(|_| !account.is_service)
                .map(str::to_owned);
            operation.key.email = account.is_service.then(|| account.email.to_owned());
        }
        (Action::Create, _) => {}
        (Action::Invite, _) => {
            operation.needs.push(Milestone::HasRoles(principal));
            operation.help_if_incomplete = Some(INVITE_AGAIN);
        }
        (Action::Enable, _) => {
            operation.effects.push(Effect::Enable(principal));
            operation.needs.push(Milestone::RemovedFromAll(principal));
            operation.makes.push(Milestone::Exists(resource));
        }
        (Action::Disable, _) => {
            operation.effects.push(Effect::Disable(principal));
            operation.follows.push(Milestone::RemovedFromAll(principal));
        }
    }
    operation
}

fn write(
    desired: &DesiredState<'_>,
    principal: Principal,
    action: Action,
    current: &CurrentState<'_>,
) -> Write {
    let id = current.id(
        &Resource::Account(principal),
        desired.principals.id(principal),
    );
    match (action, principal) {
        (Action::Create, Principal::NewAccount(new)) => {
            let account = &desired.principals.new_accounts[new];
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
        (Action::Disable, _) => AccountTarget(id).disable(!desired.principals.is_person(principal)),
    }
}

fn wording(
    desired: &DesiredState<'_>,
    principal: Principal,
    action: Action,
    verb: Verb,
) -> Wording {
    let label = desired.principals.label(principal);
    let reason = match principal
        .account()
        .and_then(|account| desired.principals.desired_statuses.get(&account))
    {
        Some(DesiredStatus::Disabled(Deletion::Pruned, _)) => {
            Some(Deletion::Pruned.reason().to_owned())
        }
        Some(DesiredStatus::Disabled(_, reason) | DesiredStatus::Enabled(reason)) => reason.clone(),
        Some(DesiredStatus::NotYetEnabled) | None => desired
            .users
            .entries
            .get(&principal)
            .and_then(|spec| spec.path.describe(desired.scope.now, "")),
    };
    let why = aside(reason.as_deref());
    let mut wording = Wording::new(
        heading(principal, &desired.principals),
        phrase!("{} {}", verb.word(), name(label)),
    );
    let spec = desired.users.entries.get(&principal);
    let expiry_and_reason = match spec {
        Some(spec) => expiry_and_reason(Some(spec.path), desired.scope.now),
        None => " (no file lists them)".into(),
    };
    let (short, found): (Phrase, Phrase) = match action {
        Action::Create => (phrase!("new{}", expiry_and_reason), "has no account".into()),
        Action::Invite => ("invited".into(), Phrase::default()),
        Action::Enable => (
            phrase!("enabled again{}", expiry_and_reason),
            "is disabled".into(),
        ),
        Action::Disable => (
            phrase!("disabled{}", &expiry_and_reason),
            phrase!("is enabled, and should be disabled{}", expiry_and_reason),
        ),
    };
    (wording.short, wording.as_drift) = (short, Some(found));
    wording.difference = match action {
        Action::Create => Some(format!("{label} is listed but has no account{why}")),
        Action::Invite => None,
        Action::Enable => Some(format!(
            "{label} is disabled, and the files say `disabled: false`"
        )),
        Action::Disable => Some(format!("{label} is enabled, and should be disabled{why}")),
    };
    Wording { reason, ..wording }
}

/// Returns the expiry of each account that has one in `users`.
pub(super) fn expiries<'a>(desired: &DesiredState<'a>) -> HashMap<Principal, &'a Until> {
    let specs = desired.users.entries.iter();
    specs
        .filter_map(|(&principal, spec)| Some((principal, spec.path.until?)))
        .collect()
}

/// Returns the live and the desired YAML of each changed account.
pub(super) fn yaml_pairs(desired: &DesiredState<'_>) -> Vec<YamlPair> {
    let one = |(principal, action): (Principal, Action)| {
        let user = desired.principals.label(principal);
        let text = |disabled| UserText { user, disabled }.block();
        let (live, after) = match action {
            Action::Create => (String::new(), text(false)),
            Action::Enable => (text(true), text(false)),
            Action::Disable => (text(false), text(true)),
            Action::Invite => return None,
        };
        Some(YamlPair {
            live_name: format!("users/{user}"),
            live,
            desired_name: format!("users/{user}"),
            desired: after,
        })
    };
    changes(desired).into_iter().filter_map(one).collect()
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
            codes(
                &plan(org(), "users: [new@other.example]")
                    .diagnostics
                    .refusals
            ),
            ["new_domain"]
        );
    }
}

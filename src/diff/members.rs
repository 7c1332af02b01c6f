//! Helpers for membership changes and their wording, shared by roles, teams and users.

use jiff::Timestamp;

use crate::model::{Kind, Principal};
use crate::operation::{Heading, Milestone, Operation, Resource, Sign};
use crate::resolve::{DesiredMembers, DesiredState, ManagementStatus, MemberPath, Principals};
use crate::text::{Phrase, name, phrase};

/// The reason given for removing something that the files do not mention.
pub const NOT_LISTED: &str = "not listed";

/// Formats a reason as a suffix, such as " (via group:sre)". Returns "" for `None` and for [`NOT_LISTED`].
pub fn aside(reason: Option<&str>) -> String {
    reason
        .filter(|&reason| reason != NOT_LISTED)
        .map_or(String::new(), |reason| format!(" ({reason})"))
}

/// Returns the heading under which a report lists the changes to one account.
pub fn heading(principal: Principal, principals: &Principals<'_>) -> Heading {
    Heading {
        kind: Kind::User,
        name: principals.label(principal).to_owned(),
        resource: Resource::Account(principal),
    }
}

/// Records the member in a membership change, and orders the change relative to the changes to the account itself. If
/// the account is created, enabled or disabled, the change is reported under the account's heading.
pub fn tie_to_account(
    operation: &mut Operation<'_>,
    principal: Principal,
    principals: &Principals<'_>,
) {
    let (key, wording) = (&mut operation.key, &mut operation.wording);
    key.member = Some(principals.address(principal).to_owned());
    key.member_id = principals.id(principal).map(str::to_owned);
    operation.principal = Some(principal);
    if key.action.sign() == Sign::Takes {
        operation.makes.push(Milestone::RemovedFromAll(principal));
    } else {
        // It is not known whether Datadog can add a disabled account, so wait until it exists and is enabled.
        operation
            .needs
            .push(Milestone::Exists(Resource::Account(principal)));
    }
    let is_joiner =
        matches!(principal, Principal::NewAccount(_)) || principals.is_returning(principal);
    if is_joiner || principals.is_leaving(principal) {
        wording.heading = heading(principal, principals);
        wording.last_edit = Default::default();
    }
    if principals.must_leave(principal) {
        wording.reason = Some("the account is to be disabled".to_owned());
    }
}

/// Formats a line's expiry and reason as a suffix: ` until 2027-01-31 (the migration)`. Empty if it has neither.
pub fn expiry_and_reason(path: Option<MemberPath<'_>>, now: Timestamp) -> Phrase {
    let Some(path) = path else {
        return Phrase::default();
    };
    let mut expiry_and_reason = match path.until {
        Some(until) if path.has_expired(now) => {
            return phrase!(" (expired {})", name(&until.written));
        }
        Some(until) => phrase!(" until {}", name(&until.written)),
        None => Phrase::default(),
    };
    if let Some(reason) = path.reason() {
        expiry_and_reason.push(phrase!(" ({})", name(reason)));
    }
    expiry_and_reason
}

/// Returns the name of the role or team that someone joins or leaves, followed by their line's expiry and reason.
pub fn describe_membership(
    target_name: Phrase,
    desired_members: &DesiredMembers<'_>,
    principal: Principal,
    desired: &DesiredState<'_>,
) -> Phrase {
    if desired_members.exception(principal).is_some() {
        return phrase!("{} (in `except_members`)", target_name);
    }
    // If a live account expires before the line does, the membership expires with the account.
    let account_expiry = desired
        .users
        .entries
        .get(&principal)
        .filter(|_| principal.account().is_some())
        .and_then(|spec| spec.path.until);
    let path = desired_members
        .path_of(principal)
        .filter(|_| !desired.principals.must_leave(principal));
    let path = path.map(|path| {
        path.with_until(
            account_expiry
                .filter(|expiry| expiry.expires_at < path.expires_at())
                .or(path.until),
        )
    });
    phrase!(
        "{}{}",
        target_name,
        expiry_and_reason(path, desired.scope.now)
    )
}

/// Returns two short descriptions of deleting a role or team: as a planned change, and as drift.
pub fn describe_deletion(
    management: &ManagementStatus<'_>,
    members: &[Principal],
    desired: &DesiredState<'_>,
) -> (Phrase, Phrase) {
    let (mut short, mut found): (Phrase, Phrase) = match management.is_pruned() {
        true => (
            "deleted, since no file lists it".into(),
            "exists, and no file lists it".into(),
        ),
        false => (
            "deleted".into(),
            "exists, and is marked for deletion".into(),
        ),
    };
    if !members.is_empty() {
        let names = Phrase::some_of(
            members
                .iter()
                .map(|&principal| name(desired.principals.label(principal))),
            5,
        );
        short.push(phrase!("; taken from {}", &names));
        found.push(phrase!("; its members are {}", names));
    }
    (short, found)
}

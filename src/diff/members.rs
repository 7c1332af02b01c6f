//! What is said about any list of members.

use jiff::Timestamp;

use crate::model::{Kind, Principal};
use crate::operation::{Heading, Milestone, Operation, Resource, Sign};
use crate::resolve::{DesiredMembers, DesiredState, ManagementStatus, MemberPath, Principals};
use crate::text::{Phrase, name, phrase};

/// Why something goes that the files do not mention.
pub const NOT_LISTED: &str = "not listed";

/// " (via group:sre)", or nothing.
pub fn aside(reason: Option<&str>) -> String {
    reason
        .filter(|&reason| reason != NOT_LISTED)
        .map_or(String::new(), |reason| format!(" ({reason})"))
}

/// The heading of everything that happens to one account.
pub fn heading(principal: Principal, principals: &Principals<'_>) -> Heading {
    Heading {
        kind: Kind::User,
        name: principals.label(principal).to_owned(),
        resource: Resource::Account(principal),
    }
}

/// Ties a change of membership to what happens to the account itself.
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
        // Whether a disabled account can join anything is unknown.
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

/// What a line says of its own end and reason: ` until 2027-01-31 (the migration)`, or nothing.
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

/// A role or a team as someone joins or leaves it, with the terms of their line.
pub fn describe_membership(
    target_name: Phrase,
    desired_members: &DesiredMembers<'_>,
    principal: Principal,
    desired: &DesiredState<'_>,
) -> Phrase {
    if desired_members.exception(principal).is_some() {
        return phrase!("{} (in `except_members`)", target_name);
    }
    // A live account that ends sooner takes its memberships with it.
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

/// The deletion of a role or a team in a few words, and the same from Datadog's side.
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
        found.push(phrase!("; held by {}", names));
    }
    (short, found)
}

//! Sorts held changes into holds by their subject, and builds each hold's summary and fingerprint.

use crate::holds::Hold;
use crate::model::{
    Identity, Kind, LogAccess, PermissionIx, PermissionSet, Principal, RoleOrTeam, RoleRef,
    restricting_query,
};
use crate::operation::{Access, ChangeKey, Effect, Operation, Verb, fingerprint, org_key};
use crate::resolve::DesiredState;
use crate::text::{Phrase, name, phrase, quoted};

/// What all the changes of one hold are about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum HoldSubject {
    /// An account, or a SAML attribute.
    Person(Principal),
    /// One permission, across roles.
    Permission(PermissionIx),
    /// A role or team that would be created again, or whose settings or log access would widen.
    RoleOrTeam(RoleOrTeam),
}

/// The number of changes that a hold's summary names. A summary for a person, role or team names twice as many.
const NAMED: usize = 3;

impl HoldSubject {
    /// Returns the subject of an operation that is held directly, and not because of another held operation.
    pub fn of(operation: &Operation<'_>) -> Option<Self> {
        match (
            operation.principal,
            operation.key.action,
            operation.effects.first(),
        ) {
            (Some(principal), ..) => Some(Self::Person(principal)),
            (None, Verb::Grant, Some(&Effect::Grant(_, permission))) => {
                Some(Self::Permission(permission))
            }
            _ => operation.role_or_team.map(Self::RoleOrTeam),
        }
    }

    /// Builds the [`Hold`] for this subject from its operations.
    pub fn describe(
        self,
        operations: &[&Operation<'_>],
        desired: &DesiredState<'_>,
        access: &Access<'_>,
    ) -> Hold {
        let parts = operations
            .iter()
            .map(|operation| self.part(operation, desired));
        let summary = match self {
            Self::Person(principal) => phrase!(
                "{}: {}",
                name(desired.principals.label(principal)),
                Phrase::some_of(parts, 2 * NAMED)
            ),
            Self::Permission(permission) => phrase!(
                "{} for {}: {}",
                name(access.permission_name(permission)),
                Phrase::count(operations.len(), "role"),
                Phrase::some_of(parts, NAMED)
            ),
            Self::RoleOrTeam(role_or_team) => phrase!(
                "{}: {}",
                desired.role_or_team(role_or_team).display_name(),
                Phrase::some_of(parts, 2 * NAMED)
            ),
        };
        Hold {
            fingerprint: fingerprint_of(operations, desired),
            summary,
            is_privileged: operations
                .iter()
                .any(|operation| gives_privilege(operation, access)),
        }
    }

    /// Describes one change for the hold's summary, without repeating the subject.
    fn part(self, operation: &Operation<'_>, desired: &DesiredState<'_>) -> Phrase {
        let key = &operation.key;
        let target_name = operation
            .role_or_team
            .map(|role_or_team| desired.role_or_team(role_or_team).display_name())
            .unwrap_or_default();
        let other = match (self, operation.principal) {
            (Self::RoleOrTeam(own), Some(principal)) if operation.role_or_team == Some(own) => {
                name(desired.principals.label(principal))
            }
            (Self::RoleOrTeam(own), None) if operation.role_or_team == Some(own) => {
                key.permission.as_ref().map(name).unwrap_or_default()
            }
            _ => target_name,
        };
        match (key.kind, key.action) {
            (Kind::User, Verb::Create) => "a new account".into(),
            (Kind::User, Verb::Invite) => "an invitation".into(),
            (Kind::User, _) => {
                let old_roles = operation.principal.into_iter().flat_map(|principal| {
                    let roles = desired
                        .principals
                        .roles_before(principal)
                        .iter()
                        .map(|&role| &desired.roles.live[role]);
                    roles.filter(move |role| role.members.has(principal))
                });
                Phrase::join(
                    [
                        "the account enabled".into(),
                        Phrase::some_of(old_roles.map(|role| quoted(&role.name)), NAMED),
                    ],
                    " with ",
                )
            }
            (_, Verb::Create) => Phrase::join([other, "made again".into()], " "),
            (_, Verb::Delete) => phrase!("the pruning of {}", other),
            (_, Verb::Update) => Phrase::join([other, operation.wording.short.clone()], " "),
            (_, Verb::Restrict) => {
                let query = name(key.query.as_deref().unwrap_or_default());
                match changed_query(operation, desired) {
                    Some(live) => phrase!(
                        "logs matching {}, which was changed in Datadog to {}",
                        query,
                        name(live)
                    ),
                    None => phrase!("logs matching {}", query),
                }
            }
            (_, Verb::Remove) if matches!(self, Self::RoleOrTeam(own) if operation.role_or_team != Some(own)) =>
            {
                phrase!(
                    "the removal of {} from {}",
                    operation
                        .principal
                        .map(|principal| name(desired.principals.label(principal)))
                        .unwrap_or_default(),
                    other
                )
            }
            (_, Verb::Unrestrict) => "all logs".into(),
            (_, Verb::Promote) => phrase!("{} as an admin", other),
            _ if operation.takes_away() => phrase!(
                "without {}",
                operation
                    .principal
                    .map_or(other, |principal| name(desired.principals.label(principal)))
            ),
            _ => other,
        }
    }
}

/// Returns a hold's fingerprint. Ids are left out, so that the fingerprint stays the same after the rest of the plan
/// has created something that the hold refers to.
fn fingerprint_of(operations: &[&Operation<'_>], desired: &DesiredState<'_>) -> String {
    let without_ids = |operation: &&Operation<'_>| {
        let member = operation
            .principal
            .map(|principal| desired.principals.label(principal).to_owned());
        ChangeKey {
            role_id: None,
            team_id: None,
            member_id: None,
            member,
            ..operation.key.clone()
        }
    };
    let keys = Vec::from_iter(operations.iter().map(without_ids));
    // The `hold:` prefix makes this differ from the fingerprint of a full plan with the same changes, which would also
    // overrule the guards.
    let identity = desired.org.identity.clone().unwrap_or_default();
    fingerprint(
        &Identity {
            public_id: format!("hold:{}", org_key(&identity)),
            ..identity
        },
        keys.iter(),
    )
}

/// True if the operation gives a privileged permission, or gives all logs to someone whose log access is restricted.
fn gives_privilege(operation: &Operation<'_>, access: &Access<'_>) -> bool {
    let (privileged, parts) = (&access.privileges.privileged, access.log_scopes);
    let lifts_restriction = |role: RoleRef, principal: Principal| {
        let before = PermissionSet::union(
            access
                .roles_before(principal)
                .into_iter()
                .map(|role| &access.roles[role].permissions_before),
        );
        parts.log_access(&before).is_restricted()
            && parts.log_access(&access.roles[role].permissions_after) == LogAccess::All
    };
    let joins = |role: RoleRef, principal| {
        !access.roles[role].permissions_after.is_disjoint(privileged)
            || lifts_restriction(role, principal)
    };
    operation.effects.iter().any(|&effect| match effect {
        Effect::Grant(role, permission) => {
            privileged.contains(permission)
                || (parts.all_logs().contains(permission)
                    && access.roles[role]
                        .principals_after
                        .iter()
                        .any(|&principal| lifts_restriction(role, principal)))
        }
        Effect::Add(role, principal) => joins(role, principal),
        Effect::Enable(principal) => access.roles_before(principal).into_iter().any(|role| {
            access.roles[role].principals_after.contains(&principal) && joins(role, principal)
        }),
        Effect::Revoke(..) | Effect::Remove(..) | Effect::DeleteRole(_) | Effect::Disable(_) => {
            false
        }
    })
}

/// Returns the live query, if the operation replaces one restriction query with another.
pub fn changed_query<'a>(operation: &Operation<'_>, desired: &DesiredState<'a>) -> Option<&'a str> {
    let role = operation
        .role_or_team?
        .role()
        .filter(|_| operation.key.action == Verb::Restrict)?;
    restricting_query(desired.roles[role].restrictions.live)
        .filter(|&live| Some(live) != desired.roles[role].restrictions.desired)
}

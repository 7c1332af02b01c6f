//! The groups in which held changes are approved.

use crate::model::{Holder, Identity, Kind, PermissionIx, PermissionSet, Place, Reach, RoleRef};
use crate::operation::{Access, ChangeKey, Effect, Operation, Verb};
use crate::plan::{HoldGroup, fingerprint, org_key};
use crate::resolve::Wanted;
use crate::text::{Phrase, name, phrase, quoted};

/// What the changes of one group are about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Group {
    /// An account, or a SAML attribute.
    Person(Holder),
    /// One permission, across roles.
    Permission(PermissionIx),
    /// A role or a team that is to be made again, or whose settings or logs are to widen.
    Place(Place),
}

/// How many of a group's changes its summary names.
const NAMED: usize = 3;

impl Group {
    /// The group of a change that is held for its own sake.
    pub fn of(operation: &Operation<'_>) -> Option<Self> {
        match (
            operation.holder,
            operation.key.action,
            operation.effects.first(),
        ) {
            (Some(holder), ..) => Some(Self::Person(holder)),
            (None, Verb::Grant, Some(&Effect::Grant(_, permission))) => {
                Some(Self::Permission(permission))
            }
            _ => operation.place.map(Self::Place),
        }
    }

    /// The group as a report shows it, given its changes.
    pub fn describe(
        self,
        operations: &[&Operation<'_>],
        wanted: &Wanted<'_>,
        access: &Access<'_>,
    ) -> HoldGroup {
        let parts = operations
            .iter()
            .map(|operation| self.part(operation, wanted));
        let summary = match self {
            Self::Person(holder) => phrase!(
                "{}: {}",
                name(wanted.holders.label(holder)),
                Phrase::some_of(parts, 2 * NAMED)
            ),
            Self::Permission(permission) => phrase!(
                "{} for {}: {}",
                name(access.permission_name(permission)),
                Phrase::count(operations.len(), "role"),
                Phrase::some_of(parts, NAMED)
            ),
            Self::Place(place) => phrase!(
                "{}: {}",
                wanted.place(place).mention(),
                Phrase::some_of(parts, 2 * NAMED)
            ),
        };
        HoldGroup {
            fingerprint: fingerprint_of(operations, wanted),
            summary,
            is_privileged: operations
                .iter()
                .any(|operation| gives_privilege(operation, access)),
        }
    }

    /// One change, without what the group's title says.
    fn part(self, operation: &Operation<'_>, wanted: &Wanted<'_>) -> Phrase {
        let key = &operation.key;
        let place = operation
            .place
            .map(|place| wanted.place(place).mention())
            .unwrap_or_default();
        let other = match (self, operation.holder) {
            (Self::Place(own), Some(holder)) if operation.place == Some(own) => {
                name(wanted.holders.label(holder))
            }
            (Self::Place(own), None) if operation.place == Some(own) => {
                key.permission.as_ref().map(name).unwrap_or_default()
            }
            _ => place,
        };
        match (key.kind, key.action) {
            (Kind::User, Verb::Create) => "a new account".into(),
            (Kind::User, Verb::Invite) => "an invitation".into(),
            (Kind::User, _) => {
                let old_roles = operation.holder.into_iter().flat_map(|holder| {
                    let roles = wanted
                        .holders
                        .roles_before(holder)
                        .iter()
                        .map(|&role| &wanted.roles.live[role]);
                    roles.filter(move |role| role.roster.has(holder))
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
            (_, Verb::Update) => Phrase::join([other, operation.line.gist.clone()], " "),
            (_, Verb::Restrict) => phrase!(
                "logs matching {}",
                name(key.query.as_deref().unwrap_or_default())
            ),
            (_, Verb::Unrestrict) => "all logs".into(),
            (_, Verb::Promote) => phrase!("{} as an admin", other),
            _ if operation.takes_away() => phrase!(
                "without {}",
                operation
                    .holder
                    .map_or(other, |holder| name(wanted.holders.label(holder)))
            ),
            _ => other,
        }
    }
}

/// It leaves ids out, so that it stays the same when the rest of the plan has created something that it refers to.
fn fingerprint_of(operations: &[&Operation<'_>], wanted: &Wanted<'_>) -> String {
    let without_ids = |operation: &&Operation<'_>| {
        let member = operation
            .holder
            .map(|holder| wanted.holders.label(holder).to_owned());
        ChangeKey {
            role_id: None,
            team_id: None,
            member_id: None,
            member,
            ..operation.key.clone()
        }
    };
    let keys = Vec::from_iter(operations.iter().map(without_ids));
    // Apart from the fingerprint of a whole plan with the same changes, which would also pass the guards.
    let identity = wanted.org.identity.clone().unwrap_or_default();
    fingerprint(
        &Identity {
            public_id: format!("hold:{}", org_key(&identity)),
            ..identity
        },
        keys.iter(),
    )
}

/// Whether the operation gives a privileged permission, or all logs where some roles are restricted.
fn gives_privilege(operation: &Operation<'_>, access: &Access<'_>) -> bool {
    let (privileged, parts) = (&access.privileges.privileged, access.log_parts);
    let lifts_restriction = |role: RoleRef, holder: Holder| {
        let before = PermissionSet::union(
            access
                .roles_before(holder)
                .into_iter()
                .map(|role| &access.roles[role].start),
        );
        parts.reach(&before).is_restricted() && parts.reach(&access.roles[role].end) == Reach::Whole
    };
    let joins = |role: RoleRef, holder| {
        !access.roles[role].end.is_disjoint(privileged) || lifts_restriction(role, holder)
    };
    operation.effects.iter().any(|&effect| match effect {
        Effect::Grant(role, permission) => {
            privileged.contains(permission)
                || (parts.whole().contains(permission)
                    && access.roles[role]
                        .holders_after
                        .iter()
                        .any(|&holder| lifts_restriction(role, holder)))
        }
        Effect::Add(role, holder) => joins(role, holder),
        Effect::Enable(holder) => access
            .roles_before(holder)
            .into_iter()
            .any(|role| access.roles[role].holders_after.contains(&holder) && joins(role, holder)),
        Effect::Revoke(..) | Effect::Remove(..) | Effect::Dissolve(_) | Effect::Disable(_) => false,
    })
}

//! The changes that turn the live org into the wanted one.

use serde::Serialize;

use super::Plan;
use crate::model::{AccountIx, Org, PermissionIx, PermissionSet, RoleIx};
use crate::resolve::{Deletion, Fate, Wanted, sorted};

/// Declared in the order in which a step lists them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Action {
    Create,
    Update,
    Grant(PermissionIx),
    Revoke(PermissionIx),
    Add(AccountIx),
    Remove(AccountIx),
    Delete,
}

impl Action {
    pub const KINDS: usize = 7;
    pub const VERBS: [&str; Self::KINDS] = [
        "create", "update", "grant", "revoke", "add", "remove", "delete",
    ];

    /// Its place in [`Self::VERBS`].
    pub fn rank(self) -> usize {
        match self {
            Self::Create => 0,
            Self::Update => 1,
            Self::Grant(_) => 2,
            Self::Revoke(_) => 3,
            Self::Add(_) => 4,
            Self::Remove(_) => 5,
            Self::Delete => 6,
        }
    }

    pub fn verb(self) -> &'static str {
        Self::VERBS[self.rank()]
    }

    pub fn permission(self) -> Option<PermissionIx> {
        match self {
            Self::Grant(permission) | Self::Revoke(permission) => Some(permission),
            _ => None,
        }
    }

    pub fn account(self) -> Option<AccountIx> {
        match self {
            Self::Add(account) | Self::Remove(account) => Some(account),
            _ => None,
        }
    }

    pub fn takes_away(self) -> bool {
        matches!(self, Self::Revoke(_) | Self::Remove(_) | Self::Delete)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    Change,
    Drift,
}

#[derive(Debug, Clone)]
pub struct Change {
    /// From 1.
    pub step: usize,
    pub action: Action,
    pub role: RoleIx,
    pub origin: Option<Origin>,
}

pub(super) fn starting_permissions<'a>(
    org: &'a Org,
    wanted: &'a Wanted,
    role: RoleIx,
) -> &'a PermissionSet {
    wanted.roles[role]
        .creation()
        .map_or_else(|| &org.grants[role], |creation| &creation.permissions)
}

/// By action, then name, and without steps yet.
pub(super) fn compare(org: &Org, wanted: &Wanted) -> Vec<Change> {
    let mut roles: Vec<RoleIx> = (0..wanted.roles.len()).collect();
    roles.sort_by_key(|&role| {
        (
            &wanted.roles[role].name,
            org.roles.get(role).map(|live| &live.id),
        )
    });
    let mut changes = Vec::new();
    for ix in roles {
        let role = &wanted.roles[ix];
        let mut push = |action| {
            changes.push(Change {
                step: 0,
                action,
                role: ix,
                origin: None,
            })
        };
        match role.fate {
            Fate::Deleted(_) => {
                push(Action::Delete);
                continue;
            }
            Fate::Created(_) => push(Action::Create),
            Fate::Stays
                if role.name != org.roles[ix].name
                    || role.receives_from != sorted(&org.roles[ix].receives_from) =>
            {
                push(Action::Update)
            }
            Fate::Stays => {}
        }
        let start = starting_permissions(org, wanted, ix);
        role.permissions
            .difference(start)
            .map(Action::Grant)
            .for_each(&mut push);
        start
            .difference(&role.permissions)
            .map(Action::Revoke)
            .for_each(&mut push);
        let live = org.members.get(ix).map_or(&[][..], Vec::as_slice);
        if live != role.members {
            missing_from(live, &role.members)
                .map(Action::Add)
                .for_each(&mut push);
            missing_from(&role.members, live)
                .map(Action::Remove)
                .for_each(&mut push);
        }
    }
    changes.sort_by_key(|change| change.action.rank());
    changes
}

pub(super) fn missing_from<'a>(
    ordered: &'a [usize],
    items: &'a [usize],
) -> impl Iterator<Item = usize> + 'a {
    items
        .iter()
        .copied()
        .filter(|item| ordered.binary_search(item).is_err())
}

impl Plan<'_> {
    /// Where a change comes from, when that is not simply the role's own list.
    pub fn reason(&self, change: &Change) -> Option<&str> {
        let role = &self.wanted.roles[change.role];
        let known = match (change.action, &role.fate) {
            (Action::Grant(permission) | Action::Revoke(permission), _) => {
                role.permission_reasons.get(&permission)
            }
            (Action::Add(account) | Action::Remove(account), _) => {
                role.member_reasons.get(&account)
            }
            (_, Fate::Deleted(Deletion::Asked)) => return Some("the files say `delete: true`"),
            (_, Fate::Deleted(Deletion::Pruned)) => {
                return Some("no file lists it and prune is on");
            }
            _ => None,
        };
        known
            .map(String::as_str)
            .or(change.action.takes_away().then_some("not listed"))
    }

    /// The permission or the member that a change is about.
    pub fn subject(&self, action: Action) -> Option<&str> {
        let permission = action
            .permission()
            .map(|permission| self.org.permission_name(permission));
        permission.or_else(|| action.account().map(|account| self.people.label(account)))
    }

    /// The change as a phrase: `grant monitors_write to "SRE"`.
    pub fn phrase(&self, change: &Change) -> String {
        let (verb, role) = (change.action.verb(), self.role_name(change.role));
        match self.subject(change.action) {
            Some(subject) if change.action.takes_away() => {
                format!("{verb} {subject} from \"{role}\"")
            }
            Some(subject) => format!("{verb} {subject} to \"{role}\""),
            None => format!("{verb} \"{role}\""),
        }
    }
}

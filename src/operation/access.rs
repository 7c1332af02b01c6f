//! Who holds which permissions through which roles, before and after a plan.

use std::collections::HashMap;

use crate::config::Until;
use crate::model::{
    Holder, LogParts, Org, PermissionIx, PermissionSet, Privileges, RoleIx, RoleRef, Table,
};
use crate::resolve::{Holders, Roster};

/// Every role with its permissions and holders, before and after. The order of writes is worked out from this alone.
#[derive(Clone)]
pub struct Access<'a> {
    pub org: &'a Org,
    pub holders: &'a Holders<'a>,
    pub roles: Table<RoleIx, RoleAccess<'a>>,
    /// Permissions beyond the org's own, which stand for parts of one of those.
    pub log_parts: &'a LogParts,
    pub privileges: Privileges,
    /// When the accounts end that `users` gives an end.
    pub account_ends: HashMap<Holder, &'a Until>,
    /// When the plan is made.
    pub now: jiff::Timestamp,
}

/// What one role gives, and to whom.
#[derive(Clone)]
pub struct RoleAccess<'a> {
    /// The name that it ends with.
    pub name: &'a str,
    /// What it gives now or, if it is new, as soon as it is created.
    pub start: PermissionSet,
    pub end: PermissionSet,
    /// In order, and without disabled accounts.
    pub holders_before: Vec<Holder>,
    pub holders_after: Vec<Holder>,
    /// What its list asks for.
    pub roster: &'a Roster<'a>,
}

/// One way in which an operation changes access.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effect {
    Grant(RoleRef, PermissionIx),
    Revoke(RoleRef, PermissionIx),
    Add(RoleRef, Holder),
    Remove(RoleRef, Holder),
    /// The role gives nothing to anyone any more.
    Dissolve(RoleRef),
    /// The holder's roles begin to count.
    Enable(Holder),
    /// The holder's roles no longer count.
    Disable(Holder),
}

impl Effect {
    /// Whether it can only add to someone's access. Otherwise it can only take from it.
    pub fn gives(self) -> bool {
        match self {
            Self::Grant(..) | Self::Add(..) | Self::Enable(_) => true,
            Self::Revoke(..) | Self::Remove(..) | Self::Dissolve(_) | Self::Disable(_) => false,
        }
    }
}

impl Access<'_> {
    /// A permission's name in a report.
    pub fn permission_name(&self, permission: PermissionIx) -> &str {
        self.log_parts
            .name(permission)
            .unwrap_or_else(|| self.org.permission_name(permission))
    }

    /// When the holder's time in a role ends: with their entry or with their account, whichever is first.
    pub fn end_of(&self, role: RoleRef, holder: Holder) -> Option<&Until> {
        let ends = [
            self.roles[role]
                .roster
                .route(holder)
                .and_then(|route| route.until),
            self.account_ends.get(&holder).copied(),
        ];
        ends.into_iter().flatten().min_by_key(|until| until.ends)
    }

    /// Whether the holder's time in a role is up.
    pub fn has_expired(&self, role: RoleRef, holder: Holder) -> bool {
        self.end_of(role, holder)
            .is_some_and(|until| until.ends <= self.now)
    }

    /// The roles that list the holder now, in order.
    pub fn roles_before(&self, holder: Holder) -> Vec<RoleRef> {
        self.holders
            .roles_before(holder)
            .iter()
            .copied()
            .map(RoleRef::Live)
            .collect()
    }
}

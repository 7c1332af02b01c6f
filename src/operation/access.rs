//! Describes who has which permissions through which roles, before and after a plan.

use std::collections::HashMap;

use crate::config::Until;
use crate::model::{
    LiveOrg, LogScopes, PermissionIx, PermissionSet, Principal, Privileges, RoleIx, RoleRef, Table,
};
use crate::resolve::{DesiredMembers, Principals};

/// Every role's permissions and principals, before and after the plan. Scheduling uses no other view of the org.
#[derive(Clone)]
pub struct Access<'a> {
    pub org: &'a LiveOrg,
    pub principals: &'a Principals<'a>,
    pub roles: Table<RoleIx, RoleAccess<'a>>,
    /// The extra permissions that represent the logs which each restriction query lets through.
    pub log_scopes: &'a LogScopes,
    pub privileges: Privileges,
    /// The expiry of each account that has one in `users`.
    pub account_expiries: HashMap<Principal, &'a Until>,
    /// The time at which the plan is made.
    pub now: jiff::Timestamp,
}

/// One role's permissions and principals, before and after the plan.
#[derive(Clone)]
pub struct RoleAccess<'a> {
    /// The role's name after the plan.
    pub name: &'a str,
    /// The role's live permissions. For a new role, the permissions that it is created with.
    pub permissions_before: PermissionSet,
    pub permissions_after: PermissionSet,
    /// Sorted, and without disabled accounts.
    pub principals_before: Vec<Principal>,
    pub principals_after: Vec<Principal>,
    /// The members that the files ask for.
    pub members: &'a DesiredMembers<'a>,
}

/// One way in which an operation changes access.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effect {
    Grant(RoleRef, PermissionIx),
    Revoke(RoleRef, PermissionIx),
    Add(RoleRef, Principal),
    Remove(RoleRef, Principal),
    /// Every principal loses the role.
    DeleteRole(RoleRef),
    /// The account is enabled, so its roles start to give it permissions.
    Enable(Principal),
    /// The account is disabled, so its roles no longer give it permissions.
    Disable(Principal),
}

impl Effect {
    /// True if the effect can only add access, and false if it can only remove access.
    pub fn gives(self) -> bool {
        match self {
            Self::Grant(..) | Self::Add(..) | Self::Enable(_) => true,
            Self::Revoke(..) | Self::Remove(..) | Self::DeleteRole(_) | Self::Disable(_) => false,
        }
    }
}

impl Access<'_> {
    /// Returns the name of a permission or log scope, for reports.
    pub fn permission_name(&self, permission: PermissionIx) -> &str {
        self.log_scopes
            .name(permission)
            .unwrap_or_else(|| self.org.permission_name(permission))
    }

    /// Returns when the principal's membership in a role expires: the earlier of the line's and the account's expiry.
    pub fn expiry_of(&self, role: RoleRef, principal: Principal) -> Option<&Until> {
        let expiries = [
            self.roles[role]
                .members
                .path_of(principal)
                .and_then(|path| path.until),
            self.account_expiries.get(&principal).copied(),
        ];
        expiries
            .into_iter()
            .flatten()
            .min_by_key(|until| until.expires_at)
    }

    /// True if the principal's membership in the role has expired.
    pub fn has_expired(&self, role: RoleRef, principal: Principal) -> bool {
        self.expiry_of(role, principal)
            .is_some_and(|until| until.expires_at <= self.now)
    }

    /// Returns the principal's live roles, sorted.
    pub fn roles_before(&self, principal: Principal) -> Vec<RoleRef> {
        self.principals
            .roles_before(principal)
            .iter()
            .copied()
            .map(RoleRef::Live)
            .collect()
    }
}

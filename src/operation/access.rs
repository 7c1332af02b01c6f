//! Who holds which permissions through which roles, before and after a plan.

use std::collections::HashMap;

use crate::config::Until;
use crate::model::{
    LiveOrg, LogScopes, PermissionIx, PermissionSet, Principal, Privileges, RoleIx, RoleRef, Table,
};
use crate::resolve::{DesiredMembers, Principals};

/// Every role with its permissions and holders, before and after. The order of writes is worked out from this alone.
#[derive(Clone)]
pub struct Access<'a> {
    pub org: &'a LiveOrg,
    pub principals: &'a Principals<'a>,
    pub roles: Table<RoleIx, RoleAccess<'a>>,
    /// Permissions beyond the org's own, which stand for parts of one of those.
    pub log_scopes: &'a LogScopes,
    pub privileges: Privileges,
    /// When the accounts end that `users` gives an end.
    pub account_expiries: HashMap<Principal, &'a Until>,
    /// When the plan is made.
    pub now: jiff::Timestamp,
}

/// What one role gives, and to whom.
#[derive(Clone)]
pub struct RoleAccess<'a> {
    /// The name that it ends with.
    pub name: &'a str,
    /// What it gives now or, if it is new, as soon as it is created.
    pub permissions_before: PermissionSet,
    pub permissions_after: PermissionSet,
    /// In order, and without disabled accounts.
    pub principals_before: Vec<Principal>,
    pub principals_after: Vec<Principal>,
    /// What its list asks for.
    pub members: &'a DesiredMembers<'a>,
}

/// One way in which an operation changes access.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effect {
    Grant(RoleRef, PermissionIx),
    Revoke(RoleRef, PermissionIx),
    Add(RoleRef, Principal),
    Remove(RoleRef, Principal),
    /// The role gives nothing to anyone any more.
    DeleteRole(RoleRef),
    /// The holder's roles begin to count.
    Enable(Principal),
    /// The holder's roles no longer count.
    Disable(Principal),
}

impl Effect {
    /// Whether it can only add to someone's access. Otherwise it can only take from it.
    pub fn gives(self) -> bool {
        match self {
            Self::Grant(..) | Self::Add(..) | Self::Enable(_) => true,
            Self::Revoke(..) | Self::Remove(..) | Self::DeleteRole(_) | Self::Disable(_) => false,
        }
    }
}

impl Access<'_> {
    /// A permission's name in a report.
    pub fn permission_name(&self, permission: PermissionIx) -> &str {
        self.log_scopes
            .name(permission)
            .unwrap_or_else(|| self.org.permission_name(permission))
    }

    /// When the holder's time in a role ends: with their entry or with their account, whichever is first.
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

    /// Whether the holder's time in a role is up.
    pub fn has_expired(&self, role: RoleRef, principal: Principal) -> bool {
        self.expiry_of(role, principal)
            .is_some_and(|until| until.expires_at <= self.now)
    }

    /// The roles that list the holder now, in order.
    pub fn roles_before(&self, principal: Principal) -> Vec<RoleRef> {
        self.principals
            .roles_before(principal)
            .iter()
            .copied()
            .map(RoleRef::Live)
            .collect()
    }
}

//! The org as it should be, with the reasons that a plan shows.

use std::collections::HashMap;

use super::{Rules, sorted};
use crate::model::{AccountIx, Org, PermissionIx, PermissionSet, RoleIx};

#[derive(Debug)]
pub struct Wanted {
    /// Every live role at its own position, then the roles to create.
    pub roles: Vec<WantedRole>,
    /// Marked `delete: true`, and not in the org.
    pub already_deleted: Vec<String>,
    pub rules: Rules,
    pub max_removed_percent: usize,
    /// A warning drew on all accounts, so a partial read would have worded it differently.
    pub read_every_account: bool,
}

#[derive(Debug, Clone, Default)]
pub struct WantedRole {
    pub name: String,
    /// Its place in the description's roles, if it is listed and in scope.
    pub entry: Option<usize>,
    pub fate: Fate,
    pub permissions: PermissionSet,
    /// Enabled accounts, in order.
    pub members: Vec<AccountIx>,
    pub receives_from: Vec<String>,
    /// The files say `default_permissions: false`.
    pub declines_defaults: bool,
    /// How many of its live grants and memberships the files govern.
    pub managed_grants: usize,
    pub managed_members: usize,
    /// Where a difference from the live role comes from, such as "via group:sre".
    pub permission_reasons: HashMap<PermissionIx, String>,
    pub member_reasons: HashMap<AccountIx, String>,
    /// Permissions that stay because Datadog passed them on from a built-in role.
    pub inherited: Vec<PermissionIx>,
    pub expiries: Vec<Expiry>,
}

#[derive(Debug, Clone, Default)]
pub enum Fate {
    #[default]
    Stays,
    Created(Creation),
    Deleted(Deletion),
}

#[derive(Debug, Clone)]
pub struct Creation {
    pub clone_of: Option<RoleIx>,
    /// What the role starts with. A clone may then need grants and revokes.
    pub permissions: PermissionSet,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Deletion {
    Asked,
    Pruned,
}

/// A membership that has ended or ends within a week.
#[derive(Debug, Clone)]
pub struct Expiry {
    pub account: AccountIx,
    pub until: String,
    pub reason: Option<String>,
    pub expired: bool,
}

impl Wanted {
    pub fn unchanged(org: &Org, max_removed_percent: usize) -> Self {
        let roles = (0..org.roles.len())
            .map(|role| WantedRole::as_live(org, role))
            .collect();
        Self {
            roles,
            already_deleted: Vec::new(),
            rules: Rules::default(),
            max_removed_percent,
            read_every_account: false,
        }
    }

    /// Drops every difference from the live org but the removal of expired members.
    pub(super) fn keep_only_expiries(&mut self, org: &Org) {
        self.roles.truncate(org.roles.len());
        for (ix, role) in self.roles.iter_mut().enumerate() {
            let described = std::mem::replace(role, WantedRole::as_live(org, ix));
            let has_expired = |account: &AccountIx| {
                described.members.binary_search(account).is_err() && described.has_expired(*account)
            };
            role.members.retain(|account| !has_expired(account));
            role.entry = described.entry;
            role.managed_members = described.managed_members;
            role.member_reasons = described.member_reasons;
            role.expiries = described.expiries;
        }
    }
}

impl WantedRole {
    fn as_live(org: &Org, role: RoleIx) -> Self {
        Self {
            name: org.roles[role].name.clone(),
            permissions: org.grants[role].clone(),
            members: org.members[role].clone(),
            receives_from: sorted(&org.roles[role].receives_from),
            ..Self::default()
        }
    }

    pub(super) fn new_role(org: &Org) -> Self {
        let creation = Creation {
            clone_of: None,
            permissions: org.no_permissions(),
        };
        Self {
            fate: Fate::Created(creation),
            permissions: org.no_permissions(),
            ..Self::default()
        }
    }

    pub(super) fn delete(&mut self, org: &Org, why: Deletion) {
        self.fate = Fate::Deleted(why);
        self.permissions = org.no_permissions();
        self.members.clear();
    }

    pub fn is_deleted(&self) -> bool {
        matches!(self.fate, Fate::Deleted(_))
    }

    pub fn is_pruned(&self) -> bool {
        matches!(self.fate, Fate::Deleted(Deletion::Pruned))
    }

    pub fn creation(&self) -> Option<&Creation> {
        match &self.fate {
            Fate::Created(creation) => Some(creation),
            _ => None,
        }
    }

    pub fn has_expired(&self, account: AccountIx) -> bool {
        self.expiries
            .binary_search_by_key(&account, |expiry| expiry.account)
            .is_ok_and(|at| self.expiries[at].expired)
    }
}

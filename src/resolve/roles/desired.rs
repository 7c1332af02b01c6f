//! One role as it should be.

use std::collections::HashMap;

use crate::config::RoleEntry;
use crate::model::{LiveOrg, PermissionIx, PermissionSet, RoleIx};
use crate::resolve::lifecycle::ManagementStatus;
use crate::resolve::membership::desired::{DesiredMembers, Mappings};
use crate::text::sorted;

/// One role as it should be.
#[derive(Debug, Clone, Default)]
pub struct DesiredRole<'a> {
    pub name: String,
    pub management: ManagementStatus<'a>,
    /// Its entry in the files, if the run follows that.
    pub entry: Option<&'a RoleEntry>,
    /// How it is made, if it does not exist.
    pub creation: Option<Creation>,
    pub permissions: PermissionSet,
    pub members: DesiredMembers<'a>,
    pub mappings: Mappings,
    pub restrictions: Restrictions<'a>,
    pub receives_from: Vec<String>,
    /// The files say `default_permissions: false`.
    pub declines_defaults: bool,
    /// How many of its live grants the files govern.
    pub managed_grants: usize,
    /// Where a difference from the live role comes from, such as "via set:reader".
    pub permission_reasons: HashMap<PermissionIx, String>,
    /// Permissions that stay because Datadog passed them on from a built-in role.
    pub inherited: Vec<PermissionIx>,
}

/// How a new role is made.
#[derive(Debug, Clone, Default)]
pub struct Creation {
    /// The name in `clone_from`. The role is made from a list where a clone would copy too much.
    pub source: Option<String>,
    pub clone_of: Option<RoleIx>,
    /// What the role starts with. A clone may then need grants and revokes.
    pub permissions: PermissionSet,
}

/// One role's query, without outer spaces. `None` is no restriction.
#[derive(Debug, Clone, Default)]
pub struct Restrictions<'a> {
    pub live: Option<&'a str>,
    pub desired: Option<&'a str>,
}

impl<'a> DesiredRole<'a> {
    /// A live role as it is.
    pub fn as_live(org: &LiveOrg, role: RoleIx, management: ManagementStatus<'a>) -> Self {
        Self {
            name: org.roles[role].name.clone(),
            management,
            permissions: org.grants[role].clone(),
            members: DesiredMembers::unchanged(&org.members[role]),
            receives_from: sorted(&org.roles[role].receives_from),
            ..Self::default()
        }
    }

    /// Leaves a new role uncreated. What its list asks for is kept, to see what is unmet.
    pub fn defer(&mut self) {
        self.management.is_deferred = true;
        self.creation = Some(Creation::default());
        self.permissions = PermissionSet::default();
        self.mappings.desired.clear();
        self.restrictions.desired = None;
        self.members.after.clear();
        self.members.waiting.clear();
    }
}

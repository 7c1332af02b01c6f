//! The desired state of one role.

use std::collections::HashMap;

use crate::config::RoleEntry;
use crate::model::{LiveOrg, PermissionIx, PermissionSet, RoleIx};
use crate::resolve::lifecycle::ManagementStatus;
use crate::resolve::membership::desired::{DesiredMembers, Mappings};
use crate::text::sorted;

/// One role as it should be after the plan.
#[derive(Debug, Clone, Default)]
pub struct DesiredRole<'a> {
    pub name: String,
    pub management: ManagementStatus<'a>,
    /// The entry in the files, if this run manages the role.
    pub entry: Option<&'a RoleEntry>,
    /// How to create the role. `None` if it already exists.
    pub creation: Option<Creation>,
    pub permissions: PermissionSet,
    pub members: DesiredMembers<'a>,
    pub mappings: Mappings,
    pub restrictions: Restrictions<'a>,
    pub receives_from: Vec<String>,
    /// True if the files say `default_permissions: false`.
    pub declines_defaults: bool,
    /// The number of the role's live permissions that the files manage.
    pub managed_grants: usize,
    /// The reason to show for granting or revoking a permission, such as "via set:reader".
    pub permission_reasons: HashMap<PermissionIx, String>,
    /// Permissions that the role keeps because Datadog added them from a built-in role that it receives from.
    pub inherited: Vec<PermissionIx>,
}

/// How a new role is created.
#[derive(Debug, Clone, Default)]
pub struct Creation {
    /// The name in `clone_from`. It is set even if the role is created from a list of permissions, which happens when a
    /// clone would copy too much.
    pub source: Option<String>,
    pub clone_of: Option<RoleIx>,
    /// The permissions that the role starts with. A clone may need grants and revokes afterwards.
    pub permissions: PermissionSet,
}

/// One role's restriction query, trimmed. `None` means no restriction.
#[derive(Debug, Clone, Default)]
pub struct Restrictions<'a> {
    pub live: Option<&'a str>,
    pub desired: Option<&'a str>,
}

impl<'a> DesiredRole<'a> {
    /// Returns a desired role that equals the live role.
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

    /// Defers the creation of a new role. The resolved lines of its list are kept, to report them as unmet.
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

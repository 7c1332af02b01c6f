//! Builds one operation for each difference between the live org and the desired state. Pure.

pub mod logs;
mod members;
mod role_parts;
pub mod roles;
pub mod saml;
pub mod teams;
pub mod users;

use crate::operation::{Access, Affected, Operation, YamlPair};
use crate::resolve::DesiredState;

pub use role_parts::{by_name, changes_members};

/// Everything that would make the live org match one desired state.
pub struct Changes<'a> {
    pub desired: &'a DesiredState<'a>,
    /// Sorted by kind, then verb, then name. They are not in a safe order yet.
    pub operations: Vec<Operation<'a>>,
    /// Each role's permissions and principals, before and after the operations.
    pub access: Access<'a>,
    /// The permissions of each principal whom the operations affect, before and after.
    pub affected: Affected,
}

impl<'a> Changes<'a> {
    pub fn new(desired: &'a DesiredState<'a>) -> Self {
        let (operations, access) = (operations(desired), access(desired));
        Self {
            affected: Affected::new(&access, &operations),
            desired,
            operations,
            access,
        }
    }
}

/// Each changed user, role and team as YAML, before and after, for `--format diff`.
pub fn yaml_pairs(desired: &DesiredState<'_>) -> Vec<YamlPair> {
    let mut pairs = users::yaml_pairs(desired);
    pairs.extend(roles::yaml_pairs(desired));
    pairs.extend(teams::yaml_pairs(desired));
    pairs
}

/// Returns who has which permissions, before and after the plan.
pub fn access<'a>(desired: &'a DesiredState<'a>) -> Access<'a> {
    Access {
        org: desired.org,
        principals: &desired.principals,
        roles: roles::access(desired),
        log_scopes: &desired.log_scopes,
        privileges: desired.privileges(),
        account_expiries: users::expiries(desired),
        now: desired.scope.now,
    }
}

/// Builds an operation for each difference, sorted by kind, then verb, then name.
pub fn operations<'a>(desired: &'a DesiredState<'a>) -> Vec<Operation<'a>> {
    let mut operations = roles::operations(desired);
    operations.extend(users::operations(desired));
    operations.extend(saml::operations(desired));
    operations.extend(logs::operations(desired));
    operations.extend(teams::operations(desired));
    operations.sort_by_cached_key(Operation::category);
    operations
}

#[cfg(test)]
mod tests {
    use crate::model::Inventory;
    use crate::testing::{CONVERGED, org, plan};

    fn after(disturb: impl FnOnce(&mut Inventory)) -> Vec<String> {
        let mut org = org();
        disturb(&mut org);
        plan(org, CONVERGED).changes
    }

    #[test]
    fn a_converged_org_has_no_difference() {
        assert_eq!(after(|_| {}), [""; 0]);
    }

    #[test]
    fn an_extra_permission_is_revoked() {
        assert_eq!(
            after(|org| org.roles[2].permission_ids.push("beta".into())),
            ["1 revoke beta from \"Billing\""]
        );
    }

    #[test]
    fn a_missing_default_is_granted() {
        assert_eq!(
            after(|org| org.roles[2].permission_ids.retain(|id| id != "view")),
            ["1 grant view to \"Billing\""]
        );
    }

    #[test]
    fn a_permission_outside_the_catalogue_stays() {
        assert_eq!(
            after(|org| org.roles[2].permission_ids.push("hidden".into())),
            [""; 0]
        );
    }

    #[test]
    fn an_extra_member_is_removed() {
        assert_eq!(
            after(|org| org.accounts[3].role_ids.push("Ops".into())),
            ["1 remove cy@example.com from \"Ops\""]
        );
    }

    #[test]
    fn a_deleted_role_is_created_before_its_member_is_added() {
        assert_eq!(
            after(|org| org.roles.truncate(2)),
            [
                "1 create \"Billing\"",
                "2 add cy@example.com to \"Billing\""
            ]
        );
    }
}

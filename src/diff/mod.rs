//! Live + wanted -> operations, one kind at a time. Pure.

mod base;
pub mod logs;
mod members;
pub mod roles;
pub mod saml;
pub mod teams;
pub mod users;

use std::collections::HashSet;

pub use base::Base;

use crate::config::{MemberRef, Who};
use crate::model::Surroundings;
use crate::operation::{Access, Diff, Kind, Operation, Unlisted};
use crate::problem::Findings;
use crate::resolve::{Found, Wanted};

/// Which settings a plan depends on. They are read only for plans that do.
pub struct Questions {
    pub saml_enforcement: bool,
    /// What points at a role: SAML mappings and datasets.
    pub uses_of_roles: bool,
}

/// What has to be read before `wanted` can be judged.
pub fn questions(wanted: &Wanted<'_>) -> Questions {
    Questions {
        saml_enforcement: roles::changes_members(wanted)
            || (wanted.org.mappings.is_some() && !operations(wanted).is_empty()),
        uses_of_roles: roles::deletes_any(wanted),
    }
}

/// Every difference as an operation, with what the kinds find wrong or worth saying.
pub fn compare<'a>(wanted: &'a Wanted<'a>, surroundings: &Surroundings) -> Diff<'a> {
    let changes = roles::changes(wanted);
    let mut findings = Findings::default();
    findings.extend(roles::findings(wanted, &changes));
    findings.extend(saml::findings(wanted, &surroundings.saml));
    findings.extend(roles::refusals(
        wanted,
        surroundings.datasets.as_deref().unwrap_or_default(),
    ));
    findings.extend(users::findings(wanted));
    findings.extend(logs::findings(wanted));
    findings.extend(teams::findings(wanted));
    let mut removals = roles::removals(wanted, &changes);
    removals.push(users::removal(wanted));
    removals.push(saml::removal(wanted));
    removals.extend(teams::removals(wanted));
    let is_whole = wanted.scope.roles.is_empty();
    let kinds = [
        (Kind::Role, true),
        (Kind::User, is_whole && wanted.description.covers_users()),
        (Kind::Team, is_whole && wanted.description.covers_teams()),
    ];
    Diff {
        access: Access {
            org: wanted.org,
            holders: &wanted.holders,
            roles: roles::access(wanted),
            log_parts: &wanted.log_parts,
            account_ends: users::ends(wanted),
            now: wanted.scope.now,
        },
        operations: operations(wanted),
        findings,
        removals,
        rules: &wanted.rules,
        unlisted: unlisted(wanted),
        kinds: kinds
            .into_iter()
            .filter_map(|(kind, is_read)| is_read.then_some(kind))
            .collect(),
        unmatched: unmatched(wanted),
        unlisted_roles: wanted
            .roles
            .table
            .values()
            .filter(|role| role.entry.is_none() && !role.is_deleted())
            .count(),
        sides: Box::new(|| {
            [users::sides, roles::sides, teams::sides]
                .iter()
                .flat_map(|sides| sides(wanted))
                .collect()
        }),
    }
}

/// The entries that match no account, and so may be slips.
fn unmatched<'a>(wanted: &Wanted<'a>) -> Vec<&'a MemberRef> {
    // A line that is out of date, or misspelt, must not keep access from expiring.
    if wanted.scope.only_expired {
        return Vec::new();
    }
    let holders = &wanted.holders;
    let mut entries = Vec::from_iter(holders.unmatched.iter().map(|unmatched| unmatched.entry));
    entries.extend(holders.new_accounts.iter().map(|account| account.entry));
    // An ignored role's list and an unused group are never resolved, yet they keep people from being pruned.
    if wanted.description.prune.users {
        let mut seen: HashSet<String> = entries.iter().map(|entry| entry.who.to_string()).collect();
        entries.extend(wanted.description.member_entries().filter(|entry| {
            !matches!(entry.who, Who::Group(_))
                && holders.people.find(&entry.who) == Found::Nobody
                && seen.insert(entry.who.to_string())
        }));
    }
    entries
}

/// Every difference as an operation: by kind, then verb, then name.
pub fn operations<'a>(wanted: &'a Wanted<'a>) -> Vec<Operation<'a>> {
    let mut operations = roles::operations(wanted);
    operations.extend(users::operations(wanted));
    operations.extend(saml::operations(wanted));
    operations.extend(logs::operations(wanted));
    operations.extend(teams::operations(wanted));
    operations.sort_by_cached_key(Operation::sort);
    operations
}

/// What no file lists and the plan leaves, the most pressing first.
pub fn unlisted(wanted: &Wanted<'_>) -> Vec<Unlisted> {
    let mut unlisted = roles::unlisted(wanted);
    unlisted.extend(users::unlisted(wanted));
    unlisted.extend(teams::unlisted(wanted));
    unlisted.sort_by_key(|unlisted| (unlisted.access.is_none(), !unlisted.is_sensitive));
    unlisted
}

/// Whether the plan takes the holder out of anything.
pub fn still_holds(wanted: &Wanted<'_>, holder: crate::model::Holder) -> bool {
    let mut held = wanted
        .holders
        .roles_before(holder)
        .iter()
        .map(|&role| &wanted.roles.table.live[role]);
    held.any(|role| !role.is_ignored && !role.is_deleted())
        || teams::changes(wanted)
            .iter()
            .any(|change| change.action == teams::Action::Remove(holder))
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

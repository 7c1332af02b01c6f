//! The inverse of resolving: turns a live role into the entry that describes it.

use crate::config::looks_like_bool;
use crate::config::write::RoleText;
use crate::model::{
    BUILT_IN_ROLES, Kind, LiveOrg, PermissionSet, Privileges, READ_LOGS, RoleIx, Saml,
};
use crate::resolve::accounts::index::AccountIndex;
use crate::resolve::catalogue::Catalogue;
use crate::resolve::saml::saml_text;
use crate::text::{composed, sorted, trim};

/// Returns the entry for a live role. It has an `id` if `with_id` is set or another role has the same name.
pub fn text_of(
    role: RoleIx,
    with_id: bool,
    account_index: &AccountIndex<'_>,
    catalogue: &Catalogue<'_>,
    saml: &Saml,
) -> RoleText {
    let org = account_index.org;
    let live = &org.roles[role];
    let name = composed(&live.name);
    let has_duplicate = || {
        org.roles
            .iter()
            .filter(|other| composed(&other.name) == name)
            .count()
            > 1
    };
    let mut text = RoleText {
        name: live.name.clone(),
        id: (with_id || has_duplicate()).then(|| live.id.clone()),
        members: Some(
            account_index.labels(
                org.members[role]
                    .iter()
                    .filter_map(|principal| principal.account()),
            ),
        ),
        ..RoleText::default()
    };
    text.log_restriction = restriction_of(org, role);
    text.saml = saml_text(org, Kind::Role, &live.id);
    // SAML logins decide who has a mapped role, so its members are left out. A privileged role's members are watched.
    if saml.fills(
        Kind::Role,
        &live.id,
        text.saml
            .as_ref()
            .is_some_and(|attributes| !attributes.is_empty()),
    ) {
        text.is_watched = !org.grants[role]
            .is_disjoint(&Privileges::new(org, &PermissionSet::default()).privileged);
        text.members.take_if(|_| !text.is_watched);
    }
    if !live.is_built_in() {
        let mut listed = &org.grants[role] - &org.uncatalogued;
        text.without_defaults = !org.defaults.is_subset(&listed);
        if !text.without_defaults {
            listed.remove_all(&org.defaults);
        }
        let names = listed
            .iter()
            .map(|permission| catalogue.reference(permission).to_owned());
        text.permissions = Some(names.collect());
        if live
            .receives_from
            .iter()
            .all(|source| BUILT_IN_ROLES.contains(&source.as_str()))
        {
            text.receives_from = sorted(&live.receives_from);
        }
    }
    text
}

/// Returns a live role's `log_restriction`, or `None` to omit the key.
///
/// The key is omitted for a role that cannot read logs, because the key would grant that permission.
fn restriction_of(org: &LiveOrg, role: RoleIx) -> Option<Option<String>> {
    let reads_logs = org
        .permission_named(READ_LOGS)
        .is_some_and(|read_logs| org.grants[role].contains(read_logs));
    // In a file, a query such as `false` or `off` would be taken for a boolean.
    let is_writable = org
        .query_of(role)
        .is_none_or(|query| !looks_like_bool(&query.text));
    (org.queries.is_some() && reads_logs && is_writable)
        .then(|| org.query_of(role).map(|query| trim(&query.text).to_owned()))
}

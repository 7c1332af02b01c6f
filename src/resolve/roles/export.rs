//! Resolving backwards: a live role as the text that resolves to it.

use crate::config::write::RoleText;
use crate::model::{BUILT_IN_ROLES, RoleIx};
use crate::resolve::{Catalogue, People};
use crate::text::{composed, sorted};

/// The entry for a live role. It has an id if asked to, or if the name is not enough.
pub fn text_of(
    role: RoleIx,
    with_id: bool,
    people: &People<'_>,
    catalogue: &Catalogue<'_>,
) -> RoleText {
    let org = people.org;
    let live = &org.roles[role];
    let name = composed(&live.name);
    let has_twin = || {
        org.roles
            .iter()
            .filter(|other| composed(&other.name) == name)
            .count()
            > 1
    };
    let mut text = RoleText {
        name: live.name.clone(),
        id: (with_id || has_twin()).then(|| live.id.clone()),
        members: Some(
            people.labels(
                org.members[role]
                    .iter()
                    .filter_map(|holder| holder.account()),
            ),
        ),
        ..RoleText::default()
    };
    text.log_restriction = crate::resolve::logs::text_of(org, role);
    text.saml = crate::resolve::saml::text_of(org, role);
    // Logins decide who holds a mapped role.
    if text
        .saml
        .as_ref()
        .is_some_and(|attributes| !attributes.is_empty())
    {
        text.members = None;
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

//! Resolving backwards: a live role as the text that resolves to it.

use super::{Catalogue, People, sorted};
use crate::config::write::RoleText;
use crate::model::{BUILT_IN_ROLES, RoleIx, without};
use crate::text::composed;

pub fn role_text(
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
    let mut members: Vec<String> = org.members[role]
        .iter()
        .map(|&account| people.label(account).to_owned())
        .collect();
    members.sort_by_cached_key(|label| (label.starts_with("service:"), label.to_lowercase()));
    let mut text = RoleText {
        name: live.name.clone(),
        id: (with_id || has_twin()).then(|| live.id.clone()),
        members: Some(members),
        ..RoleText::default()
    };
    if !live.is_built_in() {
        let held = &org.grants[role];
        text.without_defaults = !org.defaults.is_subset(held);
        let listed = if text.without_defaults {
            held.clone()
        } else {
            without(held, &org.defaults)
        };
        let listed = listed
            .ones()
            .filter(|&permission| org.is_catalogued(permission));
        text.permissions = Some(
            listed
                .map(|permission| catalogue.reference(permission).to_owned())
                .collect(),
        );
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

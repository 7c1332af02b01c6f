//! Finds the unlisted role that a role to be created may be, after a rename in the UI or a slip.

use super::old_name;
use crate::model::{RoleIx, RoleRef, missing_from};
use crate::problem::{Code, Findings};
use crate::resolve::Wanted;
use crate::text::is_misspelling;

/// Warns of each new role that looks like an unlisted one.
pub(super) fn warn_of_renames(wanted: &Wanted<'_>, findings: &mut Findings) {
    let roles = &wanted.roles.table;
    // A `renamed_from` that was left in the files would now take the role that has reused the old name.
    let is_reused = |old: &str| roles.new.iter().any(|new| new.name == old);
    for (reference, role) in roles.iter() {
        let origin = match (reference, old_name(wanted, reference)) {
            (RoleRef::New(_), _) => "the new role".to_owned(),
            (_, Some(taken)) if is_reused(taken) => format!("\"{taken}\" would be renamed, but"),
            _ => continue,
        };
        if let Some(old) = lookalike(wanted, reference) {
            let (name, old) = (&role.name, &roles.live[old].name);
            let message = format!(
                "{origin} \"{name}\" looks like the unlisted \"{old}\", which may be it, renamed in Datadog"
            );
            let help =
                format!("if so, write `renamed_from: \"{old}\"` to keep the role and its id");
            findings.warn(Code::PossibleRename, message, help);
        }
    }
}

/// A parent whose name is mistyped becomes unlisted, and then lends what it has in Datadog instead.
pub(super) fn refuse_misspelt_parents(wanted: &Wanted<'_>, findings: &mut Findings) {
    let roles = &wanted.roles.table;
    for (ix, child) in roles.live.iter_enumerated() {
        let Some(entry) = child
            .entry
            .filter(|_| child.permissions != wanted.org.grants[ix])
        else {
            continue;
        };
        for parent in &entry.extends {
            let is_listed = roles
                .values()
                .any(|role| role.entry.is_some() && role.name == parent.value);
            let near = roles
                .new
                .iter()
                .find(|new| is_misspelling(&new.name, &parent.value));
            if let Some(new) = near.filter(|_| !is_listed) {
                let message = format!(
                    "\"{}\" matches no role, and the plan changes \"{}\", which extends the unlisted \"{}\"",
                    new.name, child.name, parent.value
                );
                findings.block(Code::LikelyTypo, message, "correct the name");
            }
        }
    }
}

/// An unlisted custom role that shares four fifths of its permissions with `new`, defaults aside.
///
/// It also shares half of its members or, where the new role has none, all of its permissions.
pub fn lookalike(wanted: &Wanted<'_>, new: RoleRef) -> Option<RoleIx> {
    let (org, role) = (wanted.org, &wanted.roles.table[new]);
    let (own, members) = (&role.permissions - &org.defaults, &role.roster.members);
    if own.is_empty() && members.is_empty() {
        return None;
    }
    let source = role.creation().and_then(|creation| creation.clone_of);
    let is_candidate = |old: &RoleIx| {
        wanted.roles.table.live[*old].entry.is_none()
            && !org.roles[*old].is_built_in()
            && Some(*old) != source
    };
    let shares_permissions = |old: &RoleIx| {
        let theirs = &org.grants[*old] - &org.defaults;
        (&own & &theirs).len() * 5 >= (&own | &theirs).len() * 4
    };
    let shares_members = |old: &RoleIx| {
        if members.is_empty() {
            return org.names(&org.grants[*old]) == org.names(&role.permissions);
        }
        let theirs = &org.members[*old];
        let only_new = missing_from(theirs, members).count();
        (members.len() - only_new) * 2 >= theirs.len() + only_new
    };
    org.roles
        .keys()
        .filter(is_candidate)
        .filter(shares_permissions)
        .find(shares_members)
}

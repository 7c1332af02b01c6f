//! The section of privileged changes. It is sorted so that a large plan cannot hide the most serious change.

use std::cmp::Reverse;

use indexmap::IndexSet;

use super::section::{Row, SCREENFUL, Section};
use crate::model::{MANAGE_ACCESS, PermissionSet, RoleRef};
use crate::report::Report;
use crate::text::{Phrase, phrase, quoted};

/// How many roles are named in the count of the rows that were cut.
const ROLES_NAMED: usize = 5;

/// A row about a privileged change.
pub struct PrivilegedRow {
    pub row: Row,
    /// The privileged permissions that the row is about. `roles` are the roles that grant them.
    pub privileges: PermissionSet,
    pub roles: Vec<RoleRef>,
    /// True if the row only names more people for a change that another row describes.
    pub is_repeat: bool,
}

/// Rows about changes, split into privileged and ordinary.
#[derive(Default)]
pub struct SortedRows {
    pub privileged: Vec<PrivilegedRow>,
    pub ordinary: Vec<Row>,
}

/// Builds the section: the most serious changes first, and the repeats last. Rows that do not fit are replaced by a
/// count and the names of their roles.
pub fn section(report: Report<'_>, mut rows: Vec<PrivilegedRow>) -> Section {
    let access = &report.plan.access;
    let manage = access.org.permission_named(MANAGE_ACCESS);
    rows.sort_by_key(|row| {
        let manages_access = manage.is_some_and(|manage| row.privileges.contains(manage));
        (
            row.is_repeat,
            Reverse(manages_access),
            Reverse(row.privileges.len()),
        )
    });
    let title = if report.is_drift() {
        "Privileged, and not given by the files"
    } else {
        "Privileged"
    };
    let (rows, roles): (Vec<Row>, Vec<Vec<RoleRef>>) =
        rows.into_iter().map(|row| (row.row, row.roles)).unzip();
    let mut section = Section::urgent(title, rows);
    let kept = section.rows_within(report.limit(SCREENFUL));
    let unshown = IndexSet::<&RoleRef>::from_iter(roles[kept..].iter().flatten());
    let names = unshown.iter().map(|&&role| quoted(access.roles[role].name));
    let through = match unshown.is_empty() {
        true => Phrase::default(),
        false => phrase!(" ({})", Phrase::some_of(names, ROLES_NAMED)),
    };
    section.count_after(kept, through);
    section
}

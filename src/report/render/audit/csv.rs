//! An audit as CSV. Spreadsheets depend on the order of the columns, so new ones go last.

use std::collections::HashMap;

use typed_index_collections::TiVec;

use super::{describe_key, stamp};
use crate::audit::{Audit, FileOrigin, History};
use crate::model::{AccountIx, RoleIx, Status};
use crate::text::escaped_line;

/// A CSV writer that escapes untrusted text in every cell.
struct Sheet(csv::Writer<Vec<u8>>);

impl Sheet {
    fn new(header: &[&str]) -> Self {
        let mut sheet = Self(csv::Writer::from_writer(Vec::new()));
        sheet.row(header);
        sheet
    }

    fn row(&mut self, cells: &[&str]) {
        // Writing to memory cannot fail.
        let _ = self.0.write_record(cells.iter().copied().map(cell));
    }

    fn finish(self) -> String {
        String::from_utf8(self.0.into_inner().unwrap_or_default()).unwrap_or_default()
    }
}

/// Returns the columns that the audit's options require, in order.
fn columns(audit: &Audit<'_>) -> Vec<&'static str> {
    let by_role = audit.filter.stops_at_roles;
    let groups: [(bool, &[&str]); 7] = [
        (true, &["member", "name", "kind", "status", "role"]),
        (!by_role, &["permission"]),
        (
            true,
            &["as_of", "last_login", "teams", "log_restriction", "saml"],
        ),
        (by_role, &["privileged", "reads_logs"]),
        (
            audit.origins.is_some(),
            &["given_by", "group", "line", "reason", "until"],
        ),
        (audit.org.keys.is_some(), &["keys"]),
        (audit.filter.asks_for_decisions, &["decision"]),
    ];
    groups
        .into_iter()
        .filter(|(is_shown, _)| *is_shown)
        .flat_map(|(_, names)| names.iter().copied())
        .collect()
}

/// The cells of a row, by column name.
type Cells = HashMap<&'static str, String>;

fn account_cells(audit: &Audit<'_>, position: AccountIx) -> Cells {
    let account = &audit.org.accounts[position];
    let keys = Vec::from_iter(audit.keys(position).iter().copied().map(describe_key));
    Cells::from([
        ("member", audit.account_index.address(position).to_owned()),
        ("name", account.name.clone()),
        (
            "kind",
            if account.service { "service" } else { "person" }.to_owned(),
        ),
        ("status", account.status.word().to_owned()),
        ("as_of", stamp(audit.as_of)),
        (
            "last_login",
            account.last_login.map(stamp).unwrap_or_default(),
        ),
        ("teams", audit.team_labels(position).join(", ")),
        (
            "reads_logs",
            audit
                .logs(position)
                .map(|logs| logs.brief())
                .unwrap_or_default(),
        ),
        ("keys", keys.join(", ")),
    ])
}

fn role_cells(audit: &Audit<'_>, role: RoleIx) -> Cells {
    Cells::from([
        ("role", audit.org.roles[role].name.clone()),
        (
            "log_restriction",
            audit.query(role).unwrap_or_default().to_owned(),
        ),
        ("saml", Vec::from_iter(audit.mappings(role)).join(", ")),
        (
            "privileged",
            if audit.is_privileged(role) {
                "yes"
            } else {
                "no"
            }
            .to_owned(),
        ),
    ])
}

fn origin_cells(origin: FileOrigin<'_>) -> Cells {
    Cells::from([
        ("given_by", origin.given_by.words().to_owned()),
        ("group", origin.group.unwrap_or_default().to_owned()),
        ("line", origin.file_and_line().unwrap_or_default()),
        ("reason", origin.reason.unwrap_or_default().to_owned()),
        ("until", origin.expiry().unwrap_or_default().to_owned()),
    ])
}

/// Renders a row for each account, role and permission or, with `--by role`, for each account and role. An account with
/// no role, and a role with no permission, still get a row.
pub fn access(audit: &Audit<'_>) -> String {
    let (org, columns) = (audit.org, columns(audit));
    let permission_column = columns.iter().position(|&column| column == "permission");
    let of_roles: TiVec<RoleIx, Cells> = org
        .roles
        .keys()
        .map(|role| role_cells(audit, role))
        .collect();
    let mut sheet = Sheet::new(&columns);
    for entry in audit.by_login().iter().flatten() {
        let of_account = account_cells(audit, entry.account);
        if entry.roles.is_empty() {
            sheet.row(&in_order(&columns, &[&of_account]));
        }
        for &role in &entry.roles {
            let of_origin = audit
                .role_origin(entry.account, role)
                .map(origin_cells)
                .unwrap_or_default();
            let mut row = in_order(&columns, &[&of_account, &of_roles[role], &of_origin]);
            let permissions = org.names(&audit.granted(role));
            match permission_column.filter(|_| !permissions.is_empty()) {
                None => sheet.row(&row),
                Some(column) => {
                    for permission in permissions {
                        row[column] = permission;
                        sheet.row(&row);
                    }
                }
            }
        }
    }
    sheet.finish()
}

/// Puts the cells of `parts` in column order. A column that no part has stays empty.
fn in_order<'a>(columns: &[&'static str], parts: &[&'a Cells]) -> Vec<&'a str> {
    let cell = |column: &&'static str| {
        parts
            .iter()
            .find_map(|&part| part.get(column))
            .map_or("", String::as_str)
    };
    columns.iter().map(cell).collect()
}

/// Renders a row for each thing that someone gained or lost.
pub fn history(history: &History<'_>) -> String {
    let (since, as_of) = (stamp(history.earlier.as_of), stamp(history.later.as_of));
    let mut sheet = Sheet::new(&["member", "change", "kind", "name", "since", "as_of"]);
    for difference in history.differences() {
        let mut row = |change: &str, kind: &str, name: &str| {
            sheet.row(&[&difference.address, change, kind, name, &since, &as_of])
        };
        if difference.status[0] != difference.status[1] {
            row(
                "became",
                "status",
                difference.status[1].map_or("gone", Status::word),
            );
        }
        for (change, side) in [("gained", &difference.gained), ("lost", &difference.lost)] {
            side.roles.iter().for_each(|name| row(change, "role", name));
            side.teams.iter().for_each(|name| row(change, "team", name));
            side.permissions
                .iter()
                .for_each(|name| row(change, "permission", name));
        }
        if let Some([before, after]) = &difference.logs {
            row("gained", "logs", after);
            row("lost", "logs", before);
        }
    }
    sheet.finish()
}

/// Escapes a cell. A spreadsheet runs a cell that starts like a formula, unless an apostrophe marks it as text.
fn cell(text: &str) -> String {
    let guarded = |part: &str| {
        if part
            .trim_start_matches([' ', '"'])
            .starts_with(crate::text::FORMULA_STARTERS)
            || part.trim_start().starts_with(crate::text::FORMULA_STARTERS)
        {
            format!("'{part}")
        } else {
            part.to_owned()
        }
    };
    // Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    escaped_line(text)
        .split(';')
        .map(guarded)
        .collect::<Vec<_>>()
        .join(";")
}

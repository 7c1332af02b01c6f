//! An audit as CSV. Spreadsheets depend on the order of the columns, so new ones go last.

use super::stamp;
use crate::audit::{Audit, History};
use crate::model::Status;
use crate::text::inert;

/// Rows of untrusted text.
struct Sheet(csv::Writer<Vec<u8>>);

impl Sheet {
    fn new(header: &[&str]) -> Self {
        let mut sheet = Self(csv::Writer::from_writer(Vec::new()));
        sheet.row(header);
        sheet
    }

    fn row(&mut self, cells: &[&str]) {
        // Memory takes every write.
        let _ = self.0.write_record(cells.iter().copied().map(cell));
    }

    fn finish(self) -> String {
        String::from_utf8(self.0.into_inner().unwrap_or_default()).unwrap_or_default()
    }
}

/// A row for each account, role and permission. What has none of the next still gets one.
pub fn access(audit: &Audit<'_>) -> String {
    let (org, as_of) = (audit.org, stamp(audit.as_of));
    let mut sheet = Sheet::new(&[
        "member",
        "name",
        "kind",
        "status",
        "role",
        "permission",
        "as_of",
        "last_login",
        "teams",
        "log_restriction",
        "saml",
    ]);
    let mappings = Vec::from_iter(
        org.roles
            .keys()
            .map(|role| Vec::from_iter(audit.mappings(role)).join(", ")),
    );
    for entry in audit.by_login().iter().flatten() {
        let account = &org.accounts[entry.account];
        let kind = if account.service { "service" } else { "person" };
        let (login, teams) = (
            account.last_login.map(stamp).unwrap_or_default(),
            audit.team_labels(entry.account).join(", "),
        );
        let mut row = |role: &str, permission: &str, query: &str, saml: &str| {
            sheet.row(&[
                audit.people.address(entry.account),
                &account.name,
                kind,
                account.status.word(),
                role,
                permission,
                &as_of,
                &login,
                &teams,
                query,
                saml,
            ]);
        };
        if entry.roles.is_empty() {
            row("", "", "", "");
        }
        for &role in &entry.roles {
            let permissions = org.names(&audit.granted(role));
            for permission in permissions
                .iter()
                .copied()
                .chain(permissions.is_empty().then_some(""))
            {
                row(
                    &org.roles[role].name,
                    permission,
                    audit.query(role).unwrap_or_default(),
                    &mappings[usize::from(role)],
                );
            }
        }
    }
    sheet.finish()
}

/// A row for each thing that someone gained or lost.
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

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe marks it as text.
fn cell(text: &str) -> String {
    const STARTERS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let guarded = |part: &str| {
        if part.trim_start_matches([' ', '"']).starts_with(STARTERS)
            || part.trim_start().starts_with(STARTERS)
        {
            format!("'{part}")
        } else {
            part.to_owned()
        }
    };
    // Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    inert(text)
        .split(';')
        .map(guarded)
        .collect::<Vec<_>>()
        .join(";")
}

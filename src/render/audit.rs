//! Who holds what through which role, as text, JSON or CSV.

use std::fmt::Write;

use serde_json::{Value, json};

use super::style::{ALARM, BOLD, DIM, paint};
use super::{Provenance, org_name};
use crate::model::is_sensitive;
use crate::model::{AccountIx, PermissionIx, PermissionSet, RoleIx, Status};
use crate::resolve::People;
use crate::text::{count, inert};

pub struct Audit<'a> {
    pub people: &'a People<'a>,
    /// Each account with those of its roles that the question is about.
    pub holders: Vec<(AccountIx, Vec<RoleIx>)>,
    /// The permissions that the question is about.
    pub permissions: PermissionSet,
    /// Without a question, text lists roles only: every permission of everyone is unreadable.
    pub is_overview: bool,
}

impl Audit<'_> {
    fn held(&self, roles: &[RoleIx]) -> Vec<(PermissionIx, Vec<&str>)> {
        let org = self.people.org;
        let held =
            &PermissionSet::union(roles.iter().map(|&role| &org.grants[role])) & &self.permissions;
        let through = |permission| {
            roles
                .iter()
                .filter(|&&role| org.grants[role].contains(permission))
                .map(|&role| org.roles[role].name.as_str())
                .collect()
        };
        held.iter()
            .map(|permission| (permission, through(permission)))
            .collect()
    }

    fn role_names(&self, roles: &[RoleIx]) -> Vec<&str> {
        roles
            .iter()
            .map(|&role| self.people.org.roles[role].name.as_str())
            .collect()
    }

    fn status(&self, account: AccountIx) -> &'static str {
        match self.people.org.accounts[account].status {
            Status::Active => "active",
            Status::Pending => "pending",
            Status::Disabled => "disabled",
        }
    }

    pub fn text(&self, provenance: &Provenance) -> String {
        let org = self.people.org;
        let title = format!("Access in {}", inert(org_name(org.identity.as_ref())));
        let mut out = format!("{} ({})\n", paint(BOLD, title), provenance.describe());
        let mut disabled = 0;
        for (position, (account, roles)) in self.holders.iter().enumerate() {
            let mark = match (org.accounts[*account].status, roles.is_empty()) {
                (Status::Active, _) => String::new(),
                (Status::Disabled, false) => {
                    disabled += 1;
                    format!(" {}", paint(ALARM, "(DISABLED, still holds roles)"))
                }
                _ => format!(
                    " {}",
                    paint(DIM, format_args!("({})", self.status(*account)))
                ),
            };
            let names = if roles.is_empty() {
                "no role".to_owned()
            } else {
                self.role_names(roles).join(", ")
            };
            let gap = if position == 0 || !self.is_overview {
                "\n"
            } else {
                ""
            };
            let _ = writeln!(
                out,
                "{gap}{}{mark}: {}",
                paint(BOLD, inert(self.people.label(*account))),
                inert(&names)
            );
            let held = if self.is_overview {
                Vec::new()
            } else {
                self.held(roles)
            };
            let width = held
                .iter()
                .map(|(permission, _)| org.permission_name(*permission).len())
                .max()
                .unwrap_or(0)
                .min(60);
            for (permission, through) in held {
                let name = org.permission_name(permission);
                let mark = if is_sensitive(name) {
                    paint(ALARM, "  (sensitive)")
                } else {
                    String::new()
                };
                let _ = writeln!(
                    out,
                    "    {:width$}  through {}{mark}",
                    inert(name),
                    inert(&through.join(", "))
                );
            }
        }
        let disabled = if disabled > 0 {
            format!(", {disabled} of them disabled and still in a role")
        } else {
            String::new()
        };
        let _ = writeln!(out, "\n{}{disabled}.", count(self.holders.len(), "account"));
        if self.is_overview {
            let _ = writeln!(
                out,
                "{}",
                paint(
                    DIM,
                    "--member and --permission show permissions; --format csv and json list them all."
                )
            );
        }
        out
    }

    pub fn json(&self) -> String {
        let org = self.people.org;
        let holder = |(account, roles): &(AccountIx, Vec<RoleIx>)| {
            let permission = |(permission, through)| json!({"permission": org.permission_name(permission), "roles": through});
            json!({
                "member": self.people.address(*account),
                "name": org.accounts[*account].name,
                "service_account": org.accounts[*account].service,
                "status": self.status(*account),
                "roles": self.role_names(roles),
                "permissions": self.held(roles).into_iter().map(permission).collect::<Vec<Value>>(),
            })
        };
        // One account a line, so that a large org never has to be held as one tree.
        let lines: Vec<String> = self
            .holders
            .iter()
            .map(|entry| format!("\n  {}", holder(entry)))
            .collect();
        super::json::harmless(format!(
            "{{\"format\": 1, \"org\": {}, \"access\": [{}\n]}}\n",
            json!(org.identity),
            lines.join(",")
        ))
    }

    /// A row for each account, role and permission. What has none of the next still gets one.
    pub fn csv(&self) -> String {
        let org = self.people.org;
        let mut csv = csv::Writer::from_writer(Vec::new());
        let mut row = |cells: [&str; 6]| drop(csv.write_record(cells.map(cell)));
        row(["member", "name", "kind", "status", "role", "permission"]);
        for (ix, roles) in &self.holders {
            let account = &org.accounts[*ix];
            let kind = if account.service { "service" } else { "person" };
            let mut row = |role: &str, permission: &str| {
                row([
                    self.people.address(*ix),
                    &account.name,
                    kind,
                    self.status(*ix),
                    role,
                    permission,
                ])
            };
            if roles.is_empty() {
                row("", "");
            }
            for &role in roles {
                let held = &org.grants[role] & &self.permissions;
                org.names(&held)
                    .into_iter()
                    .chain(held.is_empty().then_some(""))
                    .for_each(|permission| row(&org.roles[role].name, permission));
            }
        }
        String::from_utf8(csv.into_inner().unwrap_or_default()).unwrap_or_default()
    }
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

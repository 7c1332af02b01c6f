//! An audit as JSON, one account a line, so that a large org is never held as one tree.

use serde_json::{Value, json};

use super::stamp;
use crate::audit::{Audit, Entry, History, HolderHistory};
use crate::model::PermissionSet;
use crate::model::{Status, is_sensitive};
use crate::render::json::harmless;

fn list(items: impl Iterator<Item = Value>) -> String {
    let lines = Vec::from_iter(items.map(|item| format!("\n  {item}")));
    format!("[{}\n]", lines.join(","))
}

fn document(audit: &Audit<'_>, fields: &[(&str, String)]) -> String {
    let mut out = format!(
        "{{\"format\": 1, \"org\": {}, \"as_of\": \"{}\"",
        json!(audit.org.identity),
        stamp(audit.as_of)
    );
    out.extend(
        fields
            .iter()
            .map(|(key, value)| format!(", \"{key}\": {value}")),
    );
    harmless(out + "}\n")
}

/// Who holds what.
pub fn access(audit: &Audit<'_>) -> String {
    let accounts = |entries: Vec<Entry>| list(entries.iter().map(|entry| account(audit, entry)));
    let [entries, unknown] = audit.by_login();
    let mut fields = vec![("access", accounts(entries))];
    if audit.question.inactive_days.is_some() {
        fields.push(("no_login_recorded", accounts(unknown)));
    }
    if audit.org.mappings.is_some() {
        let of_role = |role: crate::model::RoleIx| {
            let name = &audit.org.roles[role].name;
            audit
                .mappings(role)
                .into_iter()
                .map(move |attribute| json!({"attribute": attribute, "role": name}))
        };
        fields.push(("mappings", list(audit.roles().flat_map(of_role))));
    }
    document(audit, &fields)
}

fn account(audit: &Audit<'_>, entry: &Entry) -> Value {
    let (org, account) = (audit.org, &audit.org.accounts[entry.account]);
    let permission = |(permission, through)| json!({"permission": org.permission_name(permission), "roles": through});
    let teams = audit
        .teams(entry.account)
        .iter()
        .map(|(team, is_admin)| json!({"team": team.handle, "admin": is_admin}));
    json!({
        "member": audit.people.address(entry.account),
        "name": account.name,
        "service_account": account.service,
        "status": account.status.word(),
        "roles": audit.role_names(&entry.roles),
        "permissions": Value::from_iter(audit.permissions(&entry.roles).into_iter().map(permission)),
        "privileged": org.names(&(&PermissionSet::union(entry.roles.iter().map(|&role| &org.grants[role])) & &audit.privileges.privileged)),
        "teams": org.teams.is_some().then(|| Value::from_iter(teams)),
        "logs": audit.logs(entry.account).map(|logs| logs.brief()),
        "last_login": account.last_login.map(stamp),
    })
}

/// Who gained and lost what.
pub fn history(history: &History<'_>) -> String {
    let entry = |HolderHistory {
                     address,
                     status,
                     gained,
                     lost,
                     logs,
                     ..
                 }| {
        let [status_before, status] = status.map(|status| status.map(Status::word));
        json!({
            "member": address,
            "status": status,
            "status_before": status_before,
            "gains": gained.permissions,
            "loses": lost.permissions,
            "sensitive": Value::from_iter(gained.permissions.iter().copied().filter(|name| is_sensitive(name))),
            "privileged": Value::from_iter(gained.permissions.iter().copied().filter(|name| history.later.mark(name) == Some("privileged"))),
            "roles_gained": gained.roles,
            "roles_lost": lost.roles,
            "teams_gained": gained.teams,
            "teams_lost": lost.teams,
            "logs": logs.map(|[before, after]| json!({"before": before, "after": after})),
        })
    };
    let fields = [
        ("since", json!(stamp(history.earlier.as_of)).to_string()),
        ("not_compared", json!(history.uncompared()).to_string()),
        ("access", list(history.differences().into_iter().map(entry))),
    ];
    document(history.later, &fields)
}

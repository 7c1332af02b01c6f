//! An audit as JSON. Each account is serialized separately, on its own line, so a large org is never in memory as one
//! JSON tree.

use serde_json::{Value, json};

use super::stamp;
use crate::audit::{Audit, Entry, FileOrigin, History, PrincipalHistory, Review};
use crate::model::{AccountIx, Key, Kind, PermissionSet, RoleIx, Status, is_sensitive};
use crate::report::render::json::harmless;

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

/// Renders the result of `access`.
pub fn access(audit: &Audit<'_>) -> String {
    let accounts = |entries: Vec<Entry>| list(entries.iter().map(|entry| account(audit, entry)));
    let [entries, unknown] = audit.by_login();
    let mut fields = vec![("access", accounts(entries))];
    if audit.filter.inactive_days.is_some() {
        fields.push(("no_login_recorded", accounts(unknown)));
    }
    if audit.org.mappings.is_some() {
        let of_role = |role: RoleIx| {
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
        .map(|team_membership| json!({"team": team_membership.team.handle, "admin": team_membership.is_admin}));
    let permissions = (!audit.filter.stops_at_roles)
        .then(|| Value::from_iter(audit.permissions(&entry.roles).into_iter().map(permission)));
    let mut account = json!({
        "member": audit.account_index.address(entry.account),
        "name": account.name,
        "service_account": account.service,
        "status": account.status.word(),
        "roles": audit.role_names(&entry.roles),
        "permissions": null,
        "privileged": org.names(&(&PermissionSet::union(entry.roles.iter().map(|&role| &org.grants[role])) & &audit.privileges.privileged)),
        "teams": org.teams.is_some().then(|| Value::from_iter(teams)),
        "logs": audit.logs(entry.account).map(|logs| logs.brief()),
        "escapes_restriction_through": audit.role_names(&audit.escapes_through(entry.account)),
        "last_login": account.last_login.map(stamp),
    });
    // Assigned separately, because `json!` would copy the long list.
    account["permissions"] = permissions.unwrap_or_default();
    if audit.origins.is_some() {
        account["holdings"] = audit
            .origins_of(entry)
            .into_iter()
            .map(entitlement)
            .collect();
    }
    if org.keys.is_some() {
        account["keys"] = audit.keys(entry.account).iter().copied().map(key).collect();
    }
    account
}

fn entitlement((kind, name, origin): (Kind, &str, FileOrigin<'_>)) -> Value {
    let (file, line) = origin.line.unzip();
    json!({
        kind.noun(): name,
        "given_by": origin.given_by.words(),
        "group": origin.group,
        "file": file,
        "line": line,
        "reason": origin.reason,
        "until": origin.expiry(),
    })
}

fn key(key: &Key) -> Value {
    json!({
        "name": key.name,
        "kind": key.kind,
        "scopes": key.scopes,
        "created_at": key.created_at.map(stamp),
        "last_used": key.last_used.map(stamp),
        "expires": key.expires.map(stamp),
    })
}

/// Renders the result of `review`.
pub fn review(review: &Review<'_>) -> String {
    let audit = review.audit;
    let addresses = |accounts: &[AccountIx]| {
        Value::from_iter(
            accounts
                .iter()
                .map(|&account| audit.account_index.address(account)),
        )
    };
    let findings = review.findings().into_iter().flat_map(|(check, findings)| {
        let advice = review.advice(check).to_string();
        findings.into_iter().map(move |finding| {
            json!({
                "code": check.code,
                "message": finding.message.to_string(),
                "advice": advice,
                "members": addresses(&finding.members),
                "roles": audit.role_names(&finding.roles),
            })
        })
    });
    let fields = [
        ("inactive_days", review.inactive_days().to_string()),
        ("findings", list(findings)),
        (
            "no_login_recorded",
            addresses(&review.no_login_recorded()).to_string(),
        ),
        (
            "not_checked",
            Value::from_iter(review.not_checked().iter().map(ToString::to_string)).to_string(),
        ),
    ];
    document(audit, &fields)
}

/// Renders the result of `access --since`.
pub fn history(history: &History<'_>) -> String {
    let entry = |PrincipalHistory {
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

//! An audit as one page that loads nothing. Its script builds the page from the data, as text only.

use serde_json::{Value, json};

use super::stamp;
use crate::audit::{Audit, Entry};
use crate::model::Permission;
use crate::summary::{Provenance, org_name};
use crate::text::inert;

/// Where no `--inactive` says otherwise: one quarter.
const INACTIVE_DAYS: u16 = 90;

/// The whole page.
pub fn page(audit: &Audit<'_>, provenance: &Provenance) -> String {
    // Without a `<`, no name can end the script element that holds the data.
    let data = data(audit, provenance).to_string().replace('<', "\\u003c");
    include_str!("page.html")
        .replace("/* style */", include_str!("page.css"))
        .replace("/* script */", include_str!("page.js"))
        .replace(
            "\"data\": null",
            &format!("\"data\": {}", crate::render::json::harmless(data)),
        )
}

/// Roles and permissions are named by their positions, which keeps the page small.
fn data(audit: &Audit<'_>, provenance: &Provenance) -> Value {
    let org = audit.org;
    let permission = |permission: &Permission| json!({"name": inert(&permission.name), "group": inert(&permission.group), "mark": audit.mark(&permission.name)});
    let role = |role: crate::model::RoleIx| {
        json!({
            "name": inert(&org.roles[role].name),
            "permissions": Value::from_iter(audit.granted(role).iter().map(usize::from)),
            "query": audit.query(role).map(inert),
            "saml": Value::from_iter(audit.mappings(role).iter().map(|attribute| inert(attribute))),
        })
    };
    let person = |entry: &Entry| {
        let account = &org.accounts[entry.account];
        json!({
            "label": inert(audit.people.label(entry.account)),
            "name": inert(&account.name),
            "status": account.status.word(),
            "service": account.service,
            "login": account.last_login.map(stamp),
            "roles": Value::from_iter(entry.roles.iter().copied().map(usize::from)),
            "teams": Value::from_iter(audit.team_labels(entry.account).iter().map(|team| inert(team))),
            "logs": audit.logs(entry.account).map(|logs| inert(&logs.phrase().to_string()).into_owned()),
        })
    };
    let source = match provenance {
        Provenance::Snapshot { .. } => "from a snapshot".to_owned(),
        Provenance::Api { .. } | Provenance::Sandbox => provenance.describe().to_string(),
    };
    let question = &audit.question;
    json!({
        "org": inert(org_name(org.identity.as_ref())),
        "source": source,
        "asOf": stamp(audit.as_of),
        "isPartial": audit.is_narrowed() || question.accounts.is_some(),
        "hasTeams": org.teams.is_some(),
        "inactiveDays": question.inactive_days.unwrap_or(INACTIVE_DAYS),
        "startsInactive": question.inactive_days.is_some(),
        "permissions": Value::from_iter(org.permissions.iter().map(permission)),
        "roles": Value::from_iter(org.roles.keys().map(role)),
        "people": Value::from_iter(audit.entries().iter().map(person)),
    })
}

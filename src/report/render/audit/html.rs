//! A review as one self-contained HTML page. Its script builds the page from embedded data, and inserts that data only
//! as text.

use serde_json::{Value, json};

use super::{describe_key, describe_origin, stamp};
use crate::audit::{Audit, Check, Entry, Finding, GivenBy, Review};
use crate::fetch::Provenance;
use crate::model::{Kind, Permission, RoleIx};
use crate::report::org_name;
use crate::report::render::json::harmless;
use crate::report::render::text::plain;
use crate::text::escaped_line;

/// Renders the page. With `starts_inactive`, it opens filtered to the people who have not logged in recently.
pub fn page(review: &Review<'_>, provenance: &Provenance, starts_inactive: bool) -> String {
    let mut data = data(review, provenance);
    data["startsInactive"] = json!(starts_inactive);
    // Escape `<`, so that no name can close the script element that contains the data.
    let data = data.to_string().replace('<', "\\u003c");
    include_str!("page.html")
        .replace("/* style */", include_str!("page.css"))
        .replace("/* script */", include_str!("page.js"))
        .replace("\"data\": null", &format!("\"data\": {}", harmless(data)))
}

/// Builds the page's data. It refers to roles and permissions by index, which keeps the page small.
fn data(review: &Review<'_>, provenance: &Provenance) -> Value {
    let (audit, org) = (review.audit, review.audit.org);
    let permission = |permission: &Permission| {
        json!({
            "name": escaped_line(&permission.name),
            "group": escaped_line(&permission.group),
            "mark": audit.mark(&permission.name),
        })
    };
    let source = match provenance {
        Provenance::Snapshot { .. } => "from a snapshot".to_owned(),
        Provenance::Api { .. } | Provenance::Sandbox => provenance.describe().to_string(),
    };
    let found = review
        .findings()
        .into_iter()
        .filter(|(_, findings)| !findings.is_empty());
    json!({
        "org": escaped_line(org_name(org.identity.as_ref())),
        "source": source,
        "asOf": stamp(audit.as_of),
        "isPartial": audit.is_partial(),
        "hasTeams": org.teams.is_some(),

        "inactiveDays": review.inactive_days(),
        "checks": Value::from_iter(found.map(|(own, findings)| check(own, &findings, review))),
        "notChecked": Value::from_iter(review.not_checked().iter().map(plain)),
        "permissions": Value::from_iter(org.permissions.iter().map(permission)),
        "roles": Value::from_iter(org.roles.keys().map(|position| role(audit, position))),
        "people": Value::from_iter(audit.entries().iter().map(|entry| person(audit, entry))),
    })
}

fn check(check: &Check, findings: &[Finding], review: &Review<'_>) -> Value {
    let audit = review.audit;
    let members = findings.iter().flat_map(|finding| &finding.members);
    json!({
        "code": check.code,
        "title": check.title,
        "advice": plain(&review.advice(check)),
        "messages": Value::from_iter(findings.iter().map(|finding| plain(&finding.message))),
        "members": Value::from_iter(members.map(|&account| escaped_line(audit.account_index.label(account)))),
    })
}

fn role(audit: &Audit<'_>, role: RoleIx) -> Value {
    json!({
        "name": escaped_line(&audit.org.roles[role].name),
        "permissions": Value::from_iter(audit.granted(role).iter().map(usize::from)),
        "query": audit.query(role).map(escaped_line),
        "saml": Value::from_iter(audit.mappings(role).iter().map(|attribute| escaped_line(attribute))),
    })
}

fn person(audit: &Audit<'_>, entry: &Entry) -> Value {
    let account = &audit.org.accounts[entry.account];
    let positions = |roles: &[RoleIx]| Value::from_iter(roles.iter().copied().map(usize::from));
    let mut person = json!({
        "label": escaped_line(audit.account_index.label(entry.account)),
        "name": escaped_line(&account.name),
        "status": account.status.word(),
        "service": account.service,
        "login": account.last_login.map(stamp),
        "roles": positions(&entry.roles),
        "teams": Value::from_iter(audit.team_labels(entry.account).iter().map(|team| escaped_line(team))),
        "logs": audit.logs(entry.account).map(|logs| plain(&logs.phrase())),
        "escapes": positions(&audit.escapes_through(entry.account)),
        "keys": Value::from_iter(audit.keys(entry.account).iter().map(|key| escaped_line(&describe_key(key)).into_owned())),
    });
    if audit.origins.is_some() {
        let origins = audit
            .origins_of(entry)
            .into_iter()
            .map(|(kind, name, origin)| {
                json!({
                    "place": plain(&kind.titled(name)),
                    "words": plain(&describe_origin(&origin, audit)),
                    "isUnexplained": kind == Kind::Role && origin.given_by != GivenBy::Files,
                })
            });
        person["origins"] = origins.collect();
    }
    person
}

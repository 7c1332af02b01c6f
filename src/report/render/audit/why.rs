//! The answers of `why` as JSON.

use serde_json::{Value, json};

use super::stamp;
use crate::audit::{Answer, Audit, Entitlement, PathTrace, Topic};
use crate::config::{MemberRef, Nesting};
use crate::diagnostic::Span;
use crate::model::Status;
use crate::report::render::json::pretty;
use crate::report::summary::Commits;

/// Renders the answers, with one item of `answers` for each account.
pub fn json(
    answers: &[Answer<'_>],
    topic: Option<&Topic>,
    audit: &Audit<'_>,
    commits: Commits<'_>,
) -> String {
    let permission = topic.and_then(|topic| topic.permission);
    let answer = |answer: &Answer<'_>| {
        json!({
            "member": answer.address,
            "status": answer.status.map(Status::word),
            "leaver": answer.is_leaver,
            "rules": answer.rules,
            "account": answer.account.as_ref().map(|account| trace_json(account, commits)),
            "has_permission": permission.map(|_| !answer.roles_with_the_permission().is_empty()),
            "holdings": Value::from_iter(answer.entitlements.iter().map(|own| entitlement(answer, own, commits))),
        })
    };
    pretty(&json!({
        "format": 1,
        "org": audit.org.identity,
        "as_of": stamp(audit.as_of),
        "permission": permission.map(|permission| audit.org.permission_name(permission)),
        "answers": Value::from_iter(answers.iter().map(answer)),
    }))
}

fn entitlement(answer: &Answer<'_>, entitlement: &Entitlement<'_>, commits: Commits<'_>) -> Value {
    json!({
        entitlement.kind.noun(): entitlement.name,
        "holds": answer.holds(entitlement),
        "privileged": entitlement.is_privileged,
        "admin": entitlement.is_admin,
        "routes": Value::from_iter(entitlement.traces.iter().map(|trace| trace_json(trace, commits))),
        "exception": entitlement.exception.as_ref().map(|trace| trace_json(trace, commits)),
        "saml": entitlement.mappings,
        "remarks": Value::from_iter(entitlement.remarks.iter().map(ToString::to_string)),
    })
}

/// Renders a trace as the line that names the person, with the group lines that lead to it under `through`.
fn trace_json(trace: &PathTrace<'_>, commits: Commits<'_>) -> Value {
    let groups = trace.lines.iter().filter(|line| line.nested().is_some());
    let mut trace_json = line(trace.path.line, commits);
    let aliases = trace.aliases.iter().flatten().map(|&at| {
        let (file, number) = commits.sources.file_and_line(at);
        json!({"file": file, "line": number, "commit": commit(at, commits)})
    });
    if trace.aliases.iter().any(|aliases| !aliases.is_empty()) {
        trace_json["aliases"] = aliases.collect();
    }
    trace_json["reason"] = json!(trace.path.reason());
    trace_json["until"] = json!(trace.path.until.map(|until| &until.written));
    trace_json["until_commit"] =
        json!(trace.path.until.and_then(|until| commit(until.at, commits)));
    trace_json["groups"] = groups
        .clone()
        .filter_map(|line| Some(line.nested()?.0))
        .collect();
    trace_json["through"] = groups.map(|group| line(group, commits)).collect();
    trace_json
}

fn commit(at: Span, commits: Commits<'_>) -> Option<Value> {
    let commit = commits.of_line.get(&at)?.as_ref().ok()?;
    Some(json!({
        "id": commit.id,
        "author": commit.author,
        "email": commit.email,
        "date": stamp(commit.date),
        "subject": commit.subject,
    }))
}

fn line(line: &MemberRef, commits: Commits<'_>) -> Value {
    let (file, number) = commits.sources.file_and_line(line.at);
    let found = commits.of_line.get(&line.at);
    json!({
        "entry": line.who.to_string(),
        "file": file,
        "line": number,
        "commit": commit(line.at, commits),
        "no_commit": found.and_then(|found| found.as_ref().err()).map(|why| why.words()),
    })
}

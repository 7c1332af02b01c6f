//! The answers of `why` as JSON.

use serde_json::{Value, json};

use super::stamp;
use crate::audit::{Answer, Audit, Holding, Topic, Trail};
use crate::config::{MemberRef, Nesting};
use crate::model::Status;
use crate::problem::Span;
use crate::render::json::pretty;
use crate::summary::Commits;

/// One entry of `answers` for each account.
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
            "account": answer.account.as_ref().map(|account| route(account, commits)),
            "has_permission": permission.map(|_| !answer.roles_with_the_permission().is_empty()),
            "holdings": Value::from_iter(answer.holdings.iter().map(|own| holding(answer, own, commits))),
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

fn holding(answer: &Answer<'_>, holding: &Holding<'_>, commits: Commits<'_>) -> Value {
    json!({
        holding.kind.noun(): holding.name,
        "holds": answer.holds(holding),
        "privileged": holding.is_privileged,
        "admin": holding.is_admin,
        "routes": Value::from_iter(holding.trails.iter().map(|trail| route(trail, commits))),
        "exception": holding.exception.as_ref().map(|trail| route(trail, commits)),
        "saml": holding.mappings,
        "remarks": Value::from_iter(holding.remarks.iter().map(ToString::to_string)),
    })
}

/// The keys of the line that names the person, with the lines that lead to it under `through`.
fn route(trail: &Trail<'_>, commits: Commits<'_>) -> Value {
    let groups = trail.lines.iter().filter(|line| line.nested().is_some());
    let mut route = line(trail.route.line, commits);
    route["reason"] = json!(trail.route.reason());
    route["until"] = json!(trail.route.until.map(|until| &until.written));
    route["until_commit"] = json!(
        trail
            .route
            .until
            .and_then(|until| commit(until.at, commits))
    );
    route["groups"] = groups
        .clone()
        .filter_map(|line| Some(line.nested()?.0))
        .collect();
    route["through"] = groups.map(|group| line(group, commits)).collect();
    route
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
    let (file, number) = commits.sources.place(line.at);
    let found = commits.of_line.get(&line.at);
    json!({
        "entry": line.who.to_string(),
        "file": file,
        "line": number,
        "commit": commit(line.at, commits),
        "no_commit": found.and_then(|found| found.as_ref().err()).map(|why| why.words()),
    })
}

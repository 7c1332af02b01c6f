//! The JSON plan. The same inputs give the same bytes.

use std::fmt::Write;

use jiff::Timestamp;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::apply::{DryRunCall, Outcome, Record};
use crate::baseline::{ChangeOrigin, EditSubject, ExpiryChange, IneffectiveEdit};
use crate::checks::{Unmet, Watched};
use crate::config::Sources;
use crate::diagnostic::{Code, Diagnostic};
use crate::fetch::Provenance;
use crate::holds::{Hold, HoldReason};
use crate::model::{Identity, Kind, PermissionSet, Principal};
use crate::operation::{AccessChange, ChangeKey};
use crate::plan::{Change, Plan};
use crate::report::summary::with_both_lines;
use crate::report::{Report, ReportKind};
use crate::store::disk::SavedFormat;
use crate::text::is_unprintable;

/// The format of a saved plan.
pub const PLAN_FORMAT: SavedFormat = SavedFormat {
    noun: "saved plan",
    version: 1,
    made_by: "ddroles plan --out FILE",
};

#[derive(Serialize)]
struct PlanJson<'a> {
    format: u64,
    org: Identity,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    sandbox: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    snapshot_taken_at: Option<Timestamp>,
    fingerprint: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    held_fingerprint: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unheld_fingerprint: Option<&'a str>,
    holds: Vec<Value>,
    unmet: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ineffective_edits: Option<Vec<Value>>,
    later: Vec<Value>,
    watched: Vec<Value>,
    not_checked: Value,
    changes: Vec<ChangeJson<'a>>,
    #[serde(serialize_with = "access_of_everyone")]
    access: &'a Plan<'a>,
    warnings: Vec<Message>,
    blocks: Vec<Message>,
    notes: Vec<Message>,
    unlisted_roles: usize,
    unlisted: serde_json::Map<String, Value>,
    waiting: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    calls: Option<Vec<CallJson<'a>>>,
    #[serde(flatten)]
    record: Option<RecordJson>,
}

#[derive(Serialize)]
struct ChangeJson<'a> {
    step: usize,
    #[serde(flatten)]
    key: &'a ChangeKey,
    #[serde(skip_serializing_if = "Option::is_none")]
    renamed_from: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    origin: Option<ChangeOrigin>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    held: bool,
    #[serde(flatten)]
    last_edit: Option<LastEdit<'a>>,
    #[serde(flatten)]
    outcome: Option<OutcomeJson>,
}

#[derive(Serialize)]
struct LastEdit<'a> {
    role_modified_at: Option<Timestamp>,
    role_modified_by: Option<&'a str>,
}

#[derive(Serialize)]
struct OutcomeJson {
    status: &'static str,
    error: Option<String>,
}

#[derive(Serialize)]
struct AccessJson<'a> {
    member: &'a str,
    gains: Vec<&'a str>,
    loses: Vec<&'a str>,
    sensitive: Vec<&'a str>,
    privileged: Vec<&'a str>,
    left_without_role: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    logs: Option<Value>,
}

/// A diagnostic as JSON.
#[derive(Serialize)]
pub struct Message {
    code: &'static str,
    message: String,
}

impl From<&Diagnostic> for Message {
    fn from(diagnostic: &Diagnostic) -> Self {
        Self {
            code: diagnostic.code_word(),
            message: diagnostic.sentence().to_string(),
        }
    }
}

#[derive(Serialize)]
struct CallJson<'a> {
    step: usize,
    method: &'a str,
    path: String,
    body: &'a Option<Value>,
}

#[derive(Serialize)]
struct RecordJson {
    verified: bool,
    interrupted: bool,
    mismatches: Vec<Message>,
    advice: Vec<String>,
}

pub fn plan(report: Report<'_>, calls: Option<&[DryRunCall]>) -> String {
    let plan = report.plan;
    let record = match report.kind {
        ReportKind::Applied(record) => Some(record),
        ReportKind::Plan | ReportKind::Drift => None,
    };
    let hold = |hold: &Hold| {
        json!({
            "fingerprint": hold.fingerprint,
            "summary": hold.summary.to_string(),
            "privileged": hold.is_privileged,
        })
    };
    let unlisted = |&kind: &Kind| {
        let own = plan
            .unaddressed
            .unlisted
            .iter()
            .filter(|unlisted| unlisted.kind == kind);
        (
            kind.section().to_owned(),
            Value::from_iter(own.map(|unlisted| unlisted.name.as_str())),
        )
    };
    let messages = |diagnostics: &[Diagnostic]| {
        diagnostics
            .iter()
            .map(|diagnostic| Message::from(&with_both_lines(diagnostic, report.sources)))
            .collect()
    };
    pretty(&PlanJson {
        format: PLAN_FORMAT.version,
        org: plan.identity(),
        sandbox: matches!(report.provenance, Provenance::Sandbox),
        snapshot_taken_at: match report.provenance {
            Provenance::Snapshot { taken_at, .. } => Some(*taken_at),
            Provenance::Api { .. } | Provenance::Sandbox => None,
        },
        fingerprint: &plan.fingerprint,
        held_fingerprint: plan.held.first().and(report.held_fingerprint),
        unheld_fingerprint: plan.unheld_fingerprint.as_deref(),
        holds: plan.holds.iter().map(hold).collect(),
        unmet: plan.unaddressed.unmet.iter().map(unmet).collect(),
        ineffective_edits: plan.ineffective_edits.as_ref().map(|edits| {
            edits
                .iter()
                .map(|edit| ineffective_edit(edit, report.sources))
                .collect()
        }),
        later: plan.expiry_changes.iter().map(expiry_change).collect(),
        watched: plan
            .unaddressed
            .watched
            .iter()
            .map(|difference| watched(plan, difference))
            .collect(),
        not_checked: not_checked(plan),
        changes: changes(report, record),
        access: plan,
        warnings: messages(&plan.diagnostics.warnings),
        blocks: messages(&report.refusals()),
        notes: messages(&plan.diagnostics.notes),
        unlisted_roles: plan.unaddressed.unlisted_roles,
        unlisted: plan.unaddressed.kinds.iter().map(unlisted).collect(),
        waiting: plan
            .waiting()
            .into_iter()
            .map(|(member, role)| json!({"member": member, "role": role}))
            .collect(),
        calls: calls.map(|calls| calls.iter().map(|call| CallJson::new(plan, call)).collect()),
        record: record.map(RecordJson::from),
    })
}

fn changes<'a>(report: Report<'a>, record: Option<&Record>) -> Vec<ChangeJson<'a>> {
    let one = |(position, (change, reason)): (usize, (&'a Change<'a>, Option<HoldReason>))| {
        let wording = &change.operation.wording;
        let outcome = record.map(|record| match reason {
            Some(reason) => Outcome::Skipped(format!("held, because {}", reason.describe())),
            None => record.outcomes[position].clone(),
        });
        ChangeJson {
            step: change.step,
            key: &change.operation.key,
            renamed_from: wording.renamed_from.as_deref(),
            reason: wording.reason.as_deref(),
            origin: change.origin,
            held: reason.is_some(),
            last_edit: report.is_drift().then_some(LastEdit {
                role_modified_at: wording.last_edit.at,
                role_modified_by: wording.last_edit.by.as_deref(),
            }),
            outcome: outcome.map(|outcome| OutcomeJson {
                status: outcome.status(),
                error: outcome.error().map(str::to_owned),
            }),
        }
    };
    report.plan.all_changes().enumerate().map(one).collect()
}

/// Serializes the `access` list item by item, because in a large plan it covers most of the org.
fn access_of_everyone<S: Serializer>(plan: &&Plan<'_>, serializer: S) -> Result<S::Ok, S::Error> {
    let changes = plan.access_changes().into_iter();
    serializer.collect_seq(changes.flat_map(|change| access(plan, &change)))
}

fn access<'a>(plan: &'a Plan<'a>, change: &AccessChange) -> Vec<AccessJson<'a>> {
    let logs = change.logs.as_ref().map(|sides| {
        let [before, after] = sides
            .each_ref()
            .map(|side| plan.access.log_scopes.log_access(side).brief());
        json!({"before": before, "after": after})
    });
    let one = |&principal: &Principal| AccessJson {
        member: plan.access.principals.address(principal),
        gains: names(plan, &change.gains, change),
        loses: names(plan, &change.loses, change),
        sensitive: names(plan, &change.sensitive, change),
        privileged: names(plan, &change.privileged, change),
        logs: logs.clone(),
        left_without_role: change.left_without_role,
    };
    change.people.iter().map(one).collect()
}

impl<'a> CallJson<'a> {
    fn new(plan: &Plan<'_>, DryRunCall { changes, request }: &'a DryRunCall) -> Self {
        Self {
            step: plan.changes[changes[0]].step,
            method: request.method.as_str(),
            path: request.path(),
            body: &request.body,
        }
    }
}

impl From<&Record> for RecordJson {
    fn from(record: &Record) -> Self {
        let mismatch = |found: &Diagnostic| Message {
            code: Code::ReadBack.into(),
            ..Message::from(found)
        };
        Self {
            verified: record.verified,
            interrupted: record.interrupted,
            mismatches: record.mismatches.iter().map(mismatch).collect(),
            advice: record.advice.iter().map(ToString::to_string).collect(),
        }
    }
}

/// Returns an object with `member`, plus `role` or `team` if one is given.
fn membership(member: &str, role_or_team: Option<&(Kind, String)>) -> Value {
    let mut json = json!({"member": member});
    if let Some((kind, name)) = role_or_team {
        json[kind.noun()] = json!(name);
    }
    json
}

fn watched(plan: &Plan<'_>, watched: &Watched) -> Value {
    let mut json = membership(
        plan.access.principals.address(watched.principal),
        Some(&(watched.role_or_team.kind(), watched.name.clone())),
    );
    json["is"] = json!(if watched.is_extra { "extra" } else { "missing" });
    json["admin"] = json!(watched.as_admin);
    json
}

fn expiry_change(expiry_change: &ExpiryChange) -> Value {
    let mut json = membership(&expiry_change.member, expiry_change.role_or_team.as_ref());
    json["ends"] = json!(expiry_change.until);
    json["was"] = json!(expiry_change.was);
    if expiry_change.is_exception {
        json["exception"] = json!(true);
    }
    json
}

fn unmet(unmet: &Unmet) -> Value {
    let mut json = membership(&unmet.member, unmet.role_or_team.as_ref());
    json["wants"] = json!(unmet.wants);
    json["why"] = json!(unmet.obstacle.why.to_string());
    json["advice"] = json!(unmet.obstacle.advice.to_string());
    json
}

fn not_checked(plan: &Plan<'_>) -> Value {
    let mut json =
        json!({"holders_of": plan.unaddressed.unchecked_roles, "kinds": plan.unread_kinds()});
    if !plan.desired.rules.people.is_empty() {
        json["mappings"] = plan
            .unaddressed
            .unchecked_mappings
            .iter()
            .map(|(attribute, rule)| json!({"attribute": attribute, "rule": rule}))
            .collect();
    }
    json
}

fn ineffective_edit(edit: &IneffectiveEdit, sources: &Sources) -> Value {
    let mut json = match &edit.subject {
        EditSubject::Member(member) => json!({"member": member}),
        EditSubject::Permission(permission) => json!({"permission": permission}),
        EditSubject::Entry => json!({}),
    };
    if let Some((kind, name)) = &edit.role_or_team {
        json[kind.noun()] = json!(name);
    }
    let winner = edit
        .winner
        .map(|at| sources.file_and_line(at))
        .map(|(file, line)| format!(" ({file}:{line})"));
    json["wants"] = json!(edit.wants);
    json["why"] = json!(format!(
        "{}{}",
        edit.obstacle.why,
        winner.unwrap_or_default()
    ));
    json["advice"] = json!(edit.obstacle.advice.to_string());
    json
}

/// Serializes a value as indented JSON that is safe to print.
pub fn pretty(value: &impl Serialize) -> String {
    harmless(serde_json::to_string_pretty(value).unwrap_or_default()) + "\n"
}

/// Escapes the text that is valid in JSON but that a terminal or a CI runner would interpret.
pub(super) fn harmless(json: String) -> String {
    let is_risky = |c: char| c >= '\x7f' && is_unprintable(c);
    let json = if json.contains("##[") {
        json.replace("##[", "##\\u005b")
    } else {
        json
    };
    if json.is_ascii() && !json.contains('\x7f') {
        return json;
    }
    json.chars()
        .fold(String::with_capacity(json.len()), |mut escaped, c| {
            if is_risky(c) {
                let _ = write!(escaped, "\\u{:04x}", u32::from(c));
            } else {
                escaped.push(c);
            }
            escaped
        })
}

/// Returns the names of the permissions in `set`, plus its log scopes if the log access changes. If `set` covers all
/// logs, the narrower log scopes are left out.
fn names<'a>(plan: &'a Plan<'_>, set: &PermissionSet, change: &AccessChange) -> Vec<&'a str> {
    let (mut names, log_scopes) = (plan.access.org.names(set), plan.access.log_scopes);
    if change.logs.is_some() {
        let shown = if log_scopes.all_logs().is_subset(set) {
            log_scopes.all_logs()
        } else {
            set.clone()
        };
        names.extend(
            shown
                .iter()
                .filter_map(|permission| log_scopes.name(permission)),
        );
    }
    names
}

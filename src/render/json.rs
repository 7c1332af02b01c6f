//! The JSON plan. The same inputs give the same bytes.

use std::fmt::Write;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use super::{Occasion, Provenance, Report, code_of};
use crate::apply::{DryRunCall, Outcome};
use crate::disk::SavedFormat;
use crate::model::Identity;
use crate::operation::{ChangeKey, Unmet};
use crate::plan::Origin;
use crate::problem::{Code, Problem};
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
    not_checked: Value,
    changes: Vec<ChangeJson<'a>>,
    access: Vec<AccessJson<'a>>,
    warnings: Vec<Message>,
    blocks: Vec<Message>,
    notes: Vec<Message>,
    unlisted_roles: usize,
    unlisted: serde_json::Map<String, Value>,
    waiting: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    calls: Option<Vec<CallJson<'a>>>,
    #[serde(flatten)]
    record: Option<RecordJson<'a>>,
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
    origin: Option<Origin>,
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
    left_without_role: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    logs: Option<Value>,
}

/// A problem as JSON.
#[derive(Serialize)]
pub struct Message {
    code: &'static str,
    message: String,
}

impl From<&Problem> for Message {
    fn from(problem: &Problem) -> Self {
        Self {
            code: code_of(problem),
            message: problem.sentence(),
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
struct RecordJson<'a> {
    verified: bool,
    interrupted: bool,
    mismatches: Vec<Message>,
    advice: &'a [String],
}

/// The plan as one document.
pub fn plan(report: Report<'_>, calls: Option<&[DryRunCall]>) -> String {
    let plan = report.plan;
    let record = match report.occasion {
        Occasion::Applied(record) => Some(record),
        _ => None,
    };
    let changes = plan
        .all_changes()
        .enumerate()
        .map(|(ix, (change, hold))| ChangeJson {
            step: change.step,
            key: &change.operation.key,
            renamed_from: change.operation.line.renamed_from.as_deref(),
            reason: change.operation.line.reason.as_deref(),
            origin: change.origin,
            held: hold.is_some(),
            last_edit: matches!(report.occasion, Occasion::Drift).then(|| LastEdit {
                role_modified_at: change.operation.line.last_edit.at,
                role_modified_by: change.operation.line.last_edit.by.as_deref(),
            }),
            outcome: record.map(|record| {
                let outcome = hold.map_or_else(
                    || record.outcomes[ix].clone(),
                    |hold| Outcome::Skipped(format!("held, because {}", hold.reason())),
                );
                OutcomeJson {
                    status: outcome.status(),
                    error: outcome.error().map(str::to_owned),
                }
            }),
        });
    let access = plan.access_changes.iter().flat_map(|access| {
        access.people.iter().map(|&account| AccessJson {
            member: plan.access.holders.address(account),
            gains: names(plan, &access.gains, access),
            loses: names(plan, &access.loses, access),
            sensitive: names(plan, &access.sensitive, access),
            logs: access.logs.as_ref().map(|sides| {
                let [before, after] = sides
                    .each_ref()
                    .map(|side| plan.access.log_parts.reach(side).brief());
                serde_json::json!({"before": before, "after": after})
            }),
            left_without_role: access.left_without_role,
        })
    });
    let calls = calls.map(|calls| {
        calls
            .iter()
            .map(|DryRunCall { changes, request }| CallJson {
                step: plan.changes[changes[0]].step,
                method: request.method.as_str(),
                path: request.path(),
                body: &request.body,
            })
    });
    pretty(&PlanJson {
        format: PLAN_FORMAT.version,
        org: plan.identity(),
        sandbox: matches!(report.provenance, Provenance::Sandbox),
        snapshot_taken_at: match report.provenance {
            Provenance::Snapshot { taken_at, .. } => Some(*taken_at),
            _ => None,
        },
        fingerprint: &plan.fingerprint,
        held_fingerprint: plan.held.first().and(report.lifts_hold),
        unheld_fingerprint: plan.unheld_fingerprint.as_deref(),
        holds: plan.holds.iter().map(|group| json!({"fingerprint": group.fingerprint, "summary": group.summary.to_string(), "privileged": group.is_privileged})).collect(),
unmet: plan.left.unmet.iter().map(unmet).collect(),
not_checked: json!({"holders_of": plan.left.unchecked_roles}),
changes: changes.collect(),
        access: access.collect(),
        warnings: plan.findings.warnings.iter().map(Message::from).collect(),
        blocks: report.blocks().iter().map(Message::from).collect(),
        notes: plan.findings.notes.iter().map(Message::from).collect(),
        unlisted_roles: plan.left.unlisted_roles,
        unlisted: plan
            .left.kinds
            .iter()
            .map(|&kind| {
                let names = plan
                    .left.unlisted
                    .iter()
                    .filter(|unlisted| unlisted.kind == kind)
                    .map(|unlisted| unlisted.name.as_str());
                (format!("{}s", kind.noun()), Value::from_iter(names))
            })
            .collect(),
        waiting: plan
            .waiting()
            .into_iter()
            .map(|(member, role)| serde_json::json!({"member": member, "role": role}))
            .collect(),
        calls: calls.map(Iterator::collect),
        record: record.map(|record| RecordJson {
            verified: record.verified,
            interrupted: record.interrupted,
            mismatches: record
                .mismatches
                .iter()
                .map(|found| Message {
                    code: Code::ReadBack.into(),
                    message: found.sentence(),
                })
                .collect(),
            advice: &record.advice,
        }),
    })
}

fn unmet(unmet: &Unmet) -> Value {
    let mut json = json!({"member": unmet.member});
    if let Some((kind, name)) = &unmet.place {
        json[kind.noun()] = json!(name);
    }
    json["wants"] = json!(unmet.wants);
    json["why"] = json!(unmet.obstacle.why.to_string());
    json["advice"] = json!(unmet.obstacle.advice.to_string());
    json
}

/// Any value as indented JSON that is safe to print.
pub fn pretty(value: &impl Serialize) -> String {
    harmless(serde_json::to_string_pretty(value).unwrap_or_default()) + "\n"
}

/// The same JSON, with escapes for what JSON allows bare but a terminal or a runner would act on.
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

/// The permissions in `set` and, for someone whose restriction changes, the logs. All logs stand for their parts.
fn names<'a>(
    plan: &'a crate::plan::Plan<'_>,
    set: &crate::model::PermissionSet,
    change: &crate::plan::AccessChange,
) -> Vec<&'a str> {
    let (mut names, scopes) = (plan.access.org.names(set), plan.access.log_parts);
    if change.logs.is_some() {
        let shown = if scopes.whole().is_subset(set) {
            scopes.whole()
        } else {
            set.clone()
        };
        names.extend(
            shown
                .iter()
                .filter_map(|permission| scopes.name(permission)),
        );
    }
    names
}

//! A plan, an apply or drift as Markdown: the verdict, what needs attention, then the details folded.

use super::markup::{Section, code, fit, prose};
use super::outline::{self, NameList};
use super::{Occasion, Report, code_of, drift, org_name, record};
use crate::apply::{Call, Outcome, Record};
use crate::plan::{AccessChange, Origin, Plan};
use crate::problem::Problem;
use crate::text::count;

const LIST_LIMIT: usize = 30;

/// The whole report.
pub fn report(report: Report<'_>, calls: Option<&[Call]>) -> String {
    let plan = report.plan;
    let open = |title: &str, rank, lines| Section {
        title: title.to_owned(),
        folded: false,
        rank,
        lines,
    };
    let folded = |title, rank, lines| Section {
        title,
        folded: true,
        rank,
        lines,
    };
    let problems = |problems: &[Problem]| {
        problems
            .iter()
            .map(|problem| {
                format!(
                    "- {}: {}",
                    code(code_of(problem)),
                    prose(&problem.sentence())
                )
            })
            .collect()
    };
    let (urgent, ordinary): (Vec<&AccessChange>, Vec<&AccessChange>) = plan
        .access_changes
        .iter()
        .partition(|access| access.needs_attention());

    let mut sections = vec![open("Blocked", 0, problems(&report.blocks()))];
    if let Occasion::Applied(record) = report.occasion {
        sections.push(open(
            "Not done",
            1,
            if plan.findings.blocks.is_empty() {
                undone(plan, record)
            } else {
                Vec::new()
            },
        ));
    }
    let attention = if matches!(report.occasion, Occasion::Drift) {
        "Needs attention if this is reverted"
    } else {
        "Needs attention"
    };
    sections.push(open(
        attention,
        2,
        urgent
            .iter()
            .flat_map(|access| attention_lines(plan, access))
            .collect(),
    ));
    let left = super::verdict::left_as_it_is(plan, LIST_LIMIT);
    sections.push(open(
        "Left as it is",
        3,
        left.iter()
            .map(|sentence| format!("- {}", prose(sentence)))
            .collect(),
    ));
    let mut warnings = plan.findings.warnings.clone();
    warnings.retain(|warning| warning.code != Some(crate::problem::Code::Unmanaged));
    sections.push(open("Warnings", 3, problems(&warnings)));
    let mut foot = String::new();
    if matches!(report.occasion, Occasion::Drift) {
        sections.push(folded(
            "What differs in Datadog".to_owned(),
            4,
            drift_lines(plan),
        ));
        if !plan.changes.is_empty() {
            let [undo, accept] =
                drift::WAYS_OUT.map(|(aim, command)| format!("{aim}: `{command}`."));
            foot = format!("\n{undo} {accept} {}\n", drift::EDITOR_CAVEAT);
        }
    } else {
        for (position, (title, changes)) in outline::parts(plan).into_iter().enumerate() {
            let title = format!("{} ({})", title.unwrap_or("Changes"), changes.len());
            sections.push(folded(
                title,
                4 + position,
                change_lines(&outline::blocks(plan, changes)),
            ));
        }
    }
    if !plan.changes.is_empty() {
        foot += &format!(
            "\nIn all: {}, in {}. Fingerprint: `{}`\n",
            outline::totals(plan),
            count(plan.steps(), "step"),
            plan.fingerprint
        );
    }
    let call = |call: &Call| {
        format!(
            "- {}",
            code(&format!("{} {}", call.request.method, call.request.path()))
        )
    };
    sections.push(folded(
        "Dry run: the calls, none of them sent".to_owned(),
        8,
        calls.unwrap_or_default().iter().map(call).collect(),
    ));
    let people = count(
        plan.access_changes
            .iter()
            .map(|access| access.people.len())
            .sum(),
        "account",
    );
    sections.push(folded(
        format!("Access ({people})"),
        6,
        urgent
            .iter()
            .chain(&ordinary)
            .flat_map(|access| access_lines(plan, access))
            .collect(),
    ));
    sections.push(folded(
        "Notes".to_owned(),
        7,
        plan.findings
            .notes
            .iter()
            .map(|note| format!("- {}", prose(&note.message)))
            .collect(),
    ));

    let unaltered = if !plan.changes.is_empty() && plan.access_changes.is_empty() {
        " Nobody's access changes."
    } else {
        ""
    };
    let org = code(org_name(plan.access.org.identity.as_ref()));
    fit(
        &format!(
            "### {}\n\nOrg: {org} ({}).{unaltered}\n",
            verdict(report),
            prose(&report.provenance.describe())
        ),
        sections,
        &foot,
    )
}

fn verdict(report: Report<'_>) -> String {
    let plan = report.plan;
    let changes = count(plan.changes.len(), "change");
    let mut codes: Vec<&str> = plan.findings.blocks.iter().map(code_of).collect();
    codes.dedup();
    match report.occasion {
        Occasion::Drift if !report.finds_drift() => report.all_clear("No drift", ":"),
        Occasion::Drift => format!("Drift: {}", drift::extent(report)),
        _ if !codes.is_empty() => {
            format!("Blocked by `{}`: nothing is written", codes.join("`, `"))
        }
        _ if report.is_too_strict => {
            "Stopped by warnings under `--strict`: nothing is written".to_owned()
        }
        _ if plan.changes.is_empty() => report.all_clear("No changes", ":"),
        Occasion::Applied(record) if record.is_success() => format!("Applied {changes}"),
        Occasion::Applied(record) => format!("Apply incomplete: {}", record::tally(record)),
        Occasion::Plan => {
            let drift = plan
                .changes
                .iter()
                .filter(|change| change.origin == Some(Origin::Drift))
                .count();
            let sensitive: usize = plan
                .access_changes
                .iter()
                .filter(|access| !access.sensitive.is_empty())
                .map(|access| access.people.len())
                .sum();
            let drift = if drift > 0 {
                format!(" ({drift} from drift)")
            } else {
                String::new()
            };
            let sensitive = if sensitive > 0 {
                format!(", with sensitive gains for {}", count(sensitive, "account"))
            } else {
                String::new()
            };
            format!("Plan: {changes}{drift}{sensitive}")
        }
    }
}

fn listed(list: &NameList<'_>) -> String {
    list.names
        .iter()
        .map(|name| code(name))
        .chain(list.counted.iter().cloned())
        .collect::<Vec<_>>()
        .join(", ")
}

/// A line's worth of people at a time, so that nobody is left out until the report must be cut.
fn people(plan: &Plan<'_>, access: &AccessChange) -> Vec<String> {
    let line = |accounts: &[crate::model::Holder]| {
        accounts
            .iter()
            .map(|&account| code(plan.access.holders.label(account)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    access.people.chunks(LIST_LIMIT).map(line).collect()
}

fn attention_lines(plan: &Plan<'_>, access: &AccessChange) -> Vec<String> {
    let what = match access.left_without_role {
        true => "**left with no role**".to_owned(),
        false => format!(
            "**sensitive gain** of {}",
            listed(&NameList::of_permissions(
                plan,
                &access.sensitive,
                usize::MAX
            ))
        ),
    };
    people(plan, access)
        .iter()
        .map(|people| format!("- {people}: {what}"))
        .collect()
}

fn access_lines(plan: &Plan<'_>, access: &AccessChange) -> Vec<String> {
    let lists = outline::access_lists(plan, access, LIST_LIMIT);
    let effects = ["**gains sensitive**", "gains", "loses"]
        .iter()
        .zip(&lists)
        .filter(|(_, list)| !list.is_empty());
    let mut effects: String = effects
        .map(|(verb, list)| format!("\n  - {verb} {}", listed(list)))
        .collect();
    effects.extend(
        access
            .scopes
            .iter()
            .map(|scopes| format!("\n  - {}", prose(&outline::reach_change(plan, scopes)))),
    );
    people(plan, access)
        .iter()
        .map(|people| format!("- {people}{effects}"))
        .collect()
}

fn change_lines(roles: &[outline::Block<'_>]) -> Vec<String> {
    let aside = |remark: &str, step: Option<usize>| {
        let parts = [
            (!remark.is_empty()).then(|| prose(remark)),
            step.map(|step| format!("step {step}")),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        if parts.is_empty() {
            String::new()
        } else {
            format!(" ({})", parts.join("; "))
        }
    };
    let mut lines = Vec::new();
    for role in roles {
        lines.push(format!(
            "- {} {}{}",
            role.heading.kind.title(),
            code(&role.heading.name),
            aside(role.remark, role.step)
        ));
        lines.extend(role.rows.iter().map(|line| match line.subject {
            Some(subject) => format!(
                "  - {} {}{}",
                line.verb,
                code(subject),
                aside(line.remark, line.step)
            ),
            None => format!("  - {} {}", line.verb, prose(line.remark)),
        }));
    }
    lines
}

fn drift_lines(plan: &Plan<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    for role in drift::drifted(plan) {
        lines.push(format!(
            "- {} {}{}",
            role.heading.kind.title(),
            code(&role.heading.name),
            role.last_edit
                .map_or(String::new(), |edit| format!(", {}", prose(&edit)))
        ));
        // A leading word of our own keeps a name such as "1." from starting a list.
        lines.extend(
            role.differences
                .iter()
                .map(|difference| format!("  - _differs:_ {}", prose(difference))),
        );
    }
    lines
}

fn undone(plan: &Plan<'_>, record: &Record) -> Vec<String> {
    let mut lines: Vec<String> = record
        .mismatches
        .iter()
        .map(|found| {
            format!(
                "- **read back**: {}; {}",
                prose(&found.message),
                prose(&found.help)
            )
        })
        .collect();
    lines.extend(
        record
            .advice
            .iter()
            .map(|advice| format!("- **what to do**: {}", prose(advice))),
    );
    for (outcome, changes) in record::grouped(record)
        .into_iter()
        .filter(|(outcome, _)| **outcome != Outcome::Done)
    {
        lines.push(format!(
            "- **{}**: {}",
            outcome.status(),
            prose(outcome.error().unwrap_or_default())
        ));
        lines.extend(
            changes
                .iter()
                .map(|&change| format!("  - {}", prose(plan.phrase(change)))),
        );
    }
    lines
}
